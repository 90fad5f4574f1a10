#!/bin/bash
# A printer's G-code as a file, and a build on the simulated printer.
# shellcheck source=tests/support/script.sh
. "$FEF_SOURCE/tests/support/script.sh"
small_part >part.gcode

for firmware in marlin klipper reprapfirmware; do
    cat >$firmware.cfg <<END
name = "clay printer";
gantry = { driver = "$firmware"; port = "$scratch/no-such-port"; travel_mm = [250.0, 250.0, 250.0];
           max_speed_mm_s = 127.0; accel_mm_s2 = 250.0; };
extruder = { driver = "printer";
             rams = ( { bore_mm = 95.0; stroke_mm = 300.0; max_force_n = 6000.0;
                        max_speed_mm_s = 0.8; accel_mm_s2 = 10.0; speed_jump_mm_s = 0.5; } ); };
END
    expect_status 0 fef post part.gcode --machine $firmware.cfg --recipe stoneware
    expect_text err "only a first guess"
    expect_text out "; Layer 1"
    mv out $firmware.gcode
done
expect_text marlin.gcode "M302 P1"
expect_text klipper.gcode "SET_PRESSURE_ADVANCE ADVANCE=0"
expect_text klipper.gcode "min_extrude_temp: 0"
expect_text reprapfirmware.gcode "M572 D0 S0"

expect_status 2 fef post part.gcode --machine mixer
expect_text err "not a printer's motors"
expect_status 2 fef post part.gcode --machine printer --controller hybrid
expect_text err "leave --controller out"
sed 's/X120/X900/' part.gcode >wide.gcode
expect_status 1 fef post wide.gcode --machine printer
[ ! -s out ] || fail "a part with a problem was written"

expect_status 0 fef run part.gcode --machine printer --fast --json
expect_json '.state == "done" and .bubbles == 0'
expect_text err "the force is an estimate"
expect_status 0 fef log report 1
expect_text out "Force, N, without a load cell"
