#include "engine/gcode/gcode.h"

#include "engine/base/maths.h"
#include "engine/textfile/text.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define MM_PER_INCH 25.4
#define MAX_FILAMENT_MM 1000.0
#define MAX_FEED 1e9

enum { CODE_NAME_BYTES = sizeof((struct ignored_code *)0)->code };

void gcode_start(struct gcode *gcode, struct toolpath *path)
{
    *gcode = (struct gcode){.path = path, .unit_mm = 1, .normal = AXIS_Z};
}

static bool list_ignored(struct gcode *gcode, const char *name)
{
    struct toolpath *path = gcode->path;
    for (size_t i = 0; i < path->ignored_count; i++)
        if (strcmp(path->ignored[i].code, name) == 0)
            return true;
    if (path->ignored_count < MAX_IGNORED_CODES) {
        struct ignored_code *ignored = &path->ignored[path->ignored_count++];
        text_copy(ignored->code, sizeof ignored->code, name);
        ignored->first_line = gcode->line;
    }
    return true;
}

static bool pass_over(struct gcode *gcode, const struct code *code, struct error *error)
{
    char name[CODE_NAME_BYTES];
    words_name_code(code, name, sizeof name);
    if (code->meaning->action == CODE_REFUSED)
        return error_set(error, "%s (%s) is not supported", name, code->meaning->what);
    return list_ignored(gcode, name);
}

static bool *switch_of(struct gcode *gcode, enum code_action action)
{
    if (action == CODE_RELATIVE)
        return &gcode->relative;
    if (action == CODE_RELATIVE_E)
        return &gcode->relative_e;
    return action == CODE_OTHER_FEED ? &gcode->other_feed : &gcode->absolute_centres;
}

/* The codes that hold for the rest of their line, wherever they stand on it. */
static bool set_mode(struct gcode *gcode, const struct words *words, const struct code *code,
                     struct error *error)
{
    int setting = code->meaning->setting;
    switch (code->meaning->action) {
    case CODE_MOTION:
        gcode->motion = (enum motion_mode)setting;
        return true;
    case CODE_PLANE:
        gcode->normal = setting;
        return true;
    case CODE_INCHES:
        gcode->unit_mm = setting ? MM_PER_INCH : 1;
        return true;
    case CODE_RELATIVE:
    case CODE_RELATIVE_E:
    case CODE_OTHER_FEED:
    case CODE_ABSOLUTE_CENTRES:
        *switch_of(gcode, code->meaning->action) = setting;
        return true;
    case CODE_EXTRUDE:
        return gcode_extrude(gcode, setting, error);
    case CODE_VOLUMETRIC:
        gcode->volumetric = words_value(words, 'S', words_value(words, 'D', 0)) > 0;
        return true;
    case CODE_TOOL:
        return words_have(words, 'T') || pass_over(gcode, code, error);
    case CODE_IGNORED:
    case CODE_REFUSED:
        return pass_over(gcode, code, error);
    default:
        return true;
    }
}

static bool act(struct gcode *gcode, const struct words *words, enum code_action action,
                struct error *error)
{
    switch (action) {
    case CODE_DWELL:
        return gcode_dwell(gcode, words, error);
    case CODE_HOME:
        gcode_home(gcode, words);
        return true;
    case CODE_RENAME:
        return gcode_rename(gcode, words, error);
    case CODE_MIX_FACTOR:
    case CODE_MIX_COMMIT:
    case CODE_MIX_SET:
    case CODE_MIX_RATIOS:
        return tool_mixes_mix(&gcode->mixes, action, words, error);
    case CODE_END:
        gcode->end_line = gcode->line;
        return true;
    default:
        return true;
    }
}

/* T-1 puts RepRapFirmware's tool away. */
static bool change_tool(struct gcode *gcode, const struct words *words, struct error *error)
{
    double number = words_value(words, 'T', gcode->mixes.tool);
    if (number == gcode->mixes.tool ||
        (words->traits & (TRAIT_OWNS_T | TRAIT_TOOL)) == TRAIT_OWNS_T)
        return true;
    gcode_end_bead(gcode);
    return number == -1 || tool_mixes_select(&gcode->mixes, number, error);
}

