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
#define BIAS_FORCE_SDS 0.3
#define BIAS_RESISTANCE 0.03
#define MOST_DOUBT 0.25 /* of a resistance; with more, the filter could not raise it */
#define PASSING_RISE 0.08
#define STROKES_SHOW_S 2.5 /* for which a stray is likelier the model's flaw than the paste's */
#define EXCUSED_S 5.0
#define STREAK_S 4.0
#define MOST_STREAK 6

#define SHORTFALL_S 5.0

void paste_monitor_init(struct paste_monitor *monitor, const struct ekf *ekf,
                        const struct nozzle *nozzle)
{
    *monitor = (struct paste_monitor){.period_s = nozzle->period_s};
    resistance_init(&monitor->resistance, ekf, nozzle);
}

static void report(struct paste_monitor *monitor, struct finding finding)
{
    if (monitor->waiting < PASTE_MONITOR_QUEUE)
        monitor->queue[monitor->waiting++] = finding;
}

struct finding paste_monitor_next(struct paste_monitor *monitor)
{
    if (monitor->waiting == 0)
        return (struct finding){.kind = FOUND_NOTHING};
    struct finding first = monitor->queue[0];
    memmove(monitor->queue, monitor->queue + 1, (size_t)--monitor->waiting * sizeof first);
    return first;
}

static void end_fall(struct paste_monitor *monitor, enum finding_kind kind)
{
    struct fall *fall = &monitor->fall;
    fall->on = false;
    if (kind != FOUND_BUBBLE_OVER || fall->bubble)
        report(monitor, (struct finding){.kind = kind,
                                         .ram = fall->ram,
                                         .change_n = -fall->drop_n,
                                         .duration_s = fall->age_s});
}

static void begin_fall(struct paste_monitor *monitor, const struct plant *plant, int ram,
                       double error_n)
{
    if (monitor->fall.on)
        end_fall(monitor, FOUND_BUBBLE_OVER);
    const struct plant_ram *own = &plant->rams[ram];
    bool flowing = own->force_n - plant->yield_n > FLOWING_LEVEL * plant->nozzle_n;
    monitor->fall = (struct fall){.on = true,
                                  .bubble = flowing,
                                  .ram = ram,
                                  .age_s = monitor->period_s,
                                  .before_n = own->force_n,
                                  .lowest_n = own->force_n,
                                  .position_mm = own->position_mm};
    if (flowing)
        report(monitor, (struct finding){.kind = FOUND_BUBBLE, .ram = ram, .change_n = error_n});
}

static void doubt_forces(struct ekf *ekf, double sd_n)
{
    for (int i = 0; i < ekf->plant.count; i++)
        ekf_doubt(ekf, PLANT_FORCE + i, sd_n);
}

static void doubt_resistance(struct ekf *ekf, int ram, double sd)
{
    double *variance = &ekf->cov[PLANT_NOZZLE][PLANT_NOZZLE];
    *variance = fmax(*variance, fmin(*variance + sd * sd, square(MOST_DOUBT)));
    if (ekf->plant.count > 1)
        ekf_doubt(ekf, plant_own(&ekf->plant, ram, PLANT_CHANNEL), sd / 2);
}

/* A flaw of the model errs to either side by turns, and a change in the paste to one. Returns how
 * many corrections to this side came just before. */
static int lengthen_streak(struct paste_monitor *monitor, int ram, double error_n)
{
    int sign = error_n < 0 ? -1 : 1;
    int before = (int)clamp(monitor->streak[ram] * sign, 0, MOST_STREAK);
    monitor->streak[ram] = sign * (before + 1);
    monitor->streak_s = STREAK_S;
    return before;
}

static bool settles_in_a_tick(const struct paste_monitor *monitor, const struct plant_ram *ram)
{
    return monitor->period_s * ram->slope_mm3_s_n >
           ram->area_mm2 * plant_compliance_mm_n(ram, ram->force_n) / 4;
}

/* Where paste leaves within a tick or two, a change of resistance is a jump of force too. */
static void jump(struct paste_monitor *monitor, struct ekf *ekf, int ram, double error_n)
{
    const struct plant *plant = &ekf->plant;
    const struct fall *fall = &monitor->fall;
    bool quick = settles_in_a_tick(monitor, &plant->rams[ram]);
    bool lump_passed = quick && monitor->resistance.rise > PASSING_RISE;
    bool same_fall = fall->on && (fall->flat_s > 0 || fall->age_s < ONE_FALL_S);
    if (monitor->disturbed_s <= 0 && error_n < 0 && !same_fall && !lump_passed)
        begin_fall(monitor, plant, ram, error_n);
    else if (fall->on ? fall->age_s > LONGEST_VENT_S
                      : quick || (error_n > 0 && lengthen_streak(monitor, ram, error_n) > 0))
        doubt_resistance(ekf, ram, fabs(error_n) / plant->nozzle_n);
    doubt_forces(ekf, error_n);
    monitor->disturbed_s = VENTING_S + monitor->period_s;
}

