#include "engine/preflight/preflight_checks.h"

#include "engine/setup/fit_origin.h"

/* Without a load cell, only a steady flow of this many time constants settles the force. */
#define SETTLING_TAUS 2.0

static void check_fit(const struct ram_contents *content, struct preflight *preflight)
{
    const struct fit *fit = &content->fit;
    if (fit->source < FIT_TUNE || fit->poor)
        preflight_warn(preflight, "batch %s has %s; %s", content->recipe.batch,
                       fit_origin(fit).text,
                       fit_knows_travel(fit) ? "if this pump or nozzle differs, run fef tune"
                                             : "short beads will be uneven until fef tune has run");
}

static void check_purge(const struct part_setting *setting, int ram, struct preflight *preflight)
{
    const struct ram_contents *content = &setting->contents[ram];
    const struct paste *paste = &content->fit.paste;
    double flow_mm3_s = process_flow_mm3_s(&content->recipe.process);
    double feed_mm_s = flow_mm3_s / setting->machine->extruder.rams[ram].displacement_mm2;
    double tau_s = paste_tau_s(paste, paste_steady_force_n(paste, feed_mm_s));
    double least_ml = SETTLING_TAUS * tau_s * flow_mm3_s / MM3_PER_ML;
    if (content->recipe.process.purge_ml < 0.9 * least_ml)
        preflight_warn(preflight,
                       "the purge is too short for ram %d to settle without a load cell, so the "
                       "first beads may be thin or thick; give purge_ml at least %.2g",
                       ram + 1, least_ml);
}

void preflight_printer(const struct plan *plan, const struct part_setting *setting,
                       struct preflight *preflight)
{
    for (int ram = 0; ram < MAX_RAMS && machine_queues_rams(setting->machine); ram++) {
        const struct ram_contents *content = &setting->contents[ram];
        if (!(plan->paste_ml[ram] > 0) || !content->used)
            continue;
        check_fit(content, preflight);
        if (fit_knows_travel(&content->fit) && !machine_has_cell(setting->machine, ram) &&
            !machine_mixes(setting->machine))
            check_purge(setting, ram, preflight);
    }
}
