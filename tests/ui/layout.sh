#!/bin/bash
# Every screen at many sizes, and the build screen on each kind of terminal.
# shellcheck source=tests/ui/terminal.sh
. "$FEF_SOURCE/tests/ui/terminal.sh"

# The status is on the first row, the tabs end the last, and a box reaches the right edge.
fills() {
    local columns=$1 rows=$2 lines
    shows "^.{$((columns - 1))}┐$" || return 1
    mapfile -t lines <screen
    [[ ${lines[0]} == " fef "* && ${lines[rows - 1]} == *"SPACE stop" ]] &&
        [ "${#lines[rows - 1]}" = $((columns - 1)) ]
}

build_screen=("BUILDING +ogive" "layer [1-9]" "min left" "Force, N" "Layer [0-9]+, z" "Control +flow"
    "Chamber +-?[0-9]" "Ram 1 .* ml, lasts to the end" "Mix in" "p pause" "6 Alarms")

open_console 80 24 "$FEF" demo
for size in 80x24 200x60 72x20 73x51 301x21; do
    resize "${size%x*}" "${size#*x}"
    press 1
    wait_until fills "${size%x*}" "${size#*x}"
    see "${build_screen[@]}" "Ram speed, µm/s" "τ " "⣀|⠤|⠒|⡇"
    for screen in "2 Manual" "3 Recipes" "4 Tune" "5 Logs" "6 Alarms"; do
        press "${screen% *}" '?'
        see "Help: ${screen#* }"
        press Enter
        see_no "Help: "
        wait_until fills "${size%x*}" "${size#*x}"
    done
done

# Each screen's help explains its own words, and not those of the others.
resize 120 90
press 1 '?'
see "Help: Build" "steady +Beside τ and K" "Stroke +A quick move"
lacks "Compliance" || fail "the help of Build explains a word of Tune"
press Enter 4 '?'
see "Help: Tune" "Compliance +How far the ram travels"
press Enter 5 '?'
see "Help: Logs" "Sample +The readings of one cycle"
press Enter 6
see_no "Help: "

for size in 1x1 2x90 300x2 71x24; do
    resize "${size%x*}" "${size#*x}"
done
see "Window too small: 71x24, needs 72x20" BUILDING
press 1 p Space
see "ALARM Stopped"
resize 80 24
see "Alarms: 1 active"
quit_console

# The Linux console's fonts have lines and blocks, and little else.
open_console 80 24 TERM=linux "$FEF" demo
see "${build_screen[@]}" "µm/s" "tau " "█"
for glyph in ─ │ ┌ ┐ └ ┘ ├ ┤ ┬ ┴ ┼ █ ░ · µ °; do sed -i "s/$glyph//g" screen; done
! LC_ALL=C grep -q '[^ -~]' screen || fail "the Linux console got a character that it lacks"
press q y
wait_until test -e status

open_console 80 24 LC_ALL=C "$FEF" demo
see "${build_screen[@]}" "Ram speed, um/s" "tau " "N/\(um/s\)" "^lq* Force|^┌ Force"
quit_console

open_console 80 24 "$FEF" demo --ascii
see "${build_screen[@]}" "^\+ Force"
! LC_ALL=C grep -q '[^ -~]' screen || fail "--ascii drew something else"
quit_console
