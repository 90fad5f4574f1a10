#!/bin/bash
# Screen 4: a fit that is discarded or kept, and controllers on trial.
# shellcheck source=tests/ui/terminal.sh
. "$FEF_SOURCE/tests/ui/terminal.sh"

fits_of() {
    expect_status 0 fef batch fits "$1" --json
    expect_json "$2"
}

tune() {
    press t
    see "Tune $1" "y Yes"
    press y
    see "Good fit, not kept" "── model +┄┄ measured" "›.* new "
}

expect_status 0 fef batch new EARLIER --recipe alumina --set process.table_speed_mm_s=6
expect_status 0 fef tune --recipe EARLIER --fast
expect_status 0 fef batch new NEW --recipe alumina

open_console 80 24 "$FEF" --fast --recipe NEW
see IDLE
press 4
see "Ram 1 +NEW" "not tuned"
tune "NEW in ram 1"
see "Measured less model, N"
press Right
see "That is the whole record"
press q
see "The new fit is lost"
press n
press d
see "Discarded" "not tuned"
fits_of NEW '.fits == []'
press 1
see "\[ \] Tuned"

press 4
tune NEW
press Tab
see "Steady force, N +── new +┄┄ EARLIER" "›NEW +new .* N │$" "│ EARLIER .* N │$"

# The same paste needs the same force at the same flow, whatever its own recipe's speed.
read -r new_n earlier_n < <(awk '/(NEW|EARLIER) .* N │$/ { printf "%s ", $(NF - 6) } END { print "" }' screen)
((new_n > 300 && (new_n - earlier_n) ** 2 < 30 ** 2)) || fail "$new_n N beside $earlier_n N"
press k
see "Good fit, kept"
fits_of NEW "[.fits[] | [.source, (.force_n - $new_n | fabs < 1)]] == [[\"tune\", true]]"
press 1
see "\[✓\] Tuned"

# Each shape, each with the next controller.
press 4 r Down Down C-u 9 0 0 Enter
see "The high force must be above the low one"
press Up C-u 4 0 0 Down C-u 4 8 0 Enter
see "›  1 +flow +step 400 to 480 N" "flow followed the step with a mean error of [0-9]?[0-9]\.[0-9] N"
for trial in hybrid:sine tracking:triangle adaptive:square; do
    press r Left Down Right Enter
    see "${trial%:*} followed the ${trial#*:}" "›  1 +${trial%:*} +${trial#*:} 400 to 480 N, 0.2 Hz"
done
press End
see "── measured +┄┄ reference ─+ flow"
quit_console
fits_of NEW '.fits | length == 1'

# In real time there are live traces, and a tuning that is cut short leaves no fit.
open_console 80 24 "$FEF" --recipe NEW
see IDLE
press 4
see "This batch is tuned"
press t y
see TUNING "x ends it early" "Force, N" "Ram speed, µm/s"
press r
see "Refused: cannot try a controller while tuning"
press x
see "cut short, so there is no new fit" IDLE
quit_console
fits_of NEW '.fits | length == 1'

# Pastes that share a nozzle are tuned and kept together.
open_console 100 30 "$FEF" --fast --machine mixer --recipe NEW --recipe zirconia
see IDLE
press 4
tune "NEW in ram 1 and ZR-sample in ram 2"
press k
see "Good fit, kept"
quit_console
fits_of NEW '[.fits[].machine] | index("mixer")'
fits_of ZR-sample '.fits | length == 1'
