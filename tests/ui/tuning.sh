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
see "›  1 +flow +step 400 to 480 N" "flow followed the step with a mean error of [0-9]?[0-9]\.[0-9]+ N"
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

# A gel of 13 N in 3 ml: its forms, its measurements, and its build.
measured="Lag [23][0-9] ms, [78][0-9] samples/s, noise 0\.01[0-9] N, play 1[0-9] µm, friction 0\.[0-9]+ N"
open_console 80 24 "$FEF" --fast --seed 1 --machine small
see IDLE
press 2 Up g
see "Volume +0\.009 +ml" "0\.001 to 3 ml"
escape_from "Volume"
press p
see "0\.01 to 33\.25 N"
press Enter
see "IDLE" "Ram 1 .* 1[0-9]\.[0-9]{2} N .* [23]\.[0-9]{2} ml"
press 4
see "not tuned"
lacks "Lag " || fail "a ram that was never tuned has measurements"
press t
see "0\.090"
press n
tune GEL-sample
see "$measured" "Measured less model" "new +1[23]\.[0-9] .* 0\.01[0-9] N"
resize 72 20
see "^.{71}┐$" "$measured" "Good fit, not kept" "›.* new "
press k
see "Good fit, kept"
press r
see "Low force +(9|10)\.[0-9]+ +N" "High force +1[23]\.[0-9] +N"
press Enter
see "mean error of 0\.[0-9]{3} N"
quit_console

fef shape square --length 20 --height 0.9 --machine small >gel.gcode
open_console 80 24 "$FEF" run gel.gcode --watch --machine small
see BUILDING "Ram 1 .* 1[0-9]\.[0-9]{2} N .* [23]\.[0-9]{2} ml" "^│  10 "
press 4
see "$measured"

# A console that only looks on has them from the store.
term new-session -d -s onlooker -x 80 -y 24 env TERM=screen-256color "$FEF" --machine small
onlooker_shows() { term capture-pane -t =onlooker: -p | grep -qE -- "$1"; }
wait_until onlooker_shows "4 Tune"
term send-keys -t =onlooker: 4
wait_until onlooker_shows "$measured"
term kill-session -t =onlooker:
press Space q y
wait_until test -e status

# Clay of 2400 N in 2 l.
open_console 80 24 "$FEF" --fast --seed 1 --machine clay
see IDLE
press 2 Up g
see "Volume +6 +ml"
escape_from "Volume"
see "Ram 1 .* 2011 ml"
press 4
tune ST-sample
see "noise 2\.[0-9]{2} N, play [0-9]+ µm, friction [0-9]{3} N" "new +2[0-9]{3} "
quit_console

# The most that there is to say, in the smallest window.
{ fef template single && echo 'sim = { cell_noise_n = 25.0; ram_speed_mm_s = 0.3; };'; } >noisy.cfg
open_console 72 20 "$FEF" --fast --seed 1 --machine noisy.cfg --db noisy.db
see IDLE
press 4 t y
see "POOR fit, not kept" "noise is over 3 % of the force" "smaller cell\.$" "noise 2[0-9]\.[0-9] N" \
    "slower than its file: 0\.[23][0-9]+ of 7 mm/s" "── model"
quit_console
