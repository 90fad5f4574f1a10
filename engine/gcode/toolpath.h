/* A file's beads and dwells as written, in mm and in the file's own coordinates. */
#ifndef FEF_GCODE_TOOLPATH_H
#define FEF_GCODE_TOOLPATH_H

#include "engine/base/bounds.h"
#include "engine/base/error.h"

#include <stddef.h>
#include <stdint.h>

/* Ten million moves fit even if each is a bead of its own. lines.h limits a line's length. */
enum { MAX_PATH_STEPS = 25000000, MAX_ARC_CHORDS = 100000 };
#define MAX_PATH_FILE_BYTES ((size_t)2 << 30)
#define MAX_COORDINATE_MM 1e6

enum path_kind {
    PATH_START, /* a bead begins here */
    PATH_BEAD,  /* and goes on to here; arcs are chords by now */
    PATH_DWELL, /* where the step before ended; a PATH_BEAD may follow */
};

enum path_flag {
    PATH_HAS_MIX = 1, /* the file gave mix; otherwise the tool names the paste */
};

struct path_step {
    float at_mm[AXES];
    float speed_mm_s; /* 0 if the file gave none */
    union {
        float e_mm; /* the advance of E, A or B over this step, or 0 */
        float dwell_s;
    };
    uint32_t line;
    uint16_t mix[MAX_RAMS - 1]; /* pastes 2 and 3, of MIX_FULL */
    uint8_t kind, flags, tool;
};

struct path_measures {
    double bead_mm;
    size_t beads;
    long layers; /* -1 when over 1 % of the bead slopes */
    double min_mm[AXES], max_mm[AXES];
    bool tools[UINT8_MAX + 1];
};

struct ignored_code {
    char code[16];
    uint32_t first_line;
};

enum { MAX_IGNORED_CODES = 64 };

struct toolpath {
    char file[PATH_BYTES];
    struct path_step *steps;
    size_t count, capacity;
    struct path_measures measures;
    const char *rule;    /* "e", "m101", "feed" or "table" */
    double mm3_per_e_mm; /* from the file's filament diameter or M200; 0 if it names none */
    struct ignored_code ignored[MAX_IGNORED_CODES];
    size_t ignored_count;
};

/* Reads G-code or a table of X, Y, Z and flags. A file that lays no bead is refused, and after a
 * failure there is nothing to free. */
bool toolpath_read(struct toolpath *path, const char *file, struct error *error);
bool toolpath_parse(struct toolpath *path, const char *name, const void *bytes, size_t size,
                    struct error *error);
void toolpath_free(struct toolpath *path);

#endif
