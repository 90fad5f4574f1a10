/* What is known about one batch on one machine. */
#ifndef FEF_PASTE_FIT_H
#define FEF_PASTE_FIT_H

#include "engine/paste/paste.h"

#include <stdbool.h>

enum fit_source {
    FIT_DEFAULT,  /* the machine file's guess for the material */
    FIT_MATERIAL, /* another batch of the same material */
    FIT_TUNE,
    FIT_BUILD,
};

struct fit {
    enum fit_source source;
    struct paste paste; /* its air is that of a full syringe */

    /* Relative standard deviations. The consistency's is that of the force at the working flow. */
    double consistency_sd, exponent_sd, stored_sd;
    double residual_n;
    bool poor;

    /* The working point at which it was taken. */
    double force_n, tau_s, gain_n_s_mm, paste_left_ml;
};

#define FIT_MOST_CONSISTENCY_SD 0.08
#define FIT_MOST_EXPONENT_SD 0.15
#define FIT_MOST_STORED_SD 0.1

static inline bool fit_doubtful(const struct fit *fit)
{
    return !(fit->consistency_sd < FIT_MOST_CONSISTENCY_SD &&
             fit->exponent_sd < FIT_MOST_EXPONENT_SD && fit->stored_sd < FIT_MOST_STORED_SD);
}

#endif
