# shellcheck shell=bash
# Sourced by every end-to-end script: a scratch folder as home, and ways to assert.
set -euo pipefail

# A busy disk would raise the slow-disk alarm in a live build, so a script works in memory where
# there is room, unless TMPDIR names a place.
if [[ -z ${TMPDIR:-} && -w /dev/shm ]] && (($(df -Pk /dev/shm | awk 'NR == 2 { print $4 }') > 60000)); then
    export TMPDIR=/dev/shm
fi
scratch=$(mktemp -d)
trap 'jobs -p | xargs -r kill -KILL 2>/dev/null || true; rm -rf "$scratch"' EXIT
cd "$scratch"
export HOME=$scratch XDG_DATA_HOME=$scratch/data XDG_CONFIG_HOME=$scratch/config

fef() { "$FEF" "$@"; }

fail() {
    echo "FAIL at ${BASH_SOURCE[-1]}:${BASH_LINENO[-2]}: $*" >&2
    exit 1
}

# expect_status N COMMAND...: leaves the output in the files out and err.
expect_status() {
    local wanted=$1 status=0
    shift
    "$@" >out 2>err </dev/null || status=$?
    [ "$status" = "$wanted" ] || fail "'$*' gave $status, not $wanted: $(cat err)"
}

expect_text() { grep -qF -- "$2" "$1" || fail "'$2' is not in $1: $(head -c 2000 "$1")"; }

# holds FILTER [JQ_ARGUMENT...]: for the JSON on standard input. Plain jq -e passes if there is none.
holds() { jq -en "${@:2}" "input | ($1)" >/dev/null; }

# expect_json FILTER: holds for the last command's output.
expect_json() { holds "$1" <out || fail "'$1' does not hold for $(head -c 2000 out)"; }

# wait_until COMMAND...: only a hang should reach the limit, however slow the computer.
wait_until() {
    local limit=$((SECONDS + ${TIME_LIMIT_S:-120}))
    until "$@"; do
        [ "$SECONDS" -lt "$limit" ] || fail "'$*' never came true"
        sleep 0.05
    done
}

# csv_column NAME: that column of standard input, without its header.
csv_column() {
    awk -F, -v name="$1" 'NR == 1 { for (i = 1; i <= NF; i++) if ($i == name) at = i; next }
        { print $at }'
}

# Three layers with 123.3 mm of bead in all.
small_part() {
    local z
    for z in 0.4 0.8 1.2; do
        printf '%s\n' "G0 X100 Y100 Z$z" "G1 X120" "G1 Y101.1" "G1 X100"
    done
}
