/* From files and options to a checked plan. */
#ifndef FEF_PLANNER_PART_H
#define FEF_PLANNER_PART_H

#include "engine/gcode/toolpath.h"
#include "engine/preflight/part_setting.h"
#include "engine/preflight/preflight.h"

enum { MAX_PART_FILES = 8 };

#define MIN_SCALE 0.5
#define MAX_SCALE 2.0

/* Zero is the default of every option. */
struct part_order {
    size_t file_count; /* several are merged layer by layer, in this order */
    char files[MAX_PART_FILES][PATH_BYTES];
    const char *texts[MAX_PART_FILES]; /* where not NULL, the content; the file only names it */
    char gradient[PATH_BYTES];         /* as --gradient takes it */
    bool center;
    bool skip_strays;                 /* a slicer's purge line, and beads in mid-air */
    bool file_speed, file_volume;     /* instead of the recipe's */
    double filament_mm;               /* for file_volume, instead of the file's own */
    uint32_t first_layer, last_layer; /* from 1, and inclusive */
    double scale[AXES];
};

struct part {
    struct path_measures measures; /* of the files as written */
    struct plan plan;              /* to be built only if the preflight has no problems */
    struct preflight preflight;
};

/* False for input that cannot be read or options that make no sense; nothing is then left to
 * free. A part that the machine cannot build is prepared, and has problems in its preflight. */
bool part_prepare(struct part *part, const struct part_order *order,
                  const struct part_setting *setting, struct error *error);
void part_free(struct part *part);

/* Reads "5", "5-12", "5-" or "-12". */
bool part_order_layers(struct part_order *order, const char *text, struct error *error);

/* Reads one factor for all axes, or "X,Y,Z". */
bool part_order_scale(struct part_order *order, const char *text, struct error *error);

#endif
