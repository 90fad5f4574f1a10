#include "engine/preflight/preflight_checks.h"

#include "engine/preflight/pace.h"

/* Ratios are rounded, and so is a ram's least speed in its file. */
#define SPEED_SLACK 0.995
#define SLOWED_SHARE 0.98

/* Less time than this, lost to the rams' strokes, is not worth a warning. */
#define STROKING_SHARE 0.2
#define STROKING_S 20.0

/* The moves from one change of mix or nozzle to the next. */
struct stretch {
    struct move first;
    double least_mm3_s, most_mm3_s;
    uint32_t least_layer, most_layer;
};

struct extreme {
    double value, flow_mm3_s, share;
    uint32_t layer;
};

struct demands {
    const struct part_setting *setting;
    struct extreme force_n[MAX_RAMS], fastest_mm_s[MAX_RAMS];
    struct extreme slowest_mm_s[MAX_RAMS][2]; /* alone, and in a ratio */
    double most_mm3_s[MAX_RAMS];              /* of each nozzle */
};

static void shares_by_ram(const struct move *move, double mix[MAX_RAMS])
{
    move_mix(move, mix);
    if (move->nozzle) {
        mix[0] = 0;
        mix[move->nozzle] = 1;
    }
}

static void raise_to(struct extreme *extreme, struct extreme found)
{
    if (found.value > extreme->value)
        *extreme = found;
}

/* Syringes on one manifold all stand at the force that the blend in the mixer needs. */
static double blend_force_n(const struct part_setting *setting, const double mix[MAX_RAMS],
                            double flow_mm3_s)
{
    double force_n = 0;
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        const struct paste *paste = &setting->contents[ram].fit.paste;
        double displacement_mm2 = setting->machine->extruder.rams[ram].displacement_mm2;
        if (!(mix[ram] > 0))
            continue;
        double own_n = paste_steady_force_n(paste, flow_mm3_s / displacement_mm2);
        force_n += mix[ram] * (own_n + paste_friction_n(paste, own_n));
    }
    return force_n;
}

static void weigh(struct demands *demands, const struct stretch *stretch)
{
    const struct part_setting *setting = demands->setting;
    int nozzle = stretch->first.nozzle;
    double mix[MAX_RAMS], most_mm3_s = stretch->most_mm3_s, least_mm3_s = stretch->least_mm3_s;
    shares_by_ram(&stretch->first, mix);
    double force_n = blend_force_n(setting, mix, most_mm3_s);
    demands->most_mm3_s[nozzle] = fmax(demands->most_mm3_s[nozzle], most_mm3_s);
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        if (setting->contents[ram].used && machine_nozzle_of(setting->machine, ram) == nozzle)
            raise_to(&demands->force_n[ram],
                     (struct extreme){force_n, most_mm3_s, mix[ram], stretch->most_layer});
        if (mix[ram] <= 0)
            continue;
        double per_mm3 = mix[ram] / setting->machine->extruder.rams[ram].displacement_mm2;
        struct extreme *slowest = &demands->slowest_mm_s[ram][mix[ram] < 1];
        raise_to(&demands->fastest_mm_s[ram],
                 (struct extreme){most_mm3_s * per_mm3, most_mm3_s, mix[ram], stretch->most_layer});
        if (!slowest->layer || least_mm3_s * per_mm3 < slowest->value)
            *slowest = (struct extreme){least_mm3_s * per_mm3, least_mm3_s, mix[ram],
                                        stretch->least_layer};
    }
}

static bool same_feed(const struct move *a, const struct move *b)
{
    return a->nozzle == b->nozzle && a->mix[0] == b->mix[0] && a->mix[1] == b->mix[1];
}

/* Returns the volume that is purged. */
static double find_demands(struct demands *demands, const struct plan *plan)
{
    struct stretch stretch = {0};
    double purged_mm3 = 0;
    for (const struct move *move = plan->moves; move < plan->moves + plan->count; move++) {
        double flow_mm3_s = (double)move->area_mm2 * move->speed_mm_s;
        if (move->kind == MOVE_PURGE) {
            flow_mm3_s =
                process_flow_mm3_s(&demands->setting->contents[move->nozzle].recipe.process);
            purged_mm3 += move->purge_mm3;
        } else if (move->kind != MOVE_BEAD) {
            continue;
        }
        if (!stretch.most_layer || !same_feed(move, &stretch.first)) {
            if (stretch.most_layer)
                weigh(demands, &stretch);
            stretch = (struct stretch){*move, flow_mm3_s, flow_mm3_s, move->layer, move->layer};
        }
        if (flow_mm3_s > stretch.most_mm3_s)
            stretch.most_mm3_s = flow_mm3_s, stretch.most_layer = move->layer;
        if (flow_mm3_s < stretch.least_mm3_s)
            stretch.least_mm3_s = flow_mm3_s, stretch.least_layer = move->layer;
    }
    if (stretch.most_layer)
        weigh(demands, &stretch);
    return purged_mm3;
}

