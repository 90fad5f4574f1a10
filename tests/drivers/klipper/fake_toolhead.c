/* Klipper's look-ahead, with its own rule for corners and the moments at which it plans. */
#include "tests/drivers/klipper/fake_klipper.h"

#include "engine/base/maths.h"
#include "engine/motion/profile.h"

#include <string.h>

#define START_S 0.25
#define PRIMING_S 0.1

enum { MOST_MOVES = 4096 };

struct move {
    double from_mm[MOTORS], per_mm[MOTORS], length_mm;
    double speed_mm_s, accel_mm_s2, most_entry_mm_s, entry_mm_s;
    bool gantry;
    struct profile profile;
    double start_s;
};

static struct toolhead {
    struct move moves[MOST_MOVES];
    unsigned long done, planned, added;
    bool priming;
    double uncounted_s, priming_until_s, exit_mm_s;
} toolhead;

static struct move *move_at(unsigned long number)
{
    return &toolhead.moves[number % MOST_MOVES];
}

static double full_s(void)
{
    return fake_klipper.old ? 2 : 1;
}

static double left_s(void)
{
    return fake_klipper.planned_s - fake_klipper.clock_s;
}

static double reach_mm_s(const struct move *move, double from_mm_s)
{
    return sqrt(square(from_mm_s) + 2 * move->accel_mm_s2 * move->length_mm);
}

void fake_toolhead_reset(void)
{
    toolhead.done = toolhead.planned = toolhead.added;
    toolhead.priming = true;
    toolhead.uncounted_s = full_s();
    toolhead.exit_mm_s = fake_klipper.planned_s = 0;
}

/* Lazily, it keeps back the moves that brake for the end, and one more. */
static void plan(bool lazily)
{
    unsigned long until = toolhead.added;
    double exit_mm_s = 0;
    for (unsigned long number = toolhead.added; number-- > toolhead.planned;) {
        struct move *move = move_at(number);
        exit_mm_s = move->entry_mm_s = fmin(move->most_entry_mm_s, reach_mm_s(move, exit_mm_s));
        if (lazily && move->entry_mm_s == move->most_entry_mm_s) {
            until = number > toolhead.planned ? number - 1 : number;
            lazily = false;
        }
    }
    if (until > toolhead.planned && toolhead.priming) {
        fake_klipper.planned_s = fmax(fake_klipper.planned_s, fake_klipper.clock_s + START_S);
        toolhead.priming = false;
    }
    for (; toolhead.planned < until && !lazily; toolhead.planned++) {
        struct move *move = move_at(toolhead.planned);
        double entry_mm_s = toolhead.exit_mm_s;
        bool last = toolhead.planned + 1 == toolhead.added;
        toolhead.exit_mm_s = fmin(last ? 0 : move_at(toolhead.planned + 1)->entry_mm_s,
                                  reach_mm_s(move, entry_mm_s));
        move->profile = profile_plan(move->length_mm, entry_mm_s, move->speed_mm_s,
                                     toolhead.exit_mm_s, move->accel_mm_s2);
        move->start_s = fake_klipper.planned_s;
        fake_klipper.planned_s += move->profile.duration_s / fake_klipper.pace;
    }
    toolhead.uncounted_s = fake_klipper.old ? 0.25 : 0.15;
}

void fake_toolhead_flush(void)
{
    plan(false);
    toolhead.priming = true;
    toolhead.uncounted_s = full_s();
}

void fake_toolhead_dwell(double duration_s)
{
    fake_toolhead_flush();
    fake_klipper.planned_s =
        fmax(fake_klipper.planned_s, fake_klipper.clock_s + START_S) + duration_s;
}

static double corner_mm_s(const struct move *last, const struct move *move,
                          const struct fake_move *asked)
{
    double cosine = 0, most_mm_s = fmin(last->speed_mm_s, move->speed_mm_s);
    for (int axis = 0; axis < AXES; axis++)
        cosine += last->per_mm[axis] * move->per_mm[axis];
    for (int motor = AXES; motor < MOTORS; motor++)
        most_mm_s =
            fmin(most_mm_s, asked->jump_mm_s / fabs(move->per_mm[motor] - last->per_mm[motor]));
    double sine = sqrt(clamp((1 + cosine) / 2, 0, 1));
    double shorter_mm = fmin(last->length_mm, move->length_mm);
    double radius_mm = fmin(asked->deviation_mm * sine / (1 - sine),
                            shorter_mm / 2 * sine / sqrt(1 - square(sine)));
    return fmin(most_mm_s, sqrt(radius_mm * fmin(last->accel_mm_s2, move->accel_mm_s2)));
}

void fake_toolhead_move(const struct fake_move *asked)
{
    struct move *move = move_at(toolhead.added), *last = move_at(toolhead.added - 1);
    *move = (struct move){.length_mm = distance_mm(fake_klipper.end_mm, asked->to_mm),
                          .speed_mm_s = asked->speed_mm_s,
                          .accel_mm_s2 = asked->accel_mm_s2};
    move->gantry = move->length_mm > 0;
    for (int motor = AXES; motor < MOTORS && !move->gantry; motor++)
        move->length_mm =
            fmax(move->length_mm, fabs(asked->to_mm[motor] - fake_klipper.end_mm[motor]));
    if (!(move->length_mm > 0))
        return;
    for (int motor = 0; motor < MOTORS; motor++) {
        move->from_mm[motor] = fake_klipper.end_mm[motor] + fake_klipper.zero_mm[motor];
        move->per_mm[motor] = (asked->to_mm[motor] - fake_klipper.end_mm[motor]) / move->length_mm;
    }
    memcpy(fake_klipper.end_mm, asked->to_mm, sizeof asked->to_mm);
    if (toolhead.added++ > toolhead.planned) {
        move->most_entry_mm_s = move->gantry && last->gantry ? corner_mm_s(last, move, asked) : 0;
        toolhead.uncounted_s -= move->length_mm / move->speed_mm_s;
    }
    if (toolhead.uncounted_s <= 0)
        plan(true);
    toolhead.priming_until_s = fake_klipper.clock_s + positive(left_s() - full_s()) + PRIMING_S;
}

bool fake_toolhead_is_full(void)
{
    return left_s() > full_s();
}

void fake_toolhead_step(void)
{
    /* The real one brakes with 0.45 to 0.7 s left, by the phase of a timer. This is the worst. */
    bool runs_out = toolhead.priming ? fake_klipper.clock_s > toolhead.priming_until_s
                                     : left_s() < (fake_klipper.old ? 1 : 0.7);
    if (runs_out && toolhead.planned < toolhead.added && !fake_klipper.frozen) {
        fake_klipper.brakings++;
        fake_toolhead_flush();
    }
    for (; toolhead.done < toolhead.planned; toolhead.done++) {
        const struct move *move = move_at(toolhead.done);
        double speed_mm_s, time_s = (fake_klipper.clock_s - move->start_s) * fake_klipper.pace;
        if (time_s < 0)
            return;
        double gone_mm = profile_distance_mm(&move->profile, time_s, &speed_mm_s);
        for (int motor = 0; motor < MOTORS; motor++)
            fake_klipper.at_mm[motor] = move->from_mm[motor] + move->per_mm[motor] * gone_mm;
        fake_klipper.moved_s = fake_klipper.now_s;
        if (time_s < move->profile.duration_s)
            return;
    }
}
