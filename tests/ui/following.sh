#!/bin/bash
# A build with no part: the console extrudes on an outside controller's signal, on fake cards.
# shellcheck source=tests/ui/terminal.sh
. "$FEF_SOURCE/tests/ui/terminal.sh"
FEF=$FEF_BUILD/tests/drivers/comedi/fef_on_fake_cards
[ -x "$FEF" ] || exit 77

# So slow a loop that a busy computer cannot make it late.
fef template outside-controller | sed -e 's/^period_ms.*/period_ms = 250;/' \
    -e 's/^    daq = {/& speed_loop_hz = 200;/' >m.cfg

open_console 80 24 FAKE_CARDS="$scratch" "$FEF" --machine m.cfg
see IDLE "\[✓\] Part +up to the outside controller"
press d
see "Refused: an outside controller"
press s
see "Extrude whenever"
press y
see BUILDING "Build 1: following"
touch gate
see "[1-9][0-9]* mm of bead"
rm gate
press a y
see "Build 1: done"
quit_console
