/* Takes a stored build up again. */
#include "src/station/station.h"

#include "engine/control/controllers.h"
#include "engine/preflight/preflight_checks.h"
#include "engine/run/sensing/supply.h"
#include "recipes/machine_file.h"

#include <stdlib.h>
#include <string.h>

/* Of a syringe. With less, a simulated build that is resumed gets a new one, as nobody else could
 * put it in. */
#define SPENT_SHARE 0.1

bool station_can_resume(struct station *station, int64_t number, uint32_t layer,
                        struct build *build, struct error *error)
{
    long long shown = number;
    if (!build_get(station->host.store, number, build, error))
        return false;
    if (build->outcome == OUTCOME_DONE || build->outcome == OUTCOME_RUNNING)
        return error_set(error, "build %lld is %s, so there is nothing to resume", shown,
                         outcome_name(build->outcome));
    if (build->planned_layers == 0)
        return error_set(error, "build %lld followed an outside controller and has no plan", shown);
    if (layer > build->planned_layers)
        return error_set(error, "build %lld has only %u layers", shown, build->planned_layers);
    return true;
}

void station_keep_syringes(struct station *station, const struct build_copies *copies)
{
    const struct extruder_spec *extruder = &station->setup.machine.extruder;
    bool simulator = station->devices.extruder_driver->refill != NULL;
    for (int ram = 0; ram < extruder->ram_count && simulator; ram++) {
        double left_ml = copies->memory.rams[ram].paste_left_ml;
        double capacity_ml = ram_capacity_ml(&extruder->rams[ram]);
        struct ram_memory *memory = &station->setup.memory.rams[ram];
        if (left_ml > SPENT_SHARE * capacity_ml)
            memory->paste_left_ml = fmin(left_ml, capacity_ml);
        memory->extended_mm = ram_used_mm(&extruder->rams[ram], memory->paste_left_ml);
    }
}

static void go_to_layer(const struct plan *plan, uint32_t number, struct progress *from)
{
    const struct plan_layer *layer = &plan->layers[number - 1];
    from->move = layer->first_move;
    from->along_mm = 0;
    from->bead_mm = layer->before_mm;
    from->top_mm = fmax(from->top_mm, layer->top_mm);
    from->layer = number;
}

static void count_used_paste(const struct machine *machine, const struct plan *plan,
                             struct job *job)
{
    for (size_t i = 0; i < job->from.move && i < plan->count; i++) {
        double volume_ml = plan_volume_mm3(plan, i) / MM3_PER_ML;
        for (int ram = 0; ram < MAX_RAMS; ram++)
            job->used_ml[ram] += volume_ml * supply_share(machine, &plan->moves[i], ram);
    }
}

/* Going back to a layer takes that one and all above it off the part. */
static bool find_part_top(struct station *station, const struct build *build,
                          const struct plan *plan, uint32_t layer, struct job *job,
                          struct error *error)
{
    struct build_copies copies;
    if (!build_copies_read(station->host.store, build->number, &copies, error))
        return false;
    double last_mm = copies.memory.bed.last_bead_mm;
    build_copies_free(&copies);
    bool on_part = !build->dry_run && build->progress.bead_mm > 0 && layer != 1;
    job->last_bead_mm = last_mm > 0 ? last_mm : build->progress.top_mm;
    if (layer > 1 && layer <= build->progress.layer && layer <= plan->layer_count)
        job->last_bead_mm = plan->layers[layer - 2].top_mm + build->progress.overrides.z_mm;

    /* The option holds for the command's own resume, and not for a later one in its console. */
    job->touching = cli_flag(station->cli, "touching") && !station->build;
    return on_part || !job->touching ||
           error_set(error, "there is no bead to touch; clear the bed and give --bed-empty");
}

/* The batch that the build last had, unless the command line names others. */
static bool restore_contents(struct station *station, const struct build *build, int ram,
                             const char *held, struct error *error)
{
    struct setup *setup = &station->setup;
    const char *text = setup->recipe_texts[ram];
    if (text && strcmp(text, held) == 0)
        return true;
    if (cli_flag(station->cli, "recipe"))
        return !text || build_refill(station->host.store, build->number, ram,
                                     setup->contents[ram].recipe.batch, text, error);
    return setup_load_text(setup, station->host.store, ram, build->batches[ram], strdup(held),
                           error) &&
           station_tell_engine(station, ram, error);
}

