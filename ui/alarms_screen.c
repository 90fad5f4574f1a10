/* Screen 6: active and past alarms, each with its cause and what to do. */
#include "ui/screens.h"

#include "db/store/dates.h"
#include "db/tables/history.h"
#include "ui/widgets/list.h"

#include <stdlib.h>

enum { DETAIL_ROWS = 9, LABEL_COLS = 12 };

/* The log writer commits a little after the engine acts. */
#define RELOAD_EVERY_S 1.0

struct alarms {
    const struct snapshot *snapshot;
    bool driven; /* else only the store says which are active */
    struct past_alarm *past;
    size_t past_count;
    time_t raised_at[ALARMS];
    double reload_s;
    struct list list;
};

static const struct active_alarm *active_at(const struct alarms *alarms, size_t index)
{
    return index < (size_t)alarms->snapshot->alarm_count ? &alarms->snapshot->alarms[index] : NULL;
}

static const struct past_alarm *past_at(const struct alarms *alarms, size_t index)
{
    return &alarms->past[index - (size_t)alarms->snapshot->alarm_count];
}

/* The store has the active ones too, as the newest of their kinds. */
static void leave_out_active(struct alarms *alarms)
{
    bool active[ALARMS] = {false};
    for (size_t i = 0; active_at(alarms, i); i++)
        active[active_at(alarms, i)->alarm] = true;
    size_t kept = 0;
    for (size_t i = 0; i < alarms->past_count; i++) {
        enum alarm alarm = alarms->past[i].raised.event.alarm;
        bool recent = alarms->past[i].raised.logged_at >= alarms->raised_at[alarm] - 1;
        if (!active[alarm] || alarms->past[i].cleared_at || !recent)
            alarms->past[kept++] = alarms->past[i];
        active[alarm] = false;
    }
    alarms->past_count = kept;
}

static void reload(struct console *console, struct alarms *alarms)
{
    struct error error;
    free(alarms->past);
    alarms->past = NULL;
    alarms->past_count = 0;
    if (!history_alarms(console->host->store, &alarms->past, &alarms->past_count, &error))
        console_refuse(console, "Past alarms cannot be read: %s", error.text);
    leave_out_active(alarms);
    alarms->reload_s = console->now_s + RELOAD_EVERY_S;
}

static void enter(struct console *console, void *state)
{
    struct alarms *alarms = state;
    alarms->snapshot = &console->snapshot;
    alarms->driven = console->host->worker;
    alarms->list.at = 0;
    reload(console, alarms);
}

static void poll(struct console *console, void *state)
{
    struct alarms *alarms = state;
    if (console->front->state == state && console->now_s >= alarms->reload_s)
        reload(console, alarms);
}

static void take(struct console *console, void *state, const struct record *record)
{
    (void)console;
    struct alarms *alarms = state;
    if (record->kind == RECORD_EVENT && record->event.kind == EVENT_ALARM)
        alarms->raised_at[record->event.alarm] = time(NULL);
}

static void fill_row(const void *context, size_t index, struct list_row *row)
{
    const struct alarms *alarms = context;
    const struct active_alarm *active = active_at(alarms, index);
    if (active) {
        time_t when = alarms->raised_at[active->alarm];
        row->tone = active->acknowledged ? TONE_WARN : TONE_ALARM;
        list_cell(row, "%s", active->acknowledged ? "acknowledged" : "ACTIVE");
        list_cell(row, "%s", when ? date_for_people(when).text : "");
        list_cell(row, "%s", active->text);
        return;
    }
    const struct past_alarm *past = past_at(alarms, index);
    list_cell(row, "%s", past->cleared_at ? "cleared" : alarms->driven ? "past" : "not cleared");
    list_cell(row, "%s", date_for_people(past->raised.logged_at).text);
    list_cell(row, "%s", past->raised.event.text);
}

static int draw_paragraph(struct area area, int row, const char *label, const char *text)
{
    draw_text(area_cut_left(&area, LABEL_COLS), row, 0, TONE_DIM, "%s", label);
    return draw_wrapped(area, row, TONE_PLAIN, "%s", text);
}

