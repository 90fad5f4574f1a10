/* A bubble takes force away at once, and pushing brings it back. If pushing does not, the
 * syringe is empty. Lumps, clogs and leaks show in the paste's resistance instead. */
#include "engine/estimator/paste_monitor.h"

#include "engine/base/maths.h"

#include <string.h>

#define VENTING_S 0.05
#define VENTING_SHARE 0.3 /* of the fall so far, that the next reading may add */
#define LONGEST_VENT_S 0.25
#define BACK_SHARE 0.25 /* of the drop, that may remain */
#define LONGEST_FALL_S 60.0
#define ONE_FALL_S 1.0    /* a second drop within this is part of the first */
#define FLOWING_LEVEL 0.4 /* below it too little flows to carry a bubble out */
#define FLAT_S 0.4
#define FLAT_SHARE 0.08
#define ALONE_S 1.0
#define ALONE_SHARE 0.3

#define STEP_S 0.125
#define STRAY_FORCE_SDS 0.3
#define STRAY_RESISTANCE 0.03
#define MOST_DOUBT 0.25 /* of a resistance; with more, the filter could not raise it */
#define PASSING_RISE 0.08
#define STROKES_SHOW_S 2.5 /* for which a stray is likelier the model's flaw than the paste's */
#define EXCUSED_S 5.0
#define STREAK_S 4.0
#define MOST_STREAK 6

#define SHORTFALL_S 5.0

void watch_init(struct watch *watch, const struct filter *filter, const struct nozzle *nozzle)
{
    *watch = (struct watch){.period_s = nozzle->period_s};
    resistance_init(&watch->resistance, filter, nozzle);
}

static void report(struct watch *watch, struct finding finding)
{
    if (watch->waiting < WATCH_QUEUE)
        watch->queue[watch->waiting++] = finding;
}

struct finding watch_next(struct watch *watch)
{
    if (watch->waiting == 0)
        return (struct finding){.kind = FOUND_NOTHING};
    struct finding first = watch->queue[0];
    memmove(watch->queue, watch->queue + 1, (size_t)--watch->waiting * sizeof first);
    return first;
}

static void end_fall(struct watch *watch, enum finding_kind kind)
{
    struct fall *fall = &watch->fall;
    fall->on = false;
    if (kind != FOUND_BUBBLE_OVER || fall->bubble)
        report(watch, (struct finding){.kind = kind,
                                       .ram = fall->ram,
                                       .change_n = -fall->drop_n,
                                       .duration_s = fall->age_s});
}

static void begin_fall(struct watch *watch, const struct plant *plant, int ram, double error_n)
{
    if (watch->fall.on)
        end_fall(watch, FOUND_BUBBLE_OVER);
    const struct plant_ram *own = &plant->rams[ram];
    bool flowing = own->force_n - plant->yield_n > FLOWING_LEVEL * plant->nozzle_n;
    watch->fall = (struct fall){.on = true,
                                .bubble = flowing,
                                .ram = ram,
                                .age_s = watch->period_s,
                                .before_n = own->force_n,
                                .lowest_n = own->force_n,
                                .position_mm = own->position_mm};
    if (flowing)
        report(watch, (struct finding){.kind = FOUND_BUBBLE, .ram = ram, .change_n = error_n});
}

static void doubt_forces(struct filter *filter, double sd_n)
{
    for (int i = 0; i < filter->plant.count; i++)
        filter_doubt(filter, PLANT_FORCE + i, sd_n);
}

static void doubt_resistance(struct filter *filter, int ram, double sd)
{
    double *variance = &filter->cov[PLANT_NOZZLE][PLANT_NOZZLE];
    *variance = fmax(*variance, fmin(*variance + sd * sd, square(MOST_DOUBT)));
    if (filter->plant.count > 1)
        filter_doubt(filter, plant_own(&filter->plant, ram, PLANT_CHANNEL), sd / 2);
}

/* A flaw of the model errs to either side by turns, and a change in the paste to one. Returns how
 * many corrections to this side came just before. */
static int lengthen_streak(struct watch *watch, int ram, double error_n)
{
    int sign = error_n < 0 ? -1 : 1;
    int before = (int)clamp(watch->streak[ram] * sign, 0, MOST_STREAK);
    watch->streak[ram] = sign * (before + 1);
    watch->streak_s = STREAK_S;
    return before;
}

static bool settles_in_a_tick(const struct watch *watch, const struct plant_ram *ram)
{
    return watch->period_s * ram->slope_mm3_s_n >
           ram->area_mm2 * plant_give_mm_n(ram, ram->force_n) / 4;
}

