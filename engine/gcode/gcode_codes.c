#include "engine/gcode/gcode_codes.h"

#include "engine/base/bounds.h"

#include <stddef.h>

enum {
    SETTINGS = TRAIT_OWNS_AXES | TRAIT_LOOSE,
    HOMING = TRAIT_OWNS_AXES | TRAIT_BARE | TRAIT_PLACES,
    M_STRICT = TRAIT_OWNS_AXES | TRAIT_OWNS_T,
    M_LOOSE = M_STRICT | TRAIT_LOOSE,
    M_TEXT = M_LOOSE | TRAIT_TEXT,
};

/* The commonest come first, as the search is linear. The last entry is the default. */
static const struct code_meaning g_codes[] = {
    {10, CODE_MOTION, .setting = MODE_LINE, .traits = TRAIT_MOVES},
    {0, CODE_MOTION, .setting = MODE_RAPID, .traits = TRAIT_MOVES},
    {20, CODE_MOTION, .setting = MODE_CLOCKWISE, .traits = TRAIT_MOVES},
    {30, CODE_MOTION, .setting = MODE_ANTICLOCKWISE, .traits = TRAIT_MOVES},
    {920, CODE_RENAME, .traits = TRAIT_OWNS_AXES | TRAIT_PLACES},
    {40, CODE_DWELL, .traits = TRAIT_OWNS_AXES},
    {170, CODE_PLANE, .setting = AXIS_Z},
    {180, CODE_PLANE, .setting = AXIS_Y},
    {190, CODE_PLANE, .setting = AXIS_X},
    {200, CODE_INCHES, .setting = 1},
    {210, CODE_INCHES, .setting = 0},
    {900, CODE_RELATIVE, .setting = 0},
    {910, CODE_RELATIVE, .setting = 1},
    {901, CODE_ABSOLUTE_CENTRES, .setting = 1},
    {911, CODE_ABSOLUTE_CENTRES, .setting = 0},
    {930, CODE_OTHER_FEED, .setting = 1},
    {940, CODE_OTHER_FEED, .setting = 0},
    {950, CODE_OTHER_FEED, .setting = 1},
    {280, CODE_HOME, .traits = HOMING},
    {1610, CODE_HOME, .traits = HOMING},
    {1620, CODE_HOME, .traits = HOMING},

    /* These cancel what is never on. */
    {150, .action = CODE_ACCEPTED},
    {400, .action = CODE_ACCEPTED},
    {490, .action = CODE_ACCEPTED},
    {500, .action = CODE_ACCEPTED},
    {690, .action = CODE_ACCEPTED},

    /* Retraction, levelling, currents, offsets, blending and the spindle. */
    {100, CODE_IGNORED, .traits = SETTINGS},
    {110, CODE_IGNORED, .traits = SETTINGS},
    {290, CODE_IGNORED, .traits = SETTINGS | TRAIT_OWNS_T, .last_tenths = 299},
    {1300, CODE_IGNORED, .traits = SETTINGS},
    {431, CODE_IGNORED, .traits = TRAIT_OWNS_AXES},
    {520, CODE_IGNORED, .traits = TRAIT_OWNS_AXES},
    {90, .action = CODE_IGNORED},
    {410, CODE_IGNORED, .last_tenths = 440},
    {530, CODE_IGNORED, .last_tenths = 593},
    {610, CODE_IGNORED, .last_tenths = 611},
    {640, .action = CODE_IGNORED},
    {800, .action = CODE_IGNORED},
    {921, CODE_IGNORED, .last_tenths = 923},
    {960, CODE_IGNORED, .last_tenths = 990},

    {50, CODE_REFUSED, .what = "a spline", .last_tenths = 53},
    {160, CODE_REFUSED, .what = "polar coordinates"},
    {380, CODE_REFUSED, .what = "a probing move", .last_tenths = 385},
    {510, CODE_REFUSED, .what = "scaling"},
    {680, CODE_REFUSED, .what = "rotation"},
    {730, CODE_REFUSED, .what = "a canned cycle", .last_tenths = 890},
    {-1, CODE_REFUSED, .what = "an unknown code that may move the tool"},
};

static const struct code_meaning m_codes[] = {
    {1010, CODE_EXTRUDE, .setting = 1, .traits = M_LOOSE},
    {1020, CODE_EXTRUDE, .setting = 0, .traits = M_LOOSE, .last_tenths = 1030},
    {820, CODE_RELATIVE_E, .setting = 0, .traits = M_LOOSE},
    {830, CODE_RELATIVE_E, .setting = 1, .traits = M_LOOSE},
    {60, CODE_TOOL, .traits = M_STRICT | TRAIT_TOOL},
    {1080, CODE_TOOL, .traits = M_STRICT | TRAIT_TOOL},
    {1350, CODE_TOOL, .traits = M_STRICT | TRAIT_TOOL},
    {1630, CODE_MIX_FACTOR, .traits = M_STRICT},
    {1640, CODE_MIX_COMMIT, .traits = M_STRICT},
    {1650, CODE_MIX_SET, .traits = M_STRICT},
    {5670, CODE_MIX_RATIOS, .traits = M_STRICT | TRAIT_LIST},
    {2000, CODE_VOLUMETRIC, .traits = M_STRICT | TRAIT_BARE},
    {20, CODE_END, .traits = M_LOOSE},
    {300, CODE_END, .traits = M_LOOSE},
    {230, CODE_IGNORED, .traits = M_TEXT},
    {1150, CODE_IGNORED, .traits = M_TEXT},
    {1170, CODE_IGNORED, .traits = M_TEXT, .last_tenths = 1180},
    {4860, CODE_IGNORED, .traits = M_TEXT},
    {8620, CODE_IGNORED, .traits = M_TEXT, .last_tenths = 8629},
    {320, CODE_REFUSED, .what = "a call of another file"},
    {970, CODE_REFUSED, .what = "a subprogram call", .last_tenths = 980},
    {8080, CODE_REFUSED, .what = "a loop"},
    {-1, CODE_IGNORED, .traits = M_LOOSE},
};

const struct code_meaning *code_meaning(char letter, int tenths)
{
    const struct code_meaning *code = letter == 'G' ? g_codes : m_codes;
    while (code->tenths >= 0 && code->tenths != tenths &&
           !(code->tenths < tenths && tenths <= code->last_tenths))
        code++;
    return code;
}
