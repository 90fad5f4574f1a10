/* What each printer's firmware must be told, so that it runs moves as they were planned. */
#ifndef FEF_PRINTER_DIALECT_H
#define FEF_PRINTER_DIALECT_H

#include "engine/printer/gcode_lines.h"
#include "engine/setup/machine.h"

/* As its makers write it. */
const char *dialect_name(enum firmware firmware);

/* The lines to send once, before any move. They move nothing, and last until the printer resets.
 * A firmware that was built without a feature answers its line as an unknown command. */
void dialect_setup(const struct machine *machine, struct gcode_lines *lines);

/* What no G-code can set, as sentences for the operator. */
void dialect_by_hand(const struct machine *machine, struct gcode_lines *sentences);

/* The firmware's number for a ram that is an extruder: its tool, or its channel of a mixer. */
int dialect_extruder(const struct machine *machine, int ram);

/* The name of Klipper's [manual_stepper] for a ram that is an extra axis: ram_a for A. */
enum { DIALECT_STEPPER_BYTES = 8 };
void dialect_klipper_stepper(char axis, char name[DIALECT_STEPPER_BYTES]);

#endif
