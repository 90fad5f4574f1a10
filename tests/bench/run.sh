#!/bin/bash
# The figures of doc/internals/performance.md, each beside its baseline.
# BENCH='check log' runs only those.
# They are of a store on a disk, which the tests avoid.
export TMPDIR=${TMPDIR:-/tmp}
# shellcheck source=tests/support/script.sh
. "$FEF_SOURCE/tests/support/script.sh"
export LC_ALL=C.UTF-8
probe=$FEF_BUILD/tests/bench/probe

row() { printf '%-44s %-26s %s\n' "$@"; }
calc() { awk "BEGIN { printf \"$1\", $2 }"; }

needs() {
    local tool
    for tool in "${@:2}"; do
        command -v "$tool" >/dev/null || { echo "($tool is missing: apt install $1)" && return 1; }
    done
}

# best_of N COMMAND...: sets took_s to the shortest wall time, and peak_kb.
best_of() {
    local round this_s
    took_s=1e9
    for ((round = 0; round < $1; round++)); do
        rm -f fresh.db*
        command time -f '%e %M' -o took "${@:2}" >out 2>err || fail "${*:2}: $(tail -n 3 err)"
        read -r this_s peak_kb <took
        took_s=$(calc %.2f "$this_s < $took_s ? $this_s : $took_s")
    done
}

# Rings of 0.25 mm chords, as a slicer writes them but without E, which rs274 does not know.
rings() {
    awk -v moves="$1" 'BEGIN {
        print "G21\nG90\nF762"
        for (i = 0; i < moves; i++) {
            if (i % 20000 == 0) printf "G0 X165 Y125 Z%.3f\n", 0.4 * (1 + i / 20000)
            r = 40 - i % 20000 / 1000; a = (i + 1) % 1000 * 6.283185 / 1000
            printf "G1 X%.3f Y%.3f\n", 125 + r * cos(a), 125 + r * sin(a)
        }
        print "M2" }'
}

# hours HOURS [LINES]: a part that takes about that long, by default in lines of 200 mm.
hours() {
    awk -v bead_mm="$(calc %d "$1 * 3600 * 12.7")" -v lines="${2:-0}" 'BEGIN {
        if (!lines) lines = int(bead_mm / 201)
        for (i = 0; i < lines; i++) {
            y = 30 + i % 150 * 1.1; x = i % 2 ? 30 : 30 + bead_mm / lines - 1.1
            if (i % 150 == 0) printf "G0 X30 Y30 Z%.1f\n", 0.4 * (1 + i / 150)
            printf "G1 Y%.1f\nG1 X%.1f\n", y, x
        } }' >hours.gcode
    # Syringes that last, with as much air in them and as much drift by their end as the usual ones.
    fef template mixer | sed 's/stroke_mm = [0-9.]*/stroke_mm = 1200.0/' >long.cfg
    echo 'sim = { drift_per_ml = 0.0003; };' >>long.cfg
}

bench_check() {
    rings 1000000 >million.gcode
    best_of 5 "$FEF" check million.gcode --json
    local ours_s=$took_s ours_kb=$peak_kb baseline
    if baseline=$(needs linuxcnc-uspace rs274); then
        best_of 2 rs274 -g million.gcode /dev/null
        baseline="rs274 -g: $took_s s, $(calc %.1f "$took_s / $ours_s") times as long"
    fi
    row "check, a million moves" "$ours_s s" "$baseline"
    rings 1000 >few.gcode
    best_of 1 "$FEF" check few.gcode --json
    row "  peak memory" "$(calc %.0f "$ours_kb * 1024 / 1e6") bytes a move" "a thousand moves: $peak_kb kB"
    rings 10000000 >million.gcode
    best_of 2 "$FEF" check million.gcode --json
    row "  ten million moves" "$took_s s, $(calc %.0f "$peak_kb * 1024 / 1e7") bytes a move" \
        "$(calc %.1f "$took_s / $ours_s") times a million"
    rm million.gcode
}

