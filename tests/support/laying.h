/* Test parts and pastes for judging the bead, on the bench. */
#ifndef FEF_TESTS_SUPPORT_LAYING_H
#define FEF_TESTS_SUPPORT_LAYING_H

#include "tests/support/bench.h"

#define VIEW (bench.trial.view)
#define TRUE_RAM (bench.trial.truth.rams[0])
#define EXTRUDER (bench.trial.devices.extruder)

/* With that many rams in use, an untuned batch, and the usual purge of 0.25 ml. */
void laying_prepare(const char *machine, int rams);

/* Makes every true paste this one, and leaves the fits as they are. */
void laying_paste(double consistency, double air_n_mm, double exponent);
void laying_tune(void);

/* The rams become a simulated printer's. The fits stay as they are. */
void laying_on_printer(bool load_cell);

/* Each gives G-code that lasts until the next call. A raster is one bead for each layer. */
const char *laying_raster(double length_mm, int lines, int layers);
const char *laying_dashes(int rows);

/* Opens the bench and starts a build under flow. */
void laying_start(const char *text);

/* Runs the build to its end, which must be a good one, and prints its score. */
struct bead_score laying_finish(const char *label);

/* The nozzle is on a line of a raster, well clear of its corners. */
bool laying_mid_line(double length_mm);

#endif
