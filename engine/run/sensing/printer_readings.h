/* What stands in for an extruder's readings on a printer. A ram is where the gantry's queue has it.
 * Its force is that of Klipper's load cell, or else the model's. */
#ifndef FEF_RUN_SENSING_PRINTER_READINGS_H
#define FEF_RUN_SENSING_PRINTER_READINGS_H

#include "engine/run/state/core.h"

/* Klipper sends its samples late and in batches. Each is used this long after it was taken,
 * together with the ram's place at that time, so that the observer gets an even stream. */
#define PRINTER_READING_S 0.3

/* Fills in engine->extruder, and the rams' speeds. */
void printer_readings_take(struct engine *engine);

/* A ram's place that long ago. */
double printer_readings_past_mm(const struct engine *engine, int ram, double ago_s);

/* Takes the gantry's new samples into past_n, and gives the force of PRINTER_READING_S ago. NaN if
 * there is none. */
double printer_readings_cell_n(const struct devices *devices, int ram, struct delay_line *past_n,
                               double now_s);

#endif
