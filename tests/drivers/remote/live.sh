#!/bin/bash
# A build in real time, with a bubble and a pause, through both serial drivers: against the ram
# board's firmware in simavr, and a fake gantry. It needs a quiet computer, so make live runs it and
# make check does not. GANTRY is grbl, grblhal, fluidnc or pmac.
# shellcheck source=tests/ui/terminal.sh
. "$FEF_SOURCE/tests/ui/terminal.sh"

gantry=${GANTRY:-grbl}
driver=grbl
[ "$gantry" != pmac ] || driver=pmac
cat >machine.cfg <<END
name = "live";
period_ms = 10;
gantry = { driver = "$driver"; port = "$scratch/gantry"; travel_mm = [200.0, 200.0, 12.0];
           max_speed_mm_s = 100.0; accel_mm_s2 = 250.0; purge_at_mm = [5.0, 5.0];
           pmac = { motor = [2, 1, 4]; counts_per_mm = [400.0, -400.0, 1000.0]; }; };
extruder = { driver = "link"; port = "$scratch/board";
             rams = ( { bore_mm = 26.6; stroke_mm = 64.0; max_force_n = 1000.0; max_speed_mm_s = 4.0;
                        accel_mm_s2 = 200.0; force_resolution_n = 1.0; force_lag_ms = 30.0; } ); };
END
cat >recipe.cfg <<END
name = "alumina";
batch = "live";
paste = { material = "alumina"; solids_vol_pct = 45.0; };
process = { table_speed_mm_s = 12.7; bead_width_mm = 1.1; layer_height_mm = 0.4;
            layer_wait_s = 0.0; purge_ml = 0.02; };
END
for z in 0.4 0.8 1.2; do
    printf '%s\n' "G0 X20 Y20 Z$z" "G1 X60" "G1 Y21.1" "G1 X20"
done >part.gcode

mkfifo board.in gantry.in
"$FEF_BUILD/tests/drivers/firmware/live_board" board <board.in >board.json &
"$FEF_BUILD/tests/drivers/remote/live_gantry" "$gantry" gantry <gantry.in >gantry.json &
exec 3>board.in 4>gantry.in
wait_until test -e board -a -e gantry

# unalarmed COMMAND...: an alarm would otherwise be waited out. It looks seldom, to leave the
# processor to the build.
unalarmed() {
    sleep 0.5
    if shows ALARM; then fail "$(grep ALARM screen)"; fi
    "$@"
}

open_console 100 30 "$FEF" run part.gcode --machine machine.cfg --recipe recipe.cfg --watch
wait_until unalarmed stored '.bead_mm > 10' show 1
echo 'bubble 1' >&3
wait_until unalarmed stored '.bead_mm > 100' show 1
press p
wait_until unalarmed shows PAUSED
wait_until unalarmed lacks 'parking|unloading'
press r
wait_until unalarmed stored '.state != "running"' show 1

expect_status 0 fef log show 1 --json
jq -r '.events[].text' out
expect_json '.state == "done" and (.bead_mm - 243.3 | fabs) < 0.1 and .bubbles == 1'
expect_json '[.events[].kind] | index("pause") and index("resume") and (index("alarm") | not)'

exec 3>&- 4>&-
wait
jq -c . board.json gantry.json

# The part is 107 mm3, and purging and priming add 40.
cp board.json out
expect_json '.rams[0] | .peak_force_n < 1000 and .force_n < 30 and (.out_mm3 - 147 | fabs) < 15'
cp gantry.json out
expect_json '.misuses == 0 and (.at_mm[0] - 5 | fabs) < 0.02'
echo "PASS: a real-time build against $gantry and the ram board's firmware"
