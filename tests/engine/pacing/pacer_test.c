/* The gantry is paced to a slow ram: first the pieces alone, then whole builds. */
#include "engine/pacing/pacer.h"
#include "engine/preflight/pace.h"
#include "tests/support/laying.h"
#include "tests/support/planned.h"

#include <stdio.h>

#define SLOW_MM_S 1.0
#define SLOW_MM_S2 10.0
#define PLAN (&bench.trial.part.plan)
#define RAM_LIMITS "the ram limits this build"

static void slow_down(struct machine *machine)
{
    machine->extruder.rams[0].max_speed_mm_s = SLOW_MM_S;
    machine->extruder.rams[0].accel_mm_s2 = SLOW_MM_S2;
}

/* Returns the time that the pieces of one move take. */
static double cut_move(struct pacer *pacer, const struct plan *plan, size_t index,
                       const struct bead_scale *scale)
{
    const struct move *move = &plan->moves[index];
    double length_mm = plan_length_mm(plan, index), along_mm = 0, volume_mm3 = 0, time_s = 0;
    for (int pieces = 0; along_mm < length_mm - 1e-9; pieces++) {
        struct paced_piece piece = pacer_next(pacer, index, along_mm, scale);
        ck_assert_int_lt(pieces, 10000);
        ck_assert_double_gt(piece.length_mm, 0);
        ck_assert_double_gt(piece.speed_mm_s, 0);
        ck_assert_double_le(piece.speed_mm_s, 1.0001 * scale->speed_share * move->speed_mm_s);
        along_mm += piece.length_mm;
        volume_mm3 += piece.length_mm * piece.area_mm2;
        time_s += piece.length_mm / piece.speed_mm_s;
    }
    ck_assert_double_eq_tol(along_mm, length_mm, 1e-6);
    ck_assert_double_eq_tol(volume_mm3, scale->flow_share * plan_volume_mm3(plan, index), 1e-6);
    return time_s;
}

static void cut_plan(struct planned *planned, const struct plan *plan, struct bead_scale scale)
{
    static struct pacer pacer;
    struct planned_nozzle nozzle;
    struct motion_limits limits = profile_limits(&planned->machine.gantry);
    planned_nozzle_init(&nozzle, &planned->setting, 0);
    pacer_start(&pacer, plan, &limits);
    pacer_take_pastes(&pacer, &nozzle.nozzle, nozzle.pastes);
    double now_s = 0;
    for (size_t i = 0; i < plan->count; i++) {
        if (plan->moves[i].kind != MOVE_BEAD)
            continue;
        if (i == 0 || plan->moves[i - 1].kind != MOVE_BEAD)
            now_s += pacer_open(&pacer, i, 0, &scale, now_s, now_s);
        now_s += cut_move(&pacer, plan, i, &scale);
        if (i + 1 == plan->count || plan->moves[i + 1].kind != MOVE_BEAD)
            now_s += pacer_close(&pacer, now_s);
    }
    ck_assert_double_gt(now_s, plan->bead_mm /
                                   planned->contents[0].recipe.process.table_speed_mm_s /
                                   scale.speed_share);
}

START_TEST(the_pieces_keep_each_moves_length_and_volume_and_never_pass_its_speed)
{
    static const struct bead_scale scales[] = {
        {1, 1, INFINITY}, {1.2, 0.5, INFINITY}, {0.8, 1.3, INFINITY}, {1, 1, 3}};
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    for (int round = 0; round < 6; round++) {
        struct planned *planned = planned_on("single");
        slow_down(&planned->machine);
        if (round == 0)
            planned_block(planned, 100, 100, 20, 6, 2);
        else
            planned_scribble(planned, &rng, 1);
        const struct plan *plan = planned_plan(planned, "");
        for (size_t i = 0; i < COUNT_OF(scales); i++)
            cut_plan(planned, plan, scales[i]);
    }
}
END_TEST

static void prepare(bool slow)
{
    laying_prepare("mixer", 1);
    if (slow)
        slow_down(&bench.setting.machine);
    laying_tune();
}

