#!/bin/bash
# Tuning with no load cell: from a script, at a terminal and in the console.
# shellcheck source=tests/ui/terminal.sh
. "$FEF_SOURCE/tests/ui/terminal.sh"

# The gel pump as a simulated printer, of whose paste fef is told nothing.
fef template small |
    sed 's/"small"/"printer"/; s/driver = "sim"; *# sim, link.*/driver = "printer";/; /^materials/,/^);/d' \
        >printer.cfg
printer=(--machine printer.cfg --seed 1)
small_part >part.gcode

# A batch that a load cell has tuned elsewhere serves, and the operator is told.
expect_status 0 fef tune --machine small --fast --db lent.db
expect_status 0 fef post part.gcode "${printer[@]}" --db lent.db
expect_text err "a load cell's fit for the same bore, from machine small"
sed 's/bore_mm = 8.66/bore_mm = 7.0/' printer.cfg >narrow.cfg
expect_status 0 fef post part.gcode --machine narrow.cfg --db lent.db
expect_text err "rescaled from another bore"

# With nobody to ask, a simulated printer's pattern is read by the simulator.
expect_status 0 fef tune "${printer[@]}" --fast --json --db laid.db
expect_json '.fits[0] | .source == "ruler" and .tau_s > 2 and .tau_s < 9 and .cell_noise_n == null'
code=$(jq -r '.fits[0].calibration.pattern' out)
lengths=$(jq -r '.fits[0].calibration.readings | join(",")' out)
tau=$(jq '.fits[0].tau_s' out)

# The same by way of a file. Typing the readings again fits the same pattern again.
expect_status 0 fef tune "${printer[@]}" --gcode
expect_text out "--pattern $code --lengths A,B,C,D,E,F,G,H,I"
expect_text out "G28"
for _ in 1 2; do
    expect_status 0 fef tune "${printer[@]}" --pattern "$code" --lengths "$lengths" --json
    expect_json ".fits[0].tau_s / $tau | . > 0.99 and . < 1.01"
done
expect_status 0 fef batch fits GEL-sample "${printer[@]}"
expect_text out "printer (no load cell)"
expect_status 0 fef post part.gcode "${printer[@]}"
expect_text out "a fit made with a ruler and no load cell"

refused() {
    expect_status 2 fef tune "${@:2}"
    expect_text err "$1"
}
refused "takes 9 readings" "${printer[@]}" --pattern "$code" --lengths 1,2
refused "--pattern goes with" "${printer[@]}" --lengths "$lengths"
refused "no paste came" "${printer[@]}" --pattern "$code" --lengths 0,0,0,0,0,0,0,0,0
refused "is not a pattern of this" "${printer[@]}" --pattern "$code" --weights 1,1,1,1,1
refused "ruler or scale" "${printer[@]}" --by eye
refused "no load cell; leave out" --machine small --gcode

open_console 80 24 "$FEF" tune "${printer[@]}" --fast --db asked.db
see "ruler or a scale"
press Enter
see "lay it\? \[y/N\]"
press y Enter
see "A, in mm \[[0-9]+\]:" "front of the bed"
press 4,5 Enter
see "write decimals with a point"
press Enter Enter Enter Enter Enter Enter Enter Enter Enter
see "still a guess" "fef has ended"
[ "$(cat status)" = 0 ] || fail "the guided calibration ended with $(cat status)"

open_console 72 20 "$FEF" "${printer[@]}" --fast --db console.db
see IDLE
press 4 t
see "measure with"
press Enter
see "must just"
press y
see "Readings" "› A +[0-9]+ +mm" "front of the bed"
press Down 900 Enter
see "B cannot be 900 mm"
press - Enter Enter Enter Enter Enter Enter Enter Enter
see "Good fit, not kept" "time constant .* %" "B +- +[0-9]" "still a guess" IDLE
press k
see "Good fit, kept"
press Tab
see "~[0-9]+.* no cell"
quit_console
expect_status 0 fef batch fits GEL-sample "${printer[@]}" --db console.db --json
expect_json '.fits[0].source == "ruler"'
