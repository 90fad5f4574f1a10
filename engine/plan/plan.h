/* Everything that a build does, in order, in the gantry's coordinates. */
#ifndef FEF_PLAN_PLAN_H
#define FEF_PLAN_PLAN_H

#include "engine/base/bounds.h"
#include "engine/base/box.h"
#include "engine/base/error.h"
#include "engine/base/maths.h"
#include "engine/paste/mixer.h"

#include <stddef.h>
#include <stdint.h>

enum { MAX_LAYERS = UINT16_MAX };

enum move_kind {
    MOVE_TRAVEL,
    MOVE_BEAD,  /* a run of these is one bead; the gantry is at rest at both its ends */
    MOVE_WAIT,  /* in place, unloaded */
    MOVE_PURGE, /* in place, at the flow of the nozzle's recipe */
};

struct move {
    float to_mm[AXES]; /* origin and nozzle offset applied */
    float speed_mm_s;
    union {
        float area_mm2, wait_s, purge_mm3;
    };
    uint16_t layer;             /* from 1 */
    uint16_t mix[MAX_RAMS - 1]; /* pastes 2 and 3 going into the mixer, of MIX_FULL */
    uint8_t kind;
    uint8_t nozzle; /* on a travel or a wait, the one that extrudes next */
};

_Static_assert(sizeof(struct move) <= 28, "a short bead and the travel to it take four of these");

struct plan_layer {
    size_t first_move;
    double z_mm;       /* in the part */
    double before_mm;  /* bead laid before it */
    double start_s;    /* estimated, from the start of the build */
    double top_mm;     /* the highest that the gantry has been on a bead before it */
    double before_mm3; /* paste extruded before it, purges included */
};

/* From here on, another mix leaves the nozzle. */
struct plan_change {
    double out_mm3, bead_mm;         /* from the start of the build, to the half-way point */
    double before_mm3[MAX_RAMS - 1]; /* of pastes 2 and 3 that have left by then */
    uint16_t mix[MAX_RAMS - 1];
};

struct plan {
    char name[NAME_BYTES];
    double start_mm[AXES]; /* the engine brings the gantry here first */
    struct move *moves;
    size_t count;
    struct plan_layer *layers;
    size_t layer_count;
    double bead_mm, time_s;
    double stroking_s; /* of that time, what the gantry loses by following the rams; not stored */
    double paste_ml[MAX_RAMS];
    double min_mm[AXES], max_mm[AXES]; /* of the beads */

    struct mixer mixer; /* what it held when the plan was made; no volume without one */
    double changeover_mm3;
    struct plan_change *changes; /* for engine/plan/outlet_mix.h */
    size_t change_count;
};

void plan_free(struct plan *plan);

/* From the moves, fills in the totals, the box, the changes and what precedes each layer, all but
 * the times. False without memory. */
bool plan_measure(struct plan *plan);

/* Compressed, checksummed bytes that mean the same on every computer and to every later version.
 * The caller frees them. NULL without memory. */
void *plan_to_bytes(const struct plan *plan, size_t *size);

/* Refuses bytes that are damaged, or that no planner could have written. */
bool plan_from_bytes(struct plan *plan, const void *bytes, size_t size, struct error *error);

/* What is wrong with a move that comes from outside, or NULL. */
const char *move_fault(const struct move *move);

static inline void move_mix(const struct move *move, double mix[MAX_RAMS])
{
    mix[1] = (double)move->mix[0] / MIX_FULL;
    mix[2] = (double)move->mix[1] / MIX_FULL;
    mix[0] = (double)(MIX_FULL - move->mix[0] - move->mix[1]) / MIX_FULL;
}

/* Rounds so that the shares still add up, and a paste that is absent stays absent. */
static inline void mix_pack(const double mix[MAX_RAMS], uint16_t packed[MAX_RAMS - 1])
{
    long second = lround(clamp(mix[1], 0, 1) * MIX_FULL);
    long both = lround(clamp(mix[1] + mix[2], 0, 1) * MIX_FULL);
    packed[0] = (uint16_t)second;
    packed[1] = (uint16_t)(both > second ? both - second : 0);
}

static inline void plan_place_before(const struct plan *plan, size_t move, double at_mm[AXES])
{
    if (move)
        point_of(plan->moves[move - 1].to_mm, at_mm);
    else
        point_copy(plan->start_mm, at_mm);
}

static inline double plan_length_mm(const struct plan *plan, size_t move)
{
    double from_mm[AXES], to_mm[AXES];
    plan_place_before(plan, move, from_mm);
    point_of(plan->moves[move].to_mm, to_mm);
    return distance_mm(from_mm, to_mm);
}

/* The paste that a move has given after that much of its length, or of a purge's volume. */
static inline double plan_given_mm3(const struct plan *plan, size_t move, double along)
{
    const struct move *it = &plan->moves[move];
    if (it->kind == MOVE_BEAD)
        return along * it->area_mm2;
    return it->kind == MOVE_PURGE ? along : 0;
}

static inline double plan_volume_mm3(const struct plan *plan, size_t move)
{
    const struct move *it = &plan->moves[move];
    if (it->kind == MOVE_BEAD)
        return it->area_mm2 * plan_length_mm(plan, move);
    return it->kind == MOVE_PURGE ? it->purge_mm3 : 0;
}

#endif
