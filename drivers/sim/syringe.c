#include "drivers/sim/syringe.h"

#include "drivers/sim/search.h"
#include "engine/base/maths.h"

#include <float.h>
#include <strings.h>

/* Even a rigid syringe gives a little, which keeps the force finite. It is the lesser of these. */
#define LEAST_COMPLIANCE_MM_N 2e-6
#define LEAST_GIVE_MM 0.004 /* at the force limit */

#define LEAST_CONSISTENCY 0.1 /* of fresh paste's, for one that softens as it is used */
#define LEAST_AIR 0.05        /* of a full syringe's */
#define PLUNGER_TOLERANCE_MM 1e-7
#define LEAK_RATIO 4.0 /* to the nozzle's flow at the same force */
#define BLOW_OUT_S 0.15

/* Of the spread between batches. */
#define FILLING_SPREAD 0.15
#define EXPONENT_SPREAD 0.1
#define MOST_SIGMAS 1.5

static double vary(struct rng *rng, double spread)
{
    return exp(spread * clamp(rng_gauss(rng), -MOST_SIGMAS, MOST_SIGMAS));
}

static struct paste true_paste(const struct machine *machine, int ram, const char *material)
{
    struct paste told = machine_paste(machine, ram, material);
    for (int i = 0; i < machine->sim.material_count; i++) {
        if (strcasecmp(machine->sim.materials[i].material, material) == 0) {
            struct paste paste = machine->sim.materials[i].paste;
            paste.atmosphere_n = told.atmosphere_n;
            return paste;
        }
    }
    return told;
}

/* A batch is the same paste whatever the seed, so that a stored fit stays true of it. */
static struct paste batch_paste(const struct machine *machine, int ram, const struct recipe *recipe)
{
    struct rng rng = {0};
    for (const char *letter = recipe->batch; *letter; letter++)
        rng_seed(&rng, rng.state, (unsigned char)*letter);
    struct paste paste = true_paste(machine, ram, recipe->material);
    paste.consistency *= vary(&rng, machine->sim.batch_spread);
    paste.air_n_mm *= vary(&rng, machine->sim.batch_spread);
    paste.exponent *= vary(&rng, machine->sim.batch_spread * EXPONENT_SPREAD);
    double limit_n = machine->extruder.rams[ram].max_force_n;
    paste.compliance_mm_n =
        fmax(paste.compliance_mm_n, fmin(LEAST_COMPLIANCE_MM_N, LEAST_GIVE_MM / limit_n));
    return paste;
}

void syringe_fill(struct syringe *syringe, const struct machine *machine, int ram,
                  const struct ram_contents *content, double volume_ml, struct rng *rng)
{
    const struct ram_spec *spec = &machine->extruder.rams[ram];
    *syringe = (struct syringe){
        .fitted = content->used,
        .area_mm2 = spec->displacement_mm2,
        .stroke_mm = spec->stroke_mm,
        .drift_per_mm = machine->sim.drift_per_ml * spec->displacement_mm2 / MM3_PER_ML,
        .left_mm = volume_ml * MM3_PER_ML / spec->displacement_mm2,
        .frame_mm_n = machine->sim.frame_mm_n,
    };
    if (syringe->frame_mm_n > 0)
        syringe->flex_mm = -machine->sim.slack_mm;
    else
        syringe->pressed_mm = -machine->sim.slack_mm;
    if (!content->used)
        return;
    syringe->fresh = batch_paste(machine, ram, &content->recipe);
    syringe->fresh.consistency *= vary(rng, machine->sim.batch_spread * FILLING_SPREAD);
    syringe->paste = syringe->fresh;
    seal_init(&syringe->seal, &machine->sim, syringe->paste.friction_n);
    syringe_deliver(syringe, 0);
}

void syringe_close_slack(struct syringe *syringe)
{
    syringe->flex_mm = syringe->pressed_mm = 0;
}

void syringe_age(struct syringe *syringe)
{
    syringe->spent_mm = fmax(syringe->stroke_mm - syringe->left_mm, 0);
    if (syringe->fitted)
        syringe_deliver(syringe, 0);
}

