#include "tests/drivers/comedi/daq_bench.h"

#include "drivers/comedi/daq.h"
#include "drivers/drivers.h"
#include "engine/control/controllers.h"
#include "engine/run/steps/priming.h"
#include "engine/textfile/text.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"
#include "recipes/source.h"

#include <math.h>

#define PURGE_ML 0.01
#define LONGEST_S 600.0

/* The guard goes by the clock, so on virtual time the bench does its job for a hung loop. */
enum { GUARD_STEPS = 25 };

struct daq_bench daq;

static void prepare_ram(int number)
{
    struct ram_spec *ram = &daq.machine.extruder.rams[number];
    struct ram_contents *content = &daq.contents[number];
    ram->daq.limit = (struct daq_channel){"/dev/comedi0", .subdevice = 2, .channel = 2 + number};
    ck_assert_msg(recipe_read(&content->recipe, "alumina", NULL, &daq.error), "%s", daq.error.text);
    content->used = true;
    content->fit =
        (struct fit){.source = FIT_TUNE,
                     .paste = machine_paste(&daq.machine, number, content->recipe.material),
                     .consistency_sd = 0.02,
                     .exponent_sd = 0.03,
                     .stored_sd = 0.02};
    content->fit.paste.friction_n = content->fit.paste.creep_mm_n =
        0; /* as these syringes have none */
    content->recipe.process.purge_ml = PURGE_ML;
}

void daq_prepare(const char *example, bool live)
{
    memset(&daq, 0, sizeof daq);
    fake_cards_init(test_path("cards"), test_seed(), live);
    const char *text = source_shipped(shipped_examples, example);
    ck_assert_msg(machine_parse(&daq.machine, example, text, &daq.error), "%s", daq.error.text);
    if (!machine_follows(&daq.machine))
        text_copy(daq.machine.gantry.driver, NAME_BYTES, "sim");
    for (int ram = 0; ram < daq.machine.extruder.ram_count; ram++)
        prepare_ram(ram);
    memory_init(&daq.memory, &daq.machine);
}

bool daq_open_devices(void)
{
    struct device_setup setup = {.machine = &daq.machine,
                                 .contents = daq.contents,
                                 .memory = &daq.memory,
                                 .fast = !fake.live};
    return drivers_find(&daq.devices, &daq.machine, &daq.error) &&
           drivers_open(&daq.devices, &setup, &daq.error);
}

static void drop_record(void *context, const struct record *record)
{
    (void)context, (void)record;
}

void daq_open(void)
{
    ck_assert_msg(daq_open_devices(), "%s", daq.error.text);
    daq.engine = engine_create(&(struct engine_setup){.machine = &daq.machine,
                                                      .contents = daq.contents,
                                                      .memory = &daq.memory,
                                                      .devices = daq.devices,
                                                      .attended = true,
                                                      .emit = drop_record});
    daq.view = engine_snapshot(daq.engine);
    daq_run_s(0.1);
}

void daq_close(void)
{
    engine_destroy(daq.engine);
    drivers_close(&daq.devices);
    if (daq.has_part)
        part_free(&daq.part);
}

void daq_build(void)
{
    const struct part_order order = {
        .file_count = 1,
        .files = {"bench.gcode"},
        .texts = {daq.long_part ? "G0 X20 Y20 Z0.4\nG1 X100\nG1 Y21.1\nG1 X20\n"
                                : "G0 X20 Y20 Z0.4\nG1 X40\nG1 Y21.1\nG1 X20\n"}};
    struct job job = {.build = 1, .plan = &daq.part.plan};
    job.controllers[0] = controller_find(NULL, &daq.error);
    struct part_setting setting = {.machine = &daq.machine,
                                   .contents = daq.contents,
                                   .memory = &daq.memory,
                                   .controllers = job.controllers,
                                   .overhead_s = priming_overhead_s};
    daq.has_part = part_prepare(&daq.part, &order, &setting, &daq.error);
    ck_assert_msg(daq.has_part, "%s", daq.error.text);
    DAQ_DO(.kind = REQUEST_BUILD, .job = job);
}

static void step(void)
{
    double now_s = (double)++daq.steps * BENCH_STEP_S;
    bool skipped = daq.skip_one_in && rng_uniform(&fake.rng, 0, daq.skip_one_in) < 1;
    daq.hung_steps = daq.loop_hangs ? daq.hung_steps + 1 : 0;
    for (int ram = 0; ram < MAX_RAMS && daq.hung_steps > GUARD_STEPS; ram++)
        fake.outputs[ram] = FAKE_ZERO;
    fake_cards_advance();
    if (!daq.loop_hangs && !skipped)
        daq_step(daq.devices.extruder, now_s);
    if (!daq.tick_hangs && daq.steps % lround(daq.machine.period_ms) == 0)
        engine_tick(daq.engine, now_s);
}

void daq_run_s(double duration_s)
{
    for (long left = lround(duration_s / BENCH_STEP_S); left > 0; left--)
        step();
}

void daq_run_to_rest(void)
{
    long last = daq.steps + lround(LONGEST_S / BENCH_STEP_S);
    do
        daq_run_s(0.1);
    while (daq.view->busy && daq.steps < last);
    ck_assert_msg(!daq.view->busy, "still %s", daq.view->activity);
    daq_run_s(0.05); /* for the ram to brake */
}
