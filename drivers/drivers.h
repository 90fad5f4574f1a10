/* Finds and opens the drivers that a machine file names. */
#ifndef FEF_DRIVERS_DRIVERS_H
#define FEF_DRIVERS_DRIVERS_H

#include "engine/api/device.h"

/* Each ends in NULL. */
extern const struct gantry_driver *const gantry_drivers[];
extern const struct extruder_driver *const extruder_drivers[];
extern const struct thermal_driver *const thermal_drivers[];

/* Opens nothing. */
bool drivers_find(struct devices *devices, const struct machine *machine, struct error *error);

/* After drivers_find. On failure, nothing is left open. */
bool drivers_open(struct devices *devices, const struct device_setup *setup, struct error *error);
void drivers_close(struct devices *devices);

#endif
