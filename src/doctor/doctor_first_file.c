/* fef doctor --port: a first machine file, which is the firmware's template with its own limits
 * filled in. What only the operator knows is marked. */
#include "src/doctor/doctor.h"

#include "drivers/serial/port.h"
#include "engine/textfile/folders.h"
#include "engine/textfile/text.h"
#include "recipes/machine_file.h"
#include "recipes/source.h"

#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define MARK "# EDIT: "
#define PART "file"

enum { COMMENT_COLUMN = 40, MOST_CHANGES = 20, MOST_PORTS = 64, VALUE_BYTES = 2 * PATH_BYTES + 8 };

struct change {
    bool of_ram;
    const char *key;
    const char *to_do; /* NULL if the value is known */
    char value[VALUE_BYTES];
};

struct changes {
    int count;
    bool of_ram; /* those that are added now */
    struct change list[MOST_CHANGES];
};

static void change(struct changes *changes, const char *key, const char *to_do, const char *format,
                   ...) PRINTF_LIKE(4);

static void change(struct changes *changes, const char *key, const char *to_do, const char *format,
                   ...)
{
    struct change *added = &changes->list[changes->count++];
    *added = (struct change){.of_ram = changes->of_ram, .key = key, .to_do = to_do};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(added->value, sizeof added->value, format, arguments);
    va_end(arguments);
}

/* Paste needs less than most printers allow, so the template's figure stands if it is lower. */
static void change_limit(struct changes *changes, const char *key, double usual, double read)
{
    change(changes, key, read > 0 ? NULL : "the printer does not report this; look it up", "%g",
           read > 0 ? fmin(usual, read) : usual);
}

/* By a name that holds from any folder, and after the cable has been plugged in again. */
static void change_port(struct changes *changes, const char *port)
{
    static struct port_entry ports[MOST_PORTS];
    char path[PATH_BYTES], folder[PATH_MAX], escaped[2 * PATH_BYTES], *to = escaped;
    bool relative = port[0] != '/' && getcwd(folder, sizeof folder);
    if (!relative || snprintf(path, sizeof path, "%s/%s", folder, port) >= PATH_BYTES)
        text_copy(path, sizeof path, port);
    for (size_t i = 0, count = port_list(ports, MOST_PORTS); i < count; i++)
        if (strcmp(ports[i].path, path) == 0 && ports[i].stable_path[0])
            text_copy(path, sizeof path, ports[i].stable_path);
    for (const char *from = path; *from; *to++ = *from++)
        if (*from == '"' || *from == '\\')
            *to++ = '\\';
    *to = '\0';
    change(changes, "port", NULL, "\"%s\"", escaped);
}

static void change_gantry(struct changes *changes, const struct gantry_spec *usual,
                          const struct printer_settings *settings)
{
    const struct printer_axis *x = &settings->axes[AXIS_X], *y = &settings->axes[AXIS_Y];
    const struct printer_axis *z = &settings->axes[AXIS_Z];
    double speed_mm_s = fmin(x->speed_mm_s, y->speed_mm_s);
    double accel_mm_s2 = fmin(x->accel_mm_s2, y->accel_mm_s2);
    double steps_per_mm = fmin(x->steps_per_mm, y->steps_per_mm);
    if (x->max_mm >= 1 && y->max_mm >= 1 && z->max_mm >= 1)
        change(changes, "travel_mm", NULL, "[%.1f, %.1f, %.1f]", floor(x->max_mm), floor(y->max_mm),
               floor(z->max_mm));
    else
        change(changes, "travel_mm", "the printer does not report its travel; measure it", "%s",
               "");
    change_limit(changes, "max_speed_mm_s", usual->max_speed_mm_s, speed_mm_s);
    change_limit(changes, "accel_mm_s2", usual->accel_mm_s2, accel_mm_s2);
    change_limit(changes, "z_speed_mm_s", fmin(usual->z_speed_mm_s, speed_mm_s), z->speed_mm_s);
    change_limit(changes, "z_accel_mm_s2", fmin(usual->z_accel_mm_s2, accel_mm_s2), z->accel_mm_s2);
    if (steps_per_mm >= 1)
        change(changes, "steps_per_mm", NULL, "%g", steps_per_mm);
}

/* A printer that has been converted may still count E in filament, and nothing that it reports
 * tells. So the step is the operator's to check. */
static void change_ram(struct changes *changes, const struct ram_spec *usual,
                       const struct printer_settings *settings)
{
    bool by_extra = settings->extruder_count == 0 && settings->extra_count > 0;
    const struct printer_axis *axis = by_extra ? settings->extras : settings->extruders;
    changes->of_ram = true;
    if (by_extra)
        change(changes, "recipe", "axis is the letter that moves the plunger",
               "\"%s\"; axis = \"%c\"", usual->recipe, axis->letter);
    change(changes, "bore_mm", "the syringe's inside diameter", "%s", "");
    change(changes, "stroke_mm", "the plunger's travel from full to empty", "%s", "");
    change(changes, "max_force_n", "what the motor, syringe and nozzle all bear", "%s", "");
    change_limit(changes, "max_speed_mm_s", usual->max_speed_mm_s, axis->speed_mm_s);
    change_limit(changes, "accel_mm_s2", usual->accel_mm_s2, axis->accel_mm_s2);
    if (settings->firmware == FIRMWARE_KLIPPER && axis->jump_mm_s > 0)
        change_limit(changes, "speed_jump_mm_s", usual->speed_jump_mm_s, axis->jump_mm_s);
    change(changes, "encoder_mm", "the screw's lead over the motor's steps in a turn", "%.6g",
           axis->steps_per_mm >= 1 ? 1 / axis->steps_per_mm : usual->encoder_mm);
}

