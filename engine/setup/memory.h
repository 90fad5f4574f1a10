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

struct memory {
    double origin_mm[AXES]; /* the gantry's place for a file's 0, 0, 0 */
    struct ram_memory rams[MAX_RAMS];
    struct mixer mixer;
};

struct machine;
struct ram_spec;

/* How far from fully retracted the paste begins in a syringe that holds this much. */
double ram_used_mm(const struct ram_spec *ram, double paste_ml);

/* Full syringes, paste 1 in the mixer, no offsets. */
void memory_init(struct memory *memory, const struct machine *machine);

#endif
