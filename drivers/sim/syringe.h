/* The true paste in one syringe, and the plunger that presses on it. */
#ifndef FEF_DRIVERS_SIM_SYRINGE_H
#define FEF_DRIVERS_SIM_SYRINGE_H

#include "drivers/sim/seal.h"
#include "engine/base/rng.h"
#include "engine/setup/machine.h"
#include "engine/setup/recipe.h"

struct syringe {
    bool fitted;
    bool leaking, emptied;
    struct paste fresh, paste; /* when full, and now */
    double area_mm2, stroke_mm, drift_per_mm;
    double left_mm, spent_mm; /* of paste, as ram travel */
    double pressed_mm;        /* how far the plunger is past first contact; negative in the slack */
    double creep_mm, force_n;
    struct seal seal;

    /* Without a frame, the plunger is fixed to the ram. With one, the ram only leans on it. */
    double frame_mm_n;
    double flex_mm; /* how far the frame is bent; if negative, the gap from ram to plunger */

    /* Paste that the manifold pushed in, which leaves again before the syringe's own. */
    double returned_mm3, returned_mix[MAX_RAMS];
};

/* The ram is left just short of the paste. rng varies one filling from the next. */
void syringe_fill(struct syringe *syringe, const struct machine *machine, int ram,
                  const struct ram_contents *content, double volume_ml, struct rng *rng);

/* Paste that has already been pushed out of it has left the rest stiffer. */
void syringe_age(struct syringe *syringe);

/* The ram is set against the plunger of a fresh filling. */
void syringe_close_slack(struct syringe *syringe);

/* The ram moves. */
void syringe_press(struct syringe *syringe, double travel_mm, double step_s);

/* Paste leaves, or enters if negative. */
void syringe_deliver(struct syringe *syringe, double travel_mm);

/* Air leaves, as far as there is pressure to drive it. */
void syringe_vent(struct syringe *syringe, double travel_mm);

/* What the load cell bears. */
double syringe_load_n(const struct syringe *syringe);

/* How far the frame would push the plunger on for each N by which the force fell. */
double syringe_frame_give_mm_n(const struct syringe *syringe);

static inline double syringe_stored_mm(const struct syringe *syringe)
{
    return syringe->pressed_mm - syringe->creep_mm;
}

static inline bool syringe_flows(const struct syringe *syringe)
{
    return syringe->fitted && !syringe->emptied && syringe->left_mm > 0;
}

/* ds/dF at a force, without the frame. */
static inline double syringe_compliance_mm_n(const struct syringe *syringe, double force_n)
{
    double absolute_n = force_n + syringe->paste.atmosphere_n;
    return syringe->paste.air_n_mm / (absolute_n * absolute_n) + syringe->paste.compliance_mm_n;
}

#endif
