#include "engine/planner/plan_text.h"

#include "engine/base/list.h"
#include "engine/gcode/gcode_words.h"
#include "engine/planner/mixer_schedule.h"
#include "engine/textfile/text.h"

#include <string.h>

#define BLANKS " \t"
#define SAME_ORIGIN_MM 1e-3
#define SAME_VOLUME_MM3 0.5
#define PLACE_LETTERS (LETTER_BIT('X') | LETTER_BIT('Y') | LETTER_BIT('Z'))
#define MIX_LETTERS (LETTER_BIT('A') | LETTER_BIT('B') | LETTER_BIT('C'))

struct reader {
    struct plan *plan;
    size_t capacity, layer_capacity;
    struct move modal;
    bool started, ended;

    /* What it was planned for. */
    char machine[NAME_BYTES];
    double origin_mm[AXES], mixer_mm3;
    uint16_t first_mix[MAX_RAMS - 1];
};

static bool foreign(struct error *error)
{
    return error_set(error, "fef plan writes no such line; without the file's first line, it is "
                            "planned afresh like any G-code");
}

static bool read_mix(const struct words *words, uint16_t packed[MAX_RAMS - 1], struct error *error)
{
    double mix[MAX_RAMS], sum = 0;
    for (int paste = 0; paste < MAX_RAMS; paste++) {
        mix[paste] = words_value(words, 'A' + paste, 0);
        sum += mix[paste] >= 0 ? mix[paste] : NAN;
    }
    if (!(fabs(sum - 1) < 1e-3))
        return error_set(error, "the shares A, B and C must add up to 1");
    mix_pack(mix, packed);
    return true;
}

static bool add_layer(struct reader *reader, const struct words *words, struct error *error)
{
    struct plan *plan = reader->plan;
    struct plan_layer layer = {.first_move = plan->count,
                               .z_mm = (float)words_value(words, 'Z', NAN),
                               .top_mm = (float)words_value(words, 'H', NAN)};
    if (!(fabs(layer.z_mm) <= MAX_COORDINATE_MM && fabs(layer.top_mm) <= MAX_COORDINATE_MM))
        return error_set(error, "a layer needs its heights Z and H");
    if (plan->layer_count == MAX_LAYERS ||
        !LIST_ROOM(plan->layers, plan->layer_count, reader->layer_capacity))
        return error_set(error, "there is no room for so many layers");
    plan->layers[plan->layer_count++] = layer;
    return true;
}

static const char *after(const char *text, const char *key)
{
    return strncmp(text, key, strlen(key)) == 0 ? text + strlen(key) : NULL;
}

static void read_name(char name[NAME_BYTES], const char *text)
{
    size_t length = strnlen(text, NAME_BYTES - 1);
    char trimmed[NAME_BYTES];
    while (length && strchr(BLANKS, text[length - 1]))
        length--;
    text_copy(trimmed, length + 1, text);
    text_printable(name, NAME_BYTES, trimmed);
}

static bool take_comment(struct reader *reader, const char *text, struct error *error)
{
    struct words words;
    const char *rest;
    if ((rest = after(text, ";NAME ")))
        read_name(reader->plan->name, rest);
    if ((rest = after(text, ";MACHINE ")))
        read_name(reader->machine, rest);
    if ((rest = after(text, ";LAYER ")))
        return words_split(&words, rest, error) && add_layer(reader, &words, error);
    if ((rest = after(text, ";MIXER "))) {
        if (!words_split(&words, rest, error))
            return false;
        reader->mixer_mm3 = words_value(&words, 'V', 0);
        return read_mix(&words, reader->first_mix, error);
    }
    if ((rest = after(text, ";ORIGIN "))) {
        if (!words_split(&words, rest, error))
            return false;
        for (int axis = 0; axis < AXES; axis++)
            reader->origin_mm[axis] = words_value(&words, 'X' + axis, 0);
    }
    return true;
}

