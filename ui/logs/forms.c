/* The dialogs of screen 5: the filter, notes, sizes, and writing a build to a file. */
#include "ui/logs/logs.h"

#include "db/report/export.h"
#include "db/tables/batches.h"
#include "ui/dialogs/form.h"
#include "ui/dialogs/menu.h"
#include "ui/records/saving.h"

#include <stdlib.h>
#include <string.h>

/* A part of a name, in any letter case, stands for the one batch that has it. */
static bool complete_batch(struct store *store, char batch[NAME_BYTES], struct error *error)
{
    struct batch *batches, *found = NULL;
    size_t count, matches = 0;
    if (!batch[0] || batch_exists(store, batch))
        return true;
    if (!batch_list(store, NULL, &batches, &count, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (strcasestr(batches[i].batch, batch) && matches++ == 0)
            found = &batches[i];
    if (matches == 1)
        memcpy(batch, found->batch, NAME_BYTES);
    else if (found)
        error_set(error, "%zu batches have '%s' in their name, such as %s", matches, batch,
                  found->batch);
    else
        error_set(error, "No batch has '%s' in its name; 3 Recipes lists them", batch);
    free(batches);
    return matches == 1;
}

static bool take_filter(struct console *console, void *context, struct error *error)
{
    struct logs *logs = context;
    struct build_filter filter;
    const char *wrong = logs->typed_fields.batch;
    if (!complete_batch(logs->store, logs->typed_fields.batch, error) ||
        !builds_filter(&logs->typed_fields, &filter, &wrong, error)) {
        form_point_at(logs->form, wrong);
        return false;
    }
    logs->fields = logs->typed_fields;
    builds_reload(console, logs);
    return true;
}

static void add_text(struct form *form, const char *label, char *text, size_t text_bytes,
                     const char *help)
{
    form_add(form, &(struct form_field){.label = label,
                                        .text = text,
                                        .text_bytes = text_bytes,
                                        .help = help,
                                        .optional = true});
}

void forms_filter(struct console *console, void *state, int key)
{
    (void)key;
    static const char *outcomes[OUTCOME_INTERRUPTED + 3] = {"any"};
    for (enum outcome outcome = 0; outcome <= OUTCOME_INTERRUPTED; outcome++)
        outcomes[outcome + 1] = outcome_name(outcome);
    struct logs *logs = state;
    struct filter_fields *fields = &logs->typed_fields;
    *fields = logs->fields;
    struct form *form = logs->form = form_open(console, "Filter the builds", take_filter, logs);
    add_text(form, "Batch", fields->batch, NAME_BYTES, "Its name or a part of it; empty for any");
    add_text(form, "First day", fields->from, sizeof fields->from, "YYYY-MM-DD; empty for any");
    add_text(form, "Last day", fields->until, sizeof fields->until, "YYYY-MM-DD; empty for any");
    form_add(form, &(struct form_field){
                       .label = "Outcome", .choice = &fields->outcome, .choices = outcomes});
}

static void open_form(struct console *console, struct logs *logs, const char *what,
                      bool (*done)(struct console *console, void *context, struct error *error))
{
    char title[NAME_BYTES];
    logs->form_build = logs_build(logs)->number;
    snprintf(title, sizeof title, "%s build %lld", what, (long long)logs->form_build);
    logs->form = form_open(console, title, done, logs);
}

static bool store_note(void *context, struct error *error)
{
    const struct logs *logs = context;
    return history_add_note(logs->store, logs->form_build, logs->typed_note, error);
}

static bool take_note(struct console *console, void *context, struct error *error)
{
    struct logs *logs = context;
    if (!console_work(console, "Saving the note", store_note, logs, error))
        return false;
    console_say(console, "Noted on build %lld", (long long)logs->form_build);
    builds_read_remarks(console, logs);
    return true;
}

void forms_note(struct console *console, void *state, int key)
{
    (void)key;
    struct logs *logs = state;
    logs->typed_note[0] = '\0';
    open_form(console, logs, "A note on", take_note);
    form_add(logs->form, &(struct form_field){.label = "Note",
                                              .text = logs->typed_note,
                                              .text_bytes = sizeof logs->typed_note,
                                              .help = "It is kept with today's date"});
}

static bool store_sizes(void *context, struct error *error)
{
    const struct logs *logs = context;
    return dimensions_save(logs->store, logs->form_build, &logs->typed_sizes, error);
}

static bool take_sizes(struct console *console, void *context, struct error *error)
{
    struct logs *logs = context;
    if (!console_work(console, "Saving the sizes", store_sizes, logs, error))
        return false;
    builds_read_remarks(console, logs);
    const double *pct = logs->remarks.shrinkage.pct;
    char shrinkage[NAME_BYTES] = "";
    for (int axis = 0; axis < AXES; axis++)
        if (logs->remarks.shrinkage.builds[axis])
            pages_append(shrinkage, sizeof shrinkage, ", ", "%c %.1f %%", "XYZ"[axis], pct[axis]);
    if (shrinkage[0])
        console_say(console, "The batch shrinks %s. On 1 Build, e makes up for it", shrinkage);
    else
        console_say(console, "Saved. Shrinkage needs an axis's green and its sintered size");
    return true;
}

void forms_measure(struct console *console, void *state, int key)
{
    (void)key;
    static const char *const labels[2][AXES] = {{"Green X", "Green Y", "Green Z"},
                                                {"Sintered X", "Sintered Y", "Sintered Z"}};
    struct logs *logs = state;
    double *sizes_mm[2] = {logs->typed_sizes.green_mm, logs->typed_sizes.sintered_mm};
    logs->typed_sizes = logs->remarks.sizes;
    open_form(console, logs, "Sizes of", take_sizes);
    form_explain(logs->form, "Measure the part before and after firing. The rest can come later.");
    for (int stage = 0; stage < 2; stage++)
        for (int axis = 0; axis < AXES; axis++)
            form_add(logs->form, &(struct form_field){.label = labels[stage][axis],
                                                      .unit = "mm",
                                                      .number = &sizes_mm[stage][axis],
                                                      .low = DIMENSION_LEAST_MM,
                                                      .high = DIMENSION_MOST_MM,
                                                      .optional = true});
}

static bool export_all_ticks(struct store *store, int64_t build, FILE *out, struct error *error)
{
    return export_ticks(store, build, -INFINITY, INFINITY, out, error);
}

static const struct {
    const char *label, *detail, *ending;
    bool (*write)(struct store *store, int64_t build, FILE *out, struct error *error);
} outputs[] = {
    {"Report", "one HTML page with traces, defects, recipe and fit", ".html", export_report},
    {"Samples", "CSV, a row for each cycle of the control loop", ".csv", export_all_ticks},
    {"Events", "CSV", "-events.csv", export_events},
    {"Layers", "CSV", "-layers.csv", export_layers},
    {"Samples in view", "CSV of the time that the traces show", "-view.csv", NULL},
};

static bool write_output(void *context, FILE *out, struct error *error)
{
    const struct logs *logs = context;
    const struct window *window = &logs->scope.own.window;
    if (outputs[logs->output].write)
        return outputs[logs->output].write(logs->store, logs->form_build, out, error);
    return export_ticks(logs->store, logs->form_build, window->from_s, window->to_s, out, error);
}

static void take_output(struct console *console, void *context, size_t index, const char *label)
{
    (void)label;
    struct logs *logs = context;
    bool of_ticks = outputs[index].write == export_all_ticks || !outputs[index].write;
    char name[NAME_BYTES];
    snprintf(name, sizeof name, "build-%lld%s", (long long)logs->form_build, outputs[index].ending);
    logs->output = index;
    if (of_ticks && logs_build(logs)->pruned)
        console_refuse(console, "Its samples were pruned; its report, events and layers remain");
    else
        saving_open(console, "Write to a file", name, write_output, logs);
}

void forms_write(struct console *console, void *state, int key)
{
    (void)key;
    struct logs *logs = state;
    logs->form_build = logs_build(logs)->number;
    struct menu *menu = menu_open(console, "Write to a file", take_output, logs);
    for (size_t i = 0; i < COUNT_OF(outputs); i++)
        if (outputs[i].write || logs_is_open(logs))
            menu_add(menu, outputs[i].label, "%s", outputs[i].detail);
}
