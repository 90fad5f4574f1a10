/* One ram on its syringe, as a model that can be run forward.
 *
 * The motor turns a screw, which has play. The screw pushes through a frame that bends, and past
 * the plunger's seal, on the paste. The load cell bears the seal's friction as well as the paste.
 */
#ifndef FEF_ESTIMATOR_PLANT_RAM_H
#define FEF_ESTIMATOR_PLANT_RAM_H

#include "engine/base/maths.h"
#include "engine/paste/paste.h"

enum { QUICK_CREEP, SLOW_CREEP, CREEP_MODES };

/* Air leaves with the paste, but for a little behind the plunger. */
#define PLANT_LEAST_AIR 0.05

struct creep {
    double give_mm_n, time_s;
    double settled_n; /* the force that it has caught up with */
};

struct plant_ram {
    /* Its flow law and creep are not used, its air is a full syringe's, and it has no 0 that would
     * be divided by. */
    struct paste paste;
    struct creep creep[CREEP_MODES];
    double area_mm2, stroke_mm, play_mm;
    double channel_n;

    double fill;        /* of the syringe, from 0 to 1 */
    double position_mm; /* of the motor */
    double slack_mm;    /* how much of the play it has backed into */
    double force_n;     /* below 0 it stands for the gap between plunger and paste */

    double slide;    /* the share of the seal's friction that opposes pushing, from -1 to 1 */
    double stuck;    /* how far the seal has settled onto the barrel, from 0 to 1 */
    double misfit_n; /* what the model misses of the load in a stroke */
    double flow_mm3_s, slope_mm3_s_n; /* out of the syringe, and its rise with force */
};

static inline double plant_air_share(const struct plant_ram *ram)
{
    return ram->fill > PLANT_LEAST_AIR ? ram->fill : PLANT_LEAST_AIR;
}

static inline double plant_in_air_mm(const struct plant_ram *ram, double force_n)
{
    double c_n = ram->paste.atmosphere_n;
    return force_n * ram->paste.air_n_mm * plant_air_share(ram) / (c_n * (c_n + positive(force_n)));
}

/* Air and the plunger's tip give in much the same way, so a filter corrects them as one. */
static inline double plant_cushion_mm(const struct plant_ram *ram, double force_n)
{
    return plant_in_air_mm(ram, force_n) +
           force_n * ram->paste.tip_mm / (ram->paste.tip_n + positive(force_n));
}

/* The seal's friction at that force, as it is sliding and sticking now. */
static inline double plant_seal_n(const struct plant_ram *ram, double force_n)
{
    return ram->slide * (1 + ram->paste.stick * ram->stuck) *
           paste_friction_n(&ram->paste, force_n);
}

/* What the load cell should bear. */
static inline double plant_load_n(const struct plant_ram *ram)
{
    if (!(ram->force_n > 0))
        return 0;
    return positive(ram->force_n + plant_seal_n(ram, ram->force_n) + ram->misfit_n);
}

/* Each takes the seal as it is now. */
double plant_stored_mm(const struct plant_ram *ram, double force_n);
double plant_compliance_mm_n(const struct plant_ram *ram, double force_n);
double plant_force_n(const struct plant_ram *ram, double stored_mm);

/* Starts it at a place where it has just pushed its way to that load. */
void plant_touch(struct plant_ram *ram, double position_mm, double load_n);

/* Moves the motor, while lost_mm of stored travel goes to outflow and creep. */
void plant_shift(struct plant_ram *ram, double position_mm, double lost_mm);

/* Lets the seal settle for a time. Returns what that takes of the stored travel. */
double plant_settle_mm(struct plant_ram *ram, double step_s);

/* The screw's travel to a force, were nothing to flow. The play is not in it. */
double plant_gap_mm(const struct plant_ram *ram, double force_n);

/* How far a mode of creep catches up in the next step, and the travel that all modes take. */
double plant_creep_n(const struct plant_ram *ram, int mode, double step_s);
double plant_creep_mm(const struct plant_ram *ram, double step_s);

#endif
