#include "engine/estimator/ram_position.h"

#include "engine/base/maths.h"

#define BRISK_SHARE 0.05 /* of the top speed: a change of command that shows the lag */
#define LAG_MEMORY 0.99
#define LONGEST_LAG_S 0.03
#define SLIP_SMOOTHING 0.02

void travel_init(struct travel *travel, const struct ram_spec *spec, double period_s,
                 double position_mm)
{
    *travel = (struct travel){.period_s = period_s,
                              .encoder_mm = spec->encoder_mm,
                              .brisk_mm_s = BRISK_SHARE * spec->max_speed_mm_s,
                              .lag_weight = square(spec->max_speed_mm_s) / 4};
    for (int tick = 0; tick < TRAVEL_TICKS; tick++)
        travel->commanded_mm[tick] = position_mm;
}

static double past(const struct travel *travel, const double ring[TRAVEL_TICKS], double ago_s)
{
    double ticks = clamp(ago_s / travel->period_s, 0, TRAVEL_TICKS - 2);
    unsigned whole = (unsigned)ticks;
    double later = ring[(travel->now - whole) % TRAVEL_TICKS];
    return later + (ticks - whole) * (ring[(travel->now - whole - 1) % TRAVEL_TICKS] - later);
}

void travel_command(struct travel *travel, double speed_mm_s)
{
    unsigned last = travel->now % TRAVEL_TICKS, next = ++travel->now % TRAVEL_TICKS;
    travel->commanded_mm[next] =
        travel->commanded_mm[last] + (isfinite(speed_mm_s) ? speed_mm_s * travel->period_s : 0);
    travel->slip_mm[next] = travel->slip_mm[last];
}

double travel_speed_mm_s(const struct travel *travel, double ago_s)
{
    return (past(travel, travel->commanded_mm, ago_s) -
            past(travel, travel->commanded_mm, ago_s + travel->period_s)) /
           travel->period_s;
}

/* Least squares on how the slip jumps when the command does. */
static void learn_lag(struct travel *travel, double jump_mm, double speed_mm_s)
{
    double change_mm_s = speed_mm_s - travel->read_mm_s;
    travel->read_mm_s = speed_mm_s;
    if (fabs(change_mm_s) < travel->brisk_mm_s)
        return;
    travel->lag_weight = LAG_MEMORY * travel->lag_weight + square(change_mm_s);
    travel->lag_s =
        clamp(travel->lag_s - jump_mm * change_mm_s / travel->lag_weight, 0, LONGEST_LAG_S);
}

static double slip_mm(const struct travel *travel, double position_mm, double age_s)
{
    return position_mm - past(travel, travel->commanded_mm, age_s + travel->lag_s);
}

void travel_read(struct travel *travel, double position_mm, double age_s)
{
    double *slip = &travel->slip_mm[travel->now % TRAVEL_TICKS];
    learn_lag(travel, slip_mm(travel, position_mm, age_s) - *slip,
              travel_speed_mm_s(travel, age_s));
    *slip = slip_mm(travel, position_mm, age_s);
    travel->steady_slip_mm =
        clamp(travel->steady_slip_mm + SLIP_SMOOTHING * (*slip - travel->steady_slip_mm),
              *slip - travel->encoder_mm, *slip + travel->encoder_mm);
}

double travel_then_mm(const struct travel *travel, double age_s, double before_s)
{
    return past(travel, travel->commanded_mm, age_s + before_s + travel->lag_s) +
           past(travel, travel->slip_mm, before_s);
}

double travel_now_mm(const struct travel *travel)
{
    return past(travel, travel->commanded_mm, travel->lag_s) + travel->steady_slip_mm;
}

double travel_settled_mm(const struct travel *travel)
{
    return travel->commanded_mm[travel->now % TRAVEL_TICKS] + travel->steady_slip_mm;
}
