#!/bin/bash
# fef tune: what it prints, stores and refuses.
# shellcheck source=tests/support/script.sh
. "$FEF_SOURCE/tests/support/script.sh"

expect_status 0 fef tune --fast --json
expect_json '.fits | length == 1'
expect_json '.fits[0] | (.poor | not) and .paste_ml < 1.5 and .time_s < 300 and
    .consistency_sd > 0 and .exponent_sd > 0 and .stored_sd > 0 and .residual_n > 1'
batch=$(jq -r '.fits[0].batch' out)
expect_status 0 fef batch fits "$batch"
expect_text out tune

expect_status 0 fef tune --fast --machine support --ram 2
expect_text out 'Ram 2'
expect_text out 'good fit'
expect_text out residual

expect_line() { grep -qE -- "$1" out || fail "no line is like '$1': $(cat out)"; }

# Three figures at both ends of the range, and what the simulator was told of the ram.
expect_status 0 fef tune --fast --seed 1 --machine small
expect_line 'from 0\.[0-9]{3} ml'
expect_line 'working force +1[23]\.[0-9] N'
expect_line 'yield [0-9]\.[0-9]{2} N'
expect_line 'residual +0\.01[0-9] N'
expect_line 'lag [23][0-9] ms, [78][0-9] samples a second, noise 0\.01[0-9] N'
expect_line 'play 1[0-9] um, friction 0\.[0-9]{3} N'
expect_text out 'kept with the machine'
! grep -q 'machine file says' out || fail "a sound ram is called slow"
expect_status 0 fef tune --fast --seed 1 --machine clay
expect_line 'working force +2[0-9]{3} N'
expect_line 'noise 2\.[0-9]{2} N'

# tune_with STATUS SIM_KEYS [OPTION...]
tune_with() {
    { fef template single && echo "sim = { $2 };"; } >changed.cfg
    rm -f changed.db*
    expect_status "$1" fef tune --fast --seed 1 --machine changed.cfg --db changed.db "${@:3}"
}

tune_with 0 'ram_speed_mm_s = 0.3; ram_accel_mm_s2 = 3.0;'
expect_line 'top speed +only 0\.[23][0-9]{2} mm/s; the machine file says 7$'
expect_line 'acceleration +only [0-9.]+ mm/s2; the machine file says 200$'

tune_with 0 'bubbles_per_ml = 30.0;'
expect_text out POOR
expect_text out 'not kept'
expect_text err 'is poor'
expect_text err 'The force fell suddenly'
tune_with 0 'cell_noise_n = 25.0;'
expect_text err "noise is over 3 % of the force. Shield its wires"

tune_with 0 'materials = ({ material = "alumina"; yield_n = 50.0; consistency = 7500.0;
    exponent = 3.0; air_n_mm = 109.0; compliance_mm_n = 0.001; });'
expect_text err "N for the recipe's bead, and its limit is"

tune_with 1 'empty_at_ml = 0.2;'
expect_text err 'tuning did not finish, so there is no new fit: Syringe empty'
! grep -q resume err || fail "there is nothing to resume: $(cat err)"

tune_with 1 'clog_at_ml = 0.2;' --json
expect_json '.fits == []'
grep -qi nozzle err || fail "the clog is not named: $(cat err)"

expect_status 2 fef tune --fast --ram 2
expect_status 2 fef tune --fast part.gcode
