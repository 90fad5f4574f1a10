#include "engine/setup/machine.h"

#include "engine/base/maths.h"

#include <stddef.h>
#include <strings.h>

#define ATMOSPHERE_N_MM2 0.101325
#define REFERENCE_AREA_MM2 555.7

/* A load cell is chosen for the force limit, so its zero drifts by a share of that. One that reads
 * far finer is a better cell, which a thin paste needs. */
#define ZERO_DRIFT_SHARE 0.01
#define ZERO_DRIFT_STEPS 10.0
#define NOISE_SDS 3.0

/* Deuser's 45 % alumina, in a bore of 26.6 mm behind a nozzle of 580 um. No paper gives friction
 * or creep: these are guesses, for tuning to replace. */
static const struct paste reference = {
    .yield_n = 46.3,
    .consistency = 1950,
    .exponent = 3.2,
    .air_n_mm = 109,
    .compliance_mm_n = 1.0 / 950,
    .friction_n = 8,
    .creep_mm_n = 1e-4,
    .creep_s = 10,
};

const char *firmware_driver(enum firmware firmware)
{
    static const char *const drivers[] = {[FIRMWARE_MARLIN] = "marlin",
                                          [FIRMWARE_KLIPPER] = "klipper",
                                          [FIRMWARE_REPRAP] = "reprapfirmware"};
    return drivers[firmware];
}

enum firmware machine_firmware(const struct machine *machine)
{
    for (enum firmware firmware = FIRMWARE_MARLIN; firmware <= FIRMWARE_REPRAP; firmware++)
        if (strcmp(machine->gantry.driver, firmware_driver(firmware)) == 0)
            return firmware;
    return FIRMWARE_NONE;
}

double ram_bore_area_mm2(const struct ram_spec *ram)
{
    return M_PI / 4 * square(ram->bore_mm);
}

double ram_atmosphere_n(const struct ram_spec *ram)
{
    return ATMOSPHERE_N_MM2 * ram_bore_area_mm2(ram);
}

double ram_rest_n(const struct ram_spec *spec)
{
    double step_n = spec->force_resolution_n;
    double drift_n = fmin(ZERO_DRIFT_SHARE * spec->max_force_n, ZERO_DRIFT_STEPS * step_n);
    return step_n + fmax(drift_n, NOISE_SDS * fmax(spec->traits.cell_noise_n, spec->idle_noise_n));
}

struct ram_spec ram_as_measured(const struct ram_spec *spec, const struct ram_traits *traits)
{
    struct ram_spec measured = *spec;
    measured.traits.play_mm = traits->play_mm;
    if (!traits_measured(traits))
        return measured;
    measured.traits = *traits;
    measured.force_lag_ms = 1000 * (traits_lag_s(traits) + traits->cell_sample_s / 2);
    if (traits->speed_mm_s > 0)
        measured.max_speed_mm_s = fmin(spec->max_speed_mm_s, traits->speed_mm_s);
    if (traits->accel_mm_s2 > 0)
        measured.accel_mm_s2 = fmin(spec->accel_mm_s2, traits->accel_mm_s2);
    return measured;
}

/* The same pressure gives the same volume a second, whatever the bore. */
static struct paste scaled_reference(const struct ram_spec *ram)
{
    double force_scale = ram_bore_area_mm2(ram) / REFERENCE_AREA_MM2;
    double flow_scale = ram->displacement_mm2 / REFERENCE_AREA_MM2;
    struct paste paste = reference;
    paste.yield_n *= force_scale;
    paste.consistency *= force_scale * pow(flow_scale, 1 / paste.exponent);
    paste.air_n_mm *= force_scale;
    paste.friction_n *= sqrt(force_scale);
    return paste;
}

static const struct paste *listed(const struct machine *machine, const char *material)
{
    for (int i = 0; i < machine->material_count; i++)
        if (strcasecmp(machine->materials[i].material, material) == 0)
            return &machine->materials[i].paste;
    return NULL;
}

bool machine_lists(const struct machine *machine, const char *material)
{
    return listed(machine, material) != NULL;
}

struct paste machine_paste(const struct machine *machine, int ram, const char *material)
{
    const struct ram_spec *spec = &machine->extruder.rams[ram];
    const struct paste *known = listed(machine, material);
    if (!known)
        known = listed(machine, "alumina");
    struct paste paste = known ? *known : scaled_reference(spec);
    paste.atmosphere_n = ram_atmosphere_n(spec);
    return paste;
}
