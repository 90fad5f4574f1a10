/* What a printer with no load cell lays, so that a ruler or a scale can tell how its paste flows.
 *
 * Nothing measures the force, and the guess may be several times off. So a ram only ever passes its
 * furthest place slowly: the force then stays under the steady force of that speed, however stiff
 * the syringe is. The one exception is a quick start by a share of a travel that has been measured.
 */
#ifndef FEF_CALIBRATE_PATTERN_H
#define FEF_CALIBRATE_PATTERN_H

#include "engine/base/error.h"
#include "engine/motion/motion.h"
#include "engine/setup/memory.h"
#include "engine/setup/nozzle.h"

enum instrument { BY_RULER, BY_SCALE, INSTRUMENTS };
enum { MOST_PIECES = 9, NO_PIECE = -1, MOST_PATTERN_SEGMENTS = 512, MOST_PATTERN_STEPS = 8192 };

#define LEAST_DOUBT 1.5
#define MOST_DOUBT 3.0 /* that of a guess which nothing has measured */
#define MOST_FLOW 3.0

/* The paste of which the operator gives one reading. */
struct piece {
    bool from_end;  /* a length is that of the bead which reaches the piece's end, not its start */
    double span_mm; /* the most that the length can be */
    double lift;    /* the nozzle's height, in layers */
};

/* A moment of the pattern, as the printer will run it. */
struct pattern_step {
    float duration_s, length_mm;
    float ram_mm; /* at its end, from where the ram just touched */
    int piece;
};

struct pattern_guess {
    double force_n, stored_mm; /* at the working flow */
    double doubt;              /* the factor by which that travel may be off */
    double quick_share;        /* of it, that is sure to take no more than the working force */
    double working_mm_s;
    double fastest; /* the highest flow, as a multiple of the working one */
};

/* Large: keep it static or on the heap. */
struct pattern {
    enum instrument instrument;
    int nozzle, first_ram, ram_count;

    /* A mixer's rams all move alike, and count as one with the sum of their areas. */
    struct ram_spec spec;
    struct ram_contents content;
    double areas_mm2[MAX_RAMS], atmospheres_n[MAX_RAMS], fill;
    struct pattern_guess guess;
    char code[8];

    size_t segment_count, step_count;
    struct segment segments[MOST_PATTERN_SEGMENTS]; /* the first leads to above its start */
    int segment_pieces[MOST_PATTERN_SEGMENTS];
    struct pattern_step steps[MOST_PATTERN_STEPS];
    int piece_count;
    struct piece pieces[MOST_PIECES];

    double size_mm[2], row_mm, time_s, most_ml;
    double loaded_mm, furthest_mm; /* the ram's place after the first piece, and its furthest */
    double end_mm;                 /* the ram's place when it is over */
};

static inline const char *pattern_unit(const struct pattern *pattern)
{
    return pattern->instrument == BY_RULER ? "mm" : "g";
}

struct pattern_order {
    enum instrument instrument;
    int ram;          /* any of the nozzle's */
    const char *code; /* of a pattern that was laid, or NULL for a new one from the present fit */
};

bool pattern_make(struct pattern *pattern, const struct pattern_order *order,
                  const struct machine *machine, const struct ram_contents *contents,
                  const struct memory *memory, struct error *error);

/* Two segments to follow the pattern: the place where it ended, and a move of its rams alone. */
void pattern_ram_move(const struct pattern *pattern, const struct machine *machine,
                      double travel_mm, struct segment segments[2]);

#endif
