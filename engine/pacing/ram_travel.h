/* Works out how far a printer's rams travel in each move, for one nozzle.
 *
 * It follows a model of the syringes: a ram pushes the paste that leaves, and whatever more the
 * syringe must store to reach the next level of force. All that is stored is taken back later. So
 * however wrong the model is, the volume that is laid comes out right. */
#ifndef FEF_PACING_RAM_TRAVEL_H
#define FEF_PACING_RAM_TRAVEL_H

#include "engine/estimator/plant.h"
#include "engine/motion/motion.h"

enum priming { PRIMED, UNPRIMED, PRIMING };

struct ram_travel {
    const struct nozzle *nozzle; /* stays the caller's */
    const struct motion_limits *limits;
    struct plant plant;      /* at the end of all that has been planned */
    double mix[MAX_RAMS];    /* that goes in, or went in last */
    double blend[MAX_RAMS];  /* that the mixer holds */
    double own_n[MAX_RAMS];  /* the nozzle's resistance to each paste */
    double per_mm[MAX_RAMS]; /* in the last move of the gantry */
    double speed_mm_s;       /* of that move; 0 if the gantry has stood since */
    double owed_s;           /* the pause after a pulse of a purge */
    enum priming priming;
    double priming_mm3; /* still to push */
};

/* From a plant as it is now, or with NULL from full syringes that the rams just touch. */
void ram_travel_start(struct ram_travel *travel, const struct nozzle *nozzle,
                      const struct motion_limits *limits, const struct plant *plant);

/* Takes a better model of the syringes, as they will be once all that was planned has run. */
void ram_travel_correct(struct ram_travel *travel, const struct plant *plant);

/* The level of force that the rams have reached. */
double ram_travel_level(const struct ram_travel *travel);

/* Fills in ram_mm for a piece of bead that takes the rams that share of their way to a level. What
 * the firmware's limits do not allow in this piece is made up in the next. */
void ram_travel_lay(struct ram_travel *travel, struct segment *segment, double length_mm,
                    double level, double share);

/* After that: whether a ram is too fast to get back to its feed in one jump. */
bool ram_travel_is_fast(const struct ram_travel *travel, const struct segment *segment);

/* Makes it the next move that loads a fresh filling, or returns false if there is none to make.
 *
 * No two fillings hold the same air, so nobody knows how far the rams must go. They go quickly as
 * far as is surely safe. They go the rest, and well beyond, at a speed that cannot overload them.
 * What is too much leaves through the nozzle, so this belongs at the purge place. A mixer's
 * rams are not primed, as one would push its paste into another's syringe. */
bool ram_travel_prime(struct ram_travel *travel, struct segment *segment, double max_flow_mm3_s);

/* Makes it a move of the rams alone, to that level. Its dwell_s is 0 if they are there. */
void ram_travel_stroke(struct ram_travel *travel, struct segment *segment, double level);

/* Makes it the next piece of a purge, and returns its volume. */
double ram_travel_purge(struct ram_travel *travel, struct segment *segment, double flow_mm3_s,
                        double most_mm3);

/* The rams stand for that long. */
void ram_travel_rest(struct ram_travel *travel, double duration_s);

#endif
