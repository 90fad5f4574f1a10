#include "engine/estimator/plant_ram.h"

#define LEAST_COMPLIANCE_MM_N 1e-7 /* keeps a rigid syringe's force finite */
#define NEAR_SHARE 1e-3            /* of the force: the last correction is applied linearly */
enum { MOST_ROUNDS = 30 };

double plant_stored_mm(const struct plant_ram *ram, double force_n)
{
    const struct paste *paste = &ram->paste;
    return plant_cushion_mm(ram, force_n) + paste->frame_mm_n * plant_seal_n(ram, force_n) +
           force_n * (paste->compliance_mm_n + LEAST_COMPLIANCE_MM_N);
}

double plant_compliance_mm_n(const struct plant_ram *ram, double force_n)
{
    const struct paste *paste = &ram->paste;
    force_n = positive(force_n);
    return paste->air_n_mm * plant_air_share(ram) / square(paste->atmosphere_n + force_n) +
           paste->tip_mm * paste->tip_n / square(paste->tip_n + force_n) + paste->compliance_mm_n +
           paste->frame_mm_n * paste->grip * ram->slide + LEAST_COMPLIANCE_MM_N;
}

/* Newton's method, from the present force and what that is short by. */
static double force_beyond_n(const struct plant_ram *ram, double stored_mm, double short_mm)
{
    double force_n = ram->force_n;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        double change_n = short_mm / plant_compliance_mm_n(ram, force_n);

        /* A stiff syringe's tangent overshoots far into the gap. */
        force_n = force_n > 0 ? positive(force_n + change_n) : force_n + change_n;
        if (!(fabs(change_n) > NEAR_SHARE * fabs(force_n)))
            break;
        short_mm = stored_mm - plant_stored_mm(ram, force_n);
    }
    return force_n;
}

double plant_force_n(const struct plant_ram *ram, double stored_mm)
{
    return force_beyond_n(ram, stored_mm, stored_mm - plant_stored_mm(ram, ram->force_n));
}

/* Stands for exp(-x). */
static double decayed(double x)
{
    return 1 / (1 + x + x * x / 2);
}

/* Between Dahl's friction, which rounds off, and a spring that slips, which does not. Only the
 * travel in which the seal slides, and does not just flex, frees it from the barrel. */
static void slide_by(struct plant_ram *ram, double plunger_mm)
{
    double x = fabs(plunger_mm) / ram->paste.friction_mm, sharpness = ram->paste.seal_sharpness;
    double to_go = 1 - copysign(1, plunger_mm) * ram->slide;
    double gone = clamp(sharpness * x + (1 - sharpness) * to_go * (1 - decayed(x)), 0, to_go);
    ram->slide += copysign(gone, plunger_mm);
    ram->stuck *= decayed(positive(x - gone));
}

static double turn_screw(struct plant_ram *ram, double position_mm)
{
    double travel_mm = position_mm - ram->position_mm, slack_mm = ram->slack_mm;
    ram->position_mm = position_mm;
    ram->slack_mm = clamp(slack_mm - travel_mm, 0, ram->play_mm);
    return travel_mm + ram->slack_mm - slack_mm;
}

/* The plunger follows the screw, less what the frame bends under the paste and the seal. */
static double plunger_mm(const struct plant_ram *ram, double screw_mm, double lost_mm)
{
    const struct paste *paste = &ram->paste;
    double frame_share = paste->frame_mm_n / plant_compliance_mm_n(ram, ram->force_n);
    double free_mm = screw_mm - frame_share * (screw_mm - lost_mm);
    if (copysign(1, free_mm) * ram->slide >= 1)
        return free_mm;
    double seal_n_mm = paste_friction_n(paste, ram->force_n) / paste->friction_mm;
    return free_mm / (1 + positive(1 - frame_share) * paste->frame_mm_n * seal_n_mm);
}

/* A light touch may not have made the seal slide yet. */
void plant_touch(struct plant_ram *ram, double position_mm, double load_n)
{
    load_n = positive(load_n);
    double friction_n = paste_friction_n(&ram->paste, load_n);
    ram->position_mm = position_mm;
    ram->slide = friction_n > load_n / 2 ? load_n / 2 / friction_n : 1;
    ram->force_n = load_n - plant_seal_n(ram, load_n);
}

void plant_shift(struct plant_ram *ram, double position_mm, double lost_mm)
{
    double screw_mm = turn_screw(ram, position_mm);
    double stored_mm = plant_stored_mm(ram, ram->force_n) + screw_mm - lost_mm;
    slide_by(ram, plunger_mm(ram, screw_mm, lost_mm));
    ram->force_n = plant_force_n(ram, stored_mm);
}

/* One seal presses harder as it settles, and another only takes more to break away. */
double plant_settle_mm(struct plant_ram *ram, double step_s)
{
    const struct paste *paste = &ram->paste;
    if (!(paste->stick > 0))
        return 0;
    double before_n = plant_seal_n(ram, ram->force_n);
    double settling = (1 - ram->stuck) * step_s / (paste->stick_s + step_s);
    ram->slide /=
        1 + paste->stick_waits * paste->stick * settling / (1 + paste->stick * ram->stuck);
    ram->stuck += settling;
    return paste->frame_mm_n * (plant_seal_n(ram, ram->force_n) - before_n);
}

double plant_gap_mm(const struct plant_ram *ram, double force_n)
{
    double from_mm = plant_stored_mm(ram, ram->force_n);
    struct plant_ram moved = *ram;
    slide_by(&moved, plant_stored_mm(ram, force_n) - from_mm -
                         ram->paste.frame_mm_n * (force_n - ram->force_n));
    return plant_stored_mm(&moved, force_n) - from_mm;
}

double plant_creep_n(const struct plant_ram *ram, int mode, double step_s)
{
    const struct creep *creep = &ram->creep[mode];
    double force_n = positive(ram->force_n);
    force_n += ram->paste.tip_creep_n * force_n / (force_n + ram->paste.tip_n);
    return (force_n - creep->settled_n) * step_s / (creep->time_s + step_s / 2);
}

double plant_creep_mm(const struct plant_ram *ram, double step_s)
{
    double travel_mm = 0;
    for (int mode = 0; mode < CREEP_MODES; mode++)
        travel_mm += ram->creep[mode].give_mm_n * plant_creep_n(ram, mode, step_s);
    return travel_mm;
}
