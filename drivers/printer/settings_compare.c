/* Holds a machine file against the firmware's own settings. A comparison with NaN is false, so a
 * setting that was not read finds nothing. */
#include "drivers/printer/settings.h"

#include "engine/motion/profile.h"
#include "engine/printer/dialect.h"

#include <stdarg.h>
#include <stdio.h>

#define REPORTED_TO 0.006 /* firmwares print two decimals */
#define SAME_STEPS 0.005
#define STEP_NOT_GIVEN_MM 1e-6
#define FAR_ABOVE 2.0

/* The most that the drivers move a ram by in one line, and for each mm of the gantry's travel. */
#define LONGEST_PIECE_S 0.5
#define STEEPEST_STROKE 100.0

struct comparison {
    const struct printer_settings *settings;
    const struct machine *machine;
    struct printer_findings *findings;
};

void printer_findings_add(struct printer_findings *findings, bool bars_build, const char *format,
                          ...)
{
    if (findings->count == PRINTER_FINDINGS && !bars_build)
        return;
    findings->count += findings->count < PRINTER_FINDINGS;
    struct printer_finding *finding = &findings->list[findings->count - 1];
    finding->bars_build = bars_build;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(finding->text, sizeof finding->text, format, arguments);
    va_end(arguments);
}

static const char *setting(const struct comparison *of, const char *code)
{
    return of->settings->firmware == FIRMWARE_KLIPPER ? "printer.cfg" : code;
}

static void compare_rates(const struct comparison *of, const struct printer_axis *axis,
                          const char *name, const char *const keys[2], const double wanted[2])
{
    const double given[] = {axis->speed_mm_s, axis->accel_mm_s2};
    for (int i = 0; i < 2; i++)
        if (wanted[i] > given[i] + REPORTED_TO)
            printer_findings_add(
                of->findings, true,
                "The printer holds %s to %g %s (%s), but the machine file plans for %g. Set %s "
                "to %g or less.",
                name, given[i], i ? "mm/s2" : "mm/s", setting(of, i ? "M201" : "M203"), wanted[i],
                keys[i], given[i]);
}

static void compare_axis(const struct comparison *of, int number)
{
    static const char *const keys[][2] = {{"gantry.max_speed_mm_s", "gantry.accel_mm_s2"},
                                          {"gantry.z_speed_mm_s", "gantry.z_accel_mm_s2"}};
    const struct gantry_spec *gantry = &of->machine->gantry;
    const struct printer_axis *axis = &of->settings->axes[number];
    const struct motion_limits limits = profile_limits(gantry);
    const char name[] = {axis->letter, '\0'};
    if (gantry->travel_mm[number] > axis->max_mm + REPORTED_TO)
        printer_findings_add(
            of->findings, true,
            "The printer's %s ends at %g mm, but gantry.travel_mm goes to %g. Lower it to %g.",
            name, axis->max_mm, gantry->travel_mm[number], axis->max_mm);
    if (axis->min_mm > REPORTED_TO)
        printer_findings_add(
            of->findings, true,
            "The printer's %s begins at %g mm, but fef counts its travel from 0. Shift the axis "
            "in the firmware (%s), so that it can reach 0.",
            name, axis->min_mm,
            setting(of, of->settings->firmware == FIRMWARE_MARLIN ? "M206" : "M208"));
    compare_rates(of, axis, name, keys[number == AXIS_Z],
                  (const double[]){limits.speed_mm_s[number],
                                   fmin(limits.accel_mm_s2[number], gantry->accel_mm_s2)});
}

/* Marlin misreads the speed of a move of few steps, and the G-code avoids those by this key. */
static void compare_steps(const struct comparison *of)
{
    const struct printer_axis *axes = of->settings->axes;
    double least = fmin(axes[AXIS_X].steps_per_mm, axes[AXIS_Y].steps_per_mm);
    double told = of->machine->gantry.steps_per_mm;
    if (of->settings->firmware == FIRMWARE_MARLIN && fabs(told / least - 1) > SAME_STEPS)
        printer_findings_add(
            of->findings, told > least,
            "The printer makes %g steps for each mm of X and Y (M92), but gantry.steps_per_mm is "
            "%g. Set it to %g.",
            least, told, least);
}

