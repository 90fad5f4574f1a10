/* A bubble or an empty syringe shows as a fall of force, a lump in the paste's resistance, and a
 * clog or a leak in the balance of volume. */
#include "engine/estimator/paste_monitor.h"

#include <string.h>

#define VENTING_S 0.05
#define LOST_FORCE_SD 0.02 /* of the working force, for each tick in which air may be leaving */
#define VENTING_SHARE 0.3  /* of the fall so far, that the next reading may add */
#define ONE_FALL_S 1.0     /* a second drop within this is part of the first */
#define ALONE_SHARE 0.3
#define LOADED_SHARE 0.45 /* of the usual force; under it a ram may be slack on purpose */
#define LONGEST_ALONE_S 6.0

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
                       const struct cell_check *cell)
{
    if (monitor->fall.on)
        end_fall(monitor, FOUND_BUBBLE_OVER);
    fall_begin(&monitor->fall, plant, ram, cell);
    if (monitor->fall.bubble)
        report(monitor,
               (struct finding){.kind = FOUND_BUBBLE, .ram = ram, .change_n = cell->error_n});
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

/* For which a bubble may go on showing in the readings. */
static double settling_s(const struct paste_monitor *monitor, const struct ekf *ekf,
                         const struct cell_check *cell, int ram)
{
    return VENTING_S + fmax(monitor->period_s, cell->sample_s) + 2 * ekf->cells[ram].filter_s;
}

/* Where paste leaves within a tick or two, a change of resistance is a jump of force too. */
static void jump(struct paste_monitor *monitor, struct ekf *ekf, int ram,
                 const struct cell_check *cell)
{
    const struct plant *plant = &ekf->plant;
    const struct fall *fall = &monitor->fall;
    double error_n = cell->error_n;
    bool quick = settles_in_a_tick(monitor, &plant->rams[ram]);
    bool lump_passed = quick && monitor->resistance.rise > PASSING_RISE;
    bool same_fall =
        fall->on && (fall->starved_s > 0 || monitor->flow.gushes > 0 || fall->age_s < ONE_FALL_S);
    if (monitor->disturbed_s <= 0 && error_n < 0 && !same_fall && !lump_passed)
        begin_fall(monitor, plant, ram, cell);
    else if (!fall->on && (quick || (error_n > 0 && lengthen_streak(monitor, ram, error_n) > 0)))
        doubt_resistance(ekf, ram, fabs(error_n) / plant->nozzle_n);
    doubt_forces(ekf, error_n);
    monitor->flow.vented |= error_n < 0 && !quick;
    monitor->disturbed_s = settling_s(monitor, ekf, cell, ram);
}

/* The stray grew faster than it would if twice the working flow had left. */
static bool too_quick_for_paste(const struct plant *plant, const struct cell_check *cell)
{
    double stored_mm3_n = 0;
    for (int i = 0; i < plant->count; i++)
        stored_mm3_n += plant_compliance_mm_n(&plant->rams[i], plant->rams[i].force_n) *
                        plant->rams[i].area_mm2;
    return cell->biased_s > 0 &&
           (cell->biased_s < STEP_S ||
            -cell->recent_n * stored_mm3_n > plant->working_mm3_s * cell->biased_s);
}

/* In a few ticks of a fast loop, resistance cannot move a springy syringe's force much. So a quick
 * stray downwards is a bubble too small to be named. */
static void stray(struct paste_monitor *monitor, struct ekf *ekf, int ram,
                  const struct cell_check *cell)
{
    bool small_bubble =
        cell->bias_sign < 0 && (ekf->steady_s < STEP_S || too_quick_for_paste(&ekf->plant, cell)) &&
        !loop_is_slow(monitor->period_s) && !settles_in_a_tick(monitor, &ekf->plant.rams[ram]);
    if (small_bubble || monitor->fall.on) {
        doubt_forces(ekf, cell->recent_n);
        monitor->flow.vented = true;
        return;
    }
    ekf_doubt(ekf, PLANT_FORCE + ram, BIAS_FORCE_SDS * sqrt(cell->noise_n2));
    int before = lengthen_streak(monitor, ram, cell->bias_sign);
    bool steady = ekf->steady_s > STROKES_SHOW_S;
    doubt_resistance(ekf, ram, (before + steady) * BIAS_RESISTANCE);
}

/* A reading may rightly stand while the model guesses: at what flows towards another, slack
 * syringe, at the gap that a large bubble has left, or at a changed paste that takes whatever the
 * ram gives. */
static bool excused(const struct paste_monitor *monitor, const struct ekf *ekf, int ram,
                    const struct cell_check *cell)
{
    if (monitor->fall.on && (monitor->fall.ram != ram || fall_is_flat(&monitor->fall, cell)))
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
        jump(monitor, ekf, ram, cell);
    } else if (verdict == VERDICT_REVERSED ||
               (verdict == VERDICT_STUCK && !excused(monitor, ekf, ram, cell))) {
        report(monitor, (struct finding){.kind = verdict == VERDICT_STUCK ? FOUND_CELL_STUCK
                                                                          : FOUND_CELL_REVERSED,
                                         .ram = ram,
                                         .change_n = cell->error_n});
    }
}

static void restore_usual(struct paste_monitor *monitor, struct ekf *ekf)
{
    resistance_restore(&monitor->resistance, ekf);
    monitor->flow = (struct flow_check){0};
    monitor->fall.on = false;
}

/* The others would soon fill a syringe that had fallen alone. */
static bool is_alone(const struct paste_monitor *monitor, const struct plant *plant, int ram)
{
    const double *channel_n = monitor->resistance.usual_channel_n;
    for (int i = 0; i < plant->count; i++) {
        double other_n = plant->rams[i].force_n;
        if (other_n - plant->rams[ram].force_n >
            fmax(ALONE_SHARE * other_n, channel_n[ram] + channel_n[i]))
            return true;
    }
    return false;
}

