/* The state and the parts of screen 4. */
#ifndef FEF_UI_TUNING_TUNE_SCREEN_H
#define FEF_UI_TUNING_TUNE_SCREEN_H

#include "db/tables/fits.h"
#include "engine/calibrate/pattern_words.h"
#include "ui/records/pages.h"
#include "ui/widgets/list.h"
#include "ui/widgets/plot.h"

enum tune_page {
    TUNE_SCREEN_LIVE,
    TUNE_SCREEN_MODEL,
    TUNE_SCREEN_BATCHES,
    TUNE_SCREEN_TRIAL,
    TUNE_SCREEN_PAGES
};
enum { MODEL_POINTS = 4096, RECORD_POINTS = 1024, MAX_TRIALS = 32, MAX_CONTROLLERS = 12 };

enum stage {
    STAGE_NONE,
    STAGE_RUNNING,
    STAGE_RECORDED, /* the experiment is over, and not yet fitted */
    STAGE_FITTED,   /* for the operator to keep or discard */
    STAGE_KEPT,
};

/* One nozzle's tuning. Its arrays count the nozzle's rams from 0. */
struct tuning_run {
    enum stage stage;
    bool by_hand; /* it laid a pattern, and has no record */
    struct tune *tune;
    int first_ram, ram_count;
    char batches[MAX_RAMS][NAME_BYTES];
    double start_s, duration_s, paste_ml;
    struct fit fits[MAX_RAMS];
    bool kept[MAX_RAMS];
    struct tune_point points[MAX_RAMS][MODEL_POINTS];
    size_t point_counts[MAX_RAMS];
    double view_from, view_share; /* the part of the record that is shown, from 0 to 1 */
};

/* A tuning with no load cell. The engine reads the segments while it runs them. */
struct by_hand {
    struct pattern pattern, next; /* the next awaits the operator's yes */
    struct segment last_move[2];
    double ram_mm,
        moved_mm; /* where the ram was left, and how far that is from the pattern's end */
    bool asked;   /* for the readings */
    char typed[MOST_PIECES][16], fitted[MOST_PIECES][16];
    double readings[MOST_PIECES];
    struct calibration calibration;
};

/* A controller following a reference. Its errors are those after the lead-in. */
struct trial {
    int ram;
    const struct controller *controller;
    struct reference reference;
    double asked_s, start_s; /* on the engine's clock; the start is NaN until it has come */
    struct plot_point force[RECORD_POINTS];
    double error_sum_n, largest_error_n;
    size_t error_count;
    bool completed;
};

struct trials {
    struct trial all[MAX_TRIALS]; /* the newest first */
    struct list list;
    bool running;

    /* What the form holds. */
    struct form *form;
    int ram, controller, shape;
    struct reference typed;
    const char *names[MAX_CONTROLLERS + 1];
};

struct tune_screen {
    const struct host *host;
    int ram;
    enum tune_page page;
    struct tuning_run run;
    struct by_hand by_hand;
    struct trials trials;

    /* Each batch's newest fit on this machine, the ram's own batch and material first. */
    struct stored_fit *earlier;
    size_t earlier_count;
    struct list list; /* the new fit, if there is one, and then those */

    struct memory stored; /* for a console that drives nothing, and so has no snapshot */
};

/* NULL unless the picked ram has one that has been fitted. */
static inline const struct fit *tune_screen_new_fit(const struct tune_screen *screen)
{
    int index = screen->ram - screen->run.first_ram;
    bool has = screen->run.stage >= STAGE_FITTED && index >= 0 && index < screen->run.ram_count;
    return has ? &screen->run.fits[index] : NULL;
}

static inline bool tune_screen_has_pattern(const struct tune_screen *screen)
{
    return screen->run.by_hand && screen->run.stage != STAGE_NONE;
}

/* The ram's speed in a bead of its recipe. */
static inline double tune_screen_working_mm_s(const struct tune_screen *screen)
{
    return process_flow_mm3_s(&screen->host->contents[screen->ram].recipe.process) /
           screen->host->machine->extruder.rams[screen->ram].displacement_mm2;
}

/* run.c: the actions' state is the struct tune_screen. */
bool run_is_possible(struct console *console, const struct tune_screen *screen, const char *what);
void run_ask(struct console *console, void *state, int key);
bool run_start(struct console *console, struct tune_screen *screen, const struct request *request);
void run_show_fit(struct console *console, struct tune_screen *screen);
void run_poll(struct console *console, struct tune_screen *screen);
void run_keep(struct console *console, void *state, int key);
void run_discard(struct console *console, void *state, int key);

/* by_hand.c */
void by_hand_ask(struct console *console, struct tune_screen *screen);
void by_hand_read(struct console *console, void *state, int key);
bool by_hand_fit(struct console *console, struct tune_screen *screen, struct error *error);
void by_hand_draw_picture(const struct pattern *pattern, struct area area);
void by_hand_draw(const struct tune_screen *screen, struct area area);

/* readings_dialog.c */
void readings_dialog_open(struct console *console, struct tune_screen *screen);

/* review.c */
void review_read_earlier(struct console *console, struct tune_screen *screen);
void review_move_view(struct console *console, void *state, int key);
void review_draw_model(const struct tune_screen *screen, struct area area);
void review_draw_curves(const struct tune_screen *screen, struct area area);
void review_draw_table(struct tune_screen *screen, struct area area);
void review_draw_verdict(const struct tune_screen *screen, struct area area);
int review_verdict_rows(const struct tune_screen *screen, int cols);
void review_describe_traits(const struct console *console, const struct tune_screen *screen,
                            char *text, size_t text_bytes);

/* trials.c */
void trials_ask(struct console *console, void *state, int key);
void trials_take(struct trials *trials, const struct sample *sample);
void trials_poll(struct console *console, struct trials *trials);
void trials_draw_plot(const struct trials *trials, struct area area);
void trials_draw_table(struct trials *trials, struct area area);

#endif