static bool add_move(struct reader *reader, enum move_kind kind, double amount, struct error *error)
{
    struct plan *plan = reader->plan;
    struct move move = reader->modal;
    if (!reader->started || plan->layer_count == 0)
        return error_set(error, "a plan begins with a G0 to its start, and a ;LAYER line");
    move.kind = (uint8_t)kind;
    move.layer = (uint16_t)plan->layer_count;
    move.area_mm2 = (float)amount;
    move.speed_mm_s = kind == MOVE_WAIT || kind == MOVE_PURGE ? 0 : move.speed_mm_s;
    if (move_fault(&move))
        return error_set(error, "this move cannot be made: %s", move_fault(&move));
    if (plan->count == MAX_PATH_STEPS || !LIST_ROOM(plan->moves, plan->count, reader->capacity))
        return error_set(error, "there is no room for so many moves");
    plan->moves[plan->count++] = move;
    return true;
}

static bool take_motion(struct reader *reader, const struct words *words, bool lays,
                        struct error *error)
{
    double from_mm[AXES], to_mm[AXES];
    point_of(reader->modal.to_mm, from_mm);
    for (int axis = 0; axis < AXES; axis++) {
        double place_mm = words_value(words, 'X' + axis, from_mm[axis]);
        if (!(fabs(place_mm) <= MAX_COORDINATE_MM))
            return error_set(error, "%c is out of range", 'X' + axis);
        reader->modal.to_mm[axis] = (float)place_mm;
    }
    point_of(reader->modal.to_mm, to_mm);
    if (words_have(words, 'F'))
        reader->modal.speed_mm_s = (float)(words_value(words, 'F', 0) / S_PER_MIN);
    double volume_mm3 = words_value(words, 'E', 0), length_mm = distance_mm(from_mm, to_mm);
    if (lays)
        return length_mm > 0 ? add_move(reader, MOVE_BEAD, volume_mm3 / length_mm, error)
                             : add_move(reader, MOVE_PURGE, volume_mm3, error);
    if (reader->started)
        return add_move(reader, MOVE_TRAVEL, 0, error);
    memcpy(reader->plan->start_mm, to_mm, sizeof to_mm);
    return reader->started = true;
}

static bool take_tool(struct reader *reader, const struct words *words, struct error *error)
{
    double tool = words_value(words, 'T', -1);
    if (!(tool >= 0 && tool < MAX_RAMS && tool == floor(tool)))
        return error_set(error, "the tools are T0 to T%d", MAX_RAMS - 1);
    reader->modal.nozzle = (uint8_t)tool;
    return true;
}

static bool is_code(const struct words *words, char letter, int number, uint32_t letters)
{
    return words->code_count == 1 && words->codes[0].letter == letter &&
           words->codes[0].tenths == 10 * number && !(words->named & ~letters);
}

static bool take_line(struct reader *reader, const char *text, struct error *error)
{
    struct words words;
    text += strspn(text, BLANKS);
    if (*text == ';')
        return take_comment(reader, text, error);
    if (!words_split(&words, text, error))
        return false;
    if (!words.code_count && !words.named)
        return true;
    if (reader->ended)
        return error_set(error, "the plan goes on after its M2");
    if (is_code(&words, 'G', 1, PLACE_LETTERS | LETTER_BIT('E') | LETTER_BIT('F')))
        return take_motion(reader, &words, true, error);
    if (is_code(&words, 'G', 0, PLACE_LETTERS | LETTER_BIT('F')))
        return take_motion(reader, &words, false, error);
    if (is_code(&words, 'G', 4, LETTER_BIT('S')))
        return add_move(reader, MOVE_WAIT, words_value(&words, 'S', 0), error);
    if (is_code(&words, 'M', 165, MIX_LETTERS))
        return read_mix(&words, reader->modal.mix, error);
    if (!words.code_count && words.named == LETTER_BIT('T'))
        return take_tool(reader, &words, error);
    reader->ended = is_code(&words, 'M', 2, 0);
    return reader->ended || is_code(&words, 'G', 21, 0) || is_code(&words, 'G', 90, 0) ||
           is_code(&words, 'M', 83, 0) || is_code(&words, 'M', 200, LETTER_BIT('D')) ||
           foreign(error);
}

