#include "engine/identify/tune_ram.h"

#include "engine/base/maths.h"

#define SMOOTHING_S 0.05
#define FIRST_STROKE_MM 0.03
#define MOST_GROWTH 3.0 /* from one cautious stroke to the next */
#define RISE_SDS 5.0
#define MARK_RATIO 1.05
#define OVERRUN_SHARE 0.03 /* of the reading aimed at, past which a stroke is cut short */
#define BRAKING_SHARE 0.9
#define NEAR_TOP_SHARE 0.7
#define STALE_RATIO 1.2
enum { LEAST_ANSWERS = 3 };

void tune_ram_init(struct tune_ram *ram, const struct ram_spec *spec, double period_s,
                   double force_n, double position_mm)
{
    *ram = (struct tune_ram){.spec = spec,
                             .period_s = period_s,
                             .force_n = force_n,
                             .position_mm = position_mm,
                             .noise_n = ram_noise_n(spec),
                             .first_n = force_n,
                             .first_mm = position_mm};
}

void tune_ram_read(struct tune_ram *ram, double force_n, double position_mm, double look_s)
{
    ram->position_mm = position_mm;
    if (isnan(force_n))
        return;
    ram->force_n += (force_n - ram->force_n) * ram->period_s / (SMOOTHING_S + ram->period_s);
    if (look_s < 0) {
        ram->peak_n = fmax(ram->peak_n, ram->force_n);
        ram->drift = (struct drift){.first_mm = position_mm};
        return;
    }
    struct drift *drift = &ram->drift;
    if (drift->count++ == 0)
        drift->first_mm = position_mm;
    drift->time_s += look_s;
    drift->time_s2 += square(look_s);
    drift->force_n += force_n;
    drift->force_n2 += square(force_n);
    drift->product += look_s * force_n;
    drift->last_s = look_s;
    drift->last_mm = position_mm;
}

static double spread_s2(const struct drift *drift)
{
    return drift->time_s2 - square(drift->time_s) / drift->count;
}

static double slope_n_s(const struct drift *drift)
{
    return drift->count > 2
               ? (drift->product - drift->time_s * drift->force_n / drift->count) / spread_s2(drift)
               : 0;
}

static double line_n(const struct drift *drift, double look_s)
{
    return drift->force_n / drift->count +
           slope_n_s(drift) * (look_s - drift->time_s / drift->count);
}

double tune_ram_compliance_mm_n(const struct tune_ram *ram, double force_n)
{
    int mark = 0;
    while (mark < ram->marks - 1 && ram->mark_n[mark] < force_n)
        mark++;
    return ram->mark_mm_n[mark];
}

bool tune_ram_marked_here(const struct tune_ram *ram)
{
    return ram->answers >= LEAST_ANSWERS &&
           ram->force_n < STALE_RATIO * ram->mark_n[ram->marks - 1];
}

double tune_ram_stored_mm(const struct tune_ram *ram, double force_n)
{
    double stored_mm = 0, from_n = 0;
    for (int mark = 0; mark < ram->marks && from_n < force_n; mark++) {
        double to_n = mark == ram->marks - 1 ? force_n : fmin(ram->mark_n[mark], force_n);
        stored_mm += (to_n - from_n) * ram->mark_mm_n[mark];
        from_n = to_n;
    }
    return stored_mm;
}

double tune_ram_delivered_mm(const struct tune_ram *ram)
{
    return ram->position_mm - ram->first_mm - tune_ram_stored_mm(ram, ram->force_n) +
           tune_ram_stored_mm(ram, ram->first_n);
}

static void set_off(struct tune_ram *ram, double to_n, double length_mm)
{
    ram->stroking = length_mm != 0;
    ram->length_mm = length_mm;
    ram->goal_mm = ram->position_mm + length_mm;
    ram->from_n = ram->peak_n = ram->force_n;
    ram->until_n = to_n * (1 + copysign(OVERRUN_SHARE, length_mm));
}

/* Air is soft at first and then ever stiffer, so a cautious stroke takes the compliance to fall as
 * the force rises. Until the force has answered, each stroke is twice the last. The marks are too
 * rough for a long rise, which goes back to where the ram was instead. */
