/* What is known about one batch on one machine. */
#ifndef FEF_PASTE_FIT_H
#define FEF_PASTE_FIT_H

#include "engine/paste/paste.h"
#include "engine/paste/ram_traits.h"

#include <stdbool.h>

enum fit_source {
    FIT_DEFAULT,  /* the machine file's guess for the material */
    FIT_MATERIAL, /* another batch of the same material */
    FIT_TUNE,
    FIT_BUILD,
};

/* The test that a poor fit failed. */
enum fit_flaw {
    FLAW_NONE,
    FLAW_NOISE,
    FLAW_BUBBLES,
    FLAW_MISFIT,
    FLAW_FORCE,
    FLAW_EXPONENT,
    FLAW_COMPLIANCE,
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

    /* Only in a fit that comes straight from tuning. The traits are stored with the machine. */
    enum fit_flaw flaw;
    struct ram_traits traits;
};

#define FIT_MOST_CONSISTENCY_SD 0.08
#define FIT_MOST_EXPONENT_SD 0.15
#define FIT_MOST_STORED_SD 0.1

/* It was measured on this batch, and is more than a first guess. */
static inline bool fit_is_own(const struct fit *fit)
{
    return !fit->poor && (fit->source == FIT_TUNE || fit->source == FIT_BUILD);
}

/* A fit that does not match its record says little of the ram either. */
static inline bool fit_brings_traits(const struct fit *fit)
{
    return traits_measured(&fit->traits) && fit->flaw != FLAW_MISFIT && fit->flaw != FLAW_BUBBLES;
}

/* The first figure that is known too badly, if any. */
static inline enum fit_flaw fit_doubt(const struct fit *fit)
{
    if (!(fit->consistency_sd < FIT_MOST_CONSISTENCY_SD))
        return FLAW_FORCE;
    if (!(fit->exponent_sd < FIT_MOST_EXPONENT_SD))
        return FLAW_EXPONENT;
    return fit->stored_sd < FIT_MOST_STORED_SD ? FLAW_NONE : FLAW_COMPLIANCE;
}

#endif
