#include "drivers/sim/bead.h"

#include "engine/base/maths.h"
#include "engine/setup/purge_place.h"

#include <stdlib.h>
#include <string.h>

/* Paste that falls this near a bead's end joins the bead. */
#define REACH_MM 0.5
#define PURGE_REACH_MM 15.0
#define LEAST_MM3 1e-12

enum { DRIPS = 32, FIRST_CAPACITY = 1024 };

/* Paste that fell between beads, and may yet turn out to lie at the next one's start. */
struct ooze {
    double at_mm[AXES];
    double paste_mm3[MAX_RAMS];
};

struct bead {
    const struct machine *machine;
    double bin_mm, reach_mm, purge_reach_mm;
    struct bead_bin *bins;
    size_t count, capacity;
    size_t first_bin, beads; /* of the bead under way; begun so far */
    bool laying, following;
    struct motion_point last; /* whose segment is no longer valid */
    double last_area_mm2;
    struct ooze drips[DRIPS];
    size_t ooze_count;
    double end_mm[AXES];
    double stray_mm3, time_s, first_s, last_s;
    unsigned bubbles;
};

struct bead *bead_create(const struct machine *machine)
{
    struct bead *bead = calloc(1, sizeof *bead);
    if (!bead)
        return NULL;
    bead->machine = machine;
    bead_scale(bead, 1);
    return bead;
}

void bead_scale(struct bead *bead, double factor)
{
    bead->bin_mm = factor * BEAD_BIN_MM;
    bead->reach_mm = factor * REACH_MM;
    bead->purge_reach_mm = factor * PURGE_REACH_MM;
}

void bead_destroy(struct bead *bead)
{
    if (bead)
        free(bead->bins);
    free(bead);
}

static double sum(const double values[MAX_RAMS])
{
    return values[0] + values[1] + values[2];
}

static void add_paste(struct bead_bin *bin, const double paste_mm3[MAX_RAMS], double share)
{
    for (int paste = 0; paste < MAX_RAMS; paste++)
        bin->paste_mm3[paste] += share * paste_mm3[paste];
    bin->laid_mm3 = sum(bin->paste_mm3);
}

static bool open_bin(struct bead *bead, const double at_mm[AXES], int nozzle)
{
    if (bead->count == bead->capacity) {
        size_t capacity = bead->capacity ? 2 * bead->capacity : FIRST_CAPACITY;
        struct bead_bin *bins = realloc(bead->bins, capacity * sizeof *bins);
        if (!bins)
            return false;
        bead->bins = bins;
        bead->capacity = capacity;
    }
    struct bead_bin *bin = &bead->bins[bead->count];
    *bin = (struct bead_bin){.nozzle = nozzle};
    if (bead->count++)
        bin->along_mm = bin[-1].along_mm + bin[-1].length_mm;
    memcpy(bin->at_mm, at_mm, sizeof bin->at_mm);
    return true;
}

static bool begin_bead(struct bead *bead, int nozzle)
{
    bead->first_bin = bead->count;
    if (!open_bin(bead, bead->last.at_mm, nozzle))
        return false;
    for (size_t i = 0; i < DRIPS && i < bead->ooze_count; i++) {
        const struct ooze *ooze = &bead->drips[i];
        if (distance_mm(ooze->at_mm, bead->last.at_mm) < bead->reach_mm) {
            add_paste(&bead->bins[bead->first_bin], ooze->paste_mm3, 1);
            bead->stray_mm3 -= sum(ooze->paste_mm3);
        }
    }
    bead->ooze_count = 0;
    bead->laying = true;
    if (bead->beads++ == 0)
        bead->first_s = bead->time_s;
    return true;
}

/* A sliver of a bin would make a wild ratio, so it joins the one before. */
static void end_bead(struct bead *bead)
{
    struct bead_bin *bin = &bead->bins[bead->count - 1];
    bead->laying = false;
    if (bin->length_mm >= bead->bin_mm / 2 || bead->count - 1 == bead->first_bin)
        return;
    add_paste(bin - 1, bin->paste_mm3, 1);
    bin[-1].length_mm += bin->length_mm;
    bin[-1].wanted_mm3 += bin->wanted_mm3;
    bin[-1].bubble |= bin->bubble;
    bead->count--;
}

static bool lay(struct bead *bead, const struct motion_point *point, int nozzle, double wanted_mm3,
                const double paste_mm3[MAX_RAMS])
{
    if (!bead->laying && !begin_bead(bead, nozzle))
        return false;
    double length_mm = wanted_mm3 / bead->last_area_mm2;
    for (double left_mm = length_mm; left_mm > 0;) {
        struct bead_bin *bin = &bead->bins[bead->count - 1];
        double part_mm = fmin(left_mm, bead->bin_mm - bin->length_mm);
        bin->length_mm += part_mm;
        bin->wanted_mm3 += wanted_mm3 * part_mm / length_mm;
        add_paste(bin, paste_mm3, part_mm / length_mm);
        left_mm -= part_mm;
        if (left_mm > 0 && !open_bin(bead, point->at_mm, nozzle))
            return false;
    }
    memcpy(bead->end_mm, point->at_mm, sizeof bead->end_mm);
    bead->last_s = bead->time_s + machine_period_s(bead->machine);
    return true;
}