static void draw_detail(const struct alarms *alarms, struct area area)
{
    const struct active_alarm *active = active_at(alarms, alarms->list.at);
    const struct stored_event *raised = active ? NULL : &past_at(alarms, alarms->list.at)->raised;
    const struct alarm_info *info = alarm_info(active ? active->alarm : raised->event.alarm);
    area = area_inset(draw_frame(area, "%s", info->title), 0, 1);
    int row = draw_paragraph(area, 0, "Cause", active ? active->text : raised->event.text);
    row = draw_paragraph(area, row, "What to do", info->advice);
    row = draw_paragraph(area, row, "Reaction", reaction_text(info->reaction));
    if (raised && raised->build)
        draw_pair(area, row, LABEL_COLS, "Where", "Build %lld, layer %u, X %.1f Y %.1f Z %.1f mm",
                  (long long)raised->build, raised->event.layer, raised->event.at_mm[AXIS_X],
                  raised->event.at_mm[AXIS_Y], raised->event.at_mm[AXIS_Z]);
}

static void draw(struct console *console, void *state, struct area area)
{
    static const struct list_table table = {
        .columns = {{"State", 12, false}, {"When", 16, false}, {"Alarm", 0, false}},
        .fill = fill_row,
        .empty = "No alarm is active, and none is on record.",
    };
    struct alarms *alarms = state;
    int active = console->snapshot.alarm_count;
    list_resize(&alarms->list, (size_t)active + alarms->past_count);
    if (alarms->list.count)
        draw_detail(alarms, area_cut_bottom(&area, DETAIL_ROWS));
    list_draw(alarms->driven
                  ? draw_frame(area, "Alarms: %d active, %zu past", active, alarms->past_count)
                  : draw_frame(area, "Alarms: %zu on record", alarms->past_count),
              &alarms->list, &table, alarms);
}

static void step(struct console *console, void *state, int key)
{
    (void)console;
    list_key(&((struct alarms *)state)->list, key);
}

static bool has_active(struct console *console)
{
    if (console_drives(console) && !console->snapshot.alarm_count)
        console_refuse(console, "No alarm is active");
    return console->snapshot.alarm_count;
}

static void acknowledge(struct console *console, void *state, int key)
{
    (void)state, (void)key;
    if (has_active(console) && console_ask(console, &(struct request){.kind = REQUEST_ACKNOWLEDGE}))
        console_say(console, "Acknowledged. Once the cause is mended, c clears it");
}

static void clear(struct console *console, void *state, int key)
{
    (void)key;
    if (has_active(console) && console_ask(console, &(struct request){.kind = REQUEST_CLEAR}) &&
        console->snapshot.state == STATE_PAUSED)
        console_say(console, "Cleared. The build is paused: on 1 Build, r resumes it");
    reload(console, state);
}

static void deal_with(struct console *console, void *state, int key)
{
    const struct alarms *alarms = state;
    const struct active_alarm *active = active_at(alarms, alarms->list.at);
    if (!active)
        console_say(console, "Only an active alarm can be acknowledged or cleared");
    else if (active->acknowledged)
        clear(console, state, key);
    else
        acknowledge(console, state, key);
}

static void release(struct console *console, void *state)
{
    (void)console;
    free(((struct alarms *)state)->past);
}

static const struct binding bindings[] = {
    {.keys = LIST_KEYS,
     .label = "↑↓",
     .word = "pick",
     .help = "See another alarm's cause and what to do",
     .act = step},
    {.keys = {'a'},
     .label = "a",
     .word = "acknowledge",
     .help = "Record that you have seen the active alarms",
     .act = acknowledge},
    {.keys = {'c'},
     .label = "c",
     .word = "clear",
     .help = "Clear them once the cause is mended; moves nothing",
     .act = clear},
    {.keys = {PRESS_ENTER},
     .label = "Enter",
     .help = "Acknowledge; a second time, clear",
     .act = deal_with},
    {.act = NULL},
};

const struct screen alarms_screen = {
    .name = "Alarms",
    .about = "An alarm needs you, and holds until you clear it. The first cause is listed first. "
             "A build that an alarm stopped waits as paused.",
    .state_bytes = sizeof(struct alarms),
    .bindings = bindings,
    .draw = draw,
    .enter = enter,
    .poll = poll,
    .take = take,
    .release = release,
};