# profile CONTROLLER FUNCTION...: sets per_tick to the instructions inside those functions.
profile() {
    rm -f fresh.db*
    valgrind --tool=callgrind --callgrind-out-file=profile --compress-strings=no \
        "${@:2}" "$FEF" run part.gcode --machine mixer --recipe alumina --controller "$1" \
        --fast --json --db fresh.db >out 2>err
    per_tick=$(calc %.0f "$(awk '/^summary:/ { print $2 }' profile) / $(jq .ticks out)")
}

bench_tick() {
    needs valgrind valgrind || return 0
    fef shape dashes >part.gcode
    local control=(--toggle-collect=observer_update --toggle-collect=rams_control) ours
    profile flow "${control[@]}"
    ours=$per_tick
    profile hybrid "${control[@]}"
    row "flow and its observer, one ram" "$ours instructions a tick" "hybrid: $per_tick"
    profile flow --toggle-collect=engine_tick
    row "  the whole tick, with the simulator" "$per_tick instructions" \
        "$(grep -cE '^fn=(malloc|calloc|realloc|free)$' profile || true) allocators called"
}

bench_lateness() {
    needs tmux tmux || return 0
    local seconds=60 bare ours
    fef shape ogive >part.gcode
    while :; do dd if=/dev/zero of=busy bs=1M count=64 conv=fsync status=none; done &
    local disk=$!
    tmux -S tmux new-session -d -x 200 -y 60 \
        "'$FEF' run part.gcode --machine mixer --watch --db live.db 2>late; touch ended"
    bare=$("$probe" loop $seconds)
    pkill -TERM -P "$(tmux -S tmux list-panes -F '#{pane_pid}')"
    wait_until test -e ended
    kill $disk
    ours=$(sed -n 's/.*99 % within \([0-9]*\) us.*/\1/p' late)
    row "lateness of the tick, 99th percentile" "$ours us" \
        "a bare loop: $bare us, ratio $(calc %.2f "$ours / $bare")"
}

build_hours() {
    hours "$@"
    best_of 1 "$FEF" run hours.gcode --machine long.cfg --fast --json --db fresh.db
    ticks=$(jq .ticks out)
}

bench_build() {
    build_hours 1 5460
    local hour_kb=$peak_kb
    build_hours 24 5460
    row "--fast at 100 Hz, three rams, logged" "$(calc %.0f "$ticks / 100 / $took_s") times real time" \
        "$(calc %.1f "$ticks / 360000") h in $took_s s"
    row "  peak memory over 24 h" "$peak_kb kB" "over 1 h: $hour_kb kB"
}

bench_log() {
    fef template single | sed 's/period_ms = [0-9]*/period_ms = 10/' >one.cfg
    hours 1
    best_of 1 "$FEF" run hours.gcode --machine one.cfg --fast --json --db fresh.db
    row "the store, one ram at 100 Hz" "$(calc %.1f "$(stat -c %s fresh.db) / $(jq .ticks out)") bytes a tick" \
        "as CSV: $(calc %.0f "$(fef log export 1 --db fresh.db | wc -c) / $(jq .ticks out)")"
    best_of 1 "$FEF" run hours.gcode --machine single --fast --json --db fresh.db
    row "  at 10 Hz" "$(calc %.1f "$(stat -c %s fresh.db) / $(jq .ticks out)") bytes a tick" ""
    build_hours 8
    row "  three rams" "$(calc %.1f "$(stat -c %s fresh.db) / $ticks / 3") bytes a tick and ram" ""
    local zoom_s
    mv fresh.db long.db
    zoom_s=$("$probe" zoom long.db)
    best_of 1 "$FEF" store check --db long.db
    row "  open and zoom 8 h, the slowest view" "$zoom_s s" "reading every tick: $took_s s"
}

needs time /usr/bin/time
row "" "fef" "baseline"
for part in ${BENCH:-check tick lateness build log}; do
    "bench_$part"
done
