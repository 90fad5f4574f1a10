/* Where a ram was, is and will be, from its commands and its encoder. */
#ifndef FEF_ESTIMATOR_RAM_POSITION_H
#define FEF_ESTIMATOR_RAM_POSITION_H

#include "engine/setup/machine.h"

enum { POSITION_TICKS = 256 };

/* The ram is taken to ramp to each command at its acceleration, and to do so lag_s late, plus a
 * slip that the encoder shows. */
struct ram_position {
    double period_s, encoder_mm, brisk_mm_s, accel_mm_s2;
    double speed_mm_s; /* at the end of the last period */
    unsigned now;
    double commanded_mm[POSITION_TICKS], slip_mm[POSITION_TICKS];
    double steady_slip_mm; /* without the encoder's steps */
    double lag_s, lag_weight;
    double read_mm_s; /* the command in force at the last reading */
};

void ram_position_init(struct ram_position *position, const struct ram_spec *spec, double period_s,
                       double position_mm);

/* Each tick: the speed commanded for the last period, then any reading. */
void ram_position_command(struct ram_position *position, double speed_mm_s);
void ram_position_read(struct ram_position *position, double position_mm, double age_s);

/* The position before_s before a reading of that age was taken. */
double ram_position_then_mm(const struct ram_position *position, double age_s, double before_s);

/* Its commands decide where it is lag_s from now. This is where it is ago_s before that. */
double ram_position_earlier_mm(const struct ram_position *position, double ago_s);

/* The command that gives this mean speed over the next period, as near as the ram can. */
double ram_position_command_for(const struct ram_position *position, double mean_mm_s);

#endif
