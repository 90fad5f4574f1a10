/* Whole builds on the simulator, judged by the paste that really left its nozzles. */
#include "engine/control/controllers.h"
#include "engine/plan/outlet_mix.h"
#include "tests/support/bench.h"
#include "tests/support/planned.h"

#include <stdio.h>
#include <string.h>

/* Under half of the shipped mixer, to keep these builds short. */
#define MIXER_MM3 1000.0
#define AREA_MM2 0.44
#define MIDDLE_MM 100.0

/* The change-over has passed this far from a change. */
#define SETTLED_MM (0.2 * MIXER_MM3 / AREA_MM2)

/* Under hybrid each restart loses paste, which shifts a change; Deuser measured 420 mm. */
struct limits {
    const char *controller;
    double shift_mm, share;
    bool tuned; /* that takes longer than the build */
};

static const struct limits flow = {"flow", 60, 0.04, false};

/* A change that goes in with the first loading is off by what the unknown air has stored. */
static const struct limits flow_from_the_purge = {"flow", 110, 0.04, false};
static const struct limits hybrid = {"hybrid", 420, 0.05, true};

static const struct bead_bin *bins;
static size_t bin_count;

static void start(struct planned *planned, const char *gradient, const struct limits *limits)
{
    struct error error;
    planned_plan(planned, gradient);
    bench_prepare(planned->machine.name);
    memcpy(bench.setting.contents, planned->contents, sizeof bench.setting.contents);
    if (machine_mixes(&planned->machine))
        bench.setting.machine.extruder.mixer_volume_mm3 = MIXER_MM3;
    ck_assert_msg(!limits->tuned || trial_tune(&bench.setting, &error), "%s", error.text);
    bench_open(false);
    const struct controller *controller = controller_find(limits->controller, &error);
    ck_assert_msg(trial_build(&bench.trial, controller, &planned->order, &error), "%s", error.text);
}

static void finish(void)
{
    struct error error;
    bench_run_to_rest();
    ck_assert_msg(trial_succeeded(&bench.trial, &error), "%s", error.text);
    bins = bead_bins(bench.trial.bead, &bin_count);
    ck_assert_double_eq_tol(bench.trial.part.plan.time_s / bench.trial.now_s, 1, 0.03);
}

static void build(struct planned *planned, const char *gradient, const struct limits *limits)
{
    start(planned, gradient, limits);
    finish();
}

static double share_of(const struct bead_bin *bin, int paste)
{
    return bin->paste_mm3[paste] / bin->laid_mm3;
}

typedef const double *wanted_at(const struct bead_bin *bin);

static bool is_settled(size_t bin, wanted_at *wanted)
{
    size_t reach = (size_t)(SETTLED_MM / BEAD_BIN_MM);
    return wanted(&bins[bin > reach ? bin - reach : 0]) == wanted(&bins[bin]) &&
           wanted(&bins[bin + reach < bin_count ? bin + reach : bin]) == wanted(&bins[bin]);
}

/* Where the paste that changes most is half way. */
static double shift_mm(size_t bin, const double *before, const double *after)
{
    int paste = 0;
    for (int other = 1; other < MAX_RAMS; other++)
        paste = after[other] - before[other] > after[paste] - before[paste] ? other : paste;
    size_t at = bin - (size_t)(SETTLED_MM / BEAD_BIN_MM);
    while (at + 1 < bin_count && share_of(&bins[at], paste) < (before[paste] + after[paste]) / 2)
        at++;
    return bins[at].along_mm - bins[bin].along_mm;
}

static void expect_composition(wanted_at *wanted, int changes, const struct limits *limits)
{
    size_t settled = 0;
    double worst_mm = 0, worst_share = 0;
    for (size_t bin = 0; bin < bin_count; bin++) {
        const double *mix = wanted(&bins[bin]), *before = wanted(&bins[bin ? bin - 1 : 0]);
        if (mix != before) {
            changes--;
            worst_mm = fmax(worst_mm, fabs(shift_mm(bin, before, mix)));
        }
        if (bin % 8 || !is_settled(bin, wanted))
            continue;
        settled += 8;
        for (int paste = 0; paste < MAX_RAMS; paste++)
            worst_share = fmax(worst_share, fabs(share_of(&bins[bin], paste) - mix[paste]));
    }
    printf("changes within %.0f mm, settled within %.2f %%\n", worst_mm, 100 * worst_share);
    fflush(stdout);
    ck_assert_double_le(worst_mm, limits->shift_mm);
    ck_assert_double_le(worst_share, limits->share);
    ck_assert_int_eq(changes, 0);
    ck_assert_uint_gt(settled, bin_count / 4);
}

static const double *by_radius(const struct bead_bin *bin)
{
    static const double mixes[][MAX_RAMS] = {{1, 0, 0}, {0.2, 0.5, 0.3}, {0, 0, 1}};
    double radius_mm = hypot(bin->at_mm[AXIS_X] - MIDDLE_MM, bin->at_mm[AXIS_Y] - MIDDLE_MM);
    return mixes[(radius_mm > 23) + (radius_mm > 33)];
}

START_TEST(a_radial_part_of_three_pastes)
{
    struct planned *planned = planned_on("mixer");
    for (int ring = 2; ring <= 35; ring++)
        planned_add(planned, "G0 X%g Y100 Z0.4\nG2 I%g\n", MIDDLE_MM + 1.1 * ring + 0.3,
                    -1.1 * ring - 0.3);
    build(planned, "radial:0,20/50/30@23,0/0/100@33", &flow);
    expect_composition(by_radius, 2, &flow_from_the_purge);
    bench_close();
}
END_TEST

