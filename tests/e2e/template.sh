#!/bin/bash
# What ships beside the commands: files to copy and the man page.
# shellcheck source=tests/support/script.sh
. "$FEF_SOURCE/tests/support/script.sh"

for file in "$FEF_SOURCE"/recipes/*/*.cfg; do
    expect_status 0 fef template "$(basename "$file" .cfg)"
    cmp out "$file"
done
expect_status 0 fef template --json
expect_json '.machines == ["single", "mixer", "support", "small", "clay", "printer"]'
expect_status 2 fef template mixr
expect_text err "did you mean 'mixer'"
expect_status 0 fef template --keys machine
expect_text out '| 0.001 to 1000 mm | 3, or more if soft | The longest retraction'
expect_text out '| 0.7 % of max_force_n, at most 7 |'
expect_text out materials.stiffening_mm3
! grep -q 'sim.materials.stiffening' out || fail "a key that the simulator ignores is offered"

expect_text "$FEF_BUILD/doc/fef.1" '.SS fef template'
expect_text "$FEF_BUILD/doc/fef.1" '\-\-machine M'
