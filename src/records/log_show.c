#include "src/records/log_show.h"

#include "db/store/dates.h"
#include "db/tables/history.h"
#include "db/tables/shrinkage.h"
#include "src/records/build_summary.h"
#include "src/records/store_action.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

struct build_details {
    struct stored_event *events;
    struct note *notes;
    size_t event_count, note_count;
    struct dimensions sizes;
    double shrinkage_pct[AXES];
};

json_t *log_show_axes_json(const double values[AXES])
{
    return json_pack("[ooo]", cli_json_number(values[0]), cli_json_number(values[1]),
                     cli_json_number(values[2]));
}

void log_show_axes(const char *label, const double values[AXES], int decimals, const char *unit)
{
    if (isnan(values[0]) && isnan(values[1]) && isnan(values[2]))
        return;
    printf("  %-10s", label);
    for (int axis = 0; axis < AXES; axis++)
        if (!isnan(values[axis]))
            printf("  %c %.*f%s", "XYZ"[axis], decimals, values[axis], unit);
    putchar('\n');
}

static double to_um(float place_mm)
{
    return round(place_mm * 1e3) / 1e3;
}

static json_t *event_json(const struct event *event)
{
    const char *alarm = event->alarm == ALARM_NONE ? NULL : alarm_info(event->alarm)->key;
    /* clang-format off */
    return json_pack("{ss so sI so so so so sI so so ss?}",
        "kind", event_kind_name(event->kind),
        "text", cli_json_text(event->text),
        "tick", (json_int_t)event->tick,
        "time_s", cli_json_number(event->time_s),
        "x_mm", cli_json_number(to_um(event->at_mm[AXIS_X])),
        "y_mm", cli_json_number(to_um(event->at_mm[AXIS_Y])),
        "z_mm", cli_json_number(to_um(event->at_mm[AXIS_Z])),
        "layer", (json_int_t)event->layer,
        "ram", event->ram < 0 ? json_null() : json_integer(event->ram + 1),
        "value", cli_json_number(event->value),
        "alarm", alarm);
    /* clang-format on */
}

static json_t *details_json(const struct build *build, const struct build_details *details)
{
    json_t *object = build_summary_json(build), *events = json_array(), *notes = json_array();
    for (size_t i = 0; i < details->event_count; i++)
        json_array_append_new(events, event_json(&details->events[i].event));
    for (size_t i = 0; i < details->note_count; i++)
        json_array_append_new(notes, json_pack("{ssso}", "written",
                                               date_for_programs(details->notes[i].written_at).text,
                                               "text", cli_json_text(details->notes[i].text)));
    json_object_set_new(object, "green_mm", log_show_axes_json(details->sizes.green_mm));
    json_object_set_new(object, "sintered_mm", log_show_axes_json(details->sizes.sintered_mm));
    json_object_set_new(object, "shrinkage_pct", log_show_axes_json(details->shrinkage_pct));
    json_object_set_new(object, "notes", notes);
    json_object_set_new(object, "events", events);
    return object;
}

static void print_setting(const struct build *build)
{
    printf("  started %s, seed %llu%s\n", date_for_people(build->started_at).text,
           (unsigned long long)build->seed, build->pruned ? ", samples pruned" : "");
    for (int ram = 0; ram < MAX_RAMS && build->batches[ram][0]; ram++) {
        printf("  ram %d: ", ram + 1);
        store_action_cell(build->batches[ram], 0);
        cli_print(", under %s\n", build->controllers[build->mixes ? 0 : ram]);
    }
}

static void print_details(const struct build_details *details)
{
    log_show_axes("green", details->sizes.green_mm, 2, " mm");
    log_show_axes("sintered", details->sizes.sintered_mm, 2, " mm");
    log_show_axes("shrinkage", details->shrinkage_pct, 1, " %");
    if (details->note_count > 0)
        puts("Notes");
    for (size_t i = 0; i < details->note_count; i++) {
        printf("  %s  ", date_for_people(details->notes[i].written_at).text);
        store_action_cell(details->notes[i].text, 0);
        putchar('\n');
    }
    if (details->event_count > 0)
        puts("Events");
    for (size_t i = 0; i < details->event_count; i++) {
        const struct event *event = &details->events[i].event;
        printf("  %8s  %-11s  ", date_duration(event->time_s).text, event_kind_name(event->kind));
        store_action_cell(event->text, 0);
        putchar('\n');
    }
}

static bool read_details(struct store *store, int64_t build, struct build_details *details,
                         struct error *error)
{
    if (!history_events(store, build, &details->events, &details->event_count, error) ||
        !history_notes(store, build, &details->notes, &details->note_count, error) ||
        !dimensions_read(store, build, &details->sizes, error))
        return false;
    for (int axis = 0; axis < AXES; axis++)
        details->shrinkage_pct[axis] = dimensions_shrinkage_pct(&details->sizes, axis);
    return true;
}

bool log_show(const struct cli *cli, struct store *store, const struct build *build,
              struct error *error)
{
    struct build_details details = {0};
    bool ok = read_details(store, build->number, &details, error);
    if (ok && !store_action_json(cli, details_json(build, &details))) {
        build_summary_print(cli, build);
        print_setting(build);
        print_details(&details);
    }
    free(details.events);
    free(details.notes);
    return ok;
}

static json_t *date_json(int64_t at)
{
    return at ? json_string(date_for_programs(at).text) : json_null();
}

static json_t *alarms_json(const struct past_alarm *alarms, size_t count)
{
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++) {
        const struct stored_event *raised = &alarms[i].raised;
        json_t *object = event_json(&raised->event);
        json_object_set_new(object, "build",
                            raised->build ? json_integer(raised->build) : json_null());
        json_object_set_new(object, "raised", date_json(raised->logged_at));
        json_object_set_new(object, "acknowledged", date_json(alarms[i].acknowledged_at));
        json_object_set_new(object, "cleared", date_json(alarms[i].cleared_at));
        json_array_append_new(list, object);
    }
    return json_pack("{so}", "alarms", list);
}

static void print_alarm(const struct stored_event *raised)
{
    printf("%s  ", date_for_people(raised->logged_at).text);
    if (raised->build)
        printf("build %lld: ", (long long)raised->build);
    store_action_cell(raised->event.text, 0);
    putchar('\n');
}

bool log_show_alarms(const struct cli *cli, struct store *store, struct error *error)
{
    struct past_alarm *alarms;
    size_t count;
    if (!history_alarms(store, &alarms, &count, error))
        return false;
    if (!store_action_json(cli, alarms_json(alarms, count))) {
        for (size_t i = 0; i < count; i++)
            print_alarm(&alarms[i].raised);
        if (count == 0)
            puts("No alarms.");
    }
    free(alarms);
    return true;
}
