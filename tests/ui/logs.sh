#!/bin/bash
# Screen 5: finding a build, looking through it, and what is learnt from it.
# shellcheck source=tests/ui/terminal.sh
. "$FEF_SOURCE/tests/ui/terminal.sh"

machine_with() { fef template single && echo "sim = { bubbles_per_ml = 0.0; $1 };"; }
machine_with "bubbles_at_mm3 = [600.0];" >bubbly.cfg
machine_with "clog_at_ml = 0.5;" >clogging.cfg
fef shape cylinder --height 4 >ring.gcode
small_part >part.gcode
expect_status 0 fef batch new AL-1 --recipe alumina
expect_status 0 fef run ring.gcode --center --fast --recipe AL-1 --machine bubbly.cfg
expect_status 1 fef run ring.gcode --center --fast --machine clogging.cfg
expect_status 0 fef run part.gcode --fast --machine mixer --gradient z:0,100
expect_status 0 fef log show 1 --json
read -r tick layer x_mm y_mm < <(jq -r '.events[] | select(.kind == "bubble") |
    "\(.tick) \(.layer) \(.x_mm) \(.y_mm)"' out)
printf -v x_mm %.1f "$x_mm"
printf -v y_mm %.1f "$y_mm"
force_n=$(fef log export 1 | csv_column force_1_n | awk -v row=$((tick + 1)) 'NR == row { printf "%.0f", $1 }')

open_console 80 24 "$FEF" --fast --recipe AL-1
see IDLE
press 5
see "Builds: 3" "› +3 .* done"
press Down
see "› +2 .* fault" "Ended in layer [0-9]+: " "r resume"

# The filter.
press f a l - 1 Enter
see "Builds: 1, batch AL-1" "› +1 "
press f C-u Down
write 21.12.2026
press Enter
see "is not a date; write it as YYYY-MM-DD"
press C-u Down
write 2001-01-01
press Enter
see "Builds: 0, until 2001-01-01" "No build passes the filter"
press f Down Down C-u Down Left Left Enter
see "Builds: 1, fault" "› +2 "
escape_from "Builds: 1"

# From the whole build down to the tick at which a bubble came.
press End Enter
see "Build 1 +done" "Force, N \(peaks\).* all 3 min" "│.*B.*│"
press Home b
see "Bubble at X $x_mm Y $y_mm" "sample $tick +layer $layer" "Force $force_n N"
press + + + + + + + +
see "16 samples" "Each point is one sample already" "sample $tick "
press Right
see "sample $((tick + 1)) "
press ']'
see "Done: [0-9]+ mm"
press 0 Tab Down Down
see "Layers: 10" "› +3 " "^│. +$layer +[0-9.]+ .* 1 +[0-9]+ +│"
press Enter
see "layer 3 .* Z 1.2 mm"
press Tab Tab
see "Events: " "› 0:00:00 +0 +Build started"
press Tab
see "Bubbles: 1" "$layer +$x_mm +$y_mm +fell" "Layer $layer, z" "Front view" "[│┐┘]│[^│]*B[^│]*│$"

press c Enter
see "── build 1 +┄┄ build 3"
press c End Enter Home Up
see "── build 1 +┄┄ build 2" "sample [0-9]+ +layer [01] " "Build 2 +layer [01] +force [0-9]+ N"
press End
see "Build 2 +had ended by then"

press w Enter Enter
see "Wrote "
expect_text build-1.html "<svg"
press w Down Enter Enter
wait_until test -e build-1.csv
see "Wrote "
fef log export 1 | cmp - build-1.csv || fail "the console's CSV is not the command's"

# A note, and sizes, whose shrinkage enlarges the next build.
press n
see "A note on build 1"
write "A crack in the wall"
press Enter
see "Noted on build 1"
press m 2 5 Down 2 5 Down 4 Down 2 Enter
see "a shrinkage of 92 %"
press C-u 2 0 Down 2 0 Down 3 Enter
see "The batch shrinks X 20.0 %, Y 20.0 %, Z 25.0 %"
press BTab
see "A crack in the wall" "Green +X 25.00 mm" "Scale by +X 125.0 % +Y 125.0 % +Z 133.3 %"
press 1 o r i n g Enter
see "┌ ring.gcode"
press c
see "Preflight +passed"
press e
see Options
while see "│  › [A-Z]" && ! grep -q "› Make up for shrinkage" screen; do
    before=$(grep -o "│  › [A-Za-z ]*" screen)
    press Down
    see_no "$before"
done
press Right Enter
see_no "┌ Options"
press s
see "y Yes"
press y
see "Build 4: done"
most_mm() { fef log export "$1" layers | csv_column "$2" | sort -g | tail -1; }
jq -en "$(most_mm 4 z_mm) / $(most_mm 1 z_mm) - 4 / 3 | fabs < 0.01" >/dev/null ||
    fail "the part is not a third higher"
jq -en "$(most_mm 4 bead_mm) / $(most_mm 1 bead_mm) - 1.25 | fabs < 0.02" >/dev/null ||
    fail "the part is not a quarter wider"

# A mixer's log keeps what went in and what came out.
press 5
escape_from "Build 1 +done"
press Home Down Enter End
see "Build 3 +done" "Paste 1 in the mix, % +── coming out +┄┄ going in" "Mix in 0/100.* out [0-9/]+ %"
press p
see "Paste 2 in the mix" "ram 2"
quit_console

# An event leads to the traces of its own ram.
fef template support | sed 's/^sim = .*/sim = { bubbles_per_ml = 0.0; bubble_mm3 = 1.0; bubbles_at_mm3 = [20.0]; };/' >two.cfg
{ echo T1 && small_part; } >support.gcode
expect_status 0 fef run support.gcode --center --fast --machine two.cfg --db two.db
stored '[.events[] | select(.kind == "bubble").ram] | last == 2' show 1 --db two.db || fail "no bubble in ram 2"
open_console 80 24 "$FEF" --db two.db
see IDLE
press 5 Enter
see "ram 1, all"
press End B
see "ram 2, all" "Bubble "
quit_console

# A running build grows on the screen, and the other screens neither disturb nor lose it.
open_console 80 24 "$FEF" run ring.gcode --center --recipe AL-1 --watch
see "BUILDING|HOMING"
press 5
see "› +5 .* running"
press Enter
see "Build 5 +running" "sample [0-9]+ "
seen=$(grep -oE "sample [0-9]+ " screen)
see_no "$seen"
press 4 t
see "Refused: cannot tune while" "must wait until the build is paused"
press 3 e Enter Down Down C-u 4 6 Enter
see "Saved AL-1 as version 2. Ram 1 keeps its own"
press a
see "Refused: cannot assign a batch while"
stored '.state == "running"' show 5 || fail "the build has ended"
press 5 Space
see FAULT "Build 5 " "│.*!.*│"
press q
see "Stop build 5 and quit"
press y
see_end 1
