/* Planning the next part, keeping that plan true to the machine, and starting it. */
#include "ui/building/build.h"

#include "db/tables/shrinkage.h"
#include "engine/control/controllers.h"
#include "engine/textfile/text.h"
#include "ui/dialogs/confirm.h"
#include "ui/dialogs/homing.h"
#include "ui/records/pages.h"
#include "ui/widgets/words.h"

#include <stdlib.h>
#include <string.h>

struct planning {
    struct host *host;
    const struct choice *choice;
    struct part_order order;
    struct part *part;
};

static const char *controller_name(const struct choice *choice)
{
    return choice->controller ? controllers[choice->controller - 1]->name : NULL;
}

/* FNV-1a. */
static uint64_t mingle(uint64_t hash, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        hash = (hash ^ ((const unsigned char *)bytes)[i]) * 0x100000001b3;
    return hash;
}

static uint64_t fingerprint(const struct console *console, const struct memory *memory)
{
    uint64_t hash = mingle(1, console->host->contents, MAX_RAMS * sizeof(struct ram_contents));
    return mingle(hash, memory, offsetof(struct memory, bed));
}

static bool allow_for_shrinkage(struct planning *planning, struct error *error)
{
    const char *batch = planning->host->contents[0].recipe.batch;
    struct shrinkage shrinkage;
    if (!shrinkage_of_batch(planning->host->store, batch, &shrinkage, error))
        return false;
    if (shrinkage.builds[AXIS_X] + shrinkage.builds[AXIS_Y] + shrinkage.builds[AXIS_Z] == 0)
        return error_set(
            error,
            "no part of batch %s has been measured; enter its green and sintered sizes on 5 Logs",
            batch);
    for (int axis = 0; axis < AXES; axis++) {
        double *scale = &planning->order.scale[axis];
        *scale = (*scale > 0 ? *scale : 1) * shrinkage.scale[axis];
    }
    return true;
}

/* Written afresh for each plan, as it follows the recipe's bead. */
static bool write_shape(const struct planning *planning, char **text, struct error *error)
{
    size_t size;
    FILE *out = open_memstream(text, &size);
    if (!out)
        return error_set(error, "there is not enough memory for the shape");
    bool written =
        shape_write(out, planning->choice->shape, planning->choice->sizes, planning->host->machine,
                    &planning->host->contents[0].recipe.process, error);
    if (fclose(out) != 0)
        return error_set(error, "there is not enough memory for the shape");
    return written;
}

static bool plan_job(void *context, struct error *error)
{
    struct planning *planning = context;
    const struct choice *choice = planning->choice;
    char *text = NULL;
    bool ready = (!choice->shrinkage || allow_for_shrinkage(planning, error)) &&
                 (!choice->shape || write_shape(planning, &text, error));
    planning->order.texts[0] = text;
    ready = ready && planning->host->prepare(planning->host, &planning->order,
                                             controller_name(choice), planning->part, error);
    free(text);
    return ready;
}

void next_reword(const char *text, char *reworded, size_t bytes)
{
    static const char *const options[][2] = {
        {"--center", "centring (c)"},
        {"--skip-strays", "Skip extra beads (e)"},
        {"--gradient", "gradient"},
        {"--file-speed", "the file's speed"},
        {"--file-volume", "the file's volume"},
        {"--filament", "one to be entered"},
        {"--layers", "layers"},
        {"--recipe", "recipe on 3 Recipes"},
        {"give it no recipe", "start fef with a --recipe for each ram before it"},
    };
    size_t used = 0;
    while (*text && used + 1 < bytes) {
        size_t i = 0;
        while (i < COUNT_OF(options) && strncmp(text, options[i][0], strlen(options[i][0])) != 0)
            i++;
        if (i == COUNT_OF(options)) {
            reworded[used++] = *text++;
            continue;
        }
        text_copy(reworded + used, bytes - used, options[i][1]);
        used += strlen(reworded + used);
        text += strlen(options[i][0]);
    }
    reworded[used] = '\0';
}

void next_drop_plan(struct next_part *next)
{
    if (next->part)
        part_free(next->part);
    free(next->part);
    next->part = NULL;
}

static bool lies_off_the_bed(const struct plan *plan, const struct machine *machine)
{
    for (int axis = AXIS_X; axis <= AXIS_Y; axis++)
        if (plan->min_mm[axis] < 0 || plan->max_mm[axis] > machine->gantry.travel_mm[axis])
            return true;
    return false;
}

bool next_has_recipe(struct console *console)
{
    if (!console_rams_used(console))
        console_refuse(console,
                       "No ram has a recipe yet: on 3 Recipes, n makes a batch and a assigns it");
    return console_rams_used(console);
}

bool next_plan(struct console *console, struct build_view *view, const struct choice *choice,
               struct error *error)
{
    struct next_part *next = &view->next;
    struct planning planning = {console->host, choice, choice->order,
                                calloc(1, sizeof(struct part))};
    if (!planning.part)
        return error_set(error, "there is not enough memory for the part");
    struct memory before = console->snapshot.memory;
    if (!console_work(console, "Reading and planning the part", plan_job, &planning, error)) {
        struct error planners = *error;
        next_reword(planners.text, error->text, sizeof error->text);
        free(planning.part);
        return false;
    }
    next_drop_plan(next);
    next->part = planning.part;
    next->bed = map_bed_of(&next->part->plan, console->host->machine);
    next->choice = *choice;
    next->fingerprint = fingerprint(console, &before);
    for (int axis = 0; axis < AXES; axis++)
        next->scale[axis] = planning.order.scale[axis];
    if (next->layer < 1 || next->layer > next->part->plan.layer_count)
        next->layer = 1;
    if (!choice->order.center && lies_off_the_bed(&next->part->plan, console->host->machine))
        console_say(console, "c centres the part on the bed");
    view->watching = false;
    checklist_pick_missing(console, next);
    return true;
}