/* In a few ticks of a fast loop, resistance cannot move a springy syringe's force much. So a quick
 * stray downwards is a bubble too small to be named. */
static void stray(struct paste_monitor *monitor, struct ekf *ekf, int ram,
                  const struct cell_check *cell)
{
    if (cell->bias_sign < 0 && cell->biased_s > 0 && cell->biased_s < STEP_S &&
        !loop_is_slow(monitor->period_s) && !settles_in_a_tick(monitor, &ekf->plant.rams[ram])) {
        doubt_forces(ekf, cell->recent_n);
        return;
    }
    ekf_doubt(ekf, PLANT_FORCE + ram, BIAS_FORCE_SDS * sqrt(cell->noise_n2));
    int before = lengthen_streak(monitor, ram, cell->bias_sign);
    bool steady = ekf->steady_s > STROKES_SHOW_S;
    doubt_resistance(ekf, ram, (before + steady) * BIAS_RESISTANCE);
}

/* A reading may rightly stand while the model guesses: at what flows towards another, slack
 * syringe, or at a changed paste that takes whatever the ram gives. */
static bool excused(const struct paste_monitor *monitor, const struct ekf *ekf, int ram)
{
    if (monitor->fall.on && monitor->fall.ram != ram)
        return true;
    return monitor->resistance.rise < -PASSING_RISE && monitor->resistance.odd_s > 0 &&
           monitor->resistance.odd_s < EXCUSED_S &&
           settles_in_a_tick(monitor, &ekf->plant.rams[ram]);
}

void paste_monitor_verdict(struct paste_monitor *monitor, struct ekf *ekf, int ram,
                           enum verdict verdict, const struct cell_check *cell)
{
    if (verdict == VERDICT_BIASED) {
        stray(monitor, ekf, ram, cell);
    } else if (verdict == VERDICT_FELL || verdict == VERDICT_ROSE) {
        jump(monitor, ekf, ram, cell->error_n);
    } else if (verdict == VERDICT_REVERSED ||
               (verdict == VERDICT_STUCK && !excused(monitor, ekf, ram))) {
        report(monitor, (struct finding){.kind = verdict == VERDICT_STUCK ? FOUND_CELL_STUCK
                                                                          : FOUND_CELL_REVERSED,
                                         .ram = ram,
                                         .change_n = cell->error_n});
    }
}

static void restore_usual(struct paste_monitor *monitor, struct ekf *ekf)
{
    resistance_restore(&monitor->resistance, ekf);
    monitor->clog = monitor->suspicion = (struct clog_check){0};
    monitor->fall.on = false;
}

/* Syringes on one manifold share a bubble, and would soon fill one that had fallen alone. */
static bool fell_alone(const struct paste_monitor *monitor, const struct plant *plant)
{
    int ram = monitor->fall.ram;
    const double *channel_n = monitor->resistance.usual_channel_n;
    for (int i = 0; i < plant->count; i++) {
        double other_n = plant->rams[i].force_n;
        if (other_n - plant->rams[ram].force_n >
            fmax(ALONE_SHARE * other_n, channel_n[ram] + channel_n[i]))
            return true;
    }
    return false;
}

/* Also after the fall has ended, as it does when the ram eases off for a corner. */
static void compare_syringes(struct paste_monitor *monitor, struct ekf *ekf)
{
    struct fall *fall = &monitor->fall;
    bool alone = fall->before_n > 0 && fell_alone(monitor, &ekf->plant);
    fall->alone_s = alone ? fall->alone_s + monitor->period_s : 0;
    if (fall->alone_s < ALONE_S)
        return;
    end_fall(monitor, FOUND_CELL_STUCK);
    restore_usual(monitor, ekf);
    *fall = (struct fall){0};
}

