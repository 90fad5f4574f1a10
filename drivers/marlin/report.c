#include "drivers/marlin/report.h"

#include "drivers/remote/scan.h"

#include <stddef.h>
#include <stdio.h>

#define AVR_LEAST_STEPS_S 32.0 /* no report tells an AVR from a faster chip */
#define REPRAP_LEAST_MM_S 0.01

#define FIELD(name) offsetof(struct printer_axis, name)

static bool skip_to(const char **at, const char *words)
{
    const char *found = strstr(*at, words);
    if (found)
        *at = found + strlen(words);
    return found;
}

static void read_name(struct printer_settings *settings, const char *name)
{
    const char *version = name;
    if (settings->firmware == FIRMWARE_REPRAP && skip_to(&version, "FIRMWARE_VERSION: ")) {
        snprintf(settings->name, sizeof settings->name, "RepRapFirmware %.*s",
                 (int)strcspn(version, " "), version);
        return;
    }

    /* It ends before its date, or before the word that labels the next field. */
    size_t length = strcspn(name, "(:");
    while (length > 0 && name[length] != '\0' && name[length] != ' ')
        length--;
    snprintf(settings->name, sizeof settings->name, "%.*s", (int)length, name);
}

bool marlin_report_name(struct printer_settings *settings, const char *line)
{
    const char *name = line, *count = line;
    if (!skip_to(&name, "FIRMWARE_NAME:"))
        return false;
    enum firmware firmware = strstr(name, "RepRapFirmware") ? FIRMWARE_REPRAP
                             : strstr(name, "Marlin")       ? FIRMWARE_MARLIN
                             : strstr(line, "Klipper")      ? FIRMWARE_KLIPPER
                                                            : FIRMWARE_NONE;
    printer_settings_init(settings, firmware);
    read_name(settings, name + strspn(name, " "));
    if (firmware == FIRMWARE_REPRAP) {
        settings->least_mm_s = REPRAP_LEAST_MM_S;
        settings->extruder_count = 1; /* until M92 says, as for Marlin */
        return true;
    }
    settings->least_steps_s = AVR_LEAST_STEPS_S;
    settings->round_bed = strstr(line, "KINEMATICS:DELTA") || strstr(line, "KINEMATICS:SCARA") ||
                          strstr(line, "KINEMATICS:POLAR");
    if (!skip_to(&count, "EXTRUDER_COUNT:") || !scan_whole(&count, &settings->extruder_count))
        settings->extruder_count = 1;
    if (settings->extruder_count > PRINTER_EXTRUDERS)
        settings->extruder_count = PRINTER_EXTRUDERS;
    return true;
}

/* M163 with a channel that no mixer has changes nothing, and is unknown without a mixer. */
const char *const *marlin_report_questions(enum firmware firmware)
{
    static const char *const marlin[] = {"M503", "M211", "M119", "M163 S99", NULL};
    static const char *const reprap[] = {"M92",  "M201",    "M203",    "M204",    "M566", "M208",
                                         "M669", "M563 P0", "M563 P1", "M563 P2", NULL};
    return firmware == FIRMWARE_REPRAP ? reprap : marlin;
}

static struct printer_axis *axis_of(struct printer_settings *settings, char letter)
{
    if (letter >= 'X' && letter <= 'Z')
        return &settings->axes[letter - 'X'];
    int extra = 0;
    while (extra < settings->extra_count && settings->extras[extra].letter != letter)
        extra++;
    if (!strchr("ABCUVW", letter) || extra == PRINTER_EXTRA_AXES)
        return NULL;
    settings->extra_count += extra == settings->extra_count;
    settings->extras[extra].letter = letter;
    return &settings->extras[extra];
}

static void put(struct printer_axis *axis, size_t field, double value)
{
    if (axis)
        memcpy((char *)axis + field, &value, sizeof value);
}

/* Moves on to the next capital that follows a space and has a number, as in " X80" or " X: 80". */
static bool next_word(const char **at, char *letter, double *value)
{
    while ((*at = strchr(*at, ' '))) {
        *letter = *++*at;
        if (*letter < 'A' || *letter > 'Z')
            continue;
        ++*at;
        scan_word(at, ": ");
        if (scan_number(at, value))
            return true;
    }
    return false;
}

static double word_value(const char *at, char wanted)
{
    char letter;
    double value;
    while (next_word(&at, &letter, &value))
        if (letter == wanted)
            return value;
    return NAN;
}

/* An E stands for all extruders, unless a T on its line names one. In M205 T is a speed, and so
 * are B, S and J no axes. */
static void read_marlin_words(struct printer_settings *settings, const char *at, size_t field)
{
    bool jumps = field == FIELD(jump_mm_s);
    double tool = jumps ? NAN : word_value(at, 'T'), value;
    for (char letter; next_word(&at, &letter, &value);) {
        for (int number = 0; letter == 'E' && number < settings->extruder_count; number++)
            if (isnan(tool) || tool == number)
                put(&settings->extruders[number], field, value);
        if (!jumps || letter >= 'X')
            put(axis_of(settings, letter), field, value);
    }
}

