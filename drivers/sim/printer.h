/* What makes the simulated gantry and extruder one printer. The rams follow the gantry's queue, a
 * halt comes late, and a load cell is read in batches, as Klipper does. */
#ifndef FEF_DRIVERS_SIM_PRINTER_H
#define FEF_DRIVERS_SIM_PRINTER_H

#include "engine/api/device.h"

struct extruder;

enum { PRINTER_SAMPLES = 512 };

struct printer {
    const struct motion *motion; /* NULL if the extruder is no printer's */
    double followed_mm[MAX_RAMS];
    double sample_s[PRINTER_SAMPLES], sample_n[PRINTER_SAMPLES][MAX_RAMS];
    unsigned sampled, taken[MAX_RAMS];
};

/* The operator has set each ram against its plunger. */
void printer_attach(struct extruder *extruder, const struct device_setup *setup);
void sim_gantry_attach(void *gantry, struct printer *printer);

/* Before and after the extruder runs up to now_s. */
void printer_drive(struct extruder *extruder, double now_s);
void printer_sample(struct extruder *extruder, double now_s);

bool printer_cell(struct printer *printer, int ram, double now_s, struct cell_sample *sample);
void printer_halt(struct motion *motion);

#endif