static void follow_fall(struct paste_monitor *monitor, struct ekf *ekf,
                        const struct cell_check *cell, double removed_n)
{
    struct fall *fall = &monitor->fall;
    const struct plant_ram *ram = &ekf->plant.rams[fall->ram];
    fall->age_s += monitor->period_s;
    fall->lowest_n = fmin(fall->lowest_n, ram->force_n);
    if (monitor->disturbed_s > 0)
        fall->drop_n = clamp(fall->drop_n + removed_n, 0, fall->before_n);

    double eased_mm = fall->position_mm - ram->position_mm;
    bool eased =
        eased_mm > plant_compliance_mm_n(ram, fall->before_n) * fall->before_n * BACK_SHARE;
    bool flat =
        !eased && cell->last_n < fmax(cell_check_surprise_n(cell), FLAT_SHARE * fall->before_n);
    fall->flat_s = flat ? fall->flat_s + monitor->period_s : 0;
    if (fall->flat_s > FLAT_S) {
        bool frozen =
            cell_check_flickers(cell) && cell->run * monitor->period_s > fall->age_s - VENTING_S;
        end_fall(monitor, frozen ? FOUND_CELL_STUCK : FOUND_EMPTY);
        restore_usual(monitor, ekf);
    } else if (monitor->disturbed_s <= 0 && !flat &&
               (eased || fall->age_s > LONGEST_FALL_S ||
                ram->force_n > fall->before_n - BACK_SHARE * fall->drop_n)) {
        end_fall(monitor, FOUND_BUBBLE_OVER);
    }
}

static int shortest_ram(const struct paste_monitor *monitor, int count)
{
    int ram = 0;
    for (int i = 1; i < count; i++)
        ram = monitor->shortfall_n[i] > monitor->shortfall_n[ram] ? i : ram;
    return ram;
}

static bool clog_confirmed(struct paste_monitor *monitor, const struct plant *plant,
                           const double used_n[MAX_RAMS])
{
    const struct resistance *resistance = &monitor->resistance;
    monitor->suspicion.open &= resistance->grave_s > 0;
    return resistance->grave_s > 0 &&
           (clog_check_confirms(&monitor->suspicion, plant, resistance, used_n) ||
            resistance_long_grown(resistance));
}

static void follow_resistance(struct paste_monitor *monitor, struct ekf *ekf,
                              const struct correction *correction)
{
    struct finding finding = resistance_follow(&monitor->resistance, ekf, correction->out_mm3);
    if (!clog_confirmed(monitor, &ekf->plant, correction->used_n) && finding.kind == FOUND_CLOG)
        finding.kind = FOUND_NOTHING;
    if (clog_check_finds(&monitor->clog, &ekf->plant, &monitor->resistance, correction->used_n))
        finding.kind = FOUND_CLOG;
    if (finding.kind == FOUND_NOTHING)
        return;
    if (finding.kind == FOUND_LEAK)
        finding.ram = shortest_ram(monitor, ekf->plant.count);
    report(monitor, finding);
    if (finding.kind != FOUND_LUMP)
        restore_usual(monitor, ekf);
}

void paste_monitor_update(struct paste_monitor *monitor, struct ekf *ekf,
                          const struct cell_check cells[MAX_RAMS],
                          const struct correction *correction)
{
    const double *removed_n = correction->removed_n;
    bool still = false;
    monitor->streak_s = positive(monitor->streak_s - monitor->period_s);
    if (monitor->streak_s == 0)
        memset(monitor->streak, 0, sizeof monitor->streak);
    for (int i = 0; i < ekf->plant.count; i++) {
        monitor->shortfall_n[i] =
            monitor->shortfall_n[i] / (1 + monitor->period_s / SHORTFALL_S) + removed_n[i];
        still |= cell_check_still(&cells[i]) && cell_check_flickers(&cells[i]);
    }
    if (monitor->fall.on)
        follow_fall(monitor, ekf, &cells[monitor->fall.ram], removed_n[monitor->fall.ram]);
    if (ekf->plant.count > 1)
        compare_syringes(monitor, ekf);
    if (monitor->disturbed_s > 0) {
        monitor->disturbed_s -= monitor->period_s;
        if (monitor->fall.on && monitor->disturbed_s > 0)
            doubt_forces(ekf, VENTING_SHARE * monitor->fall.drop_n * monitor->disturbed_s /
                                  (VENTING_S + monitor->period_s));
    }
    if (!still)
        follow_resistance(monitor, ekf, correction);
}

bool paste_monitor_believes(const struct paste_monitor *monitor, const struct ekf *ekf,
                            const struct cell_check cells[MAX_RAMS])
{
    const struct fall *fall = &monitor->fall;
    return !fall->on || ekf->plant.rams[fall->ram].force_n - fall->lowest_n >
                            cell_check_surprise_n(&cells[fall->ram]) +
                                cell_check_least_change_n(&cells[fall->ram]);
}

bool paste_monitor_calm(const struct paste_monitor *monitor)
{
    return !monitor->fall.on && monitor->disturbed_s <= 0 && monitor->resistance.odd_s <= 0;
}
