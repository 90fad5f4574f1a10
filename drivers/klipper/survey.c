#include "drivers/klipper/survey.h"

#include "drivers/klipper/link.h"
#include "drivers/serial/driver_clock.h"
#include "engine/printer/dialect.h"
#include "engine/textfile/text.h"

#include <stdio.h>
#include <stdlib.h>

#define RETRY_S 0.1

/* The version that halved the queue is v0.13.0-341. */
enum { SHORT_QUEUE_MINOR = 13, SHORT_QUEUE_COMMITS = 341 };

void klipper_survey_init(struct klipper_survey *survey, const char *version)
{
    char shown[48];
    *survey = (struct klipper_survey){0};
    printer_settings_init(&survey->settings, FIRMWARE_KLIPPER);
    klipper_first_line(shown, sizeof shown, version);
    snprintf(survey->settings.name, sizeof survey->settings.name, "Klipper %s", shown);
}

bool klipper_has_long_queue(const struct klipper_survey *survey)
{
    const char *version = strstr(survey->settings.name, " v0.");
    char *end = NULL;
    long minor = version ? strtol(version + strlen(" v0."), &end, 10) : 0;
    if (minor != SHORT_QUEUE_MINOR)
        return minor < SHORT_QUEUE_MINOR;
    const char *commits = strchr(end, '-');
    return !commits || strtol(commits + 1, NULL, 10) < SHORT_QUEUE_COMMITS;
}

/* A restart closes the socket, and makes a new one some moments later. */
static bool await_ready(struct klipper_api *api, bool may_restart, struct klipper_survey *survey,
                        struct error *error)
{
    double since_s = driver_clock_now_s();
    bool restarted = false, left = false;
    while (driver_clock_now_s() - since_s < KLIPPER_START_S && !klipper_api_must_end(api)) {
        left = left || (restarted && api->fd < 0);
        json_t *info = api->fd >= 0 || klipper_api_open(api, error)
                           ? klipper_api_call(api, "info", NULL, error)
                           : NULL;
        if (!info && !restarted)
            return false;
        char state[16], cause[200];
        klipper_first_line(state, sizeof state, klipper_text(info, "state"));
        klipper_first_line(cause, sizeof cause, klipper_text(info, "state_message"));
        klipper_survey_init(survey, klipper_text(info, "software_version"));
        bool down = info && strcmp(state, "startup") != 0;
        json_decref(info);
        if (strcmp(state, "ready") == 0)
            return true;
        if (down && (left || !may_restart))
            return error_at(error, api->path, 0,
                            "Klipper is not ready: %s; mend that, and give it FIRMWARE_RESTART",
                            cause);
        if (down && !restarted)
            klipper_api_send(api, "gcode/firmware_restart", NULL);
        restarted = restarted || down;
        driver_clock_sleep(RETRY_S);
    }
    return error_at(error, api->path, 0, "Klipper does not get ready; see its klippy.log");
}

static double steps_per_mm(const json_t *stepper)
{
    double steps = klipper_number(stepper, "full_steps_per_rotation") *
                   klipper_number(stepper, "microsteps") /
                   klipper_number(stepper, "rotation_distance");
    const json_t *gears = json_object_get(stepper, "gear_ratio");
    for (size_t i = 0; i < json_array_size(gears); i++)
        steps *= json_number_value(json_array_get(json_array_get(gears, i), 0)) /
                 json_number_value(json_array_get(json_array_get(gears, i), 1));
    return steps;
}

/* A job or a macro may have lowered the speed since Klipper started, and it would clip to that. */
static void read_axes(const json_t *status, const json_t *config, struct printer_settings *settings)
{
    static const char *const steppers[AXES] = {"stepper_x", "stepper_y", "stepper_z"};
    const json_t *printer = json_object_get(config, "printer");
    const json_t *toolhead = json_object_get(status, "toolhead");
    settings->accel_mm_s2 = klipper_number(printer, "max_accel");
    for (size_t number = 0; number < AXES; number++) {
        struct printer_axis *axis = &settings->axes[number];
        double offset_mm =
            klipper_item(json_object_get(status, "gcode_move"), "homing_origin", number);
        offset_mm = isnan(offset_mm) ? 0 : offset_mm;
        axis->steps_per_mm = steps_per_mm(json_object_get(config, steppers[number]));
        axis->min_mm = klipper_item(toolhead, "axis_minimum", number) - offset_mm;
        axis->max_mm = klipper_item(toolhead, "axis_maximum", number) - offset_mm;
        axis->speed_mm_s =
            fmin(klipper_number(printer, "max_velocity"), klipper_number(toolhead, "max_velocity"));
        axis->accel_mm_s2 = settings->accel_mm_s2;
    }
    struct printer_axis *z = &settings->axes[AXIS_Z];
    z->speed_mm_s = fmin(z->speed_mm_s, klipper_number(printer, "max_z_velocity"));
    z->accel_mm_s2 = fmin(z->accel_mm_s2, klipper_number(printer, "max_z_accel"));
}

