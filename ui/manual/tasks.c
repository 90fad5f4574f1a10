/* Requests that need a figure from the operator first. */
#include "ui/manual/manual.h"

#include "db/report/figures.h"
#include "db/tables/batches.h"
#include "engine/base/maths.h"
#include "engine/textfile/text.h"
#include "recipes/source.h"
#include "ui/dialogs/form.h"
#include "ui/dialogs/homing.h"
#include "ui/dialogs/menu.h"
#include "ui/temperatures.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_PLACE_MM 2000.0
#define MAX_GAP_MM 100.0
#define MIN_SET_C (-80.0)
#define MAX_SET_C 80.0
#define LEAST_ML 0.001
#define USUAL_PURGE_SHARE 0.003 /* of a full syringe */

/* The engine refuses more. */
#define MOST_OF_LIMIT 0.95

static const struct ram_spec *spec_of(const struct console *console, const struct manual *manual)
{
    return &console->host->machine->extruder.rams[manual->ram];
}

static double capacity_ml(const struct ram_spec *spec)
{
    return figure_floor(ram_capacity_ml(spec), figure_ml_decimals(spec));
}

static bool post(struct console *console, void *context, struct error *error)
{
    struct manual *manual = context;
    struct request request = manual->request;
    request.value = isnan(request.value) ? 0 : request.value;
    if (!console_post(console, &request, error))
        return false;
    manual->running = manual->guide;
    return true;
}

bool task_post(struct console *console, struct manual *manual, enum request_kind kind)
{
    struct error error;
    if (kind == REQUEST_HOME && homing_ask(console))
        return false;
    manual->request = (struct request){.kind = kind, .ram = manual->ram};
    if (post(console, manual, &error))
        return true;
    console_refuse(console, "Refused: %s", error.text);
    return false;
}

static struct form *prompt(struct console *console, struct manual *manual, const char *title,
                           bool (*done)(struct console *console, void *context,
                                        struct error *error),
                           struct form_field field)
{
    char heading[NAME_BYTES];
    snprintf(heading, sizeof heading, "Ram %d: %s", manual->ram + 1, title);
    manual->request.ram = manual->ram;
    field.number = &manual->request.value;
    struct form *form = form_open(console, heading, done, manual);
    form_add(form, &field);
    return form;
}

static bool set_origin(struct console *console, void *context, struct error *error)
{
    const struct manual *manual = context;
    for (int axis = 0; axis < AXES; axis++) {
        struct request request = {
            .kind = REQUEST_SET_ORIGIN, .axis = axis, .value = manual->place_mm[axis]};
        if (!isnan(request.value) && !console_post(console, &request, error))
            return false;
    }
    console_say(console, "%s set",
                isnan(manual->place_mm[AXIS_Z]) ? "Work origin" : "Nozzle height");
    return true;
}

static bool may_set_origin(struct console *console, const char *what)
{
    if (!console_may(console, what, WHEN_IDLE))
        return false;
    if (machine_follows(console->host->machine))
        console_refuse(console, "Refused: an outside controller moves this gantry");
    else if (!console->snapshot.homed)
        console_refuse(console, "Refused: cannot %s before the gantry is homed; h homes it", what);
    else
        return true;
    return false;
}

void task_origin(struct console *console, struct manual *manual)
{
    if (!may_set_origin(console, "set the origin"))
        return;
    manual->place_mm[AXIS_X] = manual->place_mm[AXIS_Y] = 0;
    manual->place_mm[AXIS_Z] = NAN;
    struct form *form = form_open(console, "Work origin", set_origin, manual);
    form_explain(form,
                 "Say where in the file the nozzle stands now. An empty axis stays as it is.");
    for (int axis = AXIS_X; axis <= AXIS_Y; axis++)
        form_add(form, &(struct form_field){.label = axis == AXIS_X ? "X is" : "Y is",
                                            .unit = "mm",
                                            .number = &manual->place_mm[axis],
                                            .low = -MAX_PLACE_MM,
                                            .high = MAX_PLACE_MM,
                                            .optional = true});
}

