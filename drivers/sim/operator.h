/* A simulated operator, who lays a calibration pattern and reads it as well as a person would. */
#ifndef FEF_DRIVERS_SIM_OPERATOR_H
#define FEF_DRIVERS_SIM_OPERATOR_H

#include "engine/api/device.h"
#include "engine/calibrate/pattern.h"

struct operator_report {
    double readings[MOST_PIECES];
    double peak_force_n; /* which no operator sees */
};

/* On a fresh filling of the setup's simulated syringes, without bubbles or faults. */
bool operator_read(const struct device_setup *setup, const struct pattern *pattern,
                   struct operator_report *report, struct error *error);

#endif
