#!/bin/bash
# A gantry that homes downwards never does so onto a part, from one run of fef to the next.
# shellcheck source=tests/ui/terminal.sh
. "$FEF_SOURCE/tests/ui/terminal.sh"

mkdir -p config/fef
fef template single | sed 's/^gantry = {/& z_homes = "down";/' >config/fef/machine.cfg
{ cat config/fef/machine.cfg && echo 'sim = { clog_at_ml = 0.3; };'; } >clogs.cfg
fef template alumina | sed -E 's/purge_ml = [0-9.]+/purge_ml = 0.05/' >paste.cfg
small_part >part.gcode
for z in 0.4 0.8 1.2 1.6 2.0; do printf '%s\n' "G0 X50 Y50 Z$z" "G1 X150" "G1 Y51.1" "G1 X50"; done >long.gcode
store() { sqlite3 data/fef/fef.db "$@"; }
lowest_mm() { fef log export "$1" | csv_column z_mm | tail -n +"$(($2 + 1))" | sort -g | sed -n 1p; }

expect_status 0 fef run part.gcode --fast
expect_status 1 fef run part.gcode --fast
expect_text err "give --bed-empty"
expect_status 1 fef tune --fast
expect_text err "give --bed-empty"
expect_status 1 fef doctor --move --fast --listen 0.1
expect_text out "homing would lower the nozzle"
expect_status 0 fef run part.gcode --fast --dry-run --bed-empty

# stop_in_a_part N: leaves build N unfinished, and its count of ticks in ticks.
stop_in_a_part() {
    expect_status 1 fef run long.gcode --fast --json --machine clogs.cfg --recipe paste.cfg "${@:2}"
    expect_json ".build == $1 and .bead_mm > 0"
    ticks=$(jq .ticks out)
}

# finish N OPTION...
finish() {
    expect_status 0 fef resume "$@" --fast --machine config/fef/machine.cfg
    jq -en "$(lowest_mm "$1" "$((ticks + 5))") >= 0.4" >/dev/null || fail "the nozzle went down"
}

stop_in_a_part 3
expect_status 1 fef resume 3
expect_text err "the nozzle must still be"
expect_status 2 fef resume 3 --yes --bed-empty
finish 3

# A fef that is killed leaves the height in doubt, even if it had moved nothing.
stop_in_a_part 4 --bed-empty
open_console 80 24 "$FEF" --fast
see IDLE
press 2 h
see "was left [0-9.]+ mm above the bed" " k  Z has not moved"
kill -KILL "$(cat pid)"
wait_until test -e status
expect_status 1 fef resume 4 --yes --fast
expect_text err "give --touching"
stored '.state == "fault"' show 4 || fail "a refusal changed the build"
cp -r data kept
finish 4 --touching

rm -r data && mv kept data
open_console 80 24 "$FEF" --fast
see IDLE
press r Enter Enter y
see "height is in doubt" " f  Find the height"
press f
see "Lift by"
press Enter
see "Gantry, Z not found" IDLE
press 4 t
see " e  The bed is empty"
escape_from "The bed is empty"
press 2 k
see "height is not found yet"
press h t
see "The last bead was laid at [0-9.]+ mm"
press Enter
see "Gantry, homed" IDLE
press 2 h e
see "Z .* 0\.00"
quit_console
expect_status 0 fef run part.gcode --fast

# An earlier version did not note what is on the bed.
store "UPDATE machines SET memory = json_remove(memory, '$.bed')"
expect_status 1 fef run part.gcode --fast
expect_text err "give --bed-empty"
