/* A printer's own settings: read, shown, and held against the machine file. */
#include "src/doctor/doctor.h"

#include "drivers/klipper/survey.h"
#include "drivers/marlin/survey.h"
#include "engine/printer/dialect.h"

#include <stdio.h>

#define PART "printer"

static void add_figure(struct error *line, const char *unit, double value)
{
    size_t length = strlen(line->text);
    if (isfinite(value))
        snprintf(line->text + length, sizeof line->text - length, "%s%g %s", length ? ", " : "",
                 value, unit);
}

static json_t *show_axis(struct doctor *doctor, const struct printer_axis *axis, const char *name)
{
    struct error line = {0};
    if (isfinite(axis->max_mm))
        error_set(&line, "%g to %g mm", isfinite(axis->min_mm) ? axis->min_mm : 0, axis->max_mm);
    add_figure(&line, "steps/mm", axis->steps_per_mm);
    add_figure(&line, "mm/s", axis->speed_mm_s);
    add_figure(&line, "mm/s2", axis->accel_mm_s2);
    if (line.text[0])
        doctor_say(doctor, VERDICT_OK, PART, NULL, "%s: %s", name, line.text);
    /* clang-format off */
    return json_pack("{ss so so so so so}", "axis", name,
        "steps_per_mm", cli_json_number(axis->steps_per_mm),
        "max_speed_mm_s", cli_json_number(axis->speed_mm_s),
        "accel_mm_s2", cli_json_number(axis->accel_mm_s2),
        "min_mm", cli_json_number(axis->min_mm),
        "max_mm", cli_json_number(axis->max_mm));
    /* clang-format on */
}

static void show_axes(struct doctor *doctor, const struct printer_axis *axes, int count,
                      json_t *list)
{
    for (int i = 0; i < count; i++) {
        char name[16];
        snprintf(name, sizeof name, "%c%.0d", axes[i].letter, axes[i].letter == 'E' ? i : 0);
        json_array_append_new(list, show_axis(doctor, &axes[i], name));
    }
}

static void show(struct doctor *doctor, const struct printer_survey *survey)
{
    const struct printer_settings *settings = &survey->klipper.settings;
    json_t *axes = json_array();
    if (survey->baud)
        doctor_say(doctor, VERDICT_OK, PART, NULL, "%s answers at %d baud", settings->name,
                   survey->baud);
    else
        doctor_say(doctor, VERDICT_OK, PART, NULL, "%s answers", settings->name);
    show_axes(doctor, settings->axes, AXES, axes);
    show_axes(doctor, settings->extras, settings->extra_count, axes);
    show_axes(doctor, settings->extruders, settings->extruder_count, axes);
    for (int i = 0; i < survey->klipper.cell_count; i++)
        doctor_say(doctor, VERDICT_OK, PART, NULL, "it has a load cell named \"%s\"",
                   survey->klipper.cells[i].name);
    json_object_set_new(doctor->report, "printer",
                        json_pack("{ss so so so}", "firmware", dialect_name(settings->firmware),
                                  "version", cli_json_text(settings->name), "baud",
                                  survey->baud ? json_integer(survey->baud) : json_null(), "axes",
                                  axes));
}

/* Klipper's pseudo-terminal looks like any serial port until it answers. */
static bool read_any(const char *port, enum firmware expected, struct printer_survey *survey,
                     struct error *error)
{
    if (expected != FIRMWARE_KLIPPER && !klipper_is_socket(port)) {
        survey->klipper = (struct klipper_survey){0};
        bool read = marlin_survey(port, &survey->baud, &survey->klipper.settings, error);
        if (survey->klipper.settings.firmware != FIRMWARE_KLIPPER)
            return read;
    }
    survey->baud = 0;
    return klipper_survey(port, &survey->klipper, error);
}

bool doctor_read_printer(struct doctor *doctor, const char *port, enum firmware expected,
                         struct printer_survey *survey)
{
    struct error error;
    bool read = read_any(port, expected, survey, &error);
    if (read)
        show(doctor, survey);
    else
        doctor_say(doctor, VERDICT_PROBLEM, PART, NULL, "%s", error.text);
    return read;
}

bool doctor_compare_printer(struct doctor *doctor, const struct printer_survey *survey,
                            const struct machine *machine)
{
    struct printer_findings findings;
    size_t problems = doctor_problems(doctor);
    if (survey->klipper.settings.firmware == FIRMWARE_KLIPPER)
        klipper_compare(&survey->klipper, machine, &findings);
    else
        printer_settings_compare(&survey->klipper.settings, machine, &findings);
    for (int i = 0; i < findings.count; i++)
        doctor_say(doctor, findings.list[i].bars_build ? VERDICT_PROBLEM : VERDICT_WARNING, PART,
                   NULL, "%s", findings.list[i].text);
    if (findings.count == 0)
        doctor_say(doctor, VERDICT_OK, PART, NULL, "the machine file is within these limits");
    return doctor_problems(doctor) == problems;
}

bool doctor_check_printer(struct doctor *doctor)
{
    static struct printer_survey survey;
    const struct machine *machine = &doctor->setup.machine;
    if (machine_firmware(machine) == FIRMWARE_NONE)
        return true;
    doctor_list_edits(doctor, doctor->setup.machine_text);
    survey.baud = machine->gantry.baud;
    return doctor_read_printer(doctor, machine->gantry.port, machine_firmware(machine), &survey) &&
           doctor_compare_printer(doctor, &survey, machine);
}
