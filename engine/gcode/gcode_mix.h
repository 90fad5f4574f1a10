/* Tools and their mixtures, as Marlin (M163, M164, M165) and RepRapFirmware (M567) keep them. */
#ifndef FEF_GCODE_GCODE_MIX_H
#define FEF_GCODE_GCODE_MIX_H

#include "engine/gcode/gcode_words.h"
#include "engine/gcode/toolpath.h"

/* All zero is tool 0, with no mixture given for any tool. */
struct tool_mixes {
    uint8_t tool;
    double factors[MAX_RAMS]; /* that M163 gathers for M164 */
    struct {
        bool given;
        uint16_t mix[MAX_RAMS - 1];
    } tools[UINT8_MAX + 1];
};

bool tool_mixes_select(struct tool_mixes *mixes, double number, struct error *error);
bool tool_mixes_mix(struct tool_mixes *mixes, enum code_action action, const struct words *words,
                    struct error *error);

/* Gives the step the present tool and its mixture. */
void tool_mixes_mark(const struct tool_mixes *mixes, struct path_step *step);

#endif
