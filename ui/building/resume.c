/* Carrying on with an unfinished build. Nothing moves until the operator has said yes. */
#include "recipes/recipe_file.h"
#include "ui/building/build.h"

#include "db/store/dates.h"
#include "engine/api/homing.h"
#include "ui/dialogs/confirm.h"
#include "ui/dialogs/form.h"
#include "ui/dialogs/homing.h"
#include "ui/dialogs/menu.h"
#include "ui/records/pages.h"

#include <stdlib.h>
#include <string.h>

enum { QUESTION_BYTES = 768 };

static struct resumption *resumption_of(struct console *console)
{
    return &((struct build_view *)console_state(console, &build_screen))->resumption;
}

static bool resume_job(void *context, struct error *error)
{
    struct console *console = context;
    const struct resumption *resumption = resumption_of(console);
    uint32_t layer = isnan(resumption->layer) ? 0 : (uint32_t)resumption->layer;
    return console->host->resume(console->host, resumption->build.number, layer, error);
}

bool resume_needs_height(struct console *console)
{
    if (homing_may_resume(&console->snapshot, &(struct error){0}) ||
        snapshot_first_alarm(&console->snapshot, REACT_PAUSE))
        return false;
    console_say(console, "Home first, and then resume with r on the Build screen");
    return homing_ask(console);
}

static void resume(struct console *console, void *context)
{
    (void)context;
    struct error error;
    if (resume_needs_height(console))
        return;
    if (!console_work(console, "Reading the stored build", resume_job, console, &error)) {
        console_refuse(console, "Refused: %s", error.text);
        return;
    }
    ((struct build_view *)console_state(console, &build_screen))->watching = true;
    console_show(console, &build_screen);
}

/* What the nozzle would run into, or miss. */
static void add_obstacles(struct console *console, char text[QUESTION_BYTES])
{
    const struct resumption *resumption = resumption_of(console);
    const struct build *build = &resumption->build;
    struct build latest;
    struct error unused;
    if (build_latest(console->host->store, &latest, &unused) && latest.number != build->number &&
        !latest.dry_run)
        pages_append(
            text, QUESTION_BYTES, "\n\n",
            "Build %lld has run since. Take it off the bed, or the nozzle may run into it.",
            (long long)latest.number);
    if (build->dry_run)
        return;
    if (resumption->layer <= build->progress.layer)
        pages_append(text, QUESTION_BYTES, "\n\n",
                     "Take off all that was laid from layer %.0f up, or the nozzle runs into it.",
                     resumption->layer);
    if (resumption->layer > build->progress.layer + 1)
        pages_append(text, QUESTION_BYTES, "\n\n",
                     "Layer %.0f has nothing under it: the build ended in layer %u.",
                     resumption->layer, progress_layer(&build->progress));
}

static void add_other_batch(struct console *console, char text[QUESTION_BYTES])
{
    const struct build *build = &resumption_of(console)->build;
    struct build_copies copies;
    struct error unused;
    if (build->dry_run || !build_copies_read(console->host->store, build->number, &copies, &unused))
        return;
    for (int ram = 0; ram < console_rams_used(console) && copies.recipe_texts[ram]; ram++) {
        const char *held = console->host->contents[ram].recipe.batch;
        struct recipe last;
        if (recipe_parse(&last, "recipe", build_held_text(&copies, ram), &unused) &&
            strcmp(held, last.batch) != 0) {
            pages_append(text, QUESTION_BYTES, "\n\n",
                         "Ram %d holds %s, but the build last had %s.", ram + 1, held, last.batch);
            break;
        }
    }
    build_copies_free(&copies);
}

static void describe_resumption(struct console *console, char text[QUESTION_BYTES])
{
    snprintf(text, QUESTION_BYTES, "The machine will %s%stravel above the part and come down %s.",
             console->snapshot.homed ? "" : "home, ",
             resumption_of(console)->build.dry_run ? "" : "prime, ",
             resumption_of(console)->build.dry_run ? "with the rams off"
                                                   : "on it, so the part must be where it was");
    const struct memory *memory = &console->snapshot.memory;
    if (!console->snapshot.homed && homing_is_barred(&console->snapshot) &&
        !isnan(memory->bed.nozzle_mm))
        pages_append(text, QUESTION_BYTES, " ",
                     "Z is not homed, so the nozzle must still be %.1f mm above the bed.",
                     memory->bed.nozzle_mm - memory->origin_mm[AXIS_Z]);
    add_obstacles(console, text);
    add_other_batch(console, text);
}