/* The travel of the plunger after which the paste and the seal bear just what the frame does. */
static double plunger_travel_mm(const struct syringe *syringe)
{
    double stored_mm = syringe_stored_mm(syringe), bend_mm = seal_bend_mm(&syringe->seal);
    struct search search = {.low = -fmax(stored_mm, 0) - fmax(bend_mm, 0),
                            .high = fmax(syringe->flex_mm, 0) + fmax(-bend_mm, 0),
                            .tolerance = PLUNGER_TOLERANCE_MM};
    for (int i = 0; i < SEARCH_ITERATIONS; i++) {
        double paste_n = paste_force_n(&syringe->paste, stored_mm + search.at);
        double excess_n = paste_n + seal_force_n(&syringe->seal, search.at);
        double stiffness_n_mm = seal_stiffness_n_mm(&syringe->seal, search.at);
        if (paste_n > 0)
            stiffness_n_mm += 1 / syringe_compliance_mm_n(syringe, paste_n);
        if (syringe->flex_mm > search.at) {
            excess_n -= (syringe->flex_mm - search.at) / syringe->frame_mm_n;
            stiffness_n_mm += 1 / syringe->frame_mm_n;
        }
        /* Where nothing is stiff, the least slope makes the search halve its bracket. */
        if (search_ends(&search, excess_n, stiffness_n_mm + DBL_MIN))
            break;
    }
    return search.at + search.step;
}

static void move_plunger(struct syringe *syringe, double travel_mm)
{
    syringe->pressed_mm += travel_mm;
    seal_move(&syringe->seal, travel_mm);
}

/* The plunger has no mass, so its forces balance again at once after any change. */
static void settle(struct syringe *syringe)
{
    if (syringe->frame_mm_n > 0) {
        double travel_mm = plunger_travel_mm(syringe);
        syringe->flex_mm -= travel_mm;
        move_plunger(syringe, travel_mm);
    }
    syringe->force_n = paste_force_n(&syringe->paste, syringe_stored_mm(syringe));
}

/* What the paste's force would push out if nothing held it back. */
static double sprung_mm(const struct syringe *syringe)
{
    return syringe_stored_mm(syringe) + syringe->frame_mm_n * syringe->force_n;
}

void syringe_deliver(struct syringe *syringe, double travel_mm)
{
    syringe->pressed_mm -= travel_mm;
    syringe->left_mm -= travel_mm;
    syringe->spent_mm += travel_mm;
    syringe->paste.air_n_mm =
        syringe->fresh.air_n_mm * clamp(syringe->left_mm / syringe->stroke_mm, LEAST_AIR, 1);
    syringe->paste.consistency =
        syringe->fresh.consistency *
        clamp(1 + syringe->drift_per_mm * syringe->spent_mm, LEAST_CONSISTENCY, INFINITY);
    settle(syringe);
}

void syringe_vent(struct syringe *syringe, double travel_mm)
{
    syringe->pressed_mm -= clamp(sprung_mm(syringe), 0, travel_mm);
    settle(syringe);
}

static void leak(struct syringe *syringe, double step_s)
{
    double travel_mm = LEAK_RATIO * paste_outflow_mm_s(&syringe->paste, syringe->force_n) * step_s;
    double most_mm = syringe->force_n *
                     (syringe_compliance_mm_n(syringe, syringe->force_n) + syringe->frame_mm_n) / 2;
    syringe_deliver(syringe, fmin(travel_mm, most_mm));
}

void syringe_press(struct syringe *syringe, double travel_mm, double step_s)
{
    if (!syringe->fitted)
        return;
    const struct paste *paste = &syringe->paste;
    seal_age(&syringe->seal, syringe->force_n, step_s);
    if (syringe->frame_mm_n > 0)
        syringe->flex_mm += travel_mm;
    else
        move_plunger(syringe, travel_mm);
    syringe->creep_mm += (paste->creep_mm_n * syringe->force_n - syringe->creep_mm) * step_s /
                         (paste->creep_s + step_s);
    settle(syringe);
    if (!syringe_flows(syringe))
        syringe_vent(syringe,
                     fmax(travel_mm, 0) + fmax(sprung_mm(syringe), 0) * step_s / BLOW_OUT_S);
    else if (syringe->leaking)
        leak(syringe, step_s);
}

double syringe_load_n(const struct syringe *syringe)
{
    bool touches = syringe->frame_mm_n > 0 ? syringe->flex_mm > 0 : syringe->force_n > 0;
    double load_n = syringe->force_n + syringe->seal.force_n;
    return touches && load_n > 0 ? load_n : 0;
}

double syringe_frame_give_mm_n(const struct syringe *syringe)
{
    if (syringe->flex_mm <= 0)
        return 0;
    double seal_n_mm = seal_stiffness_n_mm(&syringe->seal, PLUNGER_TOLERANCE_MM);
    return syringe->frame_mm_n / (1 + syringe->frame_mm_n * seal_n_mm);
}