static void keep_ooze(struct bead *bead, const double at_mm[AXES], const double paste_mm3[MAX_RAMS])
{
    struct ooze *ooze = &bead->drips[(bead->ooze_count + DRIPS - 1) % DRIPS];
    if (!bead->ooze_count || distance_mm(ooze->at_mm, at_mm) > 2 * bead->reach_mm / DRIPS) {
        ooze = &bead->drips[bead->ooze_count++ % DRIPS];
        *ooze = (struct ooze){.at_mm = {at_mm[0], at_mm[1], at_mm[2]}};
    }
    for (int paste = 0; paste < MAX_RAMS; paste++)
        ooze->paste_mm3[paste] += paste_mm3[paste];
}

static bool over_purge_place(const struct bead *bead, const double at_mm[AXES])
{
    const struct machine *machine = bead->machine;
    for (int nozzle = 0; nozzle < machine_nozzles(machine); nozzle++) {
        double place_mm[AXES];
        purge_place_mm(machine, nozzle, 0, place_mm);
        place_mm[AXIS_Z] = at_mm[AXIS_Z];
        if (distance_mm(at_mm, place_mm) < bead->purge_reach_mm)
            return true;
    }
    return false;
}

static void spill(struct bead *bead, const double at_mm[AXES], const double paste_mm3[MAX_RAMS])
{
    if (bead->count && distance_mm(at_mm, bead->end_mm) < bead->reach_mm) {
        add_paste(&bead->bins[bead->count - 1], paste_mm3, 1);
    } else if (!over_purge_place(bead, at_mm)) {
        bead->stray_mm3 += sum(paste_mm3);
        keep_ooze(bead, at_mm, paste_mm3);
    }
}

/* What is asked for in a dwell before the bead is not part of it. */
static double wanted_since_mm3(const struct bead *bead, const struct motion_point *point,
                               int nozzle)
{
    double volume_mm3 = point->volume_mm3[nozzle] - bead->last.volume_mm3[nozzle];
    if (bead->laying || bead->last.flow_mm3_s == 0)
        return volume_mm3;
    return fmin(volume_mm3, distance_mm(point->at_mm, bead->last.at_mm) * bead->last_area_mm2);
}

static bool follow(struct bead *bead, const struct motion_point *point,
                   const struct sim_truth *truth)
{
    double paste_mm3[MAX_RAMS] = {0};
    int laying = -1;
    for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++) {
        const struct sim_nozzle_truth *out = &truth->nozzles[nozzle];
        for (int paste = 0; paste < MAX_RAMS; paste++)
            paste_mm3[paste] += out->volume_mm3 * out->mix[paste];
        if (point->volume_mm3[nozzle] - bead->last.volume_mm3[nozzle] > LEAST_MM3)
            laying = nozzle;
    }
    if (laying >= 0 && bead->last_area_mm2 > 0)
        return lay(bead, point, laying, wanted_since_mm3(bead, point, laying), paste_mm3);
    if (bead->laying)
        end_bead(bead);
    spill(bead, point->at_mm, paste_mm3);
    return true;
}

bool bead_follow(struct bead *bead, const struct devices *devices)
{
    struct motion_point point;
    motion_at(devices->gantry_driver->motion(devices->gantry), 0, &point);
    struct sim_truth truth = sim_truth(devices->extruder);

    /* A bead may have begun or ended within the tick, so either end's area will do. */
    double area_mm2 = point.segment ? point.segment->area_mm2 : 0;
    if (area_mm2 > 0)
        bead->last_area_mm2 = area_mm2;
    if (bead->following && !follow(bead, &point, &truth))
        return false;
    if (bead->laying && truth.bubbles != bead->bubbles)
        bead->bins[bead->count - 1].bubble = true;
    bead->bubbles = truth.bubbles;
    bead->last = point;
    bead->last_area_mm2 = area_mm2;
    bead->following = true;
    bead->time_s += machine_period_s(bead->machine);
    return true;
}

const struct bead_bin *bead_bins(const struct bead *bead, size_t *count)
{
    *count = bead->count;
    return bead->bins;
}

struct bead_score bead_score(const struct bead *bead)
{
    struct bead_score score = {.beads = bead->beads,
                               .stray_mm3 = fmax(bead->stray_mm3, 0),
                               .time_s = bead->last_s - bead->first_s};
    double squares_mm = 0, wanted_mm3 = 0, laid_mm3 = 0;
    for (size_t i = 0; i < bead->count; i++) {
        const struct bead_bin *bin = &bead->bins[i];
        double fill = bin->laid_mm3 / fmax(bin->wanted_mm3, LEAST_MM3);
        score.bead_mm += bin->length_mm;
        score.bubbles += bin->bubble;
        score.thin_mm += fill < BEAD_THIN ? bin->length_mm : 0;
        squares_mm += square(fill - 1) * bin->length_mm;
        wanted_mm3 += bin->wanted_mm3;
        laid_mm3 += bin->laid_mm3;
    }
    score.rms_pct = 100 * sqrt(squares_mm / score.bead_mm);
    score.bias_pct = 100 * (laid_mm3 / wanted_mm3 - 1);
    score.stray_mm = score.stray_mm3 * score.bead_mm / wanted_mm3 / (double)score.beads;
    return score;
}
