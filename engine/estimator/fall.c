#include "engine/estimator/fall.h"

/* Below this, too little flows to carry a bubble out, or to make a bead. */
#define FLOWING_LEVEL 0.45

#define SLOWEST_READING 0.6 /* of a rising force, that even a slow load cell shows */
#define BACK_SHARE 0.25     /* of the drop, that may remain */
#define LONGEST_FALL_S 60.0
#define FLAT_SHARE 0.08
#define FLAT_S 0.4
#define ALONE_S 1.0
#define LEAP_S 0.015 /* a bubble takes longer than this to leave */
#define STARVING_S 0.25

/* Deuser (2013) put 1 ml of air into a syringe, which is under 3 % of it. */
#define LARGEST_BUBBLE_SHARE 0.04
#define LONGEST_STARVED_S 14.0

static double flat_n(const struct fall *fall, const struct cell_check *cell)
{
    return fmax(cell_check_surprise_n(cell), FLAT_SHARE * fall->before_n);
}

bool fall_is_flat(const struct fall *fall, const struct cell_check *cell)
{
    return fall->on && cell->last_n < flat_n(fall, cell);
}

bool fall_starves(const struct fall *fall)
{
    return fall->on && fall->starved_s > STARVING_S;
}

void fall_begin(struct fall *fall, const struct plant *plant, int ram,
                const struct cell_check *cell)
{
    const struct plant_ram *own = &plant->rams[ram];
    *fall = (struct fall){.on = true,
                          .bubble = own->force_n > FLOWING_LEVEL * plant->nozzle_n,
                          .ram = ram,
                          .age_s = cell->period_s,
                          .before_n = own->force_n,
                          .lowest_n = own->force_n,
                          .furthest_mm = own->position_mm};
    fall->leapt = fall->bubble && fmax(cell->period_s, cell->sample_s) < LEAP_S &&
                  cell->first_surprise_n < flat_n(fall, cell);
}

/* A fall that begins early in a stroke loses the force that the rest of the stroke should give. */
static void count_loss(struct fall *fall, const struct plant *plant, const struct fall_news *news)
{
    const struct plant_ram *ram = &plant->rams[fall->ram];
    double stored_mm = plant_stored_mm(ram, ram->force_n);
    fall->lost_mm += plant_stored_mm(ram, ram->force_n + news->removed_n) - stored_mm;
    if (fall->before_n < plant->nozzle_n)
        fall->before_n =
            clamp(plant_force_n(ram, stored_mm + fall->lost_mm), fall->before_n, plant->nozzle_n);
    fall->lowest_n = fmin(fall->lowest_n, ram->force_n);
    fall->furthest_mm = fmax(fall->furthest_mm, ram->position_mm);
    if (news->jumping)
        fall->drop_n = clamp(fall->drop_n + news->removed_n, 0, fall->before_n);
}

/* While the ram pushes hard into nothing, the model's force runs ahead of each reading. */
static double shown_n(const struct plant_ram *ram, const struct cell_check *cell)
{
    return fmin(ram->force_n, (cell->last_n - plant_seal_n(ram, ram->force_n)) / SLOWEST_READING);
}

/* Syringes on one manifold share a bubble, so one that falls alone has none. */
static enum finding_kind judge_at_once(const struct fall *fall, const struct cell_check *cell,
                                       double period_s)
{
    bool frozen = cell_check_flickers(cell) && cell->run * period_s >= fall->flat_s - period_s;
    if (fall->flat_s > FLAT_S && (fall->leapt || fall->alone_s > 0))
        return frozen && fall->leapt ? FOUND_CELL_STUCK : FOUND_EMPTY;
    return fall->alone_s > ALONE_S ? FOUND_CELL_STUCK : FOUND_NOTHING;
}

enum finding_kind fall_follow(struct fall *fall, const struct plant *plant,
                              const struct cell_check *cell, const struct fall_news *news)
{
    const struct plant_ram *ram = &plant->rams[fall->ram];
    fall->age_s += news->period_s;
    count_loss(fall, plant, news);
    bool eased =
        fall->furthest_mm - ram->position_mm >
        ram->play_mm + BACK_SHARE * fall->before_n * plant_compliance_mm_n(ram, fall->before_n);
    bool low = !eased && shown_n(ram, cell) < FLOWING_LEVEL * fall->before_n &&
               fall->before_n > FLOWING_LEVEL * plant->nozzle_n;
    fall->flat_s = !eased && fall_is_flat(fall, cell) ? fall->flat_s + news->period_s : 0;
    fall->alone_s = news->alone ? fall->alone_s + news->period_s : 0;
    fall->starved_s = low || news->venting ? fall->starved_s + news->period_s : 0;
    enum finding_kind kind = judge_at_once(fall, cell, news->period_s);
    if (kind != FOUND_NOTHING)
        return kind;
    if (fall_starves(fall) && (fall->starved_s > LONGEST_STARVED_S ||
                               fall->lost_mm > LARGEST_BUBBLE_SHARE * ram->stroke_mm))
        return low ? FOUND_EMPTY : FOUND_LEAK;
    bool back = shown_n(ram, cell) > fall->before_n - BACK_SHARE * fall->drop_n;
    bool over = (eased || back || fall->age_s > LONGEST_FALL_S) && !news->jumping &&
                !news->venting && !news->alone && fall->flat_s == 0;
    return over ? FOUND_BUBBLE_OVER : FOUND_NOTHING;
}
