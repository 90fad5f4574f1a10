/* What is known about one batch on one machine. */
#ifndef FEF_PASTE_FIT_H
#define FEF_PASTE_FIT_H

#include "engine/base/bounds.h"
#include "engine/paste/paste.h"
#include "engine/paste/ram_traits.h"

#include <stdbool.h>

/* From FIT_TUNE on, the batch was measured on this machine. */
enum fit_source {
    FIT_DEFAULT,  /* the machine file's guess for the material */
    FIT_MATERIAL, /* another batch of the same material */
    FIT_RESCALED, /* this batch on another machine, with a load cell and another bore */
    FIT_BORROWED, /* likewise, with the same bore */
    FIT_TUNE,
    FIT_BUILD,
    FIT_RULER, /* these two had no load cell, so the scale of their forces is a guess */
    FIT_SCALE,
    FIT_SOURCES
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
    char lender[NAME_BYTES]; /* the other machine that it comes from, if any; not stored */
    struct paste paste;      /* its air is that of a full syringe */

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

/* A load cell measured it on this batch and machine, so its forces can be relied on. */
static inline bool fit_is_own(const struct fit *fit)
{
    return !fit->poor && (fit->source == FIT_TUNE || fit->source == FIT_BUILD);
}

static inline bool fit_had_no_cell(const struct fit *fit)
{
    return fit->source == FIT_RULER || fit->source == FIT_SCALE;
}

/* Its stored travel is more than a guess, which is all that a printer's strokes need. */
static inline bool fit_knows_travel(const struct fit *fit)
{
    return !fit->poor && fit->source >= FIT_BORROWED;
}

/* Without a load cell, the play is the only trait that is measured. */
static inline bool fit_brings_play(const struct fit *fit)
{
    return fit_had_no_cell(fit) && !fit->poor && fit->traits.play_mm > 0;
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