static const struct change *change_for(const struct changes *changes, bool of_ram, const char *code)
{
    for (const struct change *at = changes->list; at < changes->list + changes->count; at++)
        if (at->of_ram == of_ram && strcspn(code, " ") == strlen(at->key) &&
            strncmp(code, at->key, strlen(at->key)) == 0)
            return at;
    return NULL;
}

/* A line of a template holds one setting, and perhaps a comment after it. */
static void write_changed(FILE *out, const char *line, const struct change *changed)
{
    int written = changed->value[0]
                      ? fprintf(out, "%.*s= %s;", (int)strcspn(line, "="), line, changed->value)
                      : fprintf(out, "%.*s;", (int)strcspn(line, ";"), line);
    const char *comment = line + strcspn(line, "#\n");
    if (changed->to_do || *comment == '#')
        fprintf(out, "%*s", written < COMMENT_COLUMN ? COMMENT_COLUMN - written : 1, "");
    if (changed->to_do)
        fprintf(out, MARK "%s\n", changed->to_do);
    else
        fprintf(out, "%.*s\n", (int)strcspn(comment, "\n"), comment);
}

static char *changed_text(const char *usual, const struct changes *changes)
{
    char *text = NULL;
    size_t bytes;
    FILE *out = open_memstream(&text, &bytes);
    const char *rams = strstr(usual, "rams =");
    for (const char *line = usual; out && *line; line = strchr(line, '\n') + 1) {
        const struct change *changed = change_for(changes, line > rams, line + strspn(line, " "));
        if (changed)
            write_changed(out, line, changed);
        else if (line == strchr(usual, '\n') + 1)
            fputs("# Its limits were read from the printer. Set each value that is marked EDIT, "
                  "remove the mark,\n# and run fef doctor with --machine and this file.\n",
                  out);
        else
            fprintf(out, "%.*s\n", (int)strcspn(line, "\n"), line);
    }
    if (out)
        fclose(out);
    return text;
}

/* Leaves the machine as the text describes it. */
static char *first_text(const char *port, const struct printer_survey *survey, const char *path,
                        struct machine *machine, struct error *error)
{
    static struct changes changes;
    const struct printer_settings *settings = &survey->klipper.settings;
    const char *usual = source_shipped(shipped_examples, firmware_driver(settings->firmware));
    if (!machine_parse(machine, path, usual, error))
        return NULL;
    changes = (struct changes){0};
    change_port(&changes, port);
    change(&changes, "baud", NULL, "%d", survey->baud);
    change_gantry(&changes, &machine->gantry, settings);
    change_ram(&changes, &machine->extruder.rams[0], settings);
    char *text = changed_text(usual, &changes);
    if (text ? machine_parse(machine, path, text, error) : error_set(error, "out of memory"))
        return text;
    free(text);
    return NULL;
}

static bool save(const char *path, const char *text, struct error *error)
{
    if (!folders_make_for(path, error))
        return false;
    FILE *file = fopen(path, "wxe");
    if (!file)
        return error_at(error, path, 0, "cannot write it: %s", strerror(errno));
    bool put = fputs(text, file) >= 0;
    if (fclose(file) == 0 && put)
        return true;
    error_at(error, path, 0, "cannot write it: %s", strerror(errno));
    unlink(path);
    return false;
}

void doctor_list_edits(struct doctor *doctor, const char *text)
{
    long number = 1;
    for (const char *line = text; line && *line; number++) {
        size_t length = strcspn(line, "\n");
        const char *mark = memmem(line, length, MARK, strlen(MARK));
        const char *code = line + strspn(line, " \t");
        if (mark && mark > code)
            doctor_say(doctor, VERDICT_WARNING, PART, NULL, "line %ld, %.*s, is marked EDIT: %.*s",
                       number, (int)strcspn(code, ";#"), code,
                       (int)strcspn(mark + strlen(MARK), "\n"), mark + strlen(MARK));
        line += length + (line[length] == '\n');
    }
}

void doctor_write_first_file(struct doctor *doctor, const char *port, const char *path)
{
    static struct printer_survey survey;
    struct error error;
    survey.baud = 0;
    if (!doctor_read_printer(doctor, port, FIRMWARE_NONE, &survey) || !path)
        return;
    char *text = first_text(port, &survey, path, &doctor->setup.machine, &error);
    if (text && save(path, text, &error)) {
        doctor_compare_printer(doctor, &survey, &doctor->setup.machine);
        doctor_say(doctor, VERDICT_OK, PART,
                   "Set the values below and remove their marks. Then run fef doctor again, with "
                   "--machine and this file.",
                   "%s is written", path);
        doctor_list_edits(doctor, text);
    } else {
        doctor_say(doctor, VERDICT_PROBLEM, PART, NULL, "%s", error.text);
    }
    free(text);
}
