/* The papers' experiments, repeated on the simulator with any controller. */
#ifndef FEF_SRC_COMPARE_EXPERIMENT_H
#define FEF_SRC_COMPARE_EXPERIMENT_H

#include "engine/shapes/shape.h"
#include "src/compare/trial.h"

enum figure {
    FIGURE_MEAN_ERROR,
    FIGURE_MAX_ERROR,
    FIGURE_PHASE,
    FIGURE_SETTLE_UP,
    FIGURE_SETTLE_DOWN,
    FIGURE_TAU,
    FIGURE_RECOVER,
    FIGURE_THIN,
    FIGURE_BEAD_ERROR,
    FIGURE_STRAY,
    FIGURES
};

/* NaN for what an experiment does not measure, and INFINITY for a time that never came. */
struct figures {
    double of[FIGURES];
};

/* A shipped machine, changed so that it answers a step as one paper's machine did. */
struct variant {
    const char *name;                       /* the paper */
    const char *machine;                    /* the shipped one */
    double compliance_mm_n, max_speed_mm_s; /* of every syringe and ram; 0 leaves it as shipped */
};

/* Changes the setting's machine, and with it the guesses at its untuned pastes. */
void variant_apply(const struct variant *variant, struct trial_setting *setting);

enum { MAX_PUBLISHED = 2 };

struct experiment {
    const char *name, *summary;
    const struct variant *variant;
    bool one_paste; /* a mixer's other rams stay empty, unless their recipes are given */
    bool (*measure)(const struct experiment *experiment, const struct trial_setting *setting,
                    const struct controller *controller, struct figures *figures,
                    struct error *error);
    struct reference reference;
    const char *shape;
    double sizes[SHAPE_SIZES];

    /* As measured on the real machine. */
    struct {
        const char *controller, *text;
    } published[MAX_PUBLISHED];
};

/* Ends in an entry without a name. */
extern const struct experiment experiments[];

const struct experiment *experiment_find(const char *name, struct error *error);

/* NULL if no paper gives a figure for that controller. */
const char *experiment_published(const struct experiment *experiment, const char *controller);

bool experiment_run(const struct experiment *experiment, const struct trial_setting *setting,
                    const struct controller *controller, struct figures *figures,
                    struct error *error);

#endif
