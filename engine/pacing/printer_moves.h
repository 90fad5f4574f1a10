/* Turns a plan into the moves that a printer is sent, with the rams' travel in them. A build, its
 * preflight and a file of G-code all get their moves here. */
#ifndef FEF_PACING_PRINTER_MOVES_H
#define FEF_PACING_PRINTER_MOVES_H

#include "engine/pacing/pacer.h"
#include "engine/pacing/ram_travel.h"

enum printer_doing { PRINTER_RESTING, PRINTER_LAYING, PRINTER_PURGING };

/* It points into itself. */
struct printer_moves {
    const struct plan *plan;
    struct motion_limits limits;
    struct pacer pacer;
    struct ram_travel travels[MAX_RAMS]; /* by nozzle; one that is not in use has no nozzle */

    /* The next segment begins here. */
    size_t move;
    double along_mm, bead_mm;

    double now_s, paced_s;
    double opened_s; /* of the bead or purge that is open */
    double lost_s;   /* that beads have taken longer than at their own speeds */
    int nozzle;
    enum printer_doing doing;
    bool laid; /* anything, of the bead that is open */
};

/* What the caller decides for each segment. */
struct printer_order {
    struct bead_scale scale;
    const double *mix; /* NULL for the plan's own */
};

/* At that place in the plan. Then call ram_travel_start for each nozzle in use. */
void printer_moves_start(struct printer_moves *moves, const struct machine *machine,
                         const struct plan *plan, size_t move, double along_mm, double bead_mm);

/* False once the plan is over and the rams have let go of the paste. */
bool printer_moves_next(struct printer_moves *moves, const struct printer_order *order,
                        struct segment *segment);

/* Whether the next segment would begin a bead. */
bool printer_moves_at_bead(const struct printer_moves *moves);

#endif
