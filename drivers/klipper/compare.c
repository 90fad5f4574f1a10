/* What only Klipper would refuse, or run otherwise than it was planned. */
#include "drivers/klipper/survey.h"

#include "engine/printer/dialect.h"

#define SAME 1.05

/* Klipper's board sends 12 samples at a time, and the engine waits 0.3 s for one. */
#define LEAST_RATE_HZ 80.0

static void compare_printer(const struct klipper_survey *survey, struct printer_findings *findings)
{
    const char *kinematics = survey->kinematics;
    if (survey->printing)
        printer_findings_add(findings, true,
                             "Klipper is printing a file. Let that end, or cancel it.");
    if (kinematics[0] && !strstr(kinematics, "cartesian") && !strstr(kinematics, "corex"))
        printer_findings_add(findings, true,
                             "The printer's kinematics are %s, but fef needs a travel that is a "
                             "box, as on a cartesian or CoreXY printer.",
                             kinematics);
    if (survey->homes_by_script)
        printer_findings_add(findings, false,
                             "A script in printer.cfg homes X and Y, and may lower Z too, so a "
                             "stopped build cannot be resumed later. Use [safe_z_home], or give "
                             "[homing_override] the line axes: z.");
    if (!survey->sets_height)
        printer_findings_add(findings, false,
                             "Klipper cannot be told its height, so a stopped build cannot be "
                             "resumed later. Add [force_move] with enable_force_move: True to "
                             "printer.cfg.");
}

static void compare_cell(const struct klipper_survey *survey, const struct ram_spec *spec, int ram,
                         struct printer_findings *findings)
{
    const struct klipper_cell *cell = survey->cells, *end = cell + survey->cell_count;
    while (cell < end && strcmp(cell->name, spec->load_cell) != 0)
        cell++;
    if (!survey->by_socket)
        printer_findings_add(findings, true,
                             "Ram %d has a load_cell, which only Klipper's API socket gives. Name "
                             "that socket as gantry.port.",
                             ram + 1);
    else if (cell == end)
        printer_findings_add(findings, true,
                             "printer.cfg has no load cell named \"%.60s\" for ram %d. A plain "
                             "[load_cell] is \"load_cell\", and [load_cell ram] is \"ram\".",
                             spec->load_cell, ram + 1);
    else if (isnan(cell->range_n))
        printer_findings_add(findings, true,
                             "Ram %d's load cell is not calibrated. Run Klipper's "
                             "LOAD_CELL_CALIBRATE, and then SAVE_CONFIG.",
                             ram + 1);
    else if (cell->rate_hz < LEAST_RATE_HZ)
        printer_findings_add(
            findings, true,
            "At %g samples a second, ram %d's load cell is read too late. Set its sample_rate to "
            "%g or more; an HX711 needs its RATE pin high for that.",
            cell->rate_hz, ram + 1, LEAST_RATE_HZ);
    else if (cell->range_n <= spec->max_force_n)
        printer_findings_add(
            findings, true,
            "Ram %d's load cell ends at %.3g N, under its max_force_n of %g. Lower "
            "that, or the converter's gain.",
            ram + 1, cell->range_n, spec->max_force_n);
}

/* No G-code sets these, so Klipper goes by printer.cfg whatever was planned. */
static void compare_ram(const struct printer_axis *axis, const struct ram_spec *spec, int ram,
                        struct printer_findings *findings)
{
    bool slower = SAME * axis->jump_mm_s < spec->speed_jump_mm_s;
    if (slower || axis->jump_mm_s > SAME * spec->speed_jump_mm_s)
        printer_findings_add(
            findings, slower,
            "Klipper lets ram %d's speed jump by %g mm/s, but the machine file "
            "plans for %g. Set instantaneous_corner_velocity to %g in printer.cfg.",
            ram + 1, axis->jump_mm_s, spec->speed_jump_mm_s, spec->speed_jump_mm_s);
    if (spec->axis == 'E' && axis->accel_mm_s2 > SAME * spec->accel_mm_s2)
        printer_findings_add(
            findings, false,
            "Klipper starts ram %d at %g mm/s2 when it moves alone, so it may lose "
            "steps. Set max_extrude_only_accel to %g in printer.cfg.",
            ram + 1, axis->accel_mm_s2, spec->accel_mm_s2);
    if (axis->min_mm > -spec->stroke_mm || axis->max_mm < spec->stroke_mm)
        printer_findings_add(
            findings, true,
            "fef counts ram %d from wherever it stands, so Klipper may refuse its "
            "moves. Remove position_min and position_max from its [manual_stepper].",
            ram + 1);
}

/* The pseudo-terminal does not say which rams there are, so each is taken to be there. */
static struct printer_settings with_rams(const struct klipper_survey *survey,
                                         const struct machine *machine)
{
    struct printer_settings settings = survey->settings;
    if (survey->by_socket)
        return settings;
    settings.extruder_count = settings.extra_count = MAX_RAMS;
    for (int ram = 0; ram < MAX_RAMS; ram++)
        settings.extras[ram].letter = machine->extruder.rams[ram].axis;
    return settings;
}

void klipper_compare(const struct klipper_survey *survey, const struct machine *machine,
                     struct printer_findings *findings)
{
    const struct printer_settings settings = with_rams(survey, machine);
    printer_settings_compare(&settings, machine, findings);
    if (survey->by_socket)
        compare_printer(survey, findings);
    else
        printer_findings_add(
            findings, false,
            "Over the pseudo-terminal, fef sees neither printer.cfg nor where the nozzle is, nor "
            "whether a homing script lowers Z. Name Klipper's API socket as gantry.port.");
    for (int ram = 0; machine_queues_rams(machine) && ram < machine->extruder.ram_count; ram++) {
        const struct ram_spec *spec = &machine->extruder.rams[ram];
        const struct printer_axis *axis = printer_settings_ram(&settings, machine, ram);
        if (axis)
            compare_ram(axis, spec, ram, findings);
        if (spec->load_cell[0])
            compare_cell(survey, spec, ram, findings);
    }
}

bool klipper_suits(const struct klipper_survey *survey, const struct machine *machine,
                   struct error *error)
{
    struct printer_findings findings;
    klipper_compare(survey, machine, &findings);
    return printer_findings_allow(&findings, machine, error);
}