static bool ask_to_move(struct console *console, void *context, struct error *error)
{
    (void)error;
    const struct resumption *resumption = context;
    char from[64] = "where the bead ended", what[QUESTION_BYTES];
    if (!isnan(resumption->layer))
        snprintf(from, sizeof from, "the start of layer %.0f", resumption->layer);
    describe_resumption(console, what);
    confirm_open(console, "Resume", resume, NULL, "Resume build %lld from %s? %s",
                 (long long)resumption->build.number, from, what);
    return true;
}

static bool is_unfinished(const struct build *build)
{
    return build->outcome != OUTCOME_DONE && build->outcome != OUTCOME_RUNNING &&
           build->planned_layers;
}

static void refuse_other_machine(struct console *console, const struct build *build)
{
    console_refuse(
        console, "Build %lld was %s on the machine %s. To carry on, quit and run: fef resume %lld",
        (long long)build->number, build->outcome == OUTCOME_INTERRUPTED ? "interrupted" : "begun",
        build->machine, (long long)build->number);
}

static bool can_resume(struct console *console, const struct build *build)
{
    long long number = build->number;
    if (build->outcome == OUTCOME_DONE || build->outcome == OUTCOME_RUNNING)
        console_refuse(console, "Build %lld is %s, so there is nothing to resume", number,
                       outcome_name(build->outcome));
    else if (!build->planned_layers)
        console_refuse(console, "Build %lld followed an outside controller and has no plan",
                       number);
    else if (strcmp(build->machine, console->host->machine->name) != 0)
        refuse_other_machine(console, build);
    else
        return next_may_build(console, "resume a build");
    return false;
}

void resume_open(struct console *console, int64_t build)
{
    struct build stored;
    struct error error;
    if (!build_get(console->host->store, build, &stored, &error)) {
        console_refuse(console, "%s", error.text);
        return;
    }
    if (!can_resume(console, &stored))
        return;
    struct resumption *resumption = resumption_of(console);
    *resumption = (struct resumption){.build = stored, .layer = NAN};
    struct form *form = form_open(console, "Resume", ask_to_move, resumption);
    form_explain(form,
                 "Build %lld, %s, ended in layer %u of %u. Leave the layer empty to carry on from "
                 "where the bead ended.",
                 (long long)build, stored.part, progress_layer(&stored.progress),
                 stored.planned_layers);
    form_add(form, &(struct form_field){.label = "From layer",
                                        .number = &resumption->layer,
                                        .low = 1,
                                        .high = stored.planned_layers,
                                        .whole = true,
                                        .optional = true});
}

static void take_build(struct console *console, void *context, size_t index, const char *label)
{
    (void)context, (void)index;
    resume_open(console, strtoll(label, NULL, 10));
}

void resume_choose(struct console *console, void *state, int key)
{
    (void)state, (void)key;
    struct build *builds;
    size_t count;
    struct menu *menu = NULL;
    struct error error = {"No build of this machine is unfinished"};
    if (!next_may_build(console, "resume a build"))
        return;
    if (!build_list(console->host->store, NULL, &builds, &count, &error))
        count = 0;
    for (size_t i = 0; i < count; i++) {
        const struct build *build = &builds[i];
        if (!is_unfinished(build) || strcmp(build->machine, console->host->machine->name) != 0)
            continue;
        char number[24];
        snprintf(number, sizeof number, "%lld", (long long)build->number);
        menu = menu ? menu : menu_open(console, "Unfinished builds", take_build, NULL);
        menu_add(menu, number, "%s  %s%s in layer %u/%u  %s",
                 date_for_people(build->updated_at).text, build->dry_run ? "dry run " : "",
                 outcome_name(build->outcome), progress_layer(&build->progress),
                 build->planned_layers, build->part);
    }
    free(builds);
    if (!menu)
        console_refuse(console, "%s", error.text);
}

void resume_offer_interrupted(struct console *console)
{
    struct build last;
    struct error error;
    if (!build_latest(console->host->store, &last, &error) || !last.number ||
        last.outcome != OUTCOME_INTERRUPTED || !is_unfinished(&last))
        return;
    if (strcmp(last.machine, console->host->machine->name) != 0) {
        refuse_other_machine(console, &last);
        return;
    }
    char what[QUESTION_BYTES];
    *resumption_of(console) = (struct resumption){.build = last, .layer = NAN};
    describe_resumption(console, what);
    confirm_open(console, "Interrupted build", resume, NULL,
                 "Build %lld, %s, was interrupted in layer %u of %u on %s.\n\nResume it from where "
                 "the bead ended? %s\n\nIf not, r offers it later, also from a layer.",
                 (long long)last.number, last.part, progress_layer(&last.progress),
                 last.planned_layers, date_for_people(last.updated_at).text, what);
}
