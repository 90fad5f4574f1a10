/* The list of builds, and its filter. */
#include "ui/logs/logs.h"

#include "db/store/dates.h"

#include <stdlib.h>

enum { SUMMARY_ROWS = 10, SUMMARY_COLS = 76 };

static bool read_day(const char *day, int64_t *from, int64_t *until, const char **wrong,
                     struct error *error)
{
    if (!day[0] || date_day(day, from, until))
        return true;
    *wrong = day;
    return error_set(error, "'%s' is not a date; write it as YYYY-MM-DD", day);
}

bool builds_filter(const struct filter_fields *fields, struct build_filter *filter,
                   const char **wrong, struct error *error)
{
    int64_t unused;
    *filter = (struct build_filter){.batch = fields->batch[0] ? fields->batch : NULL,
                                    .by_outcome = fields->outcome > 0,
                                    .outcome = fields->outcome > 0 ? fields->outcome - 1 : 0};
    if (!read_day(fields->from, &filter->from, &unused, wrong, error) ||
        !read_day(fields->until, &unused, &filter->until, wrong, error))
        return false;
    *wrong = fields->until;
    return !fields->until[0] || filter->from < filter->until ||
           error_set(error, "The last day comes before the first");
}

void builds_read_remarks(struct console *console, struct logs *logs)
{
    struct error error;
    const struct build *build = logs_build(logs);
    if (build && !remarks_read(&logs->remarks, logs->store, build, &error))
        console_refuse(console, "The build's notes cannot be read: %s", error.text);
}

/* The picked build stays picked when newer ones come in above it. */
void builds_reload(struct console *console, struct logs *logs)
{
    int64_t picked = logs->list.count ? logs->builds[logs->list.at].number : 0;
    struct build_filter filter;
    struct error error;
    const char *wrong;
    size_t count = 0;
    free(logs->builds);
    logs->builds = NULL;
    if (!builds_filter(&logs->fields, &filter, &wrong, &error) ||
        !build_list(logs->store, &filter, &logs->builds, &count, &error))
        console_refuse(console, "The builds cannot be read: %s", error.text);
    logs->list.at = 0;
    for (size_t i = 0; i < count; i++)
        if (logs->builds[i].number == picked)
            logs->list.at = i;
    list_resize(&logs->list, count);
    builds_read_remarks(console, logs);
}

enum tone builds_tone(const struct build *build)
{
    bool normal = build->outcome == OUTCOME_DONE || build->outcome == OUTCOME_RUNNING;
    return normal ? TONE_PLAIN : TONE_WARN;
}

static void fill_row(const void *context, size_t index, struct list_row *row)
{
    const struct build *build = &((const struct logs *)context)->builds[index];
    char batches[LIST_CELL_BYTES] = "";
    for (int ram = 0; ram < build_rams_used(build); ram++)
        pages_append(batches, sizeof batches, ", ", "%s", build->batches[ram]);
    row->tone = builds_tone(build);
    list_cell(row, "%lld", (long long)build->number);
    list_cell(row, "%s", date_for_people(build->started_at).text);
    list_cell(row, "%s%s", outcome_name(build->outcome), build->dry_run ? " dry" : "");
    list_cell(row, "%s", date_duration(build->progress.time_s).text);
    list_cell(row, "%s", build->part);
    list_cell(row, "%s", batches);
}

static void describe_filter(const struct filter_fields *fields, char *text, size_t text_bytes)
{
    if (fields->batch[0])
        pages_append(text, text_bytes, ", ", "batch %s", fields->batch);
    if (fields->from[0])
        pages_append(text, text_bytes, ", ", "from %s", fields->from);
    if (fields->until[0])
        pages_append(text, text_bytes, ", ", "until %s", fields->until);
    if (fields->outcome)
        pages_append(text, text_bytes, ", ", "%s", outcome_name(fields->outcome - 1));
}

void builds_draw(struct logs *logs, struct area area)
{
    char filter[2 * NAME_BYTES] = "";
    describe_filter(&logs->fields, filter, sizeof filter);
    const struct list_table table = {
        .columns = {{"No.", 4, true},
                    {"Started", 16, false},
                    {"Outcome", 11, false},
                    {"Time", 8, true},
                    {"Part", 0, false},
                    {"Batch", 0, false}},
        .fill = fill_row,
        .empty = filter[0] ? "No build passes the filter. f changes it, and Esc takes it off."
                           : "Nothing has been built yet. 1 Build starts a part.",
    };
    if (logs->list.count)
        summary_draw_beside(logs, pages_roomy(area) ? area_cut_right(&area, SUMMARY_COLS)
                                                    : area_cut_bottom(&area, SUMMARY_ROWS));
    list_draw(draw_frame(area, "Builds: %zu%s%s", logs->list.count, filter[0] ? ", " : "", filter),
              &logs->list, &table, logs);
}
