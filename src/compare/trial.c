#include "src/compare/trial.h"

#include "drivers/drivers.h"
#include "engine/run/steps/priming.h"
#include "engine/textfile/text.h"

#include <math.h>

#define LONGEST_S (48 * 3600.0)
#define OTHER_FILLING 1000 /* added to the seed */

void trial_simulate(struct trial_setting *setting)
{
    struct machine *machine = &setting->machine;
    text_copy(machine->gantry.driver, NAME_BYTES, sim_gantry_driver.name);
    text_copy(machine->extruder.driver, NAME_BYTES, sim_extruder_driver.name);
    machine->thermal = (struct thermal_spec){0};
    machine->sim.bubbles_per_ml = 0;
    machine->sim.bubble_count = 0;
    machine->sim.clog_at_ml = machine->sim.leak_at_ml = machine->sim.empty_at_ml = 0;
}

static void drop_record(void *context, const struct record *record)
{
    (void)context;
    (void)record;
}

bool trial_open(struct trial *trial, const struct trial_setting *setting, struct error *error)
{
    const struct machine *machine = &setting->machine;
    *trial = (struct trial){.setting = setting};
    memory_init(&trial->memory, machine);
    struct device_setup devices = {.machine = machine,
                                   .contents = setting->contents,
                                   .memory = &trial->memory,
                                   .seed = setting->seed,
                                   .fast = true};
    if (!drivers_find(&trial->devices, machine, error) ||
        !drivers_open(&trial->devices, &devices, error))
        return false;
    trial->bead = bead_create(machine);
    trial->engine =
        engine_create(&(struct engine_setup){.machine = machine,
                                             .contents = setting->contents,
                                             .memory = &trial->memory,
                                             .devices = trial->devices,
                                             .attended = setting->attended,
                                             .emit = setting->emit ? setting->emit : drop_record,
                                             .context = setting->context});
    if (!trial->bead || !trial->engine)
        return error_set(error, "out of memory");
    trial->view = engine_snapshot(trial->engine);
    trial_tick(trial);
    return true;
}

void trial_close(struct trial *trial)
{
    if (trial->engine)
        engine_destroy(trial->engine);
    bead_destroy(trial->bead);
    drivers_close(&trial->devices);
    if (trial->has_part)
        part_free(&trial->part);
    *trial = (struct trial){0};
}

bool trial_tick(struct trial *trial)
{
    trial->now_s += machine_period_s(&trial->setting->machine);
    engine_tick(trial->engine, trial->now_s);

    /* A printer's own rams have no truth to tell. */
    bool known = trial->devices.extruder_driver->simulated(&trial->setting->machine);
    if (known)
        trial->truth = sim_truth(trial->devices.extruder);
    if (known && trial->has_part && !bead_follow(trial->bead, &trial->devices))
        trial->short_of_memory = true;
    return (trial->view->busy || snapshot_has_build(trial->view)) && !trial->short_of_memory &&
           trial->now_s < LONGEST_S;
}

bool trial_succeeded(const struct trial *trial, struct error *error)
{
    const struct snapshot *view = trial->view;
    if (trial->short_of_memory)
        return error_set(error, "out of memory");
    if (trial->has_part ? view->outcome == OUTCOME_DONE : view->completed)
        return true;
    const struct active_alarm *cause = snapshot_first_alarm(view, REACT_PAUSE);
    return error_set(error, "%s", cause ? cause->text : "it did not finish");
}

bool trial_follow(struct trial *trial, const struct controller *controller,
                  const struct reference *reference, struct error *error)
{
    struct request request = {
        .kind = REQUEST_TRY, .controller = controller, .reference = *reference};
    return engine_request(trial->engine, &request, error);
}

bool trial_build(struct trial *trial, const struct controller *controller,
                 const struct part_order *order, struct error *error)
{
    struct request request = {.kind = REQUEST_BUILD,
                              .job = {.build = 1,
                                      .plan = &trial->part.plan,
                                      .controllers = {controller, controller, controller}}};
    struct part_setting setting = {.machine = &trial->setting->machine,
                                   .contents = trial->setting->contents,
                                   .memory = &trial->memory,
                                   .controllers = request.job.controllers,
                                   .overhead_s = priming_overhead_s};
    trial->has_part = part_prepare(&trial->part, order, &setting, error);
    if (!trial->has_part)
        return false;
    if (!preflight_passed(&trial->part.preflight))
        return error_set(error, "%s", trial->part.preflight.problems.text[0]);
    return engine_request(trial->engine, &request, error);
}

static bool run_tune(struct trial *trial, struct tune *tune, struct fit fits[MAX_RAMS],
                     struct error *error)
{
    if (!engine_request(trial->engine, &(struct request){.kind = REQUEST_TUNE, .tune = tune},
                        error))
        return false;
    while (trial_tick(trial))
        continue;
    return trial_succeeded(trial, error) && tune_fit(tune, fits, error);
}

bool trial_tune(struct trial_setting *setting, struct error *error)
{
    struct trial trial;
    struct fit fits[MAX_RAMS];
    struct tune *tune = tune_create(&setting->machine);
    if (!tune)
        return error_set(error, "out of memory");
    setting->seed += OTHER_FILLING;
    bool tuned = trial_open(&trial, setting, error) && run_tune(&trial, tune, fits, error);
    setting->seed -= OTHER_FILLING;
    trial_close(&trial);
    tune_destroy(tune);
    int count = nozzle_of(&setting->machine, setting->contents, 0).ram_count;
    for (int ram = 0; tuned && ram < count; ram++)
        setting->contents[ram].fit = fits[ram];
    return tuned;
}