long plan_read_mark(struct lines *lines)
{
    struct error unused;
    const char *text;
    while (lines_next(lines, &text, &unused) && text) {
        text += strspn(text, BLANKS);
        if (after(text, PLAN_MARK))
            return strtol(text + strlen(PLAN_MARK), NULL, 10);
        if (*text && *text != ';')
            break;
    }
    return 0;
}

static bool take_lines(struct reader *reader, const char *name, struct lines *lines,
                       struct error *error)
{
    const char *text;
    if (plan_read_mark(lines) != PLAN_TEXT_VERSION)
        return error_at(error, name, lines_number(lines),
                        "this plan is from another version of fef");
    for (;;) {
        if (!lines_next(lines, &text, error))
            return false;
        if (!text)
            break;
        if (!take_line(reader, text, error))
            return error_at(error, name, lines_number(lines), "%s", error->text);
    }
    struct plan *plan = reader->plan;
    while (plan->layer_count && plan->layers[plan->layer_count - 1].first_move == plan->count)
        plan->layer_count--;
    return (reader->ended && plan->count) ||
           error_at(error, name, lines_number(lines), "the plan is cut short");
}

/* Moves that the machine has no ram for become paste 1, so that the other checks can run. */
static void check_rams(struct plan *plan, const struct part_setting *setting,
                       struct preflight *preflight)
{
    const struct machine *machine = setting->machine;
    for (struct move *move = plan->moves; move < plan->moves + plan->count; move++) {
        int paste = move->mix[1] ? 2 : move->mix[0] > 0, ram = paste + move->nozzle;
        if (!(machine_mixes(machine) ? move->nozzle : paste) && ram < machine->extruder.ram_count &&
            setting->contents[ram].used)
            continue;
        if (preflight_passed(preflight))
            preflight_problem(preflight,
                              "the plan needs %s %d, which %s lacks or has no recipe for",
                              paste ? "a mixer with paste" : "nozzle",
                              (paste ? paste : move->nozzle) + 1, machine->name);
        move->nozzle = 0;
        memset(move->mix, 0, sizeof move->mix);
    }
}

static void check_mixer(const struct reader *reader, const struct part_setting *setting,
                        struct preflight *preflight)
{
    const struct plan *plan = reader->plan;
    double volume_mm3 = setting->machine->extruder.mixer_volume_mm3, purged_mm3 = 0;
    for (size_t i = 0; i < plan->count && plan->moves[i].kind != MOVE_BEAD; i++)
        purged_mm3 += plan_volume_mm3(plan, i);
    if (fabs(volume_mm3 - reader->mixer_mm3) > SAME_VOLUME_MM3)
        preflight_problem(preflight,
                          "the plan was made for a mixer of %g mm3, not %g; plan the part again",
                          reader->mixer_mm3, volume_mm3);
    else if (volume_mm3 > 0 &&
             mixer_schedule_flush_mm3(&plan->mixer, reader->first_mix, plan->changeover_mm3) >
                 purged_mm3 + SAME_VOLUME_MM3)
        preflight_problem(preflight, "the mixer now holds paste that the plan does not purge; plan "
                                     "the part again");
}

bool plan_read_gcode(struct part *part, const char *name, struct lines *lines,
                     const struct part_setting *setting, struct error *error)
{
    struct reader reader = {.plan = &part->plan};
    if (!take_lines(&reader, name, lines, error))
        return false;
    mixer_schedule_describe_mixer(&part->plan, setting);
    check_rams(&part->plan, setting, &part->preflight);
    check_mixer(&reader, setting, &part->preflight);
    if (!(distance_mm(reader.origin_mm, setting->memory->origin_mm) <= SAME_ORIGIN_MM))
        preflight_problem(&part->preflight,
                          "the origin has moved since the plan was made; plan the "
                          "part again");
    if (strcmp(reader.machine, setting->machine->name) != 0)
        preflight_warn(&part->preflight, "the plan was made for the machine %s", reader.machine);
    return plan_measure(&part->plan) || error_at(error, name, 0, "no memory for this plan");
}