static bool set_speed(struct gcode *gcode, const struct words *words, struct error *error)
{
    double feed = words_value(words, 'F', 0);
    if (!(feed >= 0 && feed <= MAX_FEED))
        return error_set(error, "the feed rate F%g is out of range", feed);
    if (feed > 0)
        gcode->speed_mm_s = feed * gcode->unit_mm / 60;
    return true;
}

static bool has_two_motions(const struct words *words)
{
    int count = 0;
    for (int i = 0; i < words->code_count; i++)
        count += words->codes[i].meaning->action == CODE_MOTION;
    return count > 1;
}

static bool obey(struct gcode *gcode, const struct words *words, struct error *error)
{
    bool moves = (words->traits & TRAIT_MOVES) ? !(words->traits & TRAIT_PLACES)
                                               : !(words->traits & TRAIT_OWNS_AXES);
    if (words->code_count > 1 && has_two_motions(words))
        return error_set(error, "two of G0, G1, G2 and G3 on one line");
    for (int i = 0; i < words->code_count; i++)
        if (!set_mode(gcode, words, &words->codes[i], error))
            return false;
    if (words_have(words, 'T') && !change_tool(gcode, words, error))
        return false;
    for (int i = 0; i < words->code_count; i++)
        if (!act(gcode, words, words->codes[i].meaning->action, error))
            return false;
    return !moves || (set_speed(gcode, words, error) && gcode_move(gcode, words, error));
}

/* Slicers leave their settings in comments, each in its own spelling. */
static void read_settings(struct gcode *gcode, const char *comment)
{
    static const char *const diameters[] = {"filament_diameter", "filamentDiameter",
                                            "filament diameter", "material_diameter"};
    static const char *const volumes[] = {"use_volumetric_e = 1", "FLAVOR:UltiGCode",
                                          "FLAVOR:RepRap(Volumetric)"};
    for (size_t i = 0; i < COUNT_OF(volumes); i++)
        gcode->volumetric |= strstr(comment, volumes[i]) != NULL;
    if (gcode->filament_mm > 0 || !strstr(comment, "iameter"))
        return;
    for (size_t i = 0; i < COUNT_OF(diameters); i++) {
        const char *at = strcasestr(comment, diameters[i]);
        if (!at)
            continue;
        at += strlen(diameters[i]);
        double mm = strtod(at + strspn(at, "s_(m)=:,> \t"), NULL);
        if (mm > 0 && mm <= MAX_FILAMENT_MM)
            gcode->filament_mm = mm;
    }
}

/* Klipper's labels and settings, and Prusa's questions for a tool, which are not made of words. */
static bool is_harmless_command(struct gcode *gcode, const char *text)
{
    static const char *const commands[] = {
        "EXCLUDE_OBJECT",
        "SET_VELOCITY",
        "SET_PRESSURE",
        "SET_PRINT_STATS",
        "SET_FAN_SPEED",
        "SET_HEATER",
        "Tx",
        "Tc",
        "T?",
    };
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        size_t length = strlen(commands[i]);
        if (strncmp(text, commands[i], length) == 0 && strchr("_ \t;", text[length]))
            return list_ignored(gcode, commands[i]);
    }
    return false;
}

bool gcode_take_line(struct gcode *gcode, const char *text, uint32_t line, struct error *error)
{
    struct words words;
    gcode->line = line;
    bool understood = words_split(&words, text, error);
    if (understood && !words.named && !words.code_count) {
        read_settings(gcode, text);
        return true;
    }
    if (gcode->end_line)
        return list_ignored(gcode, "after M2/M30");
    return understood ? obey(gcode, &words, error) : is_harmless_command(gcode, text);
}

void gcode_finish(struct gcode *gcode)
{
    static const char *const names[] = {
        [RULE_FEED] = "feed", [RULE_E_SO_FAR] = "e", [RULE_M101] = "m101", [RULE_E] = "e"};
    struct toolpath *path = gcode->path;
    bool by_e = gcode->rule == RULE_E || gcode->rule == RULE_E_SO_FAR;
    path->rule = names[gcode->rule];
    path->mm3_per_e_mm = gcode->volumetric ? 1 : M_PI / 4 * square(gcode->filament_mm);
    track_finish(by_e ? &gcode->by_e : &gcode->by_state, path);
}

void gcode_free(struct gcode *gcode)
{
    track_clear(&gcode->by_e);
    track_clear(&gcode->by_state);
}
