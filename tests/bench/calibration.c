/* Measures the table of doc/reference/calibration.md. FEF_MACHINES gives the count of each row. */
#include "tests/support/calibrating.h"
#include "tests/support/random_machine.h"

#include <stdlib.h>

#define TEN_MINUTES_S 600.0

struct tally {
    int fitted, within_twice, in_time;
    double log_pct, log_ratio, time_s, most_force;
};

static void judge(enum instrument instrument, double cell_pct, struct tally *tally)
{
    struct calibrated result;
    struct error error;
    if (!calibrating_run(instrument, &result, &error)) {
        printf(", %s", error.text);
        return;
    }
    double error_pct = calibrating_dashes_pct(&result.calibration.fits[0]);
    printf(", %.1f %% in %.0f s", error_pct, result.time_s);
    tally->fitted++;
    tally->within_twice += error_pct <= 2 * cell_pct;
    tally->in_time += result.time_s < TEN_MINUTES_S;
    tally->log_pct += log(error_pct);
    tally->log_ratio += log(error_pct / cell_pct);
    tally->time_s += result.time_s;
    tally->most_force =
        fmax(tally->most_force,
             result.peak_force_n / bench.setting.machine.extruder.rams[0].max_force_n);
}

static void print_tally(const char *name, const struct tally *tally, int machines)
{
    printf("%s: %d of %d fitted; error %.1f %%, %.2f times the load cell's, within twice on %d; "
           "%.1f min, under ten on %d; force up to %.0f %% of the limit\n",
           name, tally->fitted, machines, exp(tally->log_pct / tally->fitted),
           exp(tally->log_ratio / tally->fitted), tally->within_twice,
           tally->time_s / tally->fitted / 60, tally->in_time, 100 * tally->most_force);
}

static void measure(double softness, long count)
{
    struct tally tallies[INSTRUMENTS] = {{0}};
    double cell_log = 0, guess_log = 0;
    int machines = 0;
    for (long number = 0; number < count; number++) {
        struct error error;
        calibrating_prepare((uint64_t)number, softness);
        struct fit *fit = &bench.setting.contents[0].fit, guess = *fit;
        if (!trial_tune(&bench.setting, &error)) {
            printf("%ld is left out, as its load cell gave no fit: %s\n", number, error.text);
            continue;
        }
        double cell_pct = calibrating_dashes_pct(fit);
        *fit = guess;
        printf("%ld: tau %.1f s, load cell %.1f %%", number,
               random_machine_working_point(&bench.setting).tau_s, cell_pct);
        for (enum instrument instrument = 0; instrument < INSTRUMENTS; instrument++)
            judge(instrument, cell_pct, &tallies[instrument]);
        puts("");
        machines++;
        cell_log += log(cell_pct);
        guess_log += log(calibrating_dashes_pct(&guess));
    }
    ck_assert_int_gt(machines, 0);
    printf("Softness %g: load cell %.1f %%, first guess %.1f %%\n", softness,
           exp(cell_log / machines), exp(guess_log / machines));
    print_tally("Ruler", &tallies[BY_RULER], machines);
    print_tally("Scale", &tallies[BY_SCALE], machines);
    fflush(stdout);
}

static long machine_count(void)
{
    const char *given = getenv("FEF_MACHINES");
    return given ? strtol(given, NULL, 10) : 30;
}

START_TEST(usual_syringes)
{
    measure(1, machine_count());
}
END_TEST

START_TEST(stiff_syringes)
{
    measure(0.25, machine_count());
}
END_TEST

START_TEST(soft_syringes)
{
    measure(4, machine_count());
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("calibration", usual_syringes, stiff_syringes, soft_syringes);
}
