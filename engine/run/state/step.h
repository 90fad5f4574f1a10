/* A step, and the short list of them that makes a task. */
#ifndef FEF_RUN_STATE_STEP_H
#define FEF_RUN_STATE_STEP_H

#include "engine/api/request.h"
#include "engine/api/snapshot.h"

struct engine;
struct step;

/* What the rest of the engine may know of a step, so that it need name none. */
enum step_role { ROLE_OTHER, ROLE_FEED, ROLE_EXTERNAL, ROLE_TUNE };

struct step_kind {
    const char *activity;
    enum step_role role;
    bool moves_freely; /* may begin while the rams still unload */
    void (*begin)(struct engine *engine, struct step *step); /* may be NULL */
    bool (*run)(struct engine *engine, struct step *step);   /* true when it is finished */
    const struct step_kind *on_printer; /* instead, where the rams are a printer's; may be NULL */
};

struct step {
    const struct step_kind *kind;
    int ram;
    double value;
    double to_mm[AXES];
    double mix[MAX_RAMS];

    /* The step's own. */
    double left, base[MAX_RAMS];
    int count[MAX_RAMS];
};

enum { MAX_STEPS = 16 };

struct task {
    enum state state;
    struct step steps[MAX_STEPS];
    int count, at;
    bool begun;
    double begun_s;
    struct tune *tune;
    struct reference reference;
    const struct segment *pattern;
    size_t pattern_count, pattern_queued;
};

#endif