/* Where paste leaves within a tick or two, a change of resistance is a jump of force too. */
static void jump(struct watch *watch, struct filter *filter, int ram, double error_n)
{
    const struct plant *plant = &filter->plant;
    const struct fall *fall = &watch->fall;
    bool quick = settles_in_a_tick(watch, &plant->rams[ram]);
    bool lump_passed = quick && watch->resistance.rise > PASSING_RISE;
    bool same_fall = fall->on && (fall->flat_s > 0 || fall->age_s < ONE_FALL_S);
    if (watch->disturbed_s <= 0 && error_n < 0 && !same_fall && !lump_passed)
        begin_fall(watch, plant, ram, error_n);
    else if (fall->on ? fall->age_s > LONGEST_VENT_S
                      : quick || (error_n > 0 && lengthen_streak(watch, ram, error_n) > 0))
        doubt_resistance(filter, ram, fabs(error_n) / plant->nozzle_n);
    doubt_forces(filter, error_n);
    watch->disturbed_s = VENTING_S + watch->period_s;
}

/* In a few ticks of a fast loop, resistance cannot move a springy syringe's force much. So a quick
 * stray downwards is a bubble too small to be named. */
static void stray(struct watch *watch, struct filter *filter, int ram, const struct gauge *gauge)
{
    if (gauge->stray_sign < 0 && gauge->straying_s > 0 && gauge->straying_s < STEP_S &&
        !loop_is_slow(watch->period_s) && !settles_in_a_tick(watch, &filter->plant.rams[ram])) {
        doubt_forces(filter, gauge->recent_n);
        return;
    }
    filter_doubt(filter, PLANT_FORCE + ram, STRAY_FORCE_SDS * sqrt(gauge->noise_n2));
    int before = lengthen_streak(watch, ram, gauge->stray_sign);
    bool steady = filter->steady_s > STROKES_SHOW_S;
    doubt_resistance(filter, ram, (before + steady) * STRAY_RESISTANCE);
}

/* A reading may rightly stand while the model guesses: at what flows towards another, slack
 * syringe, or at a changed paste that takes whatever the ram gives. */
static bool excused(const struct watch *watch, const struct filter *filter, int ram)
{
    if (watch->fall.on && watch->fall.ram != ram)
        return true;
    return watch->resistance.rise < -PASSING_RISE && watch->resistance.odd_s > 0 &&
           watch->resistance.odd_s < EXCUSED_S &&
           settles_in_a_tick(watch, &filter->plant.rams[ram]);
}

void watch_verdict(struct watch *watch, struct filter *filter, int ram, enum verdict verdict,
                   const struct gauge *gauge)
{
    if (verdict == VERDICT_STRAYS) {
        stray(watch, filter, ram, gauge);
    } else if (verdict == VERDICT_FELL || verdict == VERDICT_ROSE) {
        jump(watch, filter, ram, gauge->error_n);
    } else if (verdict == VERDICT_REVERSED ||
               (verdict == VERDICT_STUCK && !excused(watch, filter, ram))) {
        report(watch, (struct finding){.kind = verdict == VERDICT_STUCK ? FOUND_CELL_STUCK
                                                                        : FOUND_CELL_REVERSED,
                                       .ram = ram,
                                       .change_n = gauge->error_n});
    }
}

static void restore_usual(struct watch *watch, struct filter *filter)
{
    resistance_restore(&watch->resistance, filter);
    watch->tally = watch->suspicion = (struct tally){0};
    watch->fall.on = false;
}

/* Syringes on one manifold share a bubble, and would soon fill one that had fallen alone. */
static bool fell_alone(const struct watch *watch, const struct plant *plant)
{
    int ram = watch->fall.ram;
    const double *channel_n = watch->resistance.usual_channel_n;
    for (int i = 0; i < plant->count; i++) {
        double other_n = plant->rams[i].force_n;
        if (other_n - plant->rams[ram].force_n >
            fmax(ALONE_SHARE * other_n, channel_n[ram] + channel_n[i]))
            return true;
    }
    return false;
}

/* Also after the fall has ended, as it does when the ram eases off for a corner. */
static void compare_syringes(struct watch *watch, struct filter *filter)
{
    struct fall *fall = &watch->fall;
    bool alone = fall->before_n > 0 && fell_alone(watch, &filter->plant);
    fall->alone_s = alone ? fall->alone_s + watch->period_s : 0;
    if (fall->alone_s < ALONE_S)
        return;
    end_fall(watch, FOUND_CELL_STUCK);
    restore_usual(watch, filter);
    *fall = (struct fall){0};
}

