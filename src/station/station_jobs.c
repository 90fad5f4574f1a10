/* What needs the store and the engine together: recipes, fits, and starting builds. */
#include "src/station/station.h"

#include "db/admin/maintenance.h"
#include "db/logger/recorder.h"
#include "db/tables/batches.h"
#include "db/tables/fits.h"
#include "db/tables/machines.h"
#include "drivers/sim/operator.h"
#include "engine/api/homing.h"

#include <stdlib.h>
#include <string.h>

static bool online(const struct host *host, struct error *error)
{
    return host->worker || error_set(error, "%s", host->offline);
}

bool station_tell_engine(struct station *station, int ram, struct error *error)
{
    struct request request = {
        .kind = REQUEST_ASSIGN, .ram = ram, .content = &station->setup.contents[ram]};
    return !station->host.worker || worker_ask(station->host.worker, &request, error);
}

static bool adopt(struct station *station, int ram, struct error *error)
{
    const struct setup *setup = &station->setup;
    return batch_adopt(station->host.store, &setup->contents[ram].recipe, setup->recipe_texts[ram],
                       error);
}

static bool tell_open_build(struct station *station, int ram, struct error *error)
{
    const struct setup *setup = &station->setup;
    struct snapshot snapshot = {0};
    if (station->host.worker)
        worker_snapshot(station->host.worker, &snapshot);
    return !snapshot_has_build(&snapshot) ||
           build_refill(station->host.store, snapshot.build, ram, setup->contents[ram].recipe.batch,
                        setup->recipe_texts[ram], error);
}

static bool assign(struct host *host, int ram, const char *name, bool stored, struct error *error)
{
    struct station *station = station_of(host);
    struct setup *setup = &station->setup;
    if (ram < 0 || ram >= setup->machine.extruder.ram_count)
        return error_set(error, "the machine has no such ram");
    struct ram_contents before = setup->contents[ram];
    char *text_before = setup->recipe_texts[ram];
    setup->recipe_texts[ram] = NULL;
    bool read = stored ? setup_load_text(setup, host->store, ram, name,
                                         batch_text(host->store, name, 0, error), error)
                       : setup_assign(setup, host->store, ram, name, error);
    if (!read || !station_tell_engine(station, ram, error)) {
        free(setup->recipe_texts[ram]);
        setup->recipe_texts[ram] = text_before;
        setup->contents[ram] = before;
        return false;
    }
    free(text_before);
    return adopt(station, ram, error) && tell_open_build(station, ram, error) &&
           machine_assign(host->store, setup->machine.name, ram, setup->contents[ram].recipe.batch,
                          error);
}

bool station_assign(struct host *host, int ram, const char *recipe, struct error *error)
{
    return assign(host, ram, recipe, false, error);
}

bool station_assign_batch(struct host *host, int ram, const char *batch, struct error *error)
{
    return assign(host, ram, batch, true, error);
}

/* A running engine keeps it in its own memory, which the log writer stores. */
static bool remember_play(struct station *station, int ram, double play_mm, struct error *error)
{
    struct setup *setup = &station->setup;
    struct memory stored = setup->memory;
    if (!machine_recall(station->host.store, setup->machine.name, &stored, error))
        return false;
    stored.rams[ram].traits.play_mm = setup->memory.rams[ram].traits.play_mm = play_mm;
    return machine_remember(station->host.store, setup->machine.name, &stored, error);
}

bool station_read_pattern(struct host *host, const struct pattern *pattern, double *readings,
                          struct error *error)
{
    const struct station *station = station_of(host);
    struct device_setup setup = {.machine = host->machine,
                                 .contents = host->contents,
                                 .memory = &station->setup.memory,
                                 .seed = station->seed};
    struct operator_report report;
    if (!operator_read(&setup, pattern, &report, error))
        return false;
    memcpy(readings, report.readings, sizeof report.readings);
    return true;
}

bool station_keep_fit(struct host *host, int ram, const struct fit *fit, struct error *error)
{
    struct station *station = station_of(host);
    struct ram_contents *content = &station->setup.contents[ram];
    if (!adopt(station, ram, error) ||
        !fit_save(host->store, host->machine->name, content->recipe.batch, content->recipe.material,
                  0, fit, error))
        return false;
    content->fit = *fit;
    if (!host->worker && fit_brings_play(fit))
        return remember_play(station, ram, fit->traits.play_mm, error);
    return station_tell_engine(station, ram, error) ||
           error_set(error, "the fit is stored, but not in use: %s", error->text);
}

