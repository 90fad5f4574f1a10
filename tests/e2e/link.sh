#!/bin/bash
# A build through the link driver's command form, and what a child's death leaves behind.
# shellcheck source=tests/support/script.sh
. "$FEF_SOURCE/tests/support/script.sh"

# machine WORDS: the further words of the board's command, as the machine file has them.
machine() {
    cat >machine.cfg <<END
name = "piped";
period_ms = 10;
gantry = { driver = "sim"; travel_mm = [250.0, 250.0, 250.0]; max_speed_mm_s = 127.0;
           accel_mm_s2 = 250.0; purge_at_mm = [5.0, 5.0]; };
extruder = { driver = "link"; command = ["$FEF_BUILD/tests/drivers/link/piped_board", $1];
             rams = ( { bore_mm = 26.6; stroke_mm = 64.0; max_force_n = 1000.0;
                        max_speed_mm_s = 4.0; accel_mm_s2 = 200.0; force_resolution_n = 1.0; } ); };
END
}
build=(fef run part.gcode --machine machine.cfg --recipe alumina --fast --json)
printf 'G21\nG90\nG1 X30 Y10 Z0.4 F762\nM101\nG1 X70 Y10\nM103\n' >part.gcode

machine '"1", "garble", "1"'
expect_status 0 "${build[@]}"
expect_json '.state == "done" and .bead_mm > 39.9 and .bubbles == 0'

machine '"1", "die", "100"'
expect_status 1 "${build[@]}"
expect_json '.state == "fault"'
expect_text err 'out of paste'

machine '"2"'
expect_status 1 "${build[@]}"
expect_text err 'it has 2 rams, but the machine file has 1'

# The manual's smallest machine file says nothing of the load cell's lag, which must not look like a leak.
board="command = [\"$FEF_BUILD/tests/drivers/link/piped_board\", \"1\", \"hx711\", \"80\"]"
sed -n '/^name = "bench"/,/^```/p' "$FEF_SOURCE/doc/reference/machines.md" |
    sed -e '$d' -e "s|port = [^;]*|$board|" >machine.cfg
expect_status 0 fef tune --machine machine.cfg --recipe alumina --fast --json
expect_json '.fits[0] | (.poor | not) and .cell_lag_ms > 20 and .cell_lag_ms < 45'
