/* One ram in the tuning experiment. It is steered by its own readings, with no model of the paste:
 * it strokes, waits for the load cell, and looks at how the force then drifts. */
#ifndef FEF_IDENTIFY_TUNE_RAM_H
#define FEF_IDENTIFY_TUNE_RAM_H

#include "engine/setup/machine.h"

enum { TUNE_RAM_MARKS = 32 };

/* A straight line through the readings. */
struct drift {
    double count, time_s, time_s2, force_n, force_n2, product;
    double last_s, first_mm, last_mm;
};

struct tune_ram {
    const struct ram_spec *spec;
    double period_s;
    double force_n, position_mm; /* the force is smoothed a little */
    double noise_n;

    /* The compliance under each of some rising forces. */
    int marks, answers;
    double mark_n[TUNE_RAM_MARKS], mark_mm_n[TUNE_RAM_MARKS];
    double first_n, first_mm;
    double top_n, top_mm;

    /* The stroke under way, or the last one. */
    bool stroking;
    double goal_mm, length_mm, from_n, until_n, peak_n;
    double unanswered_mm; /* pushed since the force last rose */
    struct drift drift;
};

void tune_ram_init(struct tune_ram *ram, const struct ram_spec *spec, double period_s,
                   double force_n, double position_mm);

/* Each tick. look_s is the time into the look, or below 0 before it. force_n may be NaN. */
void tune_ram_read(struct tune_ram *ram, double force_n, double position_mm, double look_s);

/* Sets off for a reading. A cautious stroke allows for a syringe that gets stiffer with force. */
void tune_ram_stroke(struct tune_ram *ram, double to_n, bool cautious);

/* The speed for this tick, with the feed on top of any stroke. */
double tune_ram_speed_mm_s(struct tune_ram *ram, double feed_mm_s);

/* After a look that began settle_s after a cautious stroke: learns the compliance from it. */
void tune_ram_learn(struct tune_ram *ram, double settle_s);

/* Sets off again for the reading that the last stroke missed. */
void tune_ram_correct(struct tune_ram *ram, double to_n);

/* Notes the present place and reading, from which later rises near that reading are measured. */
void tune_ram_note_top(struct tune_ram *ram);

/* What left the syringe during the look, and a standard deviation of that. */
double tune_ram_outflow_mm_s(const struct tune_ram *ram, double *sd_mm_s);

/* The compliance has been measured near the present force, with a stroke that bears it out. The
 * first strokes show little but the seal's own stiffness. */
bool tune_ram_marked_here(const struct tune_ram *ram);

/* By the marks; 0 before the first. */
double tune_ram_stored_mm(const struct tune_ram *ram, double force_n);
double tune_ram_compliance_mm_n(const struct tune_ram *ram, double force_n);
double tune_ram_delivered_mm(const struct tune_ram *ram);

#endif