static void follow_fall(struct watch *watch, struct filter *filter, const struct gauge *gauge,
                        double removed_n)
{
    struct fall *fall = &watch->fall;
    const struct plant_ram *ram = &filter->plant.rams[fall->ram];
    fall->age_s += watch->period_s;
    fall->lowest_n = fmin(fall->lowest_n, ram->force_n);
    if (watch->disturbed_s > 0)
        fall->drop_n = clamp(fall->drop_n + removed_n, 0, fall->before_n);

    double eased_mm = fall->position_mm - ram->position_mm;
    bool eased = eased_mm > plant_give_mm_n(ram, fall->before_n) * fall->before_n * BACK_SHARE;
    bool flat =
        !eased && gauge->last_n < fmax(gauge_surprise_n(gauge), FLAT_SHARE * fall->before_n);
    fall->flat_s = flat ? fall->flat_s + watch->period_s : 0;
    if (fall->flat_s > FLAT_S) {
        bool frozen = gauge_lively(gauge) && gauge->run * watch->period_s > fall->age_s - VENTING_S;
        end_fall(watch, frozen ? FOUND_CELL_STUCK : FOUND_EMPTY);
        restore_usual(watch, filter);
    } else if (watch->disturbed_s <= 0 && !flat &&
               (eased || fall->age_s > LONGEST_FALL_S ||
                ram->force_n > fall->before_n - BACK_SHARE * fall->drop_n)) {
        end_fall(watch, FOUND_BUBBLE_OVER);
    }
}

static int shortest_ram(const struct watch *watch, int count)
{
    int ram = 0;
    for (int i = 1; i < count; i++)
        ram = watch->shortfall_n[i] > watch->shortfall_n[ram] ? i : ram;
    return ram;
}

static bool clog_confirmed(struct watch *watch, const struct plant *plant,
                           const double used_n[MAX_RAMS])
{
    const struct resistance *resistance = &watch->resistance;
    watch->suspicion.open &= resistance->grave_s > 0;
    return resistance->grave_s > 0 &&
           (tally_confirms_clog(&watch->suspicion, plant, resistance, used_n) ||
            resistance_long_grown(resistance));
}

static void follow_resistance(struct watch *watch, struct filter *filter,
                              const struct correction *correction)
{
    struct finding finding = resistance_follow(&watch->resistance, filter, correction->out_mm3);
    if (!clog_confirmed(watch, &filter->plant, correction->used_n) && finding.kind == FOUND_CLOG)
        finding.kind = FOUND_NOTHING;
    if (tally_finds_clog(&watch->tally, &filter->plant, &watch->resistance, correction->used_n))
        finding.kind = FOUND_CLOG;
    if (finding.kind == FOUND_NOTHING)
        return;
    if (finding.kind == FOUND_LEAK)
        finding.ram = shortest_ram(watch, filter->plant.count);
    report(watch, finding);
    if (finding.kind != FOUND_LUMP)
        restore_usual(watch, filter);
}

void watch_update(struct watch *watch, struct filter *filter, const struct gauge gauges[MAX_RAMS],
                  const struct correction *correction)
{
    const double *removed_n = correction->removed_n;
    bool still = false;
    watch->streak_s = positive(watch->streak_s - watch->period_s);
    if (watch->streak_s == 0)
        memset(watch->streak, 0, sizeof watch->streak);
    for (int i = 0; i < filter->plant.count; i++) {
        watch->shortfall_n[i] =
            watch->shortfall_n[i] / (1 + watch->period_s / SHORTFALL_S) + removed_n[i];
        still |= gauge_still(&gauges[i]) && gauge_lively(&gauges[i]);
    }
    if (watch->fall.on)
        follow_fall(watch, filter, &gauges[watch->fall.ram], removed_n[watch->fall.ram]);
    if (filter->plant.count > 1)
        compare_syringes(watch, filter);
    if (watch->disturbed_s > 0) {
        watch->disturbed_s -= watch->period_s;
        if (watch->fall.on && watch->disturbed_s > 0)
            doubt_forces(filter, VENTING_SHARE * watch->fall.drop_n * watch->disturbed_s /
                                     (VENTING_S + watch->period_s));
    }
    if (!still)
        follow_resistance(watch, filter, correction);
}

bool watch_believes(const struct watch *watch, const struct filter *filter,
                    const struct gauge gauges[MAX_RAMS])
{
    const struct fall *fall = &watch->fall;
    return !fall->on ||
           filter->plant.rams[fall->ram].force_n - fall->lowest_n >
               gauge_surprise_n(&gauges[fall->ram]) + gauge_telling_n(&gauges[fall->ram]);
}

bool watch_calm(const struct watch *watch)
{
    return !watch->fall.on && watch->disturbed_s <= 0 && watch->resistance.odd_s <= 0;
}