/* A load cell that reads low but still answers makes its syringe seem to stay under the others. */
static void compare_cells(struct paste_monitor *monitor, struct ekf *ekf)
{
    const struct plant *plant = &ekf->plant;
    for (int i = 0; i < plant->count; i++) {
        bool low = plant->rams[i].force_n > LOADED_SHARE * monitor->resistance.usual_n &&
                   is_alone(monitor, plant, i);
        monitor->alone_s[i] = positive(monitor->alone_s[i] + (low ? 1 : -1) * monitor->period_s);
        if (monitor->alone_s[i] < LONGEST_ALONE_S)
            continue;
        monitor->alone_s[i] = 0;
        report(monitor, (struct finding){.kind = FOUND_CELL_STUCK, .ram = i});
        restore_usual(monitor, ekf);
    }
}

static void follow_fall(struct paste_monitor *monitor, struct ekf *ekf,
                        const struct cell_check *cell, double removed_n)
{
    struct fall_news news = {.period_s = monitor->period_s,
                             .removed_n = removed_n,
                             .jumping = monitor->disturbed_s > 0,
                             .venting = flow_check_vents(&monitor->flow),
                             .alone = is_alone(monitor, &ekf->plant, monitor->fall.ram)};
    enum finding_kind kind = fall_follow(&monitor->fall, &ekf->plant, cell, &news);
    if (kind == FOUND_BUBBLE_OVER && monitor->flow.gushes > 1)
        return;
    if (kind != FOUND_NOTHING)
        end_fall(monitor, kind);
    if (kind != FOUND_NOTHING && kind != FOUND_BUBBLE_OVER)
        restore_usual(monitor, ekf);
}

/* While air may be leaving, only the load cell can tell the force. */
static void keep_open(struct paste_monitor *monitor, struct ekf *ekf, const struct cell_check *cell)
{
    const struct fall *fall = &monitor->fall;
    if (fall->starved_s > 0 || monitor->flow.gushes > 1)
        doubt_forces(ekf, LOST_FORCE_SD * ekf->plant.nozzle_n);
    if (monitor->disturbed_s > 0)
        doubt_forces(ekf, VENTING_SHARE * fall->drop_n * monitor->disturbed_s /
                              settling_s(monitor, ekf, cell, fall->ram));
}

static int shortest_ram(const struct paste_monitor *monitor, int count)
{
    int ram = 0;
    for (int i = 1; i < count; i++)
        ram = monitor->shortfall_n[i] > monitor->shortfall_n[ram] ? i : ram;
    return ram;
}

static double stored_doubt_mm3(const struct ekf *ekf)
{
    double doubt_mm3 = 0;
    for (int i = 0; i < ekf->plant.count; i++) {
        const struct plant_ram *ram = &ekf->plant.rams[i];
        doubt_mm3 += sqrt(ekf_force_variance_n2(ekf, i)) *
                     plant_compliance_mm_n(ram, ram->force_n) * ram->area_mm2;
    }
    return doubt_mm3;
}

static void check_flow(struct paste_monitor *monitor, struct ekf *ekf,
                       const struct correction *correction)
{
    const struct plant *plant = &ekf->plant;
    bool jumping = monitor->disturbed_s > 0;
    struct flows tick = {.duration_s = monitor->period_s,
                         .jump_mm3 = jumping ? correction->removed_mm3 : 0,
                         .jump_s = jumping ? monitor->period_s : 0,
                         .out_mm3 = correction->out_mm3 + correction->removed_mm3,
                         .model_mm3 = correction->out_mm3,
                         .doubt_mm3 = stored_doubt_mm3(ekf)};

    /* A leak takes much of a rigid syringe's force at once, and for good. */
    bool fallen = monitor->fall.on && settles_in_a_tick(monitor, &plant->rams[monitor->fall.ram]);
    if (!resistance_expect(&monitor->resistance, plant, fallen, &tick)) {
        monitor->flow.gushes = monitor->fall.starved_s > 0 ? 0 : monitor->flow.gushes;
        return;
    }
    enum finding_kind kind = flow_check_add(&monitor->flow, &tick);
    int ram = shortest_ram(monitor, plant->count);
    if (monitor->flow.missed != 0)
        doubt_resistance(ekf, ram, monitor->flow.missed / plant->steepness);
    if (kind == FOUND_NOTHING)
        return;
    report(monitor, (struct finding){.kind = kind, .ram = kind == FOUND_LEAK ? ram : 0});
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
    const struct cell_check *fallen = &cells[monitor->fall.ram];
    if (monitor->fall.on)
        follow_fall(monitor, ekf, fallen, removed_n[monitor->fall.ram]);
    monitor->disturbed_s = positive(monitor->disturbed_s - monitor->period_s);
    if (monitor->fall.on)
        keep_open(monitor, ekf, fallen);
    if (still)
        return;
    if (ekf->plant.count > 1 && monitor->resistance.known)
        compare_cells(monitor, ekf);
    check_flow(monitor, ekf, correction);

    /* What may be a fault must not become the usual paste. */
    bool suspect = monitor->flow.leak_spans > 0 || monitor->flow.clog_spans > 0;
    struct finding finding =
        resistance_follow(&monitor->resistance, ekf, suspect ? 0 : correction->out_mm3);
    if (finding.kind != FOUND_NOTHING)
        report(monitor, finding);
    if (finding.kind == FOUND_CLOG)
        restore_usual(monitor, ekf);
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
