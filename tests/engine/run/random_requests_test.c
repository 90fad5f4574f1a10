/* Seeded random requests and faults. */
#include "tests/support/bench.h"

#include "engine/base/maths.h"
#include "engine/base/rng.h"
#include "engine/control/controllers.h"

#define VIEW (bench.trial.view)
#define TRUE_RAM (bench.trial.truth.rams[0])
#define EXTRUDER (bench.trial.devices.extruder)
#define SPEC (&bench.setting.machine.extruder.rams[0])

static const char *const machines[] = {"single", "mixer", "support"};

static enum request_kind ask_anything(struct rng *rng, struct tune *tune)
{
    static const double values[] = {0, 0.01, 0.1, 1, -0.1, -1, 10, -10, 40, 300, 1e9, -1e9, NAN};
    static const enum request_kind often[] = {REQUEST_CLEAR, REQUEST_RESUME, REQUEST_BUILD};
    struct request request = {
        .kind = rng_next(rng) % 3 ? rng_next(rng) % REQUEST_KINDS : often[rng_next(rng) % 3],
        .axis = (int)(rng_next(rng) % 5) - 1,
        .ram = rng_next(rng) % 2 ? 0 : (int)(rng_next(rng) % 5) - 1,
        .zone = rng_next(rng) % (ZONES + 1),
        .value = values[rng_next(rng) % COUNT_OF(values)],
        .content = &bench.setting.contents[0],
        .tune = tune,
        .controller = controllers[rng_next(rng) % 3],
        .reference = {rng_next(rng) % 4, 100, rng_uniform(rng, 100, 1200), 0.5, 1, 5},
        .overrides = {rng_uniform(rng, 30, 170), rng_uniform(rng, 30, 170),
                      rng_uniform(rng, -1.2, 1.2)},
        .job = {.build = 2, .plan = &bench.trial.part.plan},
    };

    /* A calibration with a made-up force is a lie that no program can see through. So is a made-up
     * height, or a lift for which Z has no room. */
    bool lie = request.kind == REQUEST_CALIBRATE || request.kind == REQUEST_SET_HEIGHT ||
               request.kind == REQUEST_FIND_HEIGHT;
    if (!lie && !bench_ask(&request))
        ck_assert_int_ne(bench.refusal.text[0], '\0');
    return request.kind;
}

static const char *broken_rule(const struct sample *before, bool stopped,
                               double unloaded_mm[MAX_RAMS])
{
    const struct machine *machine = &bench.setting.machine;
    const struct sample *now = &VIEW->sample;
    for (int axis = 0; axis < AXES; axis++) {
        double speed_mm_s =
            fabsf(now->at_mm[axis] - before->at_mm[axis]) / machine_period_s(machine);
        if (!(now->at_mm[axis] > -0.002 &&
              now->at_mm[axis] < machine->gantry.travel_mm[axis] + 0.002))
            return "travel";
        if (speed_mm_s > machine->gantry.max_speed_mm_s + 0.01)
            return "gantry speed";
    }
    for (int ram = 0; ram < machine->extruder.ram_count; ram++) {
        const struct ram_spec *spec = &machine->extruder.rams[ram];
        double speed_mm_s = now->rams[ram].speed_mm_s;
        unloaded_mm[ram] = stopped ? unloaded_mm[ram] - speed_mm_s * machine_period_s(machine) : 0;
        if (!(fabs(speed_mm_s) <= spec->max_speed_mm_s + 1e-6))
            return "ram speed";
        if (bench.trial.truth.rams[ram].peak_force_n > 1.05 * spec->max_force_n)
            return "force";
        if (stopped && (speed_mm_s > 0 || unloaded_mm[ram] > spec->unload_mm + 1e-3))
            return "ram motion after a stop";
    }
    return NULL;
}

static void run_checked(double duration_s, double unloaded_mm[MAX_RAMS], double *stopped_s)
{
    const struct gantry_spec *gantry = &bench.setting.machine.gantry;
    double period_s = machine_period_s(&bench.setting.machine);
    double braking_s = gantry->max_speed_mm_s / gantry->accel_mm_s2 + 2 * period_s;
    for (long tick = 0; (double)tick * period_s < duration_s; tick++) {
        struct sample before = VIEW->sample;
        bool stopped = VIEW->state == STATE_FAULT;
        trial_tick(&bench.trial);
        stopped = stopped && VIEW->state == STATE_FAULT;
        *stopped_s = stopped ? *stopped_s + period_s : 0;
        const char *broken = broken_rule(&before, stopped, unloaded_mm);
        bool braked = *stopped_s > braking_s;
        for (int axis = 0; braked && axis < AXES; axis++)
            if (before.at_mm[axis] != VIEW->sample.at_mm[axis])
                broken = "gantry motion after a stop";
        if (broken)
            ck_abort_msg("%s, seed %llu, %.2f s, %s (%s): %s, %.0f N", bench.setting.machine.name,
                         (unsigned long long)bench.setting.seed, bench.trial.now_s,
                         state_name(VIEW->state), VIEW->activity, broken, TRUE_RAM.peak_force_n);
    }
}

/* No program can catch a clog that comes at once in a rigid syringe at 10 Hz: the ram passes the
 * limit within the period that was already commanded. */
static enum sim_fault pick_fault(struct rng *rng)
{
    enum sim_fault fault = rng_next(rng) % SIM_FAULTS;
    bool rigid = bench.setting.contents[0].fit.paste.compliance_mm_n == 0;
    return fault == SIM_CLOG && rigid ? SIM_LEAK : fault;
}

static void request_at_random(struct rng *rng, struct tune *tune)
{
    double unloaded_mm[MAX_RAMS] = {0};
    double stopped_s = 0;
    enum sim_fault fault = SIM_FAULTS;
    for (int turn = 0; turn < 150; turn++) {
        bool cleared = false;
        double dice = rng_uniform(rng, 0, 1);
        if (dice < 0.04) {
            engine_alarm(bench.trial.engine, ALARM_STOP_KEY, "");
        } else if (dice < 0.08 && fault == SIM_FAULTS) {
            fault = pick_fault(rng);
            sim_fault(EXTRUDER, fault, 0, true);
        } else if (dice < 0.25 && fault != SIM_FAULTS) {
            sim_fault(EXTRUDER, fault, 0, false);
            fault = SIM_FAULTS;
        } else {
            cleared = ask_anything(rng, tune) == REQUEST_CLEAR && !VIEW->busy;
        }
        if (VIEW->state != STATE_FAULT || cleared)
            stopped_s = unloaded_mm[0] = unloaded_mm[1] = unloaded_mm[2] = 0;
        run_checked(exp(rng_uniform(rng, -5, 2.5)), unloaded_mm, &stopped_s);
    }
}

START_TEST(no_sequence_of_requests_and_faults_passes_a_limit)
{
    for (uint64_t round = 0; round < 24; round++) {
        struct rng rng;
        bench_prepare(machines[round % COUNT_OF(machines)]);
        bench.setting.seed = 100 * test_seed() + round;
        rng_seed(&rng, bench.setting.seed, 2);
        bench_open(true);
        bench_build(bench_small_part(), NULL);
        struct tune *tune = tune_create(&bench.setting.machine);
        request_at_random(&rng, tune);
        ck_assert_uint_gt(bench_count(EVENT_ALARM), 0);
        bench_close();
        tune_destroy(tune);
    }
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("random requests", no_sequence_of_requests_and_faults_passes_a_limit);
}