/* The engine has the newest of the memory, and the store the fits that builds have left. */
bool station_catch_up(struct station *station, struct error *error)
{
    struct setup *setup = &station->setup;
    struct error unwritten;
    if (!station->host.worker)
        return true;
    struct snapshot snapshot;
    worker_snapshot(station->host.worker, &snapshot);
    setup->memory = snapshot.memory;
    if (station->build)
        recorder_flush(station->recorder, &unwritten);
    for (int ram = 0; ram < MAX_RAMS && setup->contents[ram].used; ram++)
        if (!fit_best(station->host.store, &setup->machine, ram, &setup->contents[ram].recipe,
                      &setup->contents[ram].fit, error))
            return false;
    return true;
}

static bool choose_controllers(struct station *station, const char *name, struct error *error)
{
    return setup_choose_controllers(&station->setup,
                                    name ? name : cli_text(station->cli, "controller"), error);
}

void station_check_room(struct station *station, struct part *part)
{
    struct error full;
    if (!maintenance_has_room(station->host.store, &station->setup.machine, &part->plan, &full))
        preflight_problem(&part->preflight, "%s", full.text);
}

bool station_prepare(struct host *host, const struct part_order *order, const char *controller,
                     struct part *part, struct error *error)
{
    struct station *station = station_of(host);
    struct setup *setup = &station->setup;
    if (!setup->contents[0].used)
        return error_set(error, "assign a recipe to ram 1 first");
    if (!station_catch_up(station, error) || !choose_controllers(station, controller, error) ||
        !setup_prepare_part(setup, order, part, error))
        return false;
    station->order = *order;
    station_check_room(station, part);
    return true;
}

static bool create_build(struct station *station, struct job *job, struct error *error)
{
    const struct setup *setup = &station->setup;
    const char *files[MAX_PART_FILES];
    struct build_order order = {.machine = &setup->machine,
                                .machine_text = setup->machine_text,
                                .contents = setup->contents,
                                .memory = &setup->memory,
                                .plan = job->plan,
                                .files = files,
                                .seed = station->seed,
                                .dry_run = job->dry_run,
                                .simulated = station->host.simulated};
    for (size_t i = 0; job->plan && i < station->order.file_count; i++)
        if (!station->order.texts[i])
            files[order.file_count++] = station->order.files[i];
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        order.recipe_texts[ram] = setup->recipe_texts[ram];
        if (ram < machine_nozzles(&setup->machine) && setup->contents[ram].used)
            order.controllers[ram] = setup->controllers[ram]->name;
    }
    return build_create(station->host.store, &order, &job->build, error);
}

bool station_is_free(struct station *station, struct error *error)
{
    struct snapshot snapshot;
    if (!online(&station->host, error))
        return false;
    worker_snapshot(station->host.worker, &snapshot);
    return !snapshot_has_build(&snapshot) ||
           error_set(error, "build %lld is still under way", (long long)snapshot.build);
}

bool station_may_home_for(struct station *station, const struct job *job, struct error *error)
{
    struct snapshot snapshot;
    worker_snapshot(station->host.worker, &snapshot);
    return homing_may_start(&snapshot, job, error);
}

/* Swaps plans with the caller once the engine has taken the job. */
bool station_launch(struct station *station, struct job *job, struct plan *plan,
                    struct error *error)
{
    struct plan last = station->plan;
    if (plan) {
        station->plan = *plan;
        job->plan = &station->plan;
    }
    memcpy(job->controllers, station->setup.controllers, sizeof job->controllers);
    if (!worker_ask(station->host.worker, &(struct request){.kind = REQUEST_BUILD, .job = *job},
                    error)) {
        struct error unused;
        station->plan = last;
        build_withdraw(station->host.store, job->build, &unused);
        return false;
    }
    if (plan) {
        plan_free(&last);
        *plan = (struct plan){0};
    }
    station->host.plan = job->plan;
    station->build = job->build;
    return true;
}

bool station_start(struct host *host, struct part *part, const char *controller, bool dry_run,
                   struct error *error)
{
    struct station *station = station_of(host);
    struct plan *plan = part ? &part->plan : NULL;
    struct job job = {.plan = plan, .dry_run = dry_run};
    if (part && !preflight_passed(&part->preflight))
        return error_set(error, "%s", part->preflight.problems.text[0]);
    return station_is_free(station, error) && station_may_home_for(station, &job, error) &&
           choose_controllers(station, controller, error) && create_build(station, &job, error) &&
           station_launch(station, &job, plan, error);
}
