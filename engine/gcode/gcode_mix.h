/* Tools and their mixtures, as Marlin (M163, M164, M165) and RepRapFirmware (M567) keep them. */
#ifndef FEF_PATH_GCODE_MIX_H
#define FEF_PATH_GCODE_MIX_H

#include "engine/gcode/gcode_words.h"
#include "engine/gcode/toolpath.h"

/* All zero is tool 0, with no mixture given for any tool. */
struct toolbox {
    uint8_t tool;
    double factors[MAX_RAMS]; /* that M163 gathers for M164 */
    struct {
        bool given;
        uint16_t mix[MAX_RAMS - 1];
    } tools[UINT8_MAX + 1];
};

bool toolbox_select(struct toolbox *toolbox, double number, struct error *error);
bool toolbox_mix(struct toolbox *toolbox, enum code_action action, const struct words *words,
                 struct error *error);

/* Gives the step the present tool and its mixture. */
void toolbox_mark(const struct toolbox *toolbox, struct path_step *step);

#endif
