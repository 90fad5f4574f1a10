#!/bin/bash
# fef doctor on simulated, missing, busy and fake devices.
# shellcheck source=tests/support/script.sh
. "$FEF_SOURCE/tests/support/script.sh"

# expect_check PART VERDICT TEXT
expect_check() {
    expect_json "any(.checks[]; .part == \"$1\" and .verdict == \"$2\" and (.text | contains(\"$3\")))"
}

expect_status 0 fef doctor --machine mixer --listen 0.1
expect_text out "the chamber is at"
expect_text out "No problem found"
! grep -q "sent" out || fail "something moved unasked"

expect_status 0 fef doctor --machine mixer --listen 0.1 --move --fast --json
expect_json '.simulated and .problems == [] and (.cells | length) == 3 and .timing.tick.period_s == 0.01'
expect_check "ram 3" ok "reported +0.5"
expect_check "axis Z" ok "reported +10.00"

# A cell that is slow and noisier than its step is cause to tune, and no fault once it is tuned.
fef template small | sed 's/cell_hold_ms = 12.5/cell_hold_ms = 100.0/' >slow.cfg
expect_status 0 fef doctor --machine slow.cfg --listen 1.5 --json
expect_check "ram 1" ok "not tuned yet"
expect_check "ram 1" warning "only 10 new readings"
expect_check "ram 1" warning "noise: 0.0"
expect_json '.cells[0].tuned == null and
    all(.checks[] | select(.part == "ram 1" and .advice); .advice | startswith("Run fef tune"))'
expect_status 0 fef tune --machine slow.cfg --fast --seed 1
expect_status 0 fef doctor --machine slow.cfg --listen 1.5 --json
expect_check "ram 1" ok "10 samples a second, noise 0.01"
expect_json 'all(.checks[] | select(.part == "ram 1"); .verdict == "ok")'
expect_json '.cells[0].tuned | (.cell_rate_hz | round) == 10 and .cell_lag_ms > 10 and
    .play_mm > 0.005 and .ram_speed_mm_s == null'

expect_status 2 fef doctor mixer
expect_status 2 fef doctor --listen 0

# No file is written without a printer, and none is overwritten.
expect_status 2 fef doctor --write first.cfg
expect_status 2 fef doctor --port absent --write slow.cfg
expect_text err "this file exists"
expect_status 1 fef doctor --port absent --write first.cfg --json
expect_check printer problem "no such port"
[ ! -e first.cfg ] || fail "a file was written for no printer"
for name in marlin klipper reprapfirmware; do
    fef template "$name" | sed "s|port = .*|port = \"$scratch/absent\";|" >printer.cfg
    expect_status 1 fef doctor --machine printer.cfg --listen 0.1 --json
    expect_json '(.problems | length) == 1 and .printer == null'
done

# A printer's load cell comes through its gantry.
sed 's/"reprapfirmware";$/"sim";/; s/recipe = /load_cell = "cell"; force_resolution_n = 9; &/' printer.cfg >cell.cfg
expect_status 0 fef doctor --machine cell.cfg --listen 0.1 --json
expect_json '.simulated and .cells[0].rate_hz > 90'

# One missing device hides no other, and nothing moves while there is a problem.
fef template omega-cn7800 | sed -e "/^thermal/,/^};/d" \
    -e "s|extruder = { driver = \"sim\"|extruder = { driver = \"link\"; port = \"$scratch/absent\"|" >absent.cfg
expect_status 1 fef doctor --machine absent.cfg --listen 0.1 --move --json
expect_check extruder problem "no such port"
expect_check gantry ok "not homed"
expect_check doctor warning "nothing was moved"
expect_status 2 fef doctor --machine absent.cfg --fast

small_part >part.gcode
"$FEF" run part.gcode >/dev/null 2>&1 &
is_running() { fef status --json 2>/dev/null | holds '.state == "running"'; }
wait_until is_running
expect_status 1 fef doctor --json
expect_check store problem "another fef"
expect_json '.cells == []'
is_running || fail "the build was disturbed"

FEF=$FEF_BUILD/tests/drivers/comedi/fef_on_fake_cards
[ -x "$FEF" ] || exit 0
export FAKE_CARDS=$scratch
fef template outside-controller | sed 's/^period_ms.*/period_ms = 100;/' >cards.cfg
touch emergency-stop gate
expect_status 1 fef doctor --machine cards.cfg --db cards.db --listen 0.1 --json
expect_json '[.cards[].board] == ["pxi-6025e", "pxi-6711", "PXI-6602"]'
expect_json '.timing.speed_loop.period_s == 0.001 and (.cells | length) == 2'
expect_check cards ok "range 1 = -5 to 5 V"
expect_check extruder problem "Emergency stop"
expect_check gantry warning "asks for paste"
