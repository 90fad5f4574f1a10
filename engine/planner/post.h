/* Writes a plan as the G-code that a printer runs by itself, from an SD card or any host. */
#ifndef FEF_PLANNER_POST_H
#define FEF_PLANNER_POST_H

#include "engine/preflight/part_setting.h"

#include <stdio.h>

/* For a machine whose rams are the printer's motors. False without memory. */
bool post_write(FILE *file, const struct plan *plan, const struct part_setting *setting);

/* The same for a calibration's pattern, which begins where its first segment ends. */
bool post_write_segments(FILE *file, const struct machine *machine, const struct segment *segments,
                         size_t count);

#endif
