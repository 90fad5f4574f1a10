#include "engine/estimator/ram_position.h"

#include "engine/base/maths.h"

#define BRISK_SHARE 0.05 /* of the top speed: a change of command that shows the lag */
#define LAG_MEMORY 0.99
#define LONGEST_LAG_S 0.03
#define SLIP_SMOOTHING 0.02

void ram_position_init(struct ram_position *position, const struct ram_spec *spec, double period_s,
                       double position_mm)
{
    *position = (struct ram_position){.period_s = period_s,
                                      .encoder_mm = spec->encoder_mm,
                                      .brisk_mm_s = BRISK_SHARE * spec->max_speed_mm_s,
                                      .accel_mm_s2 = spec->accel_mm_s2,
                                      .lag_weight = square(spec->max_speed_mm_s) / 4};
    for (int tick = 0; tick < POSITION_TICKS; tick++)
        position->commanded_mm[tick] = position_mm;
}

static double past(const struct ram_position *position, const double ring[POSITION_TICKS],
                   double ago_s)
{
    double ticks = clamp(ago_s / position->period_s, 0, POSITION_TICKS - 2);
    unsigned whole = (unsigned)ticks;
    double later = ring[(position->now - whole) % POSITION_TICKS];
    return later + (ticks - whole) * (ring[(position->now - whole - 1) % POSITION_TICKS] - later);
}

void ram_position_command(struct ram_position *position, double speed_mm_s)
{
    unsigned last = position->now % POSITION_TICKS, next = ++position->now % POSITION_TICKS;
    double most_mm_s = position->accel_mm_s2 * position->period_s;
    double change_mm_s = clamp((isfinite(speed_mm_s) ? speed_mm_s : 0) - position->speed_mm_s,
                               -most_mm_s, most_mm_s);
    position->speed_mm_s += change_mm_s;
    position->commanded_mm[next] = position->commanded_mm[last] +
                                   position->speed_mm_s * position->period_s -
                                   change_mm_s * fabs(change_mm_s) / (2 * position->accel_mm_s2);
    position->slip_mm[next] = position->slip_mm[last];
}

/* Making up for all of a hard ramp would have the commands swing from tick to tick. */
double ram_position_command_for(const struct ram_position *position, double mean_mm_s)
{
    double most_mm_s = position->accel_mm_s2 * position->period_s;
    double change_mm_s = clamp(mean_mm_s - position->speed_mm_s, -most_mm_s, most_mm_s);
    change_mm_s += change_mm_s * fabs(change_mm_s) / (2 * most_mm_s);
    return position->speed_mm_s + clamp(change_mm_s, -most_mm_s, most_mm_s);
}

static double mean_speed_mm_s(const struct ram_position *position, double ago_s)
{
    return (past(position, position->commanded_mm, ago_s) -
            past(position, position->commanded_mm, ago_s + position->period_s)) /
           position->period_s;
}

/* Least squares on how the slip jumps when the command does. */
static void learn_lag(struct ram_position *position, double jump_mm, double speed_mm_s)
{
    double change_mm_s = speed_mm_s - position->read_mm_s;
    position->read_mm_s = speed_mm_s;
    if (fabs(change_mm_s) < position->brisk_mm_s)
        return;
    position->lag_weight = LAG_MEMORY * position->lag_weight + square(change_mm_s);
    position->lag_s =
        clamp(position->lag_s - jump_mm * change_mm_s / position->lag_weight, 0, LONGEST_LAG_S);
}

static double slip_mm(const struct ram_position *position, double position_mm, double age_s)
{
    return position_mm - past(position, position->commanded_mm, age_s + position->lag_s);
}

void ram_position_read(struct ram_position *position, double position_mm, double age_s)
{
    double *slip = &position->slip_mm[position->now % POSITION_TICKS];
    learn_lag(position, slip_mm(position, position_mm, age_s) - *slip,
              mean_speed_mm_s(position, age_s));
    *slip = slip_mm(position, position_mm, age_s);
    position->steady_slip_mm =
        clamp(position->steady_slip_mm + SLIP_SMOOTHING * (*slip - position->steady_slip_mm),
              *slip - position->encoder_mm, *slip + position->encoder_mm);
}

double ram_position_then_mm(const struct ram_position *position, double age_s, double before_s)
{
    return past(position, position->commanded_mm, age_s + before_s + position->lag_s) +
           past(position, position->slip_mm, before_s);
}

double ram_position_earlier_mm(const struct ram_position *position, double ago_s)
{
    return past(position, position->commanded_mm, ago_s) + position->steady_slip_mm;
}
