/* The verdicts on made-up flows. */
#include "engine/base/rng.h"
#include "engine/estimator/flow_check.h"
#include "tests/support/test.h"

#define PERIOD_S 0.01
#define FLOW_MM3_S 5.0
#define KNOWN_SHARE 0.05 /* how well the paste is known, to either side */
#define SMALL_DOUBT_MM3 0.01

static struct flow_check check;
static double now_s, missed;

/* Gives that share of the model's flow for so long, or until there is a verdict. */
static enum finding_kind feed(double share, double duration_s, double doubt_mm3)
{
    double model_mm3 = FLOW_MM3_S * PERIOD_S;
    struct flows tick = {.duration_s = PERIOD_S,
                         .out_mm3 = share * model_mm3,
                         .model_mm3 = model_mm3,
                         .least_mm3 = (1 - KNOWN_SHARE) * model_mm3,
                         .most_mm3 = (1 + KNOWN_SHARE) * model_mm3,
                         .doubt_mm3 = doubt_mm3};
    for (long ticks = lround(duration_s / PERIOD_S); ticks > 0; ticks--) {
        enum finding_kind kind = flow_check_add(&check, &tick);
        now_s += PERIOD_S;
        missed = check.missed != 0 ? check.missed : missed;
        if (kind != FOUND_NOTHING)
            return kind;
    }
    return FOUND_NOTHING;
}

static void begin(void)
{
    check = (struct flow_check){0};
    now_s = missed = 0;
}

START_TEST(a_sound_flow_gives_nothing)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    begin();
    for (int i = 0; i < 6000; i++)
        ck_assert_int_eq(feed(rng_uniform(&rng, 0.85, 1.15), 0.1, SMALL_DOUBT_MM3), FOUND_NOTHING);
    ck_assert_double_eq(missed, 0);
    ck_assert(!flow_check_vents(&check));
}
END_TEST

/* A long sound run beforehand must not count against the fault. */
static void expect_verdict(double share, enum finding_kind kind, double least_s, double most_s)
{
    begin();
    ck_assert_int_eq(feed(1, 100, SMALL_DOUBT_MM3), FOUND_NOTHING);
    ck_assert_int_eq(feed(share, most_s, SMALL_DOUBT_MM3), kind);
    ck_assert_double_gt(now_s - 100, least_s);
}

START_TEST(well_under_a_third_of_the_flow_is_a_clog)
{
    expect_verdict(0.28, FOUND_CLOG, 2.5, 4);
    expect_verdict(0, FOUND_CLOG, 2.5, 4);
}
END_TEST

START_TEST(three_times_the_flow_is_a_leak_and_a_seep_takes_longer)
{
    expect_verdict(3, FOUND_LEAK, 2.5, 4);
    expect_verdict(1.8, FOUND_LEAK, 6, 12);
}
END_TEST

START_TEST(large_bubbles_are_no_leak_unless_they_do_not_end)
{
    begin();
    for (int bubble = 0; bubble < 5; bubble++) {
        ck_assert_int_eq(feed(20, 12, SMALL_DOUBT_MM3), FOUND_NOTHING);
        ck_assert(flow_check_vents(&check));
        ck_assert_int_eq(feed(1, 15, SMALL_DOUBT_MM3), FOUND_NOTHING);
        ck_assert(!flow_check_vents(&check));
    }
    expect_verdict(20, FOUND_LEAK, 13, 16);
}
END_TEST

START_TEST(a_smaller_miss_is_put_down_to_the_model)
{
    static const double shares[] = {0.35, 0.7, 1.4};
    for (size_t i = 0; i < COUNT_OF(shares); i++) {
        begin();
        ck_assert_int_eq(feed(shares[i], 60, SMALL_DOUBT_MM3), FOUND_NOTHING);
        ck_assert_double_eq_tol(missed, log(shares[i]), 1e-6);
    }
}
END_TEST

START_TEST(short_upsets_do_not_add_up_to_a_fault)
{
    begin();
    for (int i = 0; i < 50; i++) {
        ck_assert_int_eq(feed(i % 2 ? 0 : 3, 1, SMALL_DOUBT_MM3), FOUND_NOTHING);
        ck_assert_int_eq(feed(1, 2, SMALL_DOUBT_MM3), FOUND_NOTHING);
    }
}
END_TEST

START_TEST(a_gush_is_air_and_no_leak)
{
    begin();
    ck_assert_int_eq(feed(20, 0.2, SMALL_DOUBT_MM3), FOUND_NOTHING);
    ck_assert(!flow_check_vents(&check));
    ck_assert_int_eq(feed(20, 10, SMALL_DOUBT_MM3), FOUND_NOTHING);
    ck_assert(flow_check_vents(&check));
    ck_assert_int_eq(feed(1, 1, SMALL_DOUBT_MM3), FOUND_NOTHING);
    ck_assert(!flow_check_vents(&check));
    ck_assert_double_eq(missed, 0);
}
END_TEST

START_TEST(nothing_is_judged_until_the_volume_stands_clear_of_the_doubt)
{
    static const struct {
        double share;
        enum finding_kind kind;
    } faults[] = {{0, FOUND_CLOG}, {3, FOUND_LEAK}};
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        double doubt_mm3 = 20 * FLOW_MM3_S;
        begin();
        ck_assert_int_eq(feed(faults[i].share, 20, doubt_mm3), FOUND_NOTHING);
        ck_assert_double_eq(check.clog_spans + check.leak_spans + check.misses, 0);
        ck_assert_int_eq(feed(faults[i].share, 600, doubt_mm3), faults[i].kind);
    }
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "flow check", a_sound_flow_gives_nothing, well_under_a_third_of_the_flow_is_a_clog,
        three_times_the_flow_is_a_leak_and_a_seep_takes_longer,
        large_bubbles_are_no_leak_unless_they_do_not_end, a_smaller_miss_is_put_down_to_the_model,
        short_upsets_do_not_add_up_to_a_fault, a_gush_is_air_and_no_leak,
        nothing_is_judged_until_the_volume_stands_clear_of_the_doubt);
}