void tune_ram_stroke(struct tune_ram *ram, double to_n, bool cautious)
{
    double to_mm = tune_ram_stored_mm(ram, to_n);
    double length_mm = to_mm - tune_ram_stored_mm(ram, ram->force_n);
    double near_top_n = NEAR_TOP_SHARE * ram->top_n;
    if (cautious && (ram->marks == 0 || ram->unanswered_mm > 0) && to_n > ram->force_n)
        length_mm = fmax(2 * ram->length_mm, ram->marks ? length_mm : FIRST_STROKE_MM);
    else if (cautious && length_mm > 0)
        length_mm = fmin(length_mm * ram->force_n / to_n,
                         fmax(MOST_GROWTH * fabs(ram->length_mm), FIRST_STROKE_MM));
    else if (length_mm > 0 && to_n > near_top_n && ram->position_mm < ram->top_mm)
        length_mm =
            positive(ram->top_mm - ram->position_mm + to_mm - tune_ram_stored_mm(ram, ram->top_n));
    set_off(ram, to_n, length_mm);
}

/* A fall that came short goes on at the compliance that it met. */
void tune_ram_correct(struct tune_ram *ram, double to_n)
{
    if (!(ram->length_mm < 0 && to_n < ram->force_n && ram->force_n < ram->from_n)) {
        tune_ram_stroke(ram, to_n, false);
        return;
    }
    double share = (ram->force_n - to_n) / (ram->from_n - ram->force_n);
    set_off(ram, to_n, ram->length_mm * fmin(share, MOST_GROWTH));
}

void tune_ram_note_top(struct tune_ram *ram)
{
    ram->top_n = ram->force_n;
    ram->top_mm = ram->position_mm;
}

double tune_ram_speed_mm_s(struct tune_ram *ram, double feed_mm_s)
{
    const struct ram_spec *spec = ram->spec;
    double sign = copysign(1, ram->length_mm), left_mm = sign * (ram->goal_mm - ram->position_mm);
    if (ram->stroking && (left_mm < spec->encoder_mm + fabs(ram->length_mm) / 100 ||
                          sign * (ram->force_n - ram->until_n) > 0)) {
        ram->stroking = false;
        ram->length_mm -= sign * left_mm;
    }
    if (!ram->stroking)
        return feed_mm_s;
    ram->goal_mm += feed_mm_s * ram->period_s;

    /* The readings come a period or two late, so the ram brakes that much sooner. */
    double accel_mm_s2 = BRAKING_SHARE * spec->accel_mm_s2, lost_mm_s = accel_mm_s2 * ram->period_s;
    double speed_mm_s = sqrt(square(lost_mm_s) + 2 * accel_mm_s2 * left_mm) - lost_mm_s;
    return clamp(feed_mm_s + sign * speed_mm_s, -spec->max_speed_mm_s, spec->max_speed_mm_s);
}

/* The line, taken back to the stroke, leaves out what has flowed since. A stiff syringe has lost
 * all of its rise by the look, and shows it only in its peak. */
void tune_ram_learn(struct tune_ram *ram, double settle_s)
{
    const struct drift *drift = &ram->drift;
    if (drift->count < 3)
        return;
    double scatter_n2 = drift->force_n2 - square(drift->force_n) / drift->count -
                        square(slope_n_s(drift)) * spread_s2(drift);
    ram->noise_n = fmax(fmin(sqrt(positive(scatter_n2) / drift->count), 2 * ram->noise_n),
                        ram->spec->force_resolution_n / 4);
    double top_n = line_n(drift, -settle_s);
    if (top_n - ram->from_n < (ram->peak_n - ram->from_n) / 2 &&
        ram->peak_n - line_n(drift, 0) > RISE_SDS * ram->noise_n)
        top_n = ram->peak_n;
    ram->force_n = line_n(drift, drift->last_s);
    if (!(ram->length_mm > 0))
        return;
    bool answered = top_n - ram->from_n > RISE_SDS * ram->noise_n;
    ram->unanswered_mm = answered ? 0 : ram->unanswered_mm + ram->length_mm;
    if (!answered)
        return;
    ram->answers++;
    while (ram->marks > 0 &&
           (ram->marks == TUNE_RAM_MARKS || top_n < MARK_RATIO * ram->mark_n[ram->marks - 1]))
        ram->marks--;
    ram->mark_n[ram->marks] = top_n;
    ram->mark_mm_n[ram->marks++] = ram->length_mm / (top_n - ram->from_n);
}

double tune_ram_outflow_mm_s(const struct tune_ram *ram, double *sd_mm_s)
{
    const struct drift *drift = &ram->drift;
    double give_mm_n = tune_ram_compliance_mm_n(ram, ram->force_n);
    if (drift->count < 3) {
        *sd_mm_s = INFINITY;
        return 0;
    }
    *sd_mm_s = give_mm_n * ram->noise_n / sqrt(spread_s2(drift));
    return (drift->last_mm - drift->first_mm) / drift->last_s - give_mm_n * slope_n_s(drift);
}