static void read_extruders(const json_t *config, struct printer_settings *settings)
{
    for (int number = 0; number < PRINTER_EXTRUDERS; number++) {
        char name[24];
        snprintf(name, sizeof name, "extruder%.0d", number);
        const json_t *section = json_object_get(config, name);
        if (!section)
            return;
        struct printer_axis *axis = &settings->extruders[settings->extruder_count++];
        double filament_mm = klipper_number(section, "filament_diameter");
        axis->steps_per_mm = steps_per_mm(section);
        axis->speed_mm_s = klipper_number(section, "max_extrude_only_velocity");
        axis->accel_mm_s2 = klipper_number(section, "max_extrude_only_accel");
        axis->jump_mm_s = klipper_number(section, "instantaneous_corner_velocity");
        axis->least_celsius = klipper_number(section, "min_extrude_temp");
        axis->longest_mm = klipper_number(section, "max_extrude_only_distance");
        axis->most_per_xy_mm = klipper_number(section, "max_extrude_cross_section") /
                               (M_PI / 4 * filament_mm * filament_mm);
    }
}

static void read_extra_axes(const json_t *config, struct printer_settings *settings)
{
    for (const char *letter = "ABCUVW"; *letter; letter++) {
        char stepper[DIALECT_STEPPER_BYTES], name[32];
        dialect_klipper_stepper(*letter, stepper);
        snprintf(name, sizeof name, "manual_stepper %s", stepper);
        const json_t *section = json_object_get(config, name);
        if (!section)
            continue;
        struct printer_axis *axis = &settings->extras[settings->extra_count++];
        axis->letter = *letter;
        axis->steps_per_mm = steps_per_mm(section);
        axis->min_mm = klipper_number(section, "position_min");
        axis->max_mm = klipper_number(section, "position_max");
        if (klipper_number(section, "accel") > 0)
            axis->accel_mm_s2 = klipper_number(section, "accel");
    }
}

static void read_homing(const json_t *config, struct klipper_survey *survey)
{
    const json_t *script = json_object_get(config, "homing_override");
    const json_t *macro = json_object_get(config, "gcode_macro g28");
    const json_t *upward =
        json_object_get(json_object_get(config, "stepper_z"), "homing_positive_dir");
    survey->homes_by_script = macro || strpbrk(klipper_text(script, "axes"), "XYxy");
    survey->sets_height =
        json_is_true(json_object_get(json_object_get(config, "force_move"), "enable_force_move"));
    if (upward && !script && !macro)
        survey->settings.z_homes = json_is_true(upward) ? Z_HOMES_UP : Z_HOMES_DOWN;
}

/* The settings have every name in lower case, but Klipper asks for it as it was written. */
static void read_cells(json_t *configfile, struct klipper_survey *survey)
{
    json_t *written = json_object_get(configfile, "config");
    for (void *at = json_object_iter(written); at; at = json_object_iter_next(written, at)) {
        const char *title = json_object_iter_key(at), *space = strrchr(title, ' ');
        if (strncmp(title, "load_cell", strlen("load_cell")) != 0 ||
            survey->cell_count == KLIPPER_CELLS)
            continue;
        const json_t *section = json_object_iter_value(at);
        struct klipper_cell *cell = &survey->cells[survey->cell_count++];
        double per_gram, tare;
        text_printable(cell->name, sizeof cell->name, space ? space + 1 : title);
        if (!text_number(klipper_text(section, "sample_rate"), &cell->rate_hz))
            cell->rate_hz = NAN;
        cell->range_n = text_number(klipper_text(section, "counts_per_gram"), &per_gram) &&
                                text_number(klipper_text(section, "reference_tare_counts"), &tare)
                            ? (KLIPPER_MOST_COUNTS - fabs(tare)) / per_gram * NEWTONS_PER_GRAM
                            : NAN;
    }
}

bool klipper_survey_api(struct klipper_api *api, bool may_restart, struct klipper_survey *survey,
                        struct error *error)
{
    if (!await_ready(api, may_restart, survey, error))
        return false;
    json_t *result =
        klipper_api_call(api, "objects/query",
                         json_pack("{s{s[ss] sn sn sn}}", "objects", "configfile", "settings",
                                   "config", "toolhead", "gcode_move", "print_stats"),
                         error);
    if (!result)
        return false;
    const json_t *status = json_object_get(result, "status");
    json_t *configfile = json_object_get(status, "configfile");
    const json_t *config = json_object_get(configfile, "settings");
    const char *job = klipper_text(json_object_get(status, "print_stats"), "state");
    survey->by_socket = true;
    survey->printing = strcmp(job, "printing") == 0 || strcmp(job, "paused") == 0;
    klipper_first_line(survey->kinematics, sizeof survey->kinematics,
                       klipper_text(json_object_get(config, "printer"), "kinematics"));
    read_axes(status, config, &survey->settings);
    read_extruders(config, &survey->settings);
    read_extra_axes(config, &survey->settings);
    read_homing(config, survey);
    read_cells(configfile, survey);
    json_decref(result);
    return true;
}

bool klipper_survey(const char *port, struct klipper_survey *survey, struct error *error)
{
    if (!klipper_is_terminal(port)) {
        struct klipper_api api = {.path = port, .fd = -1};
        bool read = klipper_survey_api(&api, false, survey, error);
        klipper_api_close(&api);
        return read;
    }
    struct klipper_link *link = klipper_terminal_open(port, false, survey, error);
    if (link)
        link->close(link);
    return link;
}
