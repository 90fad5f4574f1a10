/* A servo ram's time constant, gain and friction, from its speed under steps of voltage. */
#ifndef FEF_IDENTIFY_SERVO_FIT_H
#define FEF_IDENTIFY_SERVO_FIT_H

#include "engine/identify/response.h"

/* tau du/dt + u = gain V - friction sign(u) */
struct servo_fit {
    double tau_s, gain_mm_s_v, friction_mm_s;
    double residual_mm_s;
    const char *doubt; /* or NULL */
};

/* The input is in V and the output in mm/s. */
bool servo_fit(struct servo_fit *fit, const struct response *response, struct error *error);

#endif
