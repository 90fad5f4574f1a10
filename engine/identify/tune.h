/* The experiment that identifies a nozzle's pastes, and the fit to its record. */
#ifndef FEF_IDENTIFY_TUNE_H
#define FEF_IDENTIFY_TUNE_H

#include "engine/base/error.h"
#include "engine/estimator/observer.h"

#include <stddef.h>

struct tune;

struct tune_point {
    float time_s, force_n, model_n, speed_mm_s;
};

struct tune *tune_create(const struct machine *machine);
void tune_destroy(struct tune *tune);

/* In the tick, with the plungers on the paste and the nozzle over the purge place. */
void tune_start(struct tune *tune, const struct nozzle *nozzle, const struct sensed *sensed);

/* Returns how much is done; at 1 the engine unloads the rams. */
double tune_step(struct tune *tune, const struct sensed *sensed, double speed_mm_s[MAX_RAMS],
                 double target_n[MAX_RAMS]);

/* What the rams of a printer are to do next. */
struct tune_order {
    double stroke_mm[MAX_RAMS]; /* once, before any more feed */
    double feed_mm_s[MAX_RAMS], target_n[MAX_RAMS];
};

/* Instead of tune_step, for rams that act on an order only after a while. stroking is true from
 * the tick after a stroke was ordered until the readings are those of its end. */
double tune_step_queued(struct tune *tune, const struct sensed *sensed, bool stroking,
                        struct tune_order *order);

/* What ended it early, if anything, and that in words. */
struct finding tune_trouble(const struct tune *tune);
const char *tune_trouble_text(enum finding_kind kind);

/* What has left each syringe so far. False while a stroke or a rest makes that too rough to use. */
bool tune_given_mm3(const struct tune *tune, double given_mm3[MAX_RAMS]);

/* Outside the tick, once it has finished. Gives a fit for each of the nozzle's rams. */
bool tune_fit(struct tune *tune, struct fit fits[MAX_RAMS], struct error *error);

/* Why a fit is poor and what to do, as sentences; and one word for scripts, or NULL. */
const char *tune_flaw_text(enum fit_flaw flaw);
const char *tune_flaw_key(enum fit_flaw flaw);

/* After tune_fit: the record and the model over it, thinned to at most capacity points. */
size_t tune_points(const struct tune *tune, int ram, struct tune_point *points, size_t capacity);

#endif