static void read_marlin(struct printer_settings *settings, const char *line)
{
    const char *at = line;
    scan_word(&at, "echo:");
    at += strspn(at, " ");
    if (scan_word(&at, "M92")) {
        read_marlin_words(settings, at, FIELD(steps_per_mm));
    } else if (scan_word(&at, "M203")) {
        read_marlin_words(settings, at, FIELD(speed_mm_s));
    } else if (scan_word(&at, "M201")) {
        read_marlin_words(settings, at, FIELD(accel_mm_s2));
    } else if (scan_word(&at, "M204")) {
        settings->accel_mm_s2 = word_value(at, 'P');
    } else if (scan_word(&at, "M205")) {
        read_marlin_words(settings, at, FIELD(jump_mm_s));
        settings->deviation_mm = word_value(at, 'J');
    } else if (skip_to(&at, "Min:") && strstr(at, "Max:")) {
        for (int axis = 0; axis < AXES; axis++) {
            settings->axes[axis].min_mm = word_value(at, "XYZ"[axis]);
            settings->axes[axis].max_mm = word_value(strstr(at, "Max:"), "XYZ"[axis]);
        }
    } else if (scan_word(&at, "z_min:") || scan_word(&at, "z_probe:")) {
        settings->z_homes = settings->z_homes == Z_HOMES_UP ? Z_HOMES_AUTO : Z_HOMES_DOWN;
    } else if (scan_word(&at, "z_max:")) {
        settings->z_homes = settings->z_homes == Z_HOMES_DOWN ? Z_HOMES_AUTO : Z_HOMES_UP;
    } else if (scan_word(&at, "Unknown command: \"M163")) {
        settings->mixed_count = 1;
    }
    settings->emergency_parser |= strcmp(line, "Cap:EMERGENCY_PARSER:1") == 0;
    settings->reports_unasked |= strcmp(line, "Cap:AUTOREPORT_POS:1") == 0;
}

/* The extruders come last, as in "E: 420.0:400.0". */
static void read_reprap_words(struct printer_settings *settings, const char *at, size_t field,
                              double scale)
{
    double value;
    for (char letter; next_word(&at, &letter, &value);) {
        put(axis_of(settings, letter), field, scale * value);
        for (int number = 0; letter == 'E' && number < PRINTER_EXTRUDERS; number++) {
            put(&settings->extruders[number], field, scale * value);
            settings->extruder_count = number + 1;
            if (!scan_word(&at, ":") || !scan_number(&at, &value))
                break;
        }
    }
}

static void read_reprap_travel(struct printer_settings *settings, const char *at)
{
    double min_mm, max_mm;
    for (char letter; next_word(&at, &letter, &min_mm);)
        if (scan_word(&at, ":") && scan_number(&at, &max_mm)) {
            put(axis_of(settings, letter), FIELD(min_mm), min_mm);
            put(axis_of(settings, letter), FIELD(max_mm), max_mm);
        }
}

static void read_reprap_tool(struct printer_settings *settings, const char *at)
{
    int tool, drive, drives = 0;
    settings->tool_count = settings->tool_count < 0 ? 0 : settings->tool_count;
    if (!scan_whole(&at, &tool) || tool != settings->tool_count || !skip_to(&at, "drives:"))
        return;
    while ((scan_word(&at, " ") || scan_word(&at, ",")) && scan_whole(&at, &drive)) {
        settings->tools_crossed |= drive != tool + drives && settings->mixed_count <= 1;
        drives++;
    }
    settings->tool_count++;
    if (tool == 0)
        settings->mixed_count = drives;
}

static void read_reprap(struct printer_settings *settings, const char *at)
{
    double per_s = strstr(at, "(mm/sec)") ? 1 : 1 / 60.0;
    if (strstr(at, "Steps/mm") == at)
        settings->extruder_count = 0;
    if (strstr(at, "M563:") && settings->tool_count < 0)
        settings->tool_count = 0;
    if (scan_word(&at, "Steps/mm"))
        read_reprap_words(settings, at, FIELD(steps_per_mm), 1);
    else if (scan_word(&at, "Accelerations"))
        read_reprap_words(settings, at, FIELD(accel_mm_s2), 1);
    else if (scan_word(&at, "Max speeds"))
        read_reprap_words(settings, at, FIELD(speed_mm_s), per_s);
    else if (scan_word(&at, "Maximum jerk rates"))
        read_reprap_words(settings, at, FIELD(jump_mm_s), per_s);
    else if (scan_word(&at, "Maximum printing acceleration "))
        scan_number(&at, &settings->accel_mm_s2);
    else if (scan_word(&at, "Axis limits"))
        read_reprap_travel(settings, at);
    else if (scan_word(&at, "Tool "))
        read_reprap_tool(settings, at);
    else if (scan_word(&at, "Kinematics is "))
        settings->round_bed = strstr(at, "delta") || strstr(at, "Scara") || strstr(at, "Polar");
}

void marlin_report_read(struct printer_settings *settings, const char *line)
{
    if (settings->firmware == FIRMWARE_REPRAP)
        read_reprap(settings, line);
    else
        read_marlin(settings, line);
}
