/* Where a ram was, is and will be, from its commands and its encoder. */
#ifndef FEF_MODEL_TRAVEL_H
#define FEF_MODEL_TRAVEL_H

#include "engine/setup/machine.h"

enum { TRAVEL_TICKS = 256 };

/* The ram is taken to follow its commands lag_s late, plus a slip that the encoder shows. */
struct travel {
    double period_s, encoder_mm, brisk_mm_s;
    unsigned now;
    double commanded_mm[TRAVEL_TICKS], slip_mm[TRAVEL_TICKS];
    double steady_slip_mm; /* without the encoder's steps */
    double lag_s, lag_weight;
    double read_mm_s; /* the command in force at the last reading */
};

void travel_init(struct travel *travel, const struct ram_spec *spec, double period_s,
                 double position_mm);

/* Each tick: the speed commanded for the last period, then any reading. */
void travel_command(struct travel *travel, double speed_mm_s);
void travel_read(struct travel *travel, double position_mm, double age_s);

/* The position before_s before a reading of that age was taken. */
double travel_then_mm(const struct travel *travel, double age_s, double before_s);
double travel_now_mm(const struct travel *travel);

/* Where it stops if it is told nothing more. */
double travel_settled_mm(const struct travel *travel);
double travel_speed_mm_s(const struct travel *travel, double ago_s);

#endif
