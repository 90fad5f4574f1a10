#!/bin/bash
# fef compare: its figures, its choices and its refusals.
# shellcheck source=tests/support/script.sh
. "$FEF_SOURCE/tests/support/script.sh"

expect_status 0 fef compare sine lines --json
expect_json '.results | length == 12 and all(.error == null and .machine == "single")'
expect_json '.results[] | select(.experiment == "sine" and .controller == "adaptive")
    | .mean_error_n < 15 and (.phase_deg | fabs) < 20 and (.published | contains("10.6"))'
# A loop that hunted on the seal of this soft syringe would be 13 N off.
expect_json '.results[] | select(.experiment == "sine" and .controller == "tracking")
    | .mean_error_n < 8'
expect_json '[.results[] | select(.experiment == "lines")] | INDEX(.controller)
    | .hybrid.bead_error_pct < .velocity.bead_error_pct and .hybrid.stray_mm < 2'
expect_json '.results | all(.variant == {name: "Zhao 2008", compliance_mm_n: 0.0102})'

# The published step times: within the range that Mason gives, and within a fifth of the others.
# shellcheck disable=SC2016
near='def near($published): . / $published | . > 0.8 and . < 1.2;'
expect_status 0 fef compare step-mason step-garcia --controller velocity --json
expect_json '.results[0].settle_up_s / 60 | . > 13 and . < 60'
expect_json "$near .results[1].time_constant_s | near(1.39)"
expect_status 0 fef compare step-mason --controller on-off --json
expect_json '.results[0].settle_up_s | . > 15 and . < 30'
expect_status 0 fef compare step-garcia --controller tracking --json
expect_json "$near .results[0] | (.time_constant_s | near(0.5)) and .max_error_n < 10"
expect_status 0 fef compare step-deuser --controller hybrid --json
expect_json "$near .results[0] | (.settle_up_s | near(1.6)) and (.settle_down_s | near(0.8))"
expect_json '.results[0] | .machine == "mixer" and .max_error_n < 10'

# A machine that is named runs as its file says: here, with a syringe that is far stiffer.
expect_status 0 fef compare step-garcia --controller velocity --machine support --json
expect_json '.results[0] | .machine == "support" and .variant == null and .time_constant_s < 0.5'

expect_status 0 fef compare step-garcia --controller tracking --seed 3
expect_text out 'time constant 0.5 s'
expect_text out 'as in Garcia 2012, compliance_mm_n = 0.006'
mv out first
expect_status 0 fef compare step-garcia --controller tracking --seed 3
cmp out first || fail 'the same seed gave other figures'

expect_status 0 fef compare bubbles --controller velocity --json
expect_json '.results[0].recover_s | . > 8 and . < 30'

expect_status 0 fef compare square step-deuser --controller adaptive
! grep -q '.\{81\}' out || fail 'a line is over 80 columns'

# A machine with real devices is compared on its simulated twin.
fef template grbl-board >real.cfg
expect_status 0 fef compare bubbles --machine real.cfg --controller hybrid --json
expect_json '.results[0] | .machine == "grbl-board" and .recover_s < 1 and .thin_mm < 10'
[ ! -e "$XDG_DATA_HOME/fef" ] || fail 'compare made a store'

expect_status 2 fef compare sines
expect_text err 'triangle'
expect_status 2 fef compare --controller pid
expect_status 2 fef compare --machine missing.cfg
[ ! -s out ] || fail 'bad input gave output'
