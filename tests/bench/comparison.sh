#!/bin/bash
# comparison.sh FEF PAGE: runs fef compare, and rewrites the table between the page's marks.
set -euo pipefail
fef=$1 page=$2

# An experiment gets a row for each figure by which its paper, or an operator, would judge it.
# A run that fails gives status 1, and is shown as failed.
table=$({ "$fef" compare --json || [ $? = 1 ]; } | jq -er '
    def figures:
        if . == "step-garcia" then ["time_constant_s", "tau, s", 2]
        elif test("^step") then ["settle_up_s", "up, s", 2], ["settle_down_s", "down, s", 2]
        elif . == "bubbles" then ["recover_s", "back, s", 2], ["thin_mm", "thin, mm", 1]
        elif test("^(sine|triangle|square-wave)$") then ["mean_error_n", "mean, N", 1]
        elif test("^(square|ogive)$") then ["mean_error_n", "mean, N", 1], ["bead_error_pct", "bead, %", 1]
        else ["bead_error_pct", "bead, %", 1] end;
    def fixed($places):
        if . == null then "never"
        else . * pow(10; $places) | round | tostring | ("0" * ($places + 1 - length) // "") + . |
            .[:-$places] + "." + .[-$places:] end;
    def row: "| " + join(" | ") + " |";
    def in_order: reduce .[] as $name ([]; if index([$name]) then . else . + [$name] end);

    .results as $results | ($results | map(.controller) | in_order) as $controllers |
    (["Experiment", "Figure"] + ($controllers | map("`\(.)`")) | row),
    "|---|---|" + "--:|" * ($controllers | length),
    (($results | map(.experiment) | in_order[]) as $name |
        ($results | map(select(.experiment == $name))) as $runs | ($name | figures) as [$key, $title, $places] |
        ["`\($name)` as in \($runs[0].variant.name)", $title] +
            ($runs | map(if .error then "failed" else .[$key] | fixed($places) end)) | row),
    "",
    "The papers measured these figures on real machines. They are given for scale only.",
    "",
    "| Experiment | Controller | Published |",
    "|---|---|---|",
    ($results[] | select(.published // "" | length > 0) |
        ["`\(.experiment)`", "`\(.controller)`", .published] | row)')

before=$(sed '/^<!-- generated: comparison -->$/q' "$page")
after=$(sed -n '/^<!-- end -->$/,$p' "$page")
printf '%s\n\n%s\n\n%s\n' "$before" "$table" "$after" >"$page"
