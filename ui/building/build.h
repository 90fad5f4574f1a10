/* Screen 1 has two views: the next part with its checklist, and the build under way. */
#ifndef FEF_UI_BUILDING_BUILD_H
#define FEF_UI_BUILDING_BUILD_H

#include "db/tables/builds.h"
#include "engine/planner/part.h"
#include "engine/shapes/shape.h"
#include "ui/screens.h"
#include "ui/widgets/list.h"
#include "ui/widgets/map.h"

enum { LIVE_MARKS = 64, LIVE_EVENTS = 32, MAX_CONTROLLER_CHOICES = 16 };

/* What the operator has asked for. */
struct choice {
    struct part_order order;
    const struct shape *shape; /* instead of the first file */
    double sizes[SHAPE_SIZES];
    int controller; /* 0 for the recipe's, else from 1 in controllers[] */
    bool shrinkage;
};

/* What the forms edit, until it has been planned without an error. */
struct draft_choice {
    struct choice choice;
    int center, skip_strays, file_speed, file_volume, shrinkage;
    double first_layer, last_layer, filament_mm, scale_pct[AXES];
    const char *controller_names[MAX_CONTROLLER_CHOICES];
};

struct next_part {
    struct choice choice;
    struct draft_choice draft;
    struct part *part;    /* NULL until it is planned, and once a build has taken it */
    uint64_t fingerprint; /* of the recipes and the machine's memory that it was planned for */
    double scale[AXES];   /* as planned, with the shrinkage */
    struct map_bed bed;
    uint32_t layer;
    bool dry_run;
    struct list checklist;
    size_t awaited; /* the item that was picked for being missing */
};

struct live {
    int64_t build;
    int shown_ram;               /* from 1; 0 for whichever does most of the work */
    double speed_mm_s[MAX_RAMS]; /* averaged, to be read as a number */
    double summed_mm[MAX_RAMS], summed_s;
    double first_tau_s[MAX_RAMS], first_gain_n_s_mm[MAX_RAMS];
    struct map_bed bed;
    int64_t bed_build;
    struct map_mark marks[LIVE_MARKS];
    uint32_t marked_layer;
    size_t mark_count;
    struct message events[LIVE_EVENTS];
    size_t event_count;
    struct overrides overrides; /* in the form */
};

struct resumption {
    struct build build;
    double layer; /* NaN for where the bead ended */
};

struct build_view {
    bool begun, watching;
    struct next_part next;
    struct live live;
    struct resumption resumption;
};

/* choose.c: these are actions of keys. */
void choose_file(struct console *console, void *state, int key);
void choose_further_file(struct console *console, void *state, int key);
void choose_shape(struct console *console, void *state, int key);
void choose_options(struct console *console, void *state, int key);
void choose_gradient(struct console *console, void *state, int key);
void choose_centring(struct console *console, void *state, int key);

/* next.c. A choice that cannot be planned leaves the last one as it was. */
bool next_plan(struct console *console, struct build_view *view, const struct choice *choice,
               struct error *error);
bool next_refresh(struct console *console, struct build_view *view);
void next_start(struct console *console, void *state, int key);
void next_drop_plan(struct next_part *next);

/* False, with a refusal, while no ram has one. */
bool next_has_recipe(struct console *console);

/* False, with a refusal, if no build could start or be resumed now. */
bool next_may_build(struct console *console, const char *what);

/* The planner's advice names options of the command line; this gives the console's keys. */
void next_reword(const char *text, char *reworded, size_t bytes);

/* preview.c */
void preview_draw(struct console *console, struct next_part *next, struct area area);
void preview_remarks(struct console *console, void *state, int key);

/* checklist.c */
enum { CHECKLIST_ROWS = 9 };
void checklist_draw(const struct console *console, struct next_part *next, struct area area);
void checklist_pick_missing(const struct console *console, struct next_part *next);
void checklist_follow(const struct console *console, struct next_part *next);
void checklist_act(struct console *console, void *state, int key);

/* What starting now would mean, in sentences; empty if nothing is missing. */
void checklist_cautions(const struct console *console, const struct next_part *next, char *text,
                        size_t bytes);

/* live.c */
void live_take(struct live *live, const struct record *record, double period_s);
void live_poll(const struct console *console, struct live *live);
void live_draw(const struct console *console, const struct live *live, struct area area);

/* resume.c */
/* If the gantry cannot get back to the part by itself, opens the dialog for that. */
bool resume_needs_height(struct console *console);
void resume_offer_interrupted(struct console *console);
void resume_choose(struct console *console, void *state, int key);

#endif