static double off_move_mm(size_t move)
{
    double from_mm[AXES], to_mm[AXES], at_mm[AXES];
    plan_place_before(PLAN, move, from_mm);
    point_of(PLAN->moves[move].to_mm, to_mm);
    point_of(VIEW->sample.at_mm, at_mm);
    double share = 0;
    for (int axis = 0; axis < AXES; axis++)
        share += (at_mm[axis] - from_mm[axis]) * (to_mm[axis] - from_mm[axis]);
    share = clamp(share / square(plan_length_mm(PLAN, move)), 0, 1);
    for (int axis = 0; axis < AXES; axis++)
        to_mm[axis] = from_mm[axis] + share * (to_mm[axis] - from_mm[axis]);
    return distance_mm(at_mm, to_mm);
}

static double off_path_mm(void)
{
    double least_mm = INFINITY;
    for (size_t move = 0; move < PLAN->count; move++)
        if (PLAN->moves[move].kind == MOVE_BEAD)
            least_mm = fmin(least_mm, off_move_mm(move));
    return least_mm;
}

struct built {
    struct bead_score score;
    bool warned;
};

/* Holds every tick to the path and the limits, and the whole to the preflight's time. */
static struct built build(const char *label, const char *gcode)
{
    double table_mm_s = bench.setting.contents[0].recipe.process.table_speed_mm_s;
    double period_s = machine_period_s(&bench.setting.machine);
    double off_mm = 0, gantry_mm_s = 0, ram_mm_s = 0, last_mm = 0;
    laying_start(gcode);
    while (trial_tick(&bench.trial)) {
        const struct sample *sample = &VIEW->sample;
        off_mm = fmax(off_mm, sample->laying ? off_path_mm() : 0);
        gantry_mm_s = fmax(gantry_mm_s, (sample->bead_mm - last_mm) / period_s);
        ram_mm_s = fmax(ram_mm_s, fabsf(sample->rams[0].speed_mm_s));
        last_mm = sample->bead_mm;
    }
    struct built built = {laying_finish(label),
                          planned_says(&bench.trial.part.preflight.warnings, RAM_LIMITS)};
    double time_share = (double)VIEW->progress.ticks * period_s / PLAN->time_s;
    printf("         bias %+.2f %%, %.1f s of bead, %+.1f %% on the preflight's time\n",
           built.score.bias_pct, built.score.time_s, 100 * (time_share - 1));
    fflush(stdout);
    ck_assert_double_lt(off_mm, 0.001);
    ck_assert_double_le(gantry_mm_s, 1.001 * table_mm_s);
    ck_assert_double_le(ram_mm_s, bench.setting.machine.extruder.rams[0].max_speed_mm_s);
    ck_assert_double_eq_tol(VIEW->progress.bead_mm, PLAN->bead_mm, 0.01);
    ck_assert_double_lt(fabs(built.score.bias_pct), 2);
    ck_assert_double_eq_tol(time_share, 1, 0.03);
    bench_close();
    return built;
}

START_TEST(a_slow_ram_costs_time_and_not_the_bead)
{
    prepare(false);
    struct built quick = build("quick ram, dashes", laying_dashes(5));
    prepare(true);
    struct built slow = build("slow ram, dashes", laying_dashes(5));
    struct built lines = build("slow ram, long lines", laying_raster(180, 6, 1));
    ck_assert_double_lt(quick.score.rms_pct, 4);
    ck_assert_double_lt(slow.score.rms_pct, 6);
    ck_assert_double_lt(lines.score.rms_pct, 4);
    ck_assert_double_gt(slow.score.time_s, 1.2 * quick.score.time_s);
    ck_assert(slow.warned);
    ck_assert(!quick.warned);
    ck_assert(!lines.warned);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("pacer", the_pieces_keep_each_moves_length_and_volume_and_never_pass_its_speed,
                    a_slow_ram_costs_time_and_not_the_bead);
}