static void compare_extruder(const struct comparison *of, const struct printer_axis *axis, int ram)
{
    const struct ram_spec *spec = &of->machine->extruder.rams[ram];
    if (axis->least_celsius > 0)
        printer_findings_add(
            of->findings, true,
            "The printer will not move ram %d below %g C. Set min_extrude_temp to 0 in "
            "printer.cfg.",
            ram + 1, axis->least_celsius);
    if (axis->longest_mm < spec->max_speed_mm_s * LONGEST_PIECE_S)
        printer_findings_add(of->findings, true,
                             "The printer refuses to move ram %d by over %g mm at once. Set "
                             "max_extrude_only_distance to %g in printer.cfg.",
                             ram + 1, axis->longest_mm,
                             fmax(spec->stroke_mm, spec->max_speed_mm_s));
    if (axis->most_per_xy_mm < STEEPEST_STROKE)
        printer_findings_add(
            of->findings, true,
            "The printer refuses over %.3g mm of ram %d for each mm of bead, which a bead's start "
            "needs. Set max_extrude_cross_section to 1000000 in printer.cfg.",
            axis->most_per_xy_mm, ram + 1);
}

static void compare_ram_steps(const struct comparison *of, const struct printer_axis *axis, int ram)
{
    const struct ram_spec *spec = &of->machine->extruder.rams[ram];
    if (spec->encoder_mm > STEP_NOT_GIVEN_MM &&
        fabs(spec->encoder_mm * axis->steps_per_mm - 1) > SAME_STEPS)
        printer_findings_add(
            of->findings, true,
            "The printer makes %g steps for each mm of ram %d (%s), but the ram's encoder_mm "
            "means %g. One of them is wrong.",
            axis->steps_per_mm, ram + 1, setting(of, "M92"), 1 / spec->encoder_mm);
    double floor_mm_s =
        fmax(of->settings->least_steps_s / axis->steps_per_mm, of->settings->least_mm_s);
    if (floor_mm_s > spec->max_speed_mm_s)
        printer_findings_add(
            of->findings, true,
            "The printer runs ram %d at %.3g mm/s at least, which is over its max_speed_mm_s. "
            "Give it more steps for each mm.",
            ram + 1, floor_mm_s);
}

static void compare_ram(const struct comparison *of, int ram)
{
    const struct ram_spec *spec = &of->machine->extruder.rams[ram];
    const struct printer_axis *axis = printer_settings_ram(of->settings, of->machine, ram);
    if (!axis) {
        printer_findings_add(
            of->findings, true,
            "The printer has no %s for ram %d. Check the ram's axis key, which is %c.",
            spec->axis == 'E' ? "extruder" : "such axis", ram + 1, spec->axis);
        return;
    }
    char name[16];
    snprintf(name, sizeof name, "ram %d", ram + 1);
    compare_rates(of, axis, name, (const char *const[]){"its max_speed_mm_s", "its accel_mm_s2"},
                  (const double[]){spec->max_speed_mm_s, spec->accel_mm_s2});
    compare_ram_steps(of, axis, ram);
    compare_extruder(of, axis, ram);

    /* No G-code for a move bounds the acceleration of its extruders when they move alone. */
    if (of->settings->firmware == FIRMWARE_REPRAP &&
        axis->accel_mm_s2 > FAR_ABOVE * spec->accel_mm_s2)
        printer_findings_add(
            of->findings, false,
            "The printer allows ram %d %g mm/s2, so it may start and stop it too hard. If "
            "the ram loses steps, put M201 %c%g in config.g.",
            ram + 1, axis->accel_mm_s2, spec->axis, spec->accel_mm_s2);
}

