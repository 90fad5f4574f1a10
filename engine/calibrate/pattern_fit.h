/* Fits the paste's model to the readings of a pattern. */
#ifndef FEF_CALIBRATE_PATTERN_FIT_H
#define FEF_CALIBRATE_PATTERN_FIT_H

#include "engine/calibrate/pattern.h"

/* A value, and one standard deviation of it as a share. */
struct found {
    double value, sd;
};

struct calibration {
    struct fit fits[MAX_RAMS]; /* for each of the nozzle's rams */
    struct found stored_mm;    /* at the working flow */
    struct found start_mm;     /* from rest to a tenth of that flow */
    struct found stop_mm;      /* from the working flow down to a tenth, with the play */
    struct found tau_s, play_mm, creep_mm;
    double breaking_share, density_g_ml; /* only the instrument's own is fitted */
    bool no_paste; /* so the fit only says that the syringe stores more than was pushed */
    double modelled[MOST_PIECES];
    double to_touch_mm; /* how far the ram must move after the pattern to just touch the plunger */
};

/* Whether a value can be that piece's reading at all. */
bool pattern_check_reading(const struct pattern *pattern, int piece, double value,
                           struct error *error);

/* The readings are in mm or g, and NaN for a piece that could not be read. It takes up to a second.
 * Fails if they make no sense. */
bool pattern_fit(const struct pattern *pattern, const double readings[MOST_PIECES],
                 struct calibration *calibration, struct error *error);

/* The fit is poor, and the pattern was sized from a worse guess than that. */
static inline bool pattern_wants_another(const struct pattern *pattern,
                                         const struct calibration *calibration)
{
    return calibration->fits[0].poor && pattern->guess.doubt >= MOST_DOUBT;
}

#endif