static void check_most(const struct demands *demands, int ram, struct preflight *preflight)
{
    const struct ram_spec *spec = &demands->setting->machine->extruder.rams[ram];
    const struct extreme *force = &demands->force_n[ram], *fastest = &demands->fastest_mm_s[ram];
    preflight->force_n[ram] = force->value;
    if (force->value > spec->max_force_n)
        preflight_problem(
            preflight,
            "ram %d needs a force of %.0f N for %.3g mm3/s in layer %u, and its limit "
            "is %.0f N; %slower the table speed or thin the bead",
            ram + 1, force->value, force->flow_mm3_s, force->layer, spec->max_force_n,
            fit_is_own(&demands->setting->contents[ram].fit)
                ? ""
                : "that is a guess, so tune, or else ");
    if (fastest->value > spec->max_speed_mm_s)
        preflight_problem(preflight,
                          "ram %d needs a speed of %.3g mm/s in layer %u, and its limit is %.3g "
                          "mm/s; lower the table speed or thin the bead",
                          ram + 1, fastest->value, fastest->layer, spec->max_speed_mm_s);
}

static void check_least(const struct demands *demands, int ram, struct preflight *preflight)
{
    double least_mm_s = demands->setting->machine->extruder.rams[ram].min_speed_mm_s;
    const struct extreme *alone = &demands->slowest_mm_s[ram][0], *in_ratio = alone + 1;
    if (in_ratio->layer && in_ratio->value < least_mm_s * SPEED_SLACK)
        preflight_problem(
            preflight,
            "a ratio with %.3g %% of paste %d needs its ram at %.2g mm/s, slower than "
            "the %.2g mm/s that it can go; use none or at least %.0f %%, or a higher "
            "table speed",
            100 * in_ratio->share, ram + 1, in_ratio->value, least_mm_s,
            ceil(100 * in_ratio->share * least_mm_s * SPEED_SLACK / in_ratio->value));
    if (alone->layer && alone->value < least_mm_s * SPEED_SLACK)
        preflight_warn(preflight,
                       "ram %d runs at %.2g mm/s in layer %u, slower than the %.2g mm/s that it "
                       "holds steadily",
                       ram + 1, alone->value, alone->layer, least_mm_s);
}

static void check_pace(const struct demands *demands, int nozzle, struct preflight *preflight)
{
    double flow_mm3_s = demands->most_mm3_s[nozzle];
    if (flow_mm3_s <= 0)
        return;
    double most_mm3_s = pace_of(demands->setting, nozzle, flow_mm3_s).max_flow_mm3_s;
    if (most_mm3_s < SLOWED_SHARE * flow_mm3_s && preflight_passed(preflight))
        preflight_warn(preflight, "the table slows by up to %.0f %%, so that nozzle %d keeps up",
                       100 * (1 - most_mm3_s / flow_mm3_s), nozzle + 1);
}

static void check_strokes(const struct plan *plan, struct preflight *preflight)
{
    if (plan->stroking_s > fmax(STROKING_SHARE * plan->time_s, STROKING_S) &&
        preflight_passed(preflight))
        preflight_warn(preflight,
                       "the ram limits this build: the gantry spends %.0f %% of the time following "
                       "its strokes; longer beads or a faster ram would save that",
                       100 * plan->stroking_s / plan->time_s);
}

static uint32_t layer_of_running_out(const struct plan *plan, int ram, double left_mm3)
{
    for (size_t i = 0; i < plan->count; i++) {
        double mix[MAX_RAMS];
        shares_by_ram(&plan->moves[i], mix);
        left_mm3 -= mix[ram] * plan_volume_mm3(plan, i);
        if (left_mm3 < 0)
            return plan->moves[i].layer;
    }
    return (uint32_t)plan->layer_count;
}

static void check_paste(const struct plan *plan, const struct part_setting *setting, int ram,
                        struct preflight *preflight)
{
    double left_ml = fmax(0, setting->memory->rams[ram].paste_left_ml);
    if (plan->paste_ml[ram] <= left_ml)
        return;
    preflight->runs_out_layer[ram] = layer_of_running_out(plan, ram, left_ml * MM3_PER_ML);
    preflight_warn(preflight,
                   "syringe %d runs out in layer %u: it holds %.1f ml of the %.1f ml needed; the "
                   "build pauses there for a new one",
                   ram + 1, preflight->runs_out_layer[ram], left_ml, plan->paste_ml[ram]);
}

void preflight_rams(const struct plan *plan, const struct part_setting *setting,
                    struct preflight *preflight)
{
    struct demands demands = {.setting = setting};
    preflight->waste_ml = find_demands(&demands, plan) / MM3_PER_ML;
    preflight->volume_ml = -preflight->waste_ml;
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        preflight->volume_ml += plan->paste_ml[ram];
        check_most(&demands, ram, preflight);
        check_least(&demands, ram, preflight);
        check_paste(plan, setting, ram, preflight);
    }
    for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++)
        check_pace(&demands, nozzle, preflight);
    check_strokes(plan, preflight);
}
