#include "engine/base/maths.h"
#include "engine/base/rng.h"
#include "engine/identify/servo_fit.h"
#include "engine/identify/syringe_fit.h"
#include "engine/identify/trend.h"
#include "engine/paste/paste.h"
#include "tests/support/test.h"

#include <string.h>

enum { SAMPLES = 2000, SUBSTEPS = 200 };

static double time_s[SAMPLES], input[SAMPLES], output[SAMPLES];
static struct response response = {time_s, input, output, SAMPLES};
static struct error error;

static void expect_near(double value, double wanted, double share)
{
    ck_assert_msg(fabs(value / wanted - 1) < share, "%g is not near %g", value, wanted);
}

START_TEST(trends_are_least_squares)
{
    struct trend trend;
    ck_assert(trend_line(&trend, (double[]){0, 1, 2, 3}, (double[]){1, 2, 6, NAN}, 4));
    expect_near(trend.slope, 2.5, 1e-12);
    expect_near(trend.factor, 0.5, 1e-12);
    expect_near(trend.slope_sd, sqrt(0.75), 1e-12);
    expect_near(trend.r2, 12.5 / 14, 1e-12);
    ck_assert(trend_power(&trend, (double[]){1, 16, 81}, (double[]){400, 800, 1200}, 3));
    expect_near(trend.factor, 400, 1e-12);
    expect_near(trend.slope, 0.25, 1e-12);
    ck_assert(!trend_line(&trend, (double[]){2, 2}, (double[]){1, 3}, 2));
}

/* Garcia's (2012) a = 0.931 and b = 27.86 at 10 Hz, which are 1.40 s and 403.8 N s/mm. */
static void record_linear(double low_mm_s, double noise_n)
{
    struct rng rng;
    double force_n = 0;
    rng_seed(&rng, test_seed(), 0);
    for (int k = 0; k < SAMPLES; k++) {
        time_s[k] = 0.1 * k;
        input[k] = k / 30 % 2 ? low_mm_s : 1;
        output[k] = 50 + force_n + noise_n * rng_gauss(&rng);
        force_n = 0.931 * force_n + 27.86 * input[k];
    }
}

START_TEST(a_linear_series_gives_tau_and_gain)
{
    static const double cases[][3] = {{-1, 0, 0.002}, {1, 0, 0.002}, {0.5, 8, 0.03}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct syringe_fit fit;
        record_linear(cases[i][0], cases[i][1]);
        output[700] = NAN;
        ck_assert(syringe_fit(&fit, &response, &error));
        ck_assert(fit.linear && !fit.doubt);
        expect_near(fit.tau_s, 1.40, cases[i][2]);
        expect_near(fit.gain_n_s_mm, 403.8, cases[i][2]);
    }
}

START_TEST(a_wide_series_is_linearised_at_its_working_force)
{
    const struct paste paste = {46.3, 1950, 3.2, 109, 1.0 / 950, .atmosphere_n = 56.3};
    struct syringe_fit fit;
    double stored_mm = paste_stored_mm(&paste, 100);
    for (int k = 0; k < SAMPLES; k++) {
        time_s[k] = 0.5 * k;
        input[k] = k / 400 % 2 ? 0.001 : 0.01;
        output[k] = 7 * round(paste_force_n(&paste, stored_mm) / 7);
        for (int i = 0; i < SUBSTEPS; i++)
            stored_mm += (input[k] - paste_outflow_mm_s(&paste, paste_force_n(&paste, stored_mm))) *
                         0.5 / SUBSTEPS;
    }
    ck_assert(syringe_fit(&fit, &response, &error));
    ck_assert(!fit.linear && !fit.doubt);
    expect_near(fit.tau_s, paste_tau_s(&paste, fit.force_n), 0.1);
    expect_near(fit.gain_n_s_mm, paste_gain_n_s_mm(&paste, fit.force_n), 0.1);
}

START_TEST(a_record_that_says_nothing_is_refused_or_doubted)
{
    struct syringe_fit fit;
    record_linear(1, 500);
    ck_assert(syringe_fit(&fit, &response, &error) && fit.doubt);
    memset(input, 0, sizeof input);
    ck_assert(!syringe_fit(&fit, &response, &error));
    ck_assert_str_eq(error.text, "the ram never moves");
}

START_TEST(thinning_keeps_the_travel)
{
    struct response thin = {(double[]){0, 1, 4, 5}, (double[]){8, 4, 1, 0}, (double[]){1, 2, 3, 4},
                            4};
    response_thin(&thin, 2);
    ck_assert_uint_eq(thin.count, 2);
    ck_assert(thin.input[0] == 5 && thin.time_s[1] == 4 && thin.output[1] == 3);
}

static void record_pyramid(const struct servo_fit *truth, int levels, struct rng *rng)
{
    double speed_mm_s = 0;
    for (int k = 0; k < SAMPLES; k++) {
        int stair = k * (2 * levels + 1) / SAMPLES;
        time_s[k] = 0.001 * k;
        input[k] = (double)(stair > levels ? 2 * levels - stair : stair) / levels;
        output[k] = speed_mm_s + 0.02 * rng_gauss(rng);
        double drive_mm_s = truth->gain_mm_s_v * input[k] - truth->friction_mm_s;
        for (int i = 0; i < SUBSTEPS; i++)
            speed_mm_s =
                fmax(speed_mm_s + (drive_mm_s - speed_mm_s) * 0.001 / SUBSTEPS / truth->tau_s, 0);
    }
}

START_TEST(a_pyramid_gives_any_servo)
{
    struct rng rng;
    struct servo_fit fit;
    struct servo_fit truth = {.tau_s = 0.0036, .gain_mm_s_v = 11.95, .friction_mm_s = 0.934};
    rng_seed(&rng, test_seed(), 1);
    for (int trial = 0; trial < 6; trial++) {
        record_pyramid(&truth, 10, &rng);
        ck_assert(servo_fit(&fit, &response, &error) && !fit.doubt);
        expect_near(fit.tau_s, truth.tau_s, 0.04);
        expect_near(fit.gain_mm_s_v, truth.gain_mm_s_v, 0.01);
        expect_near(fit.friction_mm_s, truth.friction_mm_s, 0.02);
        truth.tau_s = exp(rng_uniform(&rng, log(0.003), log(0.2)));
        truth.gain_mm_s_v = rng_uniform(&rng, 10, 40);
        truth.friction_mm_s = truth.gain_mm_s_v * rng_uniform(&rng, 0.05, 0.6);
    }
    record_pyramid(&truth, 1, &rng);
    ck_assert(servo_fit(&fit, &response, &error) && fit.doubt);
}

Suite *test_suite(void)
{
    return SUITE_OF("fit", trends_are_least_squares, a_linear_series_gives_tau_and_gain,
                    a_wide_series_is_linearised_at_its_working_force,
                    a_record_that_says_nothing_is_refused_or_doubted, thinning_keeps_the_travel,
                    a_pyramid_gives_any_servo);
}
