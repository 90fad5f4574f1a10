/* The syringes behind one nozzle, as a model that can be run forward.
 *
 * Each syringe pushes through its own channel into a manifold, and the manifold through the
 * nozzle. A lone syringe has no channel. Resistances are given as the force that they take at
 * the working flow, which data fixes well however uncertain the flow law's shape is. */
#ifndef FEF_ESTIMATOR_PLANT_H
#define FEF_ESTIMATOR_PLANT_H

#include "engine/estimator/plant_ram.h"
#include "engine/setup/nozzle.h"

struct plant {
    int count;
    struct plant_ram rams[MAX_RAMS];
    double working_mm3_s, nozzle_n;

    /* The nozzle's flow law and stiffening. Its forces are levels: shares of nozzle_n. Its flows
     * are shares of the working flow. */
    struct paste law;
    double steepness; /* at the working flow: the relative change of flow for one of force */

    double lump;    /* relative, on top of nozzle_n, and passing */
    double trend_s; /* of nozzle_n, relative, for each second of the working flow */
    double rested;  /* how far the paste in the nozzle has stiffened, from 0 to 1 */
    double manifold_n, flow_mm3_s, slope_mm3_s_n;
    double exponent_mm3_s; /* the flow's rise with the exponent */
};

/* The quantities that a filter may correct. Those that change by themselves come first. */
enum { PLANT_NOZZLE, PLANT_LUMP, PLANT_TREND, PLANT_FORCE };
enum plant_shared {
    PLANT_EXPONENT, /* in doubt, but never corrected */
    PLANT_FRICTION,
    PLANT_CREEP,
    PLANT_SHARED = PLANT_CREEP + CREEP_MODES
};
enum plant_own { PLANT_AIR, PLANT_COMPLIANCE, PLANT_CHANNEL, PLANT_OWN };
enum { PLANT_STATES = PLANT_FORCE + PLANT_SHARED + MAX_RAMS * (2 + PLANT_OWN) };
_Static_assert(PLANT_STATES % 2 == 0, "rows are worked on in pairs");

/* A lump passes in this many seconds of the working flow. */
#define PLANT_LUMP_S 6.0

/* The force that the working flow takes while that ram pushes alone, lumps aside. */
static inline double plant_resistance_n(const struct plant *plant, int ram)
{
    return plant->nozzle_n + plant->rams[ram].channel_n;
}

static inline int plant_misfit(const struct plant *plant, int ram)
{
    return PLANT_FORCE + plant->count + ram;
}

static inline int plant_shared(const struct plant *plant, enum plant_shared which)
{
    return plant_misfit(plant, plant->count) + (int)which;
}

static inline int plant_own(const struct plant *plant, int ram, enum plant_own which)
{
    return plant_shared(plant, PLANT_SHARED) + ram * PLANT_OWN + (int)which;
}

/* How each ram's force depends on those quantities. Nozzle, air and channel count relatively. */
struct plant_slopes {
    int states; /* how many of them are wanted */
    double of[MAX_RAMS][PLANT_STATES];
};

/* From the nozzle's fits, at rest where the sensors find it. */
void plant_init(struct plant *plant, const struct nozzle *nozzle, const struct sensed *sensed);

/* The same from pastes, one for each ram, in full syringes and unloaded. blend is each paste's
 * share of what the mixer holds. */
void plant_of_pastes(struct plant *plant, const struct nozzle *nozzle, const struct paste *pastes,
                     const double blend[MAX_RAMS]);

/* The same from the nozzle's fits, and what its mixer holds. */
void plant_of_fits(struct plant *plant, const struct nozzle *nozzle);

/* Moves the rams evenly to new positions. Returns the mm3 that left. slopes may be NULL. */
double plant_run(struct plant *plant, const double position_mm[MAX_RAMS], double duration_s,
                 struct plant_slopes *slopes);

void plant_correct(struct plant *plant, const double change[PLANT_STATES]);

/* The nozzle's flow at a level of force, as the paste is stiffened now. */
double plant_flow_mm3_s(const struct plant *plant, double level);

/* How far the paste has stiffened after that time and volume. */
double plant_rested(const struct paste *law, double rested, double duration_s, double out_mm3);

/* The paste as it is now, as if that ram pushed alone. */
struct paste plant_paste(const struct plant *plant, int ram);

/* The batch's own paste in a full syringe. */
struct paste plant_batch(const struct plant *plant, int ram, const double blend[MAX_RAMS]);
void plant_blend(const struct nozzle *nozzle, double blend[MAX_RAMS]);

#endif