void task_nozzle_height(struct console *console, struct manual *manual)
{
    if (!may_set_origin(console, "set the nozzle's height"))
        return;
    manual->place_mm[AXIS_X] = manual->place_mm[AXIS_Y] = NAN;
    manual->place_mm[AXIS_Z] = 0;
    struct form *form = form_open(console, "Nozzle height", set_origin, manual);
    form_explain(form, "Jog Z down until the nozzle just touches a feeler gauge on the bed, and "
                       "enter the gauge's thickness.");
    form_add(form, &(struct form_field){.label = "Gap to the bed",
                                        .unit = "mm",
                                        .number = &manual->place_mm[AXIS_Z],
                                        .high = MAX_GAP_MM});
}

void task_calibrate(struct console *console, struct manual *manual)
{
    if (!console_may(console, "calibrate", WHEN_IDLE_OR_PAUSED))
        return;
    if (!machine_has_cell(console->host->machine, manual->ram)) {
        console_refuse(console, "Refused: ram %d has no load cell", manual->ram + 1);
        return;
    }
    if (!console->snapshot.rams[manual->ram].zeroed) {
        console_refuse(console, "Refused: zero load cell %d first, with z and nothing on it",
                       manual->ram + 1);
        return;
    }
    manual->request = (struct request){.kind = REQUEST_CALIBRATE, .value = NAN};
    form_explain(prompt(console, manual, "calibrate the load cell", post,
                        (struct form_field){.label = "Known force",
                                            .unit = "N",
                                            .low = spec_of(console, manual)->force_resolution_n,
                                            .high = spec_of(console, manual)->max_force_n}),
                 "Put a known force on the load cell, such as a weight: 1 kg is 9.81 N.");
}

static bool may_push(struct console *console, const struct manual *manual, const char *what)
{
    if (!console_may(console, what, WHEN_IDLE_OR_PAUSED))
        return false;
    if (!console->host->contents[manual->ram].used)
        console_refuse(console, "Refused: ram %d has no batch; l loads a syringe", manual->ram + 1);
    return console->host->contents[manual->ram].used;
}

void task_preload(struct console *console, struct manual *manual)
{
    if (!may_push(console, manual, "preload"))
        return;
    const struct ram_spec *spec = spec_of(console, manual);
    int decimals = figure_force_decimals(spec);
    double most_n = figure_floor(MOST_OF_LIMIT * spec->max_force_n, decimals);
    manual->request = (struct request){.kind = REQUEST_PRELOAD, .value = NAN};
    form_explain(prompt(console, manual, "preload", post,
                        (struct form_field){.label = "Force",
                                            .unit = "N",
                                            .low = pow(10, -decimals),
                                            .high = most_n,
                                            .optional = true}),
                 "Leave it empty for the force at which the recipe builds.");
}

/* To one figure, as it is only a suggestion. */
static double usual_purge_ml(const struct ram_spec *spec)
{
    double volume_ml =
        clamp(USUAL_PURGE_SHARE * ram_capacity_ml(spec), LEAST_ML, ram_most_purge_ml(spec));
    return figure_floor(volume_ml, -(int)floor(log10(volume_ml)));
}

void task_purge(struct console *console, struct manual *manual)
{
    if (!may_push(console, manual, "purge"))
        return;
    const struct ram_spec *spec = spec_of(console, manual);
    manual->request = (struct request){.kind = REQUEST_PURGE, .value = usual_purge_ml(spec)};
    prompt(console, manual, "purge", post,
           (struct form_field){.label = "Volume",
                               .unit = "ml",
                               .low = LEAST_ML,
                               .high = fmin(ram_most_purge_ml(spec), capacity_ml(spec))});
}

static bool assign_job(void *context, struct error *error)
{
    struct console *console = context;
    const struct manual *manual = console_state(console, &manual_screen);
    struct host *host = console->host;
    return (manual->stored ? host->assign_batch : host->assign)(host, manual->ram, manual->batch,
                                                                error);
}

