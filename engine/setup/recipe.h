/* One batch of paste and how to build with it. */
#ifndef FEF_SETUP_RECIPE_H
#define FEF_SETUP_RECIPE_H

#include "engine/base/bounds.h"
#include "engine/paste/fit.h"
#include "engine/setup/tuning.h"
#include "engine/setup/zones.h"

#include <stdbool.h>

enum { MAX_INGREDIENTS = 12, MAX_FIRING_STEPS = 12, NOTES_BYTES = 2048 };

struct ingredient {
    char name[NAME_BYTES];
    double amount;
    char unit[16];
};

struct firing_step {
    double rate_c_min, to_c, hold_min;
};

struct process {
    double table_speed_mm_s, bead_width_mm, layer_height_mm;
    double layer_wait_s;
    double wait_above_mm; /* lower layers freeze against the bed and need no wait */
    double purge_ml;      /* before the part */
};

struct band {
    double set_c, low_c, high_c; /* each NaN when not given */
};

struct recipe {
    char name[NAME_BYTES], batch[NAME_BYTES];
    char date[16]; /* YYYY-MM-DD, or empty */
    char notes[NOTES_BYTES];
    char material[NAME_BYTES];
    double solids_vol_pct;
    int ingredient_count, firing_count;
    struct ingredient ingredients[MAX_INGREDIENTS];
    struct firing_step firing[MAX_FIRING_STEPS];
    struct process process;
    char controller[NAME_BYTES]; /* empty for the default */
    struct tuning tuning;
    struct band temperature[ZONES];
};

/* What a ram holds. The rams in use come first; a mixer's other ports are plugged. */
struct ram_contents {
    bool used;
    struct recipe recipe;
    struct fit fit;
};

static inline double process_area_mm2(const struct process *process)
{
    return process->bead_width_mm * process->layer_height_mm;
}

static inline double process_flow_mm3_s(const struct process *process)
{
    return process_area_mm2(process) * process->table_speed_mm_s;
}

#endif
