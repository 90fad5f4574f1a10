#include "db/tables/history.h"

#include "db/store/sql.h"
#include "db/tables/builds.h"
#include "engine/base/maths.h"

#include <string.h>

enum { MAX_PAST_ALARMS = 500 };
#define MAX_GAP_TICKS 1e12

#define EVENT_COLUMNS                                                                              \
    "build, logged_at, kind, alarm, tick, time_s, x_mm, y_mm, z_mm, layer, ram, value, text"

/* When the operator next did that to alarm e, unless it had been raised anew by then. An event
 * without an alarm stands for all that were active. */
#define ANSWER(kind)                                                                               \
    "(SELECT logged_at FROM events WHERE kind = '" kind "' AND id > e.id"                          \
    " AND coalesce(alarm, e.alarm) = e.alarm AND id < coalesce((SELECT min(id) FROM events"        \
    " WHERE kind = 'alarm' AND id > e.id AND alarm = e.alarm), 1e18) ORDER BY id LIMIT 1)"

bool history_estimates_force(const struct stored_event *events, size_t count, int ram)
{
    for (size_t i = 0; i < count; i++)
        if (events[i].event.kind == EVENT_INFO && events[i].event.ram == ram &&
            strcmp(events[i].event.text, EVENT_NO_CELL_TEXT) == 0)
            return true;
    return false;
}

bool history_add_event(struct store *store, const struct stored_event *stored, struct error *error)
{
    const struct event *event = &stored->event;
    const char *alarm = event->alarm == ALARM_NONE ? NULL : alarm_info(event->alarm)->key;
    return sql_run(
        store,
        "INSERT INTO events (" EVENT_COLUMNS ") VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        SQL_WITH(sql_id(stored->build), sql_int(stored->logged_at),
                 sql_text(event_kind_name(event->kind)), sql_text(alarm),
                 sql_int((int64_t)event->tick), sql_real(event->time_s), sql_real(event->at_mm[0]),
                 sql_real(event->at_mm[1]), sql_real(event->at_mm[2]), sql_int(event->layer),
                 sql_id(event->ram + 1), sql_real(event->value), sql_text(event->text)),
        error);
}

static enum event_kind kind_of(const char *name)
{
    for (enum event_kind kind = 0; kind < EVENT_KINDS; kind++)
        if (strcmp(name, event_kind_name(kind)) == 0)
            return kind;
    return EVENT_INFO;
}

static void read_event(struct sql_row *row, void *item)
{
    struct stored_event *stored = item;
    struct event *event = &stored->event;
    stored->build = sql_next_int(row);
    stored->logged_at = sql_next_int(row);
    event->kind = kind_of(sql_next_text(row));
    event->alarm = alarm_find(sql_next_text(row));
    event->tick = (uint64_t)sql_next_int(row);
    event->time_s = sql_next_real(row);
    for (int axis = 0; axis < AXES; axis++)
        event->at_mm[axis] = (float)sql_next_real(row);
    event->layer = (uint32_t)sql_next_int(row);
    event->ram = (int)clamp(sql_next_real(row), 0, MAX_RAMS) - 1;
    event->value = sql_next_real(row);
    sql_next_copy(row, event->text, sizeof event->text);
}

bool history_events(struct store *store, int64_t build, struct stored_event **events, size_t *count,
                    struct error *error)
{
    return sql_list(store,
                    "SELECT " EVENT_COLUMNS " FROM events WHERE build IS ? ORDER BY time_s, id",
                    SQL_WITH(sql_id(build)), read_event, sizeof **events, events, count, error);
}

int64_t history_gap_ticks(const struct event *event)
{
    return event->kind == EVENT_GAP ? (int64_t)clamp(event->value, 0, MAX_GAP_TICKS) : 0;
}

static void read_alarm(struct sql_row *row, void *item)
{
    struct past_alarm *alarm = item;
    read_event(row, &alarm->raised);
    alarm->acknowledged_at = sql_next_int(row);
    alarm->cleared_at = sql_next_int(row);
}

bool history_alarms(struct store *store, struct past_alarm **alarms, size_t *count,
                    struct error *error)
{
    static const char sql[] = "SELECT " EVENT_COLUMNS ", " ANSWER("acknowledge") ", " ANSWER(
        "clear") " FROM events e WHERE kind = 'alarm' ORDER BY id DESC LIMIT ?";
    return sql_list(store, sql, SQL_WITH(sql_int(MAX_PAST_ALARMS)), read_alarm, sizeof **alarms,
                    alarms, count, error);
}

static void read_note(struct sql_row *row, void *item)
{
    struct note *note = item;
    note->written_at = sql_next_int(row);
    sql_next_copy(row, note->text, sizeof note->text);
}

bool history_notes(struct store *store, int64_t build, struct note **notes, size_t *count,
                   struct error *error)
{
    return sql_list(store, "SELECT written_at, text FROM notes WHERE build = ? ORDER BY id",
                    SQL_WITH(sql_int(build)), read_note, sizeof **notes, notes, count, error);
}

bool history_add_note(struct store *store, int64_t build, const char *text, struct error *error)
{
    if (text[strspn(text, " \t\r\n")] == '\0')
        return error_set(error, "the note is empty");
    if (strlen(text) >= NOTES_BYTES)
        return error_set(error, "a note holds at most %d bytes; split it", NOTES_BYTES - 1);
    return build_get(store, build, &(struct build){0}, error) &&
           sql_run(store,
                   "INSERT INTO notes (build, written_at, text) VALUES (?, strftime('%s'), ?)",
                   SQL_WITH(sql_int(build), sql_text(text)), error);
}
