/* Plans parts from G-code in memory, on a shipped machine with its default recipes. */
#ifndef FEF_TESTS_SUPPORT_PLANNED_H
#define FEF_TESTS_SUPPORT_PLANNED_H

#include "engine/base/rng.h"
#include "engine/planner/part.h"

/* A test may change any of these before it plans. */
struct planned {
    struct machine machine;
    struct ram_contents contents[MAX_RAMS];
    struct memory memory;
    struct part_setting setting;
    struct part_order order;
    struct part part;
    struct error error;
};

/* There is one, and each call frees what the last one held. */
struct planned *planned_on(const char *machine);

/* Each starts another file of the order, or adds G-code to the last one. */
void planned_file(struct planned *planned);
void planned_add(struct planned *planned, const char *format, ...) PRINTF_LIKE(2);

/* One bead for each layer: a raster of lines along X, 1.1 mm apart, from a corner. */
void planned_block(struct planned *planned, double x_mm, double y_mm, double length_mm, int lines,
                   int layers);

/* Random beads that slope, go down, dwell and have tiny moves, with tools below the given one. */
void planned_scribble(struct planned *planned, struct rng *rng, int tools);

bool planned_try(struct planned *planned, const char *gradient);

/* Asserts that the part can be built. gradient may be empty. */
const struct plan *planned_plan(struct planned *planned, const char *gradient);

bool planned_says(const struct remarks *remarks, const char *words);
size_t planned_count(const struct plan *plan, enum move_kind kind);

#endif
