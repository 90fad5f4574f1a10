/* What is remembered about a machine from one run of fef to the next. */
#ifndef FEF_SETUP_MEMORY_H
#define FEF_SETUP_MEMORY_H

#include "engine/base/bounds.h"
#include "engine/paste/mixer.h"
#include "engine/paste/ram_traits.h"

struct ram_memory {
    double paste_left_ml;
    double extended_mm;        /* from fully retracted, as an encoder starts anywhere */
    double tare_n;             /* the reading, as the driver gives it, that is shown as 0 */
    double zero_n, cell_scale; /* the calibration, to which the force limit refers */
    struct ram_traits traits;
};

/* Heights are the gantry's Z. */
struct bed_memory {
    bool occupied;       /* from the start of a part until the operator says that it is gone */
    bool height_made_up; /* the gantry may say that it is homed, but its Z is not true */
    double top_mm, last_bead_mm;
    double nozzle_mm; /* NaN when in doubt */
};

struct memory {
    double origin_mm[AXES]; /* the gantry's place for a file's 0, 0, 0 */
    struct ram_memory rams[MAX_RAMS];
    struct mixer mixer;
    struct bed_memory bed;
};

struct machine;
struct ram_spec;

/* How far from fully retracted the paste begins in a syringe that holds this much. */
double ram_used_mm(const struct ram_spec *ram, double paste_ml);

void bed_memory_empty(struct bed_memory *bed);

/* Full syringes, paste 1 in the mixer, no offsets. */
void memory_init(struct memory *memory, const struct machine *machine);

#endif
