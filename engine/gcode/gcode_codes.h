/* What each G and M code means to the reader. */
#ifndef FEF_GCODE_GCODE_CODES_H
#define FEF_GCODE_GCODE_CODES_H

#include <stdint.h>

enum code_action {
    CODE_IGNORED, /* and listed for the preflight */
    CODE_REFUSED,
    CODE_ACCEPTED, /* asks for what is so anyway */
    CODE_MOTION,
    CODE_DWELL,
    CODE_PLANE,
    CODE_INCHES,
    CODE_RELATIVE,
    CODE_RELATIVE_E,
    CODE_ABSOLUTE_CENTRES,
    CODE_OTHER_FEED,
    CODE_HOME,
    CODE_RENAME,
    CODE_EXTRUDE,
    CODE_TOOL,
    CODE_VOLUMETRIC,
    CODE_MIX_FACTOR,
    CODE_MIX_COMMIT,
    CODE_MIX_SET,
    CODE_MIX_RATIOS,
    CODE_END,
};

enum code_trait {
    TRAIT_MOVES = 1,
    TRAIT_OWNS_AXES = 2, /* X, Y and Z on its line are not targets */
    TRAIT_BARE = 4,      /* letters need no numbers */
    TRAIT_LOOSE = 8,     /* nothing on its line need make sense */
    TRAIT_TEXT = 16,     /* the rest of the line is free text */
    TRAIT_OWNS_T = 32,
    TRAIT_TOOL = 64, /* T changes the tool after all */
    TRAIT_LIST = 128,
    TRAIT_PLACES = 256, /* uses X, Y and Z itself, so no move can share its line */
};

enum motion_mode { MODE_NONE, MODE_RAPID, MODE_LINE, MODE_CLOCKWISE, MODE_ANTICLOCKWISE };

struct code_meaning {
    int tenths; /* G90.1 is 901 */
    enum code_action action;
    int setting;
    unsigned traits;
    const char *what; /* of a refused code */
    int last_tenths;  /* of a range */
};

/* Never NULL: unknown G codes are refused, and unknown M codes ignored. */
const struct code_meaning *code_meaning(char letter, int tenths);

#endif