static bool refill(struct console *console, void *context, struct error *error)
{
    struct manual *manual = context;
    if (manual->batch[0] &&
        !console_work(console, "Assigning the batch", assign_job, console, error))
        return false;
    return post(console, manual, error);
}

static void take_batch(struct console *console, void *context, size_t index, const char *label)
{
    struct manual *manual = context;
    bool same = index == 0 && console->host->contents[manual->ram].used;
    double full_ml = capacity_ml(spec_of(console, manual));
    text_copy(manual->batch, sizeof manual->batch, same ? "" : label);
    manual->stored = index < manual->listed_batches;
    manual->request = (struct request){.kind = REQUEST_REFILL, .value = full_ml};
    form_explain(prompt(console, manual, "new syringe", refill,
                        (struct form_field){
                            .label = "Volume", .unit = "ml", .low = LEAST_ML, .high = full_ml}),
                 "How much %s does the syringe hold?%s", label,
                 !same && snapshot_has_build(&console->snapshot)
                     ? " It is another batch than the part has had so far."
                     : "");
}

void task_refill(struct console *console, struct manual *manual)
{
    if (!console_may(console, "load a syringe", WHEN_IDLE_OR_PAUSED))
        return;
    const struct ram_contents *content = &console->host->contents[manual->ram];
    struct menu *menu = menu_open(console, "Which batch is in the syringe?", take_batch, manual);
    if (content->used)
        menu_add(menu, content->recipe.batch, "%s, as before", content->recipe.name);
    struct batch *batches;
    size_t count;
    struct error error;
    if (!batch_list(console->host->store, NULL, &batches, &count, &error))
        console_refuse(console, "%s", error.text);
    manual->listed_batches = content->used;
    for (size_t i = 0; i < count; i++)
        if (!content->used || strcmp(batches[i].batch, content->recipe.batch) != 0) {
            menu_add(menu, batches[i].batch, "%s  %s", batches[i].name, batches[i].date);
            manual->listed_batches++;
        }
    free(batches);
    for (const struct shipped_file *shipped = shipped_recipes; shipped->name; shipped++)
        menu_add(menu, shipped->name, "a shipped recipe");
}

static bool set_temperatures(struct console *console, void *context, struct error *error)
{
    const struct manual *manual = context;
    for (int zone = 0; zone < ZONES; zone++) {
        struct request request = {
            .kind = REQUEST_SET_TEMPERATURE, .zone = (enum zone)zone, .value = manual->set_c[zone]};
        bool changed = !isnan(request.value) && request.value != console->snapshot.set_c[zone];
        if (changed && console->host->machine->thermal.fitted[zone] &&
            !console_post(console, &request, error))
            return false;
    }
    return true;
}

void task_temperatures(struct console *console, struct manual *manual)
{
    if (!console_drives(console))
        return;
    if (!temperatures_count(console->host->machine)) {
        console_refuse(console, "This machine measures no temperatures");
        return;
    }
    struct form *form = form_open(console, "Set points", set_temperatures, manual);
    for (int zone = 0; zone < ZONES; zone++) {
        const struct band *band = &console->host->contents[0].recipe.temperature[zone];
        char help[NAME_BYTES] = "";
        if (console_rams_used(console) && band->low_c <= band->high_c)
            snprintf(help, sizeof help, "The recipe's band is %g to %g °C. Allowed", band->low_c,
                     band->high_c);
        manual->set_c[zone] = console->snapshot.set_c[zone];
        if (console->host->machine->thermal.fitted[zone])
            form_add(form, &(struct form_field){.label = temperatures_label((enum zone)zone),
                                                .unit = "°C",
                                                .help = help,
                                                .number = &manual->set_c[zone],
                                                .low = MIN_SET_C,
                                                .high = MAX_SET_C,
                                                .optional = true});
    }
}
