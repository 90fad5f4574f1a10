/* The state and the parts of screen 5. */
#ifndef FEF_UI_LOGS_LOGS_H
#define FEF_UI_LOGS_LOGS_H

#include "ui/logs/loaded_build.h"
#include "ui/records/pages.h"
#include "ui/widgets/list.h"
#include "ui/widgets/map.h"
#include "ui/widgets/plot.h"

enum logs_page { LOGS_TRACES, LOGS_LAYERS, LOGS_EVENTS, LOGS_BUBBLES, LOGS_NOTES, LOGS_PAGES };

/* The filter as typed. An outcome counts from 1, and 0 is any. */
struct filter_fields {
    char batch[NAME_BYTES], from[16], until[16];
    int outcome;
};

/* Buckets of a loaded build, which are read again only when something has changed. */
struct reading {
    struct window window;
    struct bucket buckets[LOADED_BUILD_MAX_BUCKETS];
    struct sample tick; /* at the cursor, if has_tick */
    bool has_tick;
};

/* The traces' window is as near to centred on the cursor as the build's ends allow. */
struct scope {
    double cursor_s;
    double span_s;  /* infinite for the whole build */
    double shift_s; /* added to the other build's time */
    int lower;      /* the first of the traces under the force */
    bool fresh;
    struct reading own, other;
};

struct logs {
    struct store *store;
    double reload_s;

    struct filter_fields fields;
    struct build *builds;
    struct list list;
    struct remarks remarks; /* of the build in hand */

    /* The open build, and the one laid over it. */
    struct loaded_build loaded, other;
    struct plan plan; /* read when a map is first wanted */
    struct map_bed bed;
    bool plan_tried, has_bed;
    enum logs_page page;
    struct scope scope;
    struct list layers, events, defects, notes;
    bool with_lumps;

    /* What the forms hold. */
    int64_t form_build;
    struct form *form;
    struct filter_fields typed_fields;
    struct dimensions typed_sizes;
    char typed_note[NOTES_BYTES];
    size_t output;
};

static inline bool logs_is_open(const struct logs *logs)
{
    return logs->loaded.build.number != 0;
}

/* The open one, else the picked one; NULL if the list is empty. */
static inline const struct build *logs_build(const struct logs *logs)
{
    if (logs_is_open(logs))
        return &logs->loaded.build;
    return logs->list.count ? &logs->builds[logs->list.at] : NULL;
}

/* screen.c: takes the traces to an event, and to its ram. That reads the events anew, hence the
 * copy. */
void logs_show_event(struct console *console, struct logs *logs, struct event event, double span_s);

/* builds.c: the list. */
void builds_reload(struct console *console, struct logs *logs);
void builds_read_remarks(struct console *console, struct logs *logs);
bool builds_filter(const struct filter_fields *fields, struct build_filter *filter,
                   const char **wrong, struct error *error);
void builds_draw(struct logs *logs, struct area area);
enum tone builds_tone(const struct build *build);

/* summary.c: of the build in hand, beside the list and as a page. */
void summary_draw_beside(const struct logs *logs, struct area area);
void summary_draw_page(struct logs *logs, struct area area);

/* scope.c: moving about in time. The actions' state is the struct logs. */
double scope_end_s(const struct logs *logs);
double scope_span_s(const struct logs *logs);
void scope_show(struct logs *logs, double time_s, double span_s);
void scope_read(struct console *console, struct logs *logs, int resolution);
bool scope_align(struct logs *logs, uint32_t layer);
void scope_pan(struct console *console, void *state, int key);
void scope_zoom(struct console *console, void *state, int key);
void scope_jump_event(struct console *console, void *state, int key);
void scope_jump_layer(struct console *console, void *state, int key);
void scope_align_here(struct console *console, void *state, int key);

/* charts.c */
void charts_draw(struct console *console, struct logs *logs, struct area area);
void charts_reset(struct logs *logs);
void charts_turn(struct console *console, void *state, int key);
struct plot_mark charts_mark(const struct event *event); /* its letter is 0 for no mark */

/* readout.c */
int readout_rows(const struct logs *logs);
void readout_draw(const struct logs *logs, struct area area);

/* tables.c: the pages that are lists. */
void tables_draw_layers(struct logs *logs, struct area area);
void tables_draw_events(struct logs *logs, struct area area);
void tables_draw_defects(struct logs *logs, struct area area);
void tables_step(struct console *console, void *state, int key);
void tables_go_to_traces(struct console *console, void *state, int key);

/* Each layer's mean force, with the other build's if that is open. The cursor is a layer, or NaN.
 */
void tables_draw_forces(const struct layer_figures *layers, size_t count,
                        const struct loaded_build *other, double cursor, struct area area);

/* forms.c */
void forms_filter(struct console *console, void *state, int key);
void forms_note(struct console *console, void *state, int key);
void forms_measure(struct console *console, void *state, int key);
void forms_write(struct console *console, void *state, int key);

#endif
