/* One nozzle and the rams that feed it: all of a mixer's, or a single one. */
#ifndef FEF_SETUP_NOZZLE_H
#define FEF_SETUP_NOZZLE_H

#include "engine/paste/mixer.h"
#include "engine/setup/machine.h"
#include "engine/setup/recipe.h"

/* Arrays here, and in all that works on a nozzle, count its own rams from 0. */
struct nozzle {
    int index;
    int first_ram, ram_count; /* ram_count is 0 when none is in use */
    double period_s;
    double mixer_volume_mm3;
    const struct ram_spec *specs;
    const struct ram_contents *contents;
    const struct mixer *mixer; /* what the mixer holds; NULL for paste 1 */
};

/* What the sensors gave this tick, zeroed and calibrated, and what was last commanded. */
struct sensed {
    bool fresh;
    double age_s;
    double force_n[MAX_RAMS], position_mm[MAX_RAMS];
    double last_speed_mm_s[MAX_RAMS]; /* after the supervisor's limits */
    double paste_left_ml[MAX_RAMS];
};

static inline struct nozzle nozzle_of(const struct machine *machine,
                                      const struct ram_contents *contents, int index)
{
    struct nozzle nozzle = {.index = index,
                            .first_ram = index,
                            .period_s = machine_period_s(machine),
                            .mixer_volume_mm3 = machine->extruder.mixer_volume_mm3,
                            .specs = &machine->extruder.rams[index],
                            .contents = &contents[index]};
    int most = machine_mixes(machine) ? machine->extruder.ram_count : 1;
    while (nozzle.ram_count < most && nozzle.contents[nozzle.ram_count].used)
        nozzle.ram_count++;
    return nozzle;
}

/* A stroke is then over in a few ticks. */
static inline bool loop_is_slow(double period_s)
{
    return period_s > 0.035;
}

#endif
