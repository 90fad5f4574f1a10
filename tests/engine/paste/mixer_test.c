#include "engine/base/rng.h"
#include "engine/paste/mixer.h"
#include "tests/support/test.h"

#include <math.h>

#define VOLUME_MM3 2335.0

static const double first[MAX_RAMS] = {1, 0, 0}, blend[MAX_RAMS] = {0.2, 0.5, 0.3};

static double second_share(const struct mixer *mixer, double ahead_mm3)
{
    double mix[MAX_RAMS];
    mixer_outlet(mixer, ahead_mm3, mix);
    ck_assert_double_eq_tol(mix[0] + mix[1] + mix[2], 1, 1e-9);
    return mix[1];
}

START_TEST(a_change_leaves_one_volume_later_however_it_is_pushed)
{
    struct rng rng;
    struct mixer mixer;
    rng_seed(&rng, test_seed(), 0);
    mixer_fill(&mixer, VOLUME_MM3, first);
    mixer_push(&mixer, rng_uniform(&rng, 0, 500), first);
    double cell_mm3 = VOLUME_MM3 / (MIXER_CELLS - 1), pushed_mm3 = 0;
    while (pushed_mm3 < 1.5 * VOLUME_MM3) {
        double volume_mm3 = pow(10, rng_uniform(&rng, -2, 2.3));
        mixer_push(&mixer, volume_mm3, blend);
        pushed_mm3 += volume_mm3;
        if (fabs(pushed_mm3 - VOLUME_MM3) > cell_mm3)
            ck_assert_double_eq_tol(second_share(&mixer, 0), pushed_mm3 > VOLUME_MM3 ? 0.5 : 0,
                                    1e-5);
    }
}
END_TEST

START_TEST(it_tells_what_is_still_to_come)
{
    struct mixer mixer;
    mixer_fill(&mixer, VOLUME_MM3, first);
    mixer_push(&mixer, 1000, blend);
    ck_assert_double_eq(second_share(&mixer, 1250), 0);
    ck_assert_double_eq_tol(second_share(&mixer, 1420), 0.5, 1e-6);
    ck_assert_double_eq_tol(second_share(&mixer, 1e9), 0.5, 1e-6);
}
END_TEST

START_TEST(without_a_volume_paste_passes_at_once)
{
    struct mixer mixer;
    mixer_fill(&mixer, 0, first);
    mixer_push(&mixer, NAN, blend);
    ck_assert_double_eq(second_share(&mixer, 0), 0);
    mixer_push(&mixer, 1, blend);
    ck_assert_double_eq(second_share(&mixer, 0), 0.5);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("mixer", a_change_leaves_one_volume_later_however_it_is_pushed,
                    it_tells_what_is_still_to_come, without_a_volume_paste_passes_at_once);
}
