/* Screen 2: moving things by hand, and the guides that lead through a task step by step. */
#ifndef FEF_UI_MANUAL_MANUAL_H
#define FEF_UI_MANUAL_MANUAL_H

#include "ui/screens.h"

struct manual;

struct guide_step {
    const char *title, *text;
    void (*begin)(struct console *console, struct manual *manual);

    /* If not NULL, the step runs until the operator presses Enter again, which calls this. */
    void (*end)(struct console *console, struct manual *manual);
    const char *running_text;
    bool jogs; /* the arrow keys move the ram meanwhile */
};

struct guide {
    const char *title;
    const struct guide_step *steps;
    int count;
    bool of_one_ram; /* which it makes ready for a build */

    /* What the panel says once the last step is done. */
    void (*draw_result)(const struct console *console, const struct manual *manual,
                        struct area area);
};

struct manual {
    int picked; /* an axis, or AXES and a ram */
    int ram;    /* the one last picked */
    int axis_step, ram_step;
    int jog_key, jog_repeats;
    double jogged_s;

    /* What the forms edit. */
    struct request request;
    double place_mm[AXES], set_c[ZONES];
    char batch[NAME_BYTES]; /* empty to keep the ram's */
    bool stored;            /* else it names a shipped recipe */
    size_t listed_batches;  /* which come before those in the menu */

    const struct guide *guide; /* NULL outside one */
    int step;
    bool running; /* the engine has taken the step's request */
    double mixer_mm3;
};

/* tasks.c. Each is for manual->ram where it needs a ram, and tells a guide once it is under way. */
bool task_post(struct console *console, struct manual *manual, enum request_kind kind);
void task_origin(struct console *console, struct manual *manual);
void task_nozzle_height(struct console *console, struct manual *manual);
void task_calibrate(struct console *console, struct manual *manual);
void task_refill(struct console *console, struct manual *manual);
void task_preload(struct console *console, struct manual *manual);
void task_purge(struct console *console, struct manual *manual);
void task_temperatures(struct console *console, struct manual *manual);

/* guide.c */
void guide_load_syringe(struct console *console, struct manual *manual);
void guide_preload(struct console *console, struct manual *manual);
void guide_zero(struct console *console, struct manual *manual);
void guide_measure_mixer(struct console *console, struct manual *manual);
void guide_poll(struct console *console, struct manual *manual);
void guide_draw(const struct console *console, const struct manual *manual, struct area area);
void guide_go(struct console *console, void *state, int key);
void guide_pick(struct console *console, void *state, int key);
bool guide_jogs(const struct console *console, const void *state);
bool guide_can_turn(const struct console *console, const void *state);
void guide_turn(struct console *console, void *state, int key);
void guide_leave(struct console *console, void *state, int key);

/* panels.c */
void panels_draw(struct console *console, void *state, struct area area);
double manual_step_mm(const struct manual *manual, bool of_ram);

#endif
