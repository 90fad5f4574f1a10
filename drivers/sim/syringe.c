#include "drivers/sim/syringe.h"

#include "engine/base/maths.h"

/* Even a rigid syringe gives a little, which keeps the force finite. */
#define LEAST_COMPLIANCE_MM_N 2e-6
#define LEAST_AIR 0.05 /* of a full syringe's */

/* The seal flexes over this travel before it slides. */
#define SEAL_FLEX_MM 0.02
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

/* A batch is the same paste whatever the seed, so that a stored fit stays true of it. */
static struct paste batch_paste(const struct machine *machine, int ram, const struct recipe *recipe)
{
    struct rng rng = {0};
    for (const char *letter = recipe->batch; *letter; letter++)
        rng_seed(&rng, rng.state, (unsigned char)*letter);
    struct paste paste = machine_paste(machine, ram, recipe->material);
    paste.consistency *= vary(&rng, machine->sim.batch_spread);
    paste.air_n_mm *= vary(&rng, machine->sim.batch_spread);
    paste.exponent *= vary(&rng, machine->sim.batch_spread * EXPONENT_SPREAD);
    paste.compliance_mm_n = fmax(paste.compliance_mm_n, LEAST_COMPLIANCE_MM_N);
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
        .pressed_mm = -machine->sim.slack_mm,
    };
    if (!content->used)
        return;
    syringe->fresh = batch_paste(machine, ram, &content->recipe);
    syringe->fresh.consistency *= vary(rng, machine->sim.batch_spread * FILLING_SPREAD);
    syringe->paste = syringe->fresh;
    syringe_deliver(syringe, 0);
}

void syringe_age(struct syringe *syringe)
{
    syringe->spent_mm = fmax(syringe->stroke_mm - syringe->left_mm, 0);
    if (syringe->fitted)
        syringe_deliver(syringe, 0);
}

void syringe_deliver(struct syringe *syringe, double travel_mm)
{
    syringe->pressed_mm -= travel_mm;
    syringe->left_mm -= travel_mm;
    syringe->spent_mm += travel_mm;
    syringe->paste.air_n_mm =
        syringe->fresh.air_n_mm * clamp(syringe->left_mm / syringe->stroke_mm, LEAST_AIR, 1);
    syringe->paste.consistency =
        syringe->fresh.consistency * (1 + syringe->drift_per_mm * syringe->spent_mm);
    syringe->force_n = paste_force_n(&syringe->paste, syringe_stored_mm(syringe));
}

void syringe_vent(struct syringe *syringe, double travel_mm)
{
    syringe->pressed_mm -= clamp(syringe_stored_mm(syringe), 0, travel_mm);
    syringe->force_n = paste_force_n(&syringe->paste, syringe_stored_mm(syringe));
}

static void leak(struct syringe *syringe, double step_s)
{
    double travel_mm = LEAK_RATIO * paste_outflow_mm_s(&syringe->paste, syringe->force_n) * step_s;
    double most_mm = syringe->force_n * syringe_compliance_mm_n(syringe, syringe->force_n) / 2;
    syringe_deliver(syringe, fmin(travel_mm, most_mm));
}

void syringe_press(struct syringe *syringe, double travel_mm, double step_s)
{
    if (!syringe->fitted)
        return;
    const struct paste *paste = &syringe->paste;
    syringe->pressed_mm += travel_mm;
    syringe->seal_n = clamp(syringe->seal_n + paste->friction_n * travel_mm / SEAL_FLEX_MM,
                            -paste->friction_n, paste->friction_n);
    syringe->creep_mm += (paste->creep_mm_n * syringe->force_n - syringe->creep_mm) * step_s /
                         (paste->creep_s + step_s);
    syringe->force_n = paste_force_n(paste, syringe_stored_mm(syringe));
    if (!syringe_flows(syringe))
        syringe_vent(syringe, fmax(travel_mm, 0) +
                                  fmax(syringe_stored_mm(syringe), 0) * step_s / BLOW_OUT_S);
    else if (syringe->leaking)
        leak(syringe, step_s);
}

double syringe_load_n(const struct syringe *syringe)
{
    double load_n = syringe->force_n + syringe->seal_n;
    return syringe->force_n > 0 && load_n > 0 ? load_n : 0;
}
