/* The plunger's seal: a spring that slides once it bears more than its grip on the barrel. */
#ifndef FEF_DRIVERS_SIM_SEAL_H
#define FEF_DRIVERS_SIM_SEAL_H

#include "engine/setup/sim_spec.h"

struct seal {
    const struct sim_spec *sim;
    double unloaded_n; /* the friction with no force on the paste */
    double sliding_n;  /* the friction at the present force */
    double grip_n;     /* the same, with what a rest has added */
    double age_s;      /* of its contact with the barrel */
    double force_n;    /* positive against pushing */
};

void seal_init(struct seal *seal, const struct sim_spec *sim, double friction_n);

/* Once a step, with the force on the paste. */
void seal_age(struct seal *seal, double paste_n, double step_s);

void seal_move(struct seal *seal, double travel_mm);

/* Its force and its stiffness, if it were moved so far. The stiffness is 0 while it slides. */
double seal_force_n(const struct seal *seal, double travel_mm);
double seal_stiffness_n_mm(const struct seal *seal, double travel_mm);

/* How far it is bent, with the sign of its force. */
double seal_bend_mm(const struct seal *seal);

#endif
