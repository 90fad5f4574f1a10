#!/bin/bash
# A batch's life from the command line, under names that SQL, libconfig or a terminal might misread.
# shellcheck source=tests/support/script.sh
. "$FEF_SOURCE/tests/support/script.sh"
export LC_ALL=C.UTF-8

expect_status 2 fef batch new AL-1 --set paste.solids_vol_pct=470
expect_status 2 fef batch new AL-1 --set paste.solid=47
expect_status 2 fef batch show AL-1
expect_status 2 fef batch new ""
expect_status 2 fef batch new " "
expect_status 2 fef batch new "AL-1 "
expect_status 2 fef batch new AL-1 --ingredient water,3,5,ml
expect_text err "decimals with a point"
[ ! -e data ] || fail "a refused batch made a store"

expect_status 0 fef batch new AL-1 --recipe alumina --set paste.solids_vol_pct=47 \
    --ingredient "alumina, fine,400,g" --firing 2,1550,90
expect_status 2 fef batch new AL-1
expect_text err "exists already"
expect_status 0 fef batch edit AL-1 --set paste.solids_vol_pct=48 --json
expect_json '.version == 2'
expect_status 0 fef batch show AL-1 --revision 1 --json
expect_json '.solids_vol_pct == 47 and (.versions | length) == 2'
expect_json '.ingredients == [{name: "alumina, fine", amount: 400, unit: "g"}]'
expect_json '.firing == [{rate_c_min: 2, to_c: 1550, hold_min: 90}]'
expect_status 2 fef batch show AL-1 --revision 3

for name in "'; DROP TABLE batches;--" '"; @include "x" #\n' '=HYPERLINK("x")' '<b>&amp;%s%n' \
    'ジルコニア ١٢' '../a b'; do
    expect_status 0 fef batch copy AL-1 "$name" --set "notes=$name"$'\nsecond line'
    expect_status 0 fef batch export "$name"
    mv out recipe.cfg
    expect_status 0 fef batch import recipe.cfg --db other.db
    expect_status 0 fef batch show "$name" --db other.db --json
    # shellcheck disable=SC2016 # jq's own variable
    holds '.batch == $name and .notes == $name + "\nsecond line"' --arg name "$name" <out ||
        fail "$name came back as $(cat out)"
    expect_status 0 fef batch list
    expect_text out "$name"
done
expect_status 0 fef batch search '%' --json
expect_json '[.batches[].batch] == ["<b>&amp;%s%n"]'
expect_status 0 fef batch search ALUMINA ジルコニア --json
expect_json '.batches | length == 1'

expect_status 0 fef batch edit AL-1 --set $'notes=\e[2Jwiped\a'
expect_status 0 fef batch show AL-1
expect_text out wiped
! grep -q $'[\e\a]' out || fail "a note reaches the terminal as control characters"

expect_status 0 fef batch new zirconia --db other.db
expect_text err "means the shipped recipe"

small_part >part.gcode
expect_status 2 fef batch assign AL-2
expect_status 2 fef batch assign AL-1 --ram 2
expect_status 0 fef batch assign AL-1
expect_status 0 fef run part.gcode --fast --json
expect_json '.batches == ["AL-1"]'
expect_status 0 fef batch edit AL-1 --set paste.solids_vol_pct=40
expect_status 0 fef log file 1 recipe
expect_text out "solids_vol_pct = 48"
expect_status 0 fef batch fits AL-1 --json
expect_json '.fits[-1].build == 1 and .against_paste_left[0].tau_s > 1'

expect_status 0 fef log measure 1 --green 20,20,20 --sintered 16,16,10
expect_status 0 fef batch show AL-1 --json
expect_json '.builds == 1 and (.scale | map(. * 100 | round)) == [125, 125, 200]'
expect_status 0 fef batch unassign --json
expect_json '.rams == [null]'

# A gel's fits and its report keep three figures.
fef shape square --length 20 --height 0.9 --machine small >gel.gcode
expect_status 0 fef tune --fast --seed 1 --machine small --db gel.db
expect_status 0 fef run gel.gcode --fast --seed 1 --machine small --db gel.db
expect_status 0 fef batch fits GEL-sample --db gel.db
grep -qE 'tune +[0-9]{2}\.[0-9] .* 0\.[0-9]{3} +3\.00 +small' out || fail "too few digits: $(cat out)"
expect_status 0 fef log report 1 --db gel.db
grep -qE '<td>0\.01[0-9]</td><td>1[23]\.[0-9]</td><td>0\.[0-9]{3}</td>' out ||
    fail "the report's layers have too few digits"