/* False, with a refusal, if there is no plan that holds for the machine as it is now. */
bool next_refresh(struct console *console, struct build_view *view)
{
    struct next_part *next = &view->next;
    struct error error;
    if (!next->choice.order.file_count)
        return false;
    if (next->part && next->fingerprint == fingerprint(console, &console->snapshot.memory))
        return true;
    if (next_plan(console, view, &next->choice, &error))
        return true;
    next_drop_plan(next);
    console_refuse(console, "%s", error.text);
    return false;
}

struct starting {
    struct host *host;
    struct next_part *next;
};

static bool start_job(void *context, struct error *error)
{
    const struct starting *starting = context;
    struct next_part *next = starting->next;
    return starting->host->start(starting->host, next->part, controller_name(&next->choice),
                                 next->dry_run, error);
}

static void start(struct console *console, void *context)
{
    struct build_view *view = context;
    struct error error;
    if (!console_work(console, "Storing the build", start_job,
                      &(struct starting){console->host, &view->next}, &error)) {
        console_refuse(console, "Refused: %s", error.text);
        return;
    }
    if (view->next.part)
        view->next.part->plan = (struct plan){0};
    next_drop_plan(&view->next);
    view->watching = true;
}

/* What the preflight let pass, which a small window may not have shown. */
static void add_remarks(struct console *console, const struct preflight *preflight, char *text,
                        size_t bytes)
{
    int first = -1;
    for (int ram = 0; ram < MAX_RAMS; ram++)
        if (preflight->runs_out_layer[ram] &&
            (first < 0 || preflight->runs_out_layer[ram] < preflight->runs_out_layer[first]))
            first = ram;
    if (tune_has_unkept_fit(console))
        pages_append(text, bytes, "\n", "The new fit is not used until you keep it on 4 Tune.");
    if (first >= 0)
        pages_append(text, bytes, "\n", "It pauses in layer %u for a new syringe in ram %d.",
                     preflight->runs_out_layer[first], first + 1);
    if (preflight->warnings.count)
        pages_append(text, bytes, "\n", "The preflight has %zu warning%s; n, then w, shows %s.",
                     preflight->warnings.count, preflight->warnings.count == 1 ? "" : "s",
                     preflight->warnings.count == 1 ? "it" : "them");
}

static void ask_to_start(struct console *console, struct build_view *view)
{
    const struct next_part *next = &view->next;
    const struct plan *plan = &next->part->plan;
    char cautions[512];
    checklist_cautions(console, next, cautions, sizeof cautions);
    add_remarks(console, &next->part->preflight, cautions, sizeof cautions);
    if (next->dry_run)
        confirm_open(console, "Dry run", start, view,
                     "Run through %s with the rams off? The gantry will move, so clear the bed.",
                     plan->name);
    else
        confirm_open(console, "Start", start, view,
                     "Build %s? It takes %s. The machine will move, so clear the bed.%s%s",
                     plan->name, words_duration(plan->time_s).text, cautions[0] ? "\n\n" : "",
                     cautions);
}

static void ask_to_follow(struct console *console, struct build_view *view)
{
    next_drop_plan(&view->next);
    view->next.dry_run = false;
    confirm_open(
        console, "Start", start, view,
        "Extrude whenever the outside controller asks for paste?\n\nStart its program once the "
        "screen says that fef is following the signal. When it is through, a ends the build.");
}

static void refuse_for(struct console *console, const char *problem)
{
    char reworded[2 * REMARK_BYTES];
    next_reword(problem, reworded, sizeof reworded);
    console_refuse(console, "Refused: %s", reworded);
}

bool next_may_build(struct console *console, const char *what)
{
    if (!console_may(console, what, WHEN_IDLE))
        return false;
    if (snapshot_first_alarm(&console->snapshot, REACT_PAUSE)) {
        console_refuse(console, "Refused: cannot %s until the alarm is cleared, on 6 Alarms", what);
        return false;
    }
    return true;
}

void next_start(struct console *console, void *state, int key)
{
    struct build_view *view = state;
    struct next_part *next = &view->next;
    next->dry_run = key == 'd';
    if (!next_may_build(console, "start a build"))
        return;
    if (machine_follows(console->host->machine) && next->dry_run)
        console_refuse(
            console, "Refused: an outside controller moves this gantry, so a dry run is up to it");
    else if (machine_follows(console->host->machine))
        ask_to_follow(console, view);
    else if (!next->choice.order.file_count)
        console_refuse(console, "Choose a part first: o opens a file, and t makes a test shape");
    else if (!next_refresh(console, view))
        return;
    else if (!preflight_passed(&next->part->preflight))
        refuse_for(console, next->part->preflight.problems.text[0]);
    else if (!homing_ask_if_needed(console))
        ask_to_start(console, view);
}