static bool restore_controllers(struct station *station, const struct build *build,
                                struct error *error)
{
    for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++) {
        const char *given = cli_text(station->cli, "controller");
        station->setup.controllers[nozzle] =
            controller_find(given ? given : build->controllers[nozzle], error);
        if (!station->setup.controllers[nozzle])
            return false;
    }
    return true;
}

static bool same_machine(const struct host *host, const struct build *build, struct error *error)
{
    return strcmp(build->machine, host->machine->name) == 0 ||
           error_set(error, "build %lld was made on %s, and this machine is %s",
                     (long long)build->number, build->machine, host->machine->name);
}

/* What the plan has built into its moves, and differs between the two. NULL for nothing. */
static const char *planned_difference(const struct machine *then, const struct machine *now)
{
    if (station_on_simulator(then) != station_on_simulator(now))
        return "kind of rams, as only one of the two is the simulator";
    if (then->extruder.ram_count != now->extruder.ram_count)
        return "number of rams";
    if (machine_mixes(then) != machine_mixes(now))
        return "number of nozzles";
    for (int nozzle = 0; nozzle < machine_nozzles(now); nozzle++)
        if (distance_mm(then->extruder.rams[nozzle].offset_mm,
                        now->extruder.rams[nozzle].offset_mm) > 0)
            return "nozzle offset";
    return NULL;
}

static bool preflight_again(struct station *station, const struct build *build,
                            const struct build_copies *copies, const struct plan *plan,
                            struct error *error)
{
    struct {
        struct machine machine;
        struct preflight preflight;
    } *work = calloc(1, sizeof *work);
    if (!work)
        return error_set(error, "out of memory");
    const struct part_setting setting = {.machine = station->host.machine,
                                         .contents = station->setup.contents,
                                         .memory = &copies->memory};
    bool fits = machine_parse(&work->machine, build->machine, copies->machine_text, error);
    const char *difference = fits ? planned_difference(&work->machine, setting.machine) : NULL;
    if (difference)
        fits = error_set(error, "it has another %s", difference);
    fits =
        fits &&
        (preflight_space(plan, &setting, &work->preflight) || error_set(error, "out of memory")) &&
        (preflight_passed(&work->preflight) ||
         error_set(error, "%s", work->preflight.problems.text[0]));
    free(work);
    return fits || error_set(error, "the machine file has changed since build %lld was planned: %s",
                             (long long)build->number, error->text);
}

/* The plan passed its preflight on the machine file as it was then. If it still fits, the rams get
 * their batches back. */
static bool check_and_restore(struct station *station, const struct build *build,
                              const struct plan *plan, struct error *error)
{
    struct build_copies copies;
    if (!build_copies_read(station->host.store, build->number, &copies, error))
        return false;
    bool ok = strcmp(copies.machine_text, station->setup.machine_text) == 0 ||
              preflight_again(station, build, &copies, plan, error);
    for (int ram = 0; ok && ram < MAX_RAMS && copies.recipe_texts[ram]; ram++)
        ok = restore_contents(station, build, ram, build_held_text(&copies, ram), error);
    build_copies_free(&copies);
    return ok;
}

bool station_resume(struct host *host, int64_t number, uint32_t layer, struct error *error)
{
    struct station *station = station_of(host);
    struct build build;
    struct plan plan;
    if (!station_is_free(station, error) || !station_catch_up(station, error) ||
        !station_can_resume(station, number, layer, &build, error))
        return false;
    if (!same_machine(host, &build, error) || !build_plan(host->store, number, &plan, error))
        return false;

    struct job job = {
        .build = number, .dry_run = build.dry_run, .resumed = true, .from = build.progress};
    if (layer > 0 && layer <= plan.layer_count)
        go_to_layer(&plan, layer, &job.from);
    count_used_paste(host->machine, &plan, &job);
    bool resumed = find_part_top(station, &build, &plan, layer, &job, error) &&
                   station_may_home_for(station, &job, error) &&
                   check_and_restore(station, &build, &plan, error) &&
                   restore_controllers(station, &build, error) &&
                   build_reopen(host->store, number, error) &&
                   station_launch(station, &job, &plan, error);
    plan_free(&plan);
    return resumed;
}
