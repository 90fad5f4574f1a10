#include "tests/support/calibrating.h"

#include "drivers/sim/operator.h"
#include "engine/control/controllers.h"
#include "engine/preflight/planned_moves.h"
#include "engine/textfile/text.h"
#include "tests/support/random_machine.h"

#include <string.h>

#define OTHER_FILLING 2000 /* added to the seed; a load cell tunes on yet another */
#define READING_S 12.0
#define WEIGHING_S 20.0
#define LEAST_SYRINGE_S 400.0 /* of the working flow; less would not hold a pattern */
#define PURGE_TAUS 3.0

/* The beads are those of any_machine_test, in bead widths. */
#define EDGE_MM 30.0
#define DASH 11.5
#define DASH_PITCH 16.0
#define ROW_PITCH 3.0
#define SCORER_WIDTH_MM 1.1
enum { ROWS = 8, DASHES_A_ROW = 4 };

void calibrating_prepare(uint64_t number, double softness)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), number);
    bench_prepare("mixer");
    random_machine(&bench.setting, &rng);
    bench.setting.seed = 10000 * test_seed() + number;
    struct ram_spec *ram = &bench.setting.machine.extruder.rams[0];
    ram->stroke_mm = fmax(
        ram->stroke_mm, LEAST_SYRINGE_S * random_machine_working_point(&bench.setting).speed_mm_s);
    struct sim_spec *sim = &bench.setting.machine.sim;
    struct paste *paste = &sim->materials[0].paste;
    paste->air_n_mm *= softness;
    paste->compliance_mm_n *= softness;
    paste->creep_mm_n *= softness;
    sim->frame_mm_n *= softness;
}

const struct machine *calibrating_printer(void)
{
    static struct machine printer;
    printer = bench.setting.machine;
    text_copy(printer.extruder.driver, NAME_BYTES, "printer");
    return &printer;
}

bool calibrating_run(enum instrument instrument, struct calibrated *result, struct error *error)
{
    static struct pattern pattern;
    static struct ram_contents contents[MAX_RAMS];
    const struct machine *printer = calibrating_printer();
    struct memory memory;
    memory_init(&memory, printer);
    memcpy(contents, bench.setting.contents, sizeof contents);
    struct device_setup setup = {
        .machine = printer, .contents = contents, .memory = &memory, .seed = bench.setting.seed};
    *result = (struct calibrated){0};
    do {
        struct operator_report report;
        if (!pattern_make(&pattern, &(struct pattern_order){.instrument = instrument}, printer,
                          contents, &memory, error) ||
            !operator_read(&setup, &pattern, &report, error))
            return false;
        result->time_s += pattern.time_s +
                          pattern.piece_count * (instrument == BY_RULER ? READING_S : WEIGHING_S);
        result->peak_force_n = fmax(result->peak_force_n, report.peak_force_n);
        if (!pattern_fit(&pattern, report.readings, &result->calibration, error))
            return false;
        contents[0].fit = result->calibration.fits[0];
    } while (++result->rounds < 2 && pattern_wants_another(&pattern, &result->calibration));
    return true;
}

static void plan_dashes(struct part *part, const struct part_setting *setting)
{
    static char gcode[4096];
    static struct part_order order = {.file_count = 1, .files = {"dashes"}, .texts = {gcode}};
    const struct process *process = &setting->contents[0].recipe.process;
    double width_mm = process->bead_width_mm;
    FILE *text = fmemopen(gcode, sizeof gcode, "w");
    for (int dash = 0; dash < ROWS * DASHES_A_ROW; dash++) {
        int row = dash / DASHES_A_ROW;
        double x_mm = EDGE_MM + dash % DASHES_A_ROW * DASH_PITCH * width_mm;
        fprintf(text, "G0 X%g Y%g Z%g\nG1 X%g\n", x_mm, EDGE_MM + row * ROW_PITCH * width_mm,
                process->layer_height_mm, x_mm + DASH * width_mm);
    }
    ck_assert_int_eq(fclose(text), 0);
    struct error error;
    ck_assert_msg(part_prepare(part, &order, setting, &error), "%s", error.text);
}

static const struct motion *own_motion(void *device)
{
    return device;
}

/* The simulator's ram follows the planned moves, and nothing corrects it. */
static void play(struct planned_moves *planned, struct devices *devices, struct bead *bead)
{
    const struct machine *machine = &bench.setting.machine;
    struct motion *motion = devices->gantry;
    double period_s = machine_period_s(machine), now_s = 0;
    struct segment segment;
    struct extruder_reading reading;
    for (bool more = true; more || motion_left_s(motion) > 0; now_s += period_s) {
        while (more && motion_room(motion) > 0 && (more = planned_moves_next(planned, &segment)))
            motion_push(motion, &segment);
        sim_extruder_driver.read(devices->extruder, now_s, &reading);
        ck_assert(bead_follow(bead, devices));
        struct motion_point from, to;
        motion_at(motion, 0, &from);
        motion_at(motion, period_s, &to);
        const double speed_mm_s[MAX_RAMS] = {(to.ram_mm[0] - from.ram_mm[0]) / period_s};
        sim_extruder_driver.write(devices->extruder, now_s, 0, speed_mm_s);
        motion_advance(motion, period_s);
    }
}

double calibrating_dashes_pct(const struct fit *fit)
{
    static struct ram_contents contents[MAX_RAMS];
    static struct machine truth;
    static struct planned_moves planned;
    static struct motion motion;
    struct error error;
    struct memory memory;
    struct part part;
    truth = bench.setting.machine;
    truth.sim.slack_mm = 0;
    truth.sim.ram_accel_mm_s2 = 1e6; /* a printer's motors keep to its plan */
    memory_init(&memory, &truth);
    memory.rams[0].traits = fit->traits;
    contents[0] = bench.setting.contents[0];
    contents[0].fit = *fit;
    struct process *process = &contents[0].recipe.process;
    process->purge_ml =
        fmax(process->purge_ml, PURGE_TAUS * random_machine_working_point(&bench.setting).tau_s *
                                    process_flow_mm3_s(process) / MM3_PER_ML);
    const struct controller *chosen[MAX_RAMS] = {controller_find("flow", &error)};
    struct part_setting setting = {calibrating_printer(), contents, &memory, chosen, NULL};
    plan_dashes(&part, &setting);
    planned_moves_start(&planned, &part.plan, &setting);
    motion_init(&motion, &planned.moves.limits, part.plan.start_mm);

    struct device_setup setup = {.machine = &truth,
                                 .contents = contents,
                                 .memory = &memory,
                                 .seed = bench.setting.seed + OTHER_FILLING};
    const struct gantry_driver gantry_driver = {.motion = own_motion};
    struct devices devices = {.gantry_driver = &gantry_driver,
                              .gantry = &motion,
                              .extruder = sim_extruder_driver.open(&setup, &error)};
    struct bead *bead = bead_create(&truth);
    bead_scale(bead, process->bead_width_mm / SCORER_WIDTH_MM);
    play(&planned, &devices, bead);
    double rms_pct = bead_score(bead).rms_pct;
    bead_destroy(bead);
    sim_extruder_driver.close(devices.extruder);
    part_free(&part);
    return rms_pct;
}
