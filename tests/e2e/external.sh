#!/bin/bash
# fef run follows an outside controller's signal on fake cards, in real time.
# shellcheck source=tests/support/script.sh
. "$FEF_SOURCE/tests/support/script.sh"
FEF=$FEF_BUILD/tests/drivers/comedi/fef_on_fake_cards
export FAKE_CARDS=$scratch

# So slow a loop that a busy computer cannot make it late.
fef template pmac-comedi | sed -e 's/driver = "pmac"/driver = "external"/' \
    -e 's/^period_ms.*/period_ms = 250;/' \
    -e 's|speed_loop_hz.*|speed_loop_hz = 200; gate = { device = "/dev/comedi0"; subdevice = 2; channel = 1; };|' \
    >m.cfg

for words in part.gcode --dry-run --center --fast; do
    expect_status 2 fef run --machine m.cfg "$words"
done

"$FEF" run --machine m.cfg --json >run.json 2>run.err &
pid=$!
runs() { kill -0 "$pid" 2>/dev/null || fail "fef ended: $(cat run.err)"; }
is_ready() { runs && grep -q "Ready: start" run.err; }
has_laid() { runs && fef status --json | holds '.bead_mm > 10'; }
wait_until is_ready
touch gate
wait_until has_laid
rm gate
expect_status 0 fef stop
wait "$pid" || fail "the build failed: $(cat run.err)"
cp run.json out
expect_json '.state == "done" and .bead_mm > 10'

fef log export 1 >log.csv
[ "$(csv_column laying <log.csv | uniq | tr -d '\r\n')" = 010 ] || fail "the signal is not logged"
csv_column force_1_n <log.csv | awk '$1 > 200 { found = 1 } END { exit !found }' ||
    fail "the ram did not push"
expect_status 0 fef log show 1
expect_status 0 fef log report 1