/* Marlin's limits for E bound a mixer's rams together. */
static void compare_shared_rates(const struct comparison *of)
{
    const struct printer_axis *axis = &of->settings->extruders[0];
    double speed_mm_s = 0, accel_mm_s2 = 0;
    for (int ram = 0; ram < of->machine->extruder.ram_count; ram++) {
        const struct ram_spec *spec = &of->machine->extruder.rams[ram];
        speed_mm_s += spec->axis == 'E' ? spec->max_speed_mm_s : 0;
        accel_mm_s2 += spec->axis == 'E' ? spec->accel_mm_s2 : 0;
    }
    if (speed_mm_s > axis->speed_mm_s + REPORTED_TO ||
        accel_mm_s2 > axis->accel_mm_s2 + REPORTED_TO)
        printer_findings_add(of->findings, true,
                             "The printer's limits for E hold for the mixer's rams together. Store "
                             "at least M203 E%g and M201 E%g in it, or lower the rams' own limits.",
                             speed_mm_s, accel_mm_s2);
}

static void compare_tools(const struct comparison *of)
{
    const struct printer_settings *settings = of->settings;
    int extruders = dialect_extruder(of->machine, of->machine->extruder.ram_count);
    int mixed = machine_mixes(of->machine) ? extruders : 1, tools = extruders + 1 - mixed;
    if (!extruders)
        return;
    if (settings->tool_count >= 0 && settings->tool_count < tools)
        printer_findings_add(of->findings, true,
                             "The printer has no tool %d. Define it with M563 in config.g.",
                             settings->tool_count);
    else if (settings->tools_crossed)
        printer_findings_add(of->findings, true,
                             "The printer's tools must take its extruders in their order, from "
                             "drive 0 on. Change M563 in config.g.");
    else if (settings->mixed_count >= 0 && settings->mixed_count != mixed)
        printer_findings_add(
            of->findings, true,
            "The printer's first tool drives %d of its extruders, but the machine file needs %d. "
            "Check extruder.mixer_volume_mm3 and the firmware's mixing.",
            settings->mixed_count, mixed);
}

void printer_settings_compare(const struct printer_settings *settings,
                              const struct machine *machine, struct printer_findings *findings)
{
    const struct comparison of = {.settings = settings, .machine = machine, .findings = findings};
    findings->count = 0;
    if (settings->firmware != machine_firmware(machine))
        printer_findings_add(findings, true, "The printer runs %s, but gantry.driver is \"%s\".",
                             dialect_name(settings->firmware), machine->gantry.driver);
    if (isnan(settings->axes[AXIS_X].speed_mm_s) || isnan(settings->axes[AXIS_X].max_mm))
        printer_findings_add(
            findings, false,
            "The printer does not report all its limits. Check the machine file's travel, speeds "
            "and accelerations against its configuration yourself.");
    if (settings->z_homes == Z_HOMES_DOWN && machine->gantry.z_homes == Z_HOMES_UP)
        printer_findings_add(
            findings, true,
            "The printer homes Z downward, but gantry.z_homes is \"up\". Remove it.");
    if (settings->round_bed)
        printer_findings_add(findings, true,
                             "The printer's bed is round, and it would drop the moves that it "
                             "cannot reach. fef drives only printers whose travel is a box.");
    for (int axis = 0; axis < AXES; axis++)
        compare_axis(&of, axis);
    compare_steps(&of);
    if (!machine_queues_rams(machine))
        return;
    for (int ram = 0; ram < machine->extruder.ram_count; ram++)
        compare_ram(&of, ram);
    compare_tools(&of);
    if (settings->firmware == FIRMWARE_MARLIN && machine_mixes(machine))
        compare_shared_rates(&of);
}

bool printer_findings_allow(const struct printer_findings *findings, const struct machine *machine,
                            struct error *error)
{
    const char *first = NULL;
    int more = 0;
    for (int i = 0; i < findings->count; i++) {
        more += first && findings->list[i].bars_build;
        if (!first && findings->list[i].bars_build)
            first = findings->list[i].text;
    }
    if (more)
        return error_at(error, machine->gantry.port, 0, "%s `fef doctor` lists this and %d more.",
                        first, more);
    return !first || error_at(error, machine->gantry.port, 0, "%s", first);
}

bool printer_settings_suit(const struct printer_settings *settings, const struct machine *machine,
                           struct error *error)
{
    struct printer_findings findings;
    printer_settings_compare(settings, machine, &findings);
    return printer_findings_allow(&findings, machine, error);
}
