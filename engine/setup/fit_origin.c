#include "engine/setup/fit_origin.h"

#include "engine/base/maths.h"
#include "engine/textfile/text.h"

#include <stdio.h>

#define SAME_AREA 0.05

struct fit_origin fit_origin(const struct fit *fit)
{
    static const char *const texts[FIT_SOURCES] = {
        [FIT_DEFAULT] = "no fit, only a first guess",
        [FIT_MATERIAL] = "the fit of another batch of its material",
        [FIT_RESCALED] = "a fit rescaled from another bore, whose stored travel is a guess",
        [FIT_BORROWED] = "a load cell's fit for the same bore",
        [FIT_TUNE] = "a fit tuned with a load cell",
        [FIT_BUILD] = "the fit that a build with a load cell left",
        [FIT_RULER] = "a fit made with a ruler and no load cell",
        [FIT_SCALE] = "a fit made with a scale and no load cell",
    };
    struct fit_origin origin;
    snprintf(origin.text, sizeof origin.text, "%s%s%s%s", texts[fit->source],
             fit->lender[0] ? ", from machine " : "", fit->lender,
             fit->poor ? ", which is poor" : "");
    return origin;
}

/* A fit records its bore only as the air's force on it. */
static double area_ratio(const struct fit *fit, const struct ram_spec *ram)
{
    return ram_atmosphere_n(ram) / fit->paste.atmosphere_n;
}

bool fit_has_same_bore(const struct fit *fit, const struct ram_spec *ram)
{
    return fabs(area_ratio(fit, ram) - 1) < SAME_AREA;
}

/* The air keeps its share of the paste. The working point says how much of it was still there. */
static double air_n_mm(const struct fit *fit, double capacity_ml)
{
    struct paste airless = fit->paste;
    airless.air_n_mm = 0;
    double in_air_mm_n =
        fit->tau_s / fit->gain_n_s_mm - paste_compliance_mm_n(&airless, fit->force_n);
    double then_n_mm =
        clamp(in_air_mm_n * square(fit->force_n + airless.atmosphere_n), 0, fit->paste.air_n_mm);
    return fit->paste_left_ml > 0 ? then_n_mm * capacity_ml / fit->paste_left_ml : then_n_mm;
}

static void rescale(struct fit *fit, const struct ram_spec *ram)
{
    double area = area_ratio(fit, ram);
    struct paste *paste = &fit->paste;
    paste->air_n_mm = air_n_mm(fit, ram_capacity_ml(ram));
    paste_rescale(paste, area);
    fit->force_n *= area;
    fit->tau_s = paste_tau_s(paste, fit->force_n);
    fit->gain_n_s_mm = paste_gain_n_s_mm(paste, fit->force_n);
    fit->paste_left_ml = ram_capacity_ml(ram);
}

struct fit fit_borrow(const struct fit *fit, const char *machine, const struct ram_spec *ram)
{
    struct fit borrowed = *fit;
    borrowed.source = fit_has_same_bore(fit, ram) ? FIT_BORROWED : FIT_RESCALED;
    text_copy(borrowed.lender, sizeof borrowed.lender, machine);
    if (borrowed.source == FIT_RESCALED)
        rescale(&borrowed, ram);
    return borrowed;
}
