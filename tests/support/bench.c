#include "tests/support/bench.h"

#include "engine/control/controllers.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"

#include <math.h>
#include <string.h>

#define PURGE_ML 0.05
#define LONGEST_S 7200.0

struct bench bench;

static void keep_record(void *context, const struct record *record)
{
    (void)context;
    if (record->kind == RECORD_EVENT && bench.event_count < BENCH_EVENTS)
        bench.events[bench.event_count++] = record->event;
    if (record->kind == RECORD_CHECKPOINT)
        bench.checkpoint = record->checkpoint;
}

void bench_prepare(const char *machine)
{
    struct error error;
    struct trial_setting *setting = &bench.setting;
    memset(&bench, 0, sizeof bench);
    ck_assert_msg(machine_read(&setting->machine, machine, NULL, &error), "%s", error.text);
    for (int ram = 0; ram < MAX_RAMS && setting->machine.extruder.rams[ram].recipe[0]; ram++) {
        struct ram_contents *content = &setting->contents[ram];
        const char *recipe = setting->machine.extruder.rams[ram].recipe;
        ck_assert_msg(recipe_read(&content->recipe, recipe, NULL, &error), "%s", error.text);
        content->used = true;
        content->fit.paste = machine_paste(&setting->machine, ram, content->recipe.material);
        content->recipe.process.purge_ml = PURGE_ML;
    }
    setting->machine.sim.bubbles_per_ml = 0;
    setting->seed = test_seed();
    setting->emit = keep_record;
}

void bench_open(bool attended)
{
    struct error error;
    bench.setting.attended = attended;
    ck_assert_msg(trial_open(&bench.trial, &bench.setting, &error), "%s", error.text);
}

void bench_close(void)
{
    trial_close(&bench.trial);
}

bool bench_ask(const struct request *request)
{
    return engine_request(bench.trial.engine, request, &bench.refusal);
}

void bench_build(const char *gcode, const char *controller)
{
    static struct part_order order = {.file_count = 1, .files = {"bench.gcode"}};
    struct error error;
    order.texts[0] = gcode;
    ck_assert_msg(trial_build(&bench.trial, controller_find(controller, &error), &order, &error),
                  "%s", error.text);
}

const char *bench_small_part(void)
{
#define LAYER(z)                                                                                   \
    "G0 X100 Y100 Z" z "\nG1 X120\nG1 Y101.1\nG1 X100\nG0 Y102.2\nG1 X120\nG1 Y103.3\nG1 X100\n"
    return LAYER("0.4") LAYER("0.8") LAYER("1.2");
}

void bench_run_s(double duration_s)
{
    for (long ticks = lround(duration_s * 1000 / bench.setting.machine.period_ms); ticks > 0;
         ticks--)
        trial_tick(&bench.trial);
}

void bench_run_to_rest(void)
{
    double end_s = bench.trial.now_s + LONGEST_S;
    do
        trial_tick(&bench.trial);
    while (bench.trial.view->busy && bench.trial.now_s < end_s);
    ck_assert_msg(!bench.trial.view->busy, "still %s", bench.trial.view->activity);
}

void bench_run_to_bead_mm(double bead_mm)
{
    const struct snapshot *view = bench.trial.view;
    while (view->progress.bead_mm < bead_mm && view->busy)
        trial_tick(&bench.trial);
    ck_assert_msg(view->progress.bead_mm >= bead_mm, "%s at %.1f mm: %s", state_name(view->state),
                  view->progress.bead_mm, view->alarms[0].text);
}

size_t bench_count(enum event_kind kind)
{
    size_t count = 0;
    for (size_t i = 0; i < bench.event_count; i++)
        count += bench.events[i].kind == kind;
    return count;
}

bool bench_has_alarm(enum alarm alarm)
{
    for (int i = 0; i < bench.trial.view->alarm_count; i++)
        if (bench.trial.view->alarms[i].alarm == alarm)
            return true;
    return false;
}
