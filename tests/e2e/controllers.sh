#!/bin/bash
# Each of the papers' controllers builds on each shipped machine, chosen by option and by recipe.
# shellcheck source=tests/support/script.sh
. "$FEF_SOURCE/tests/support/script.sh"

printf 'G1 X100 Y100 Z0.4\nM101\nG1 X120\nM103\nG1 Y110\nM101\nG1 X100\nM103\n' >part.gcode

builds_with() {
    local controller=$1
    shift
    expect_status 0 fef run part.gcode --fast --json "$@"
    expect_json ".state == \"done\" and .controllers[0] == \"$controller\""
    expect_status 0 fef log show "$(jq .build out)" --json
    expect_json '.events | all(.kind != "alarm")'
}

for controller in velocity on-off adaptive tracking hybrid; do
    builds_with "$controller" --machine mixer --controller "$controller"
    builds_with "$controller" --machine support --controller "$controller"
    {
        fef template alumina
        echo "controller = \"$controller\";"
    } >recipe.cfg
    builds_with "$controller" --machine single --recipe recipe.cfg
done
builds_with tracking --machine single --recipe recipe.cfg --controller tracking

{
    fef template alumina
    echo 'tuning = { timing = "dwell-start"; adaptive = { start_from = "paper"; }; };'
} >recipe.cfg
builds_with adaptive --machine single --recipe recipe.cfg --controller adaptive