static const double *by_body(const struct bead_bin *bin)
{
    static const double mixes[][MAX_RAMS] = {{0.75, 0.25, 0}, {0, 1, 0}};
    return mixes[bin->at_mm[AXIS_Y] > 69];
}

static void expect_splice(const struct limits *limits)
{
    struct planned *planned = planned_on("mixer");
    planned_block(planned, 50, 50, 100, 14, 2);
    planned_file(planned);
    planned_block(planned, 50, 70, 100, 14, 2);
    planned->contents[2].used = false;
    build(planned, "splice:25,100", limits);
    expect_composition(by_body, 3, limits);

    /* The preview is a plain ramp where the true change-over is an S. */
    for (size_t bin = 0; bin < bin_count && limits == &flow; bin += 8) {
        double mix[MAX_RAMS];
        double purged_mm3 = bench.trial.part.preflight.waste_ml * MM3_PER_ML;
        outlet_mix_at(&bench.trial.part.plan, purged_mm3 + bins[bin].along_mm * AREA_MM2, mix);
        ck_assert_double_eq_tol(mix[1], share_of(&bins[bin], 1), 0.2);
    }
    bench_close();
}

START_TEST(a_splice_under_flow)
{
    expect_splice(&flow);
}
END_TEST

START_TEST(a_splice_under_hybrid)
{
    expect_splice(&hybrid);
}
END_TEST

START_TEST(a_short_pure_region_comes_out_pure)
{
    struct planned *planned = planned_on("mixer");
    planned_block(planned, 50, 50, 50, 16, 1);
    build(planned, "path:0,100pure@400,0@430", &flow);
    double least = 1;
    for (size_t bin = 0; bin < bin_count; bin++)
        if (bins[bin].along_mm > 401 && bins[bin].along_mm < 428)
            least = fmin(least, share_of(&bins[bin], 1));
    ck_assert_double_gt(least, 0.98);
    bench_close();
}
END_TEST

/* The part and its support cover Y 100 to 112.5. */
static bool is_over_part(const float gantry_mm[AXES], int nozzle)
{
    double y_mm = gantry_mm[AXIS_Y] + bench.setting.machine.extruder.rams[nozzle].offset_mm[AXIS_Y];
    return y_mm > 99 && y_mm < 113.5 && gantry_mm[AXIS_X] > 49 && gantry_mm[AXIS_X] < 91;
}

/* Follows the build, and returns the highest force on a ram while another is well into a bead.
 * No nozzle may cross the part at the height of its top but the one that is laying it. */
static double watch_idle_nozzles(void)
{
    const struct trial *trial = &bench.trial;
    const struct plan *plan = &trial->part.plan;
    const float *at_mm = trial->view->sample.at_mm;
    double idle_n = 0, top_mm = 0;
    int last_nozzle = 0;
    for (struct sample last = {0}; trial_tick(&bench.trial); last = trial->view->sample) {
        size_t move = trial->view->progress.move;
        const struct move *now = &plan->moves[move < plan->count ? move : plan->count - 1];
        bool amid = now->kind == MOVE_BEAD && now[-1].kind == MOVE_BEAD;
        top_mm = amid ? now->to_mm[AXIS_Z] : top_mm;
        bool wipes = (at_mm[AXIS_X] != last.at_mm[AXIS_X] || at_mm[AXIS_Y] != last.at_mm[AXIS_Y]) &&
                     at_mm[AXIS_Z] < top_mm + 0.1;
        for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++) {
            if (nozzle == now->nozzle || nozzle == last_nozzle)
                continue;
            idle_n = amid ? fmax(idle_n, trial->truth.rams[nozzle].force_n) : idle_n;
            if (wipes && is_over_part(at_mm, nozzle))
                ck_abort_msg("nozzle %d drags at %.1f s", nozzle + 1, trial->now_s);
        }
        last_nozzle = now->nozzle;
    }
    return idle_n;
}

START_TEST(a_part_with_support)
{
    struct planned *planned = planned_on("support");
    planned_block(planned, 50, 100, 40, 6, 3);
    planned_file(planned);
    planned_block(planned, 50, 107, 40, 6, 3);
    start(planned, "", &flow);
    ck_assert_double_lt(watch_idle_nozzles(), 0.1 * bench.trial.part.preflight.force_n[1]);
    finish();
    double laid_mm3[2] = {0}, wanted_mm3 = 3 * (6 * 40 + 5 * 1.1) * 1.11 * 0.5;
    for (const struct bead_bin *bin = bins; bin < bins + bin_count; bin++) {
        double y_mm =
            bin->at_mm[AXIS_Y] + planned->machine.extruder.rams[bin->nozzle].offset_mm[AXIS_Y];
        ck_assert(y_mm > 99.9 && y_mm < 112.6 && bin->nozzle == (y_mm > 106));
        laid_mm3[bin->nozzle] += bin->laid_mm3;
    }
    ck_assert_double_eq_tol(laid_mm3[0] / wanted_mm3, 1, 0.05);
    ck_assert_double_eq_tol(laid_mm3[1] / wanted_mm3, 1, 0.05);

    /* What idle nozzles let go would be in this. */
    ck_assert_double_lt(bead_score(bench.trial.bead).stray_mm3, 0.02 * wanted_mm3);
    ck_assert_double_eq(bench.trial.truth.nozzles[2].total_mm3, 0);
    bench_close();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("true bead", a_radial_part_of_three_pastes, a_splice_under_flow,
                    a_splice_under_hybrid, a_short_pure_region_comes_out_pure, a_part_with_support);
}
