/* Random but plausible machines of one stepper ram, with working forces from 3 N to 3 kN. */
#ifndef FEF_TESTS_SUPPORT_RANDOM_MACHINE_H
#define FEF_TESTS_SUPPORT_RANDOM_MACHINE_H

#include "engine/base/rng.h"
#include "src/compare/trial.h"

#include <stdio.h>

/* Replaces the setting's machine and contents, and leaves its seed and the rest alone. Outside its
 * sim group, the machine has only what an operator knows: sizes, limits and resolutions. The batch
 * is untuned. No bubble or fault comes by itself, and the nozzle does not dry. */
void random_machine(struct trial_setting *setting, struct rng *rng);

/* The true state of a full syringe that lays the recipe's bead, before the batch's spread. */
struct working_point {
    double speed_mm_s;
    double force_n, friction_n; /* the load cell bears their sum */
    double stored_mm, tau_s;    /* with the frame, and without creep */
};

struct working_point random_machine_working_point(const struct trial_setting *setting);

/* What was drawn, on one line. */
void random_machine_print(const struct trial_setting *setting, FILE *out);

#endif
