/* The syringes behind one nozzle, as a model that can be run forward.
 *
 * Each syringe pushes through its own channel into a manifold, and the manifold through the
 * nozzle. A lone syringe has no channel. Resistances are given as the force that they take at
 * the working flow, which data fixes well however uncertain the exponent is. */
#ifndef FEF_ESTIMATOR_PLANT_H
#define FEF_ESTIMATOR_PLANT_H

#include "engine/setup/nozzle.h"

/* Creep is a sum of modes, so that a filter can learn its pace as well as its size. */
enum { CREEP_MODES = 3, MAIN_CREEP = 1 };

struct creep {
    double give_mm_n, time_s;
    double settled_n; /* the force that it has caught up with */
};

struct plant_ram {
    double area_mm2, stroke_mm;
    double air_n_mm, atmosphere_n, compliance_mm_n; /* the air is a full syringe's */
    double friction_n, friction_mm;
    struct creep creep[CREEP_MODES];
    double channel_n;

    double fill; /* of the syringe, from 0 to 1 */
    double position_mm;
    double force_n; /* below 0 it stands for the gap between plunger and paste */

    double slide;  /* the share of the seal's friction that opposes pushing, from -1 to 1 */
    double seal_n; /* what that misses while the seal reverses */
    double flow_mm3_s, slope_mm3_s_n; /* out of the syringe, and its rise with force */
};

struct plant {
    int count;
    struct plant_ram rams[MAX_RAMS];
    double working_mm3_s, yield_n, exponent, nozzle_n;
    double lump;         /* relative, on top of nozzle_n, and passing */
    double trend_per_ml; /* of nozzle_n, relative */
    double manifold_n, flow_mm3_s, slope_mm3_s_n;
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
enum { PLANT_STATES = PLANT_FORCE + PLANT_SHARED + MAX_RAMS * (2 + PLANT_OWN) + 1 };

/* The volume over which a lump passes. */
#define PLANT_LUMP_MM3 35.0

/* Air leaves with the paste, but for a little behind the plunger. */
#define PLANT_LEAST_AIR 0.05

/* Cheaper than fmax, which is a call. NaN gives 0. */
static inline double positive(double x)
{
    return x > 0 ? x : 0;
}

static inline double plant_air_share(const struct plant_ram *ram)
{
    return ram->fill > PLANT_LEAST_AIR ? ram->fill : PLANT_LEAST_AIR;
}

/* The force above yield that the working flow takes while that ram pushes alone, lumps aside. */
static inline double plant_resistance_n(const struct plant *plant, int ram)
{
    return plant->nozzle_n + plant->rams[ram].channel_n;
}

static inline int plant_seal(const struct plant *plant, int ram)
{
    return PLANT_FORCE + plant->count + ram;
}

static inline int plant_shared(const struct plant *plant, enum plant_shared which)
{
    return plant_seal(plant, plant->count) + (int)which;
}

static inline int plant_own(const struct plant *plant, int ram, enum plant_own which)
{
    return plant_shared(plant, PLANT_SHARED) + ram * PLANT_OWN + (int)which;
}

/* How each ram's force depends on those quantities. Nozzle, air and channel count relatively. */
struct plant_slopes {
    double of[MAX_RAMS][PLANT_STATES];
};

/* From the nozzle's fits, at rest where the sensors find it. */
void plant_init(struct plant *plant, const struct nozzle *nozzle, const struct sensed *sensed);

/* Moves the rams evenly to new positions. Returns the mm3 that left. slopes may be NULL. */
double plant_run(struct plant *plant, const double position_mm[MAX_RAMS], double duration_s,
                 struct plant_slopes *slopes);

/* Moves one ram, too fast for anything to flow. */
void plant_shift(struct plant_ram *ram, double position_mm);
void plant_correct(struct plant *plant, const double change[PLANT_STATES]);

double plant_stored_mm(const struct plant_ram *ram, double force_n);
double plant_force_n(const struct plant_ram *ram, double stored_mm);
double plant_compliance_mm_n(const struct plant_ram *ram, double force_n);

/* The travel that creep will take up in the next step. */
double plant_creep_mm(const struct plant_ram *ram, double step_s);

/* Replaces the modes of creep by one of about the same effect. */
void plant_merge_creep(struct plant_ram *ram);

static inline double plant_seal_n(const struct plant_ram *ram)
{
    return ram->slide * ram->friction_n + ram->seal_n;
}

/* What the load cell should read. */
double plant_load_n(const struct plant_ram *ram);

/* The paste as it is now, as if that ram pushed alone. */
struct paste plant_paste(const struct plant *plant, int ram);

/* The batch's own paste in a full syringe. blend is each paste's share of what the mixer holds. */
struct paste plant_batch(const struct plant *plant, int ram, const double blend[MAX_RAMS]);
void plant_blend(const struct nozzle *nozzle, double blend[MAX_RAMS]);

#endif
