#include "engine/planner/plan_text.h"

#include "engine/planner/placed_part.h"
#include "engine/textfile/text.h"

#include <string.h>

enum { MIN_DECIMALS = 3, MAX_DECIMALS = 24, NUMBER_BYTES = 96 };
enum { FLAG_STEP = 100, FLAG_START = 1, FLAG_STOP = 3 };

struct writer {
    FILE *file;
    const struct plan *plan;
    struct move last; /* what the modal words say */
    size_t layer;
};

/* value x factor, in the fewest digits from which the very same float comes back. */
static void put_word(FILE *file, char letter, float value, double factor)
{
    char text[NUMBER_BYTES];
    int length = 0;
    for (int decimals = MIN_DECIMALS; decimals <= MAX_DECIMALS; decimals++) {
        double back;
        length = snprintf(text, sizeof text, "%.*f", decimals, value * factor + 0.0);
        if (text_number(text, &back) && (float)(back / factor) == value)
            break;
    }
    while (text[length - 1] == '0')
        length--;
    fprintf(file, " %c%.*s", letter, length - (text[length - 1] == '.'), text);
}

static void put_place(FILE *file, const char *code, const double at_mm[AXES])
{
    fputs(code, file);
    for (int axis = 0; axis < AXES; axis++)
        put_word(file, "XYZ"[axis], (float)at_mm[axis], 1);
}

static void put_mix(FILE *file, const char *code, const uint16_t mix[MAX_RAMS - 1])
{
    fprintf(file, "%s A%g B%g C%g\n", code, (double)(MIX_FULL - mix[0] - mix[1]) / MIX_FULL,
            (double)mix[0] / MIX_FULL, (double)mix[1] / MIX_FULL);
}

static void put_name(FILE *file, const char *key, const char *name)
{
    char printable[NAME_BYTES];
    text_printable(printable, sizeof printable, name);
    fprintf(file, ";%s %s\n", key, printable);
}

static void put_mixer(FILE *file, const struct plan *plan)
{
    const struct plan_change *first = plan->changes;
    while (first + 1 < plan->changes + plan->change_count && first[1].bead_mm <= 0)
        first++;
    fputs(";MIXER", file);
    put_word(file, 'V', (float)plan->mixer.volume_mm3, 1);
    put_mix(file, "", first->mix);
}

static void put_head(FILE *file, const struct plan *plan, const struct part_setting *setting)
{
    fprintf(file,
            PLAN_MARK "%d\n"
                      "; Places are the gantry's, E is mm3 of paste, and E alone is a purge.\n"
                      "; M165 is the mix that goes in, a mixer's volume ahead of where it lands.\n",
            PLAN_TEXT_VERSION);
    put_name(file, "NAME", plan->name);
    put_name(file, "MACHINE", setting->machine->name);
    put_place(file, ";ORIGIN", setting->memory->origin_mm);
    fputs("\n", file);
    if (machine_mixes(setting->machine))
        put_mixer(file, plan);
    fputs("G21\nG90\nM83\nM200 D1.75\n", file);
    put_place(file, "G0", plan->start_mm);
    fputs("\n", file);
}

static void put_changes(struct writer *writer, size_t index)
{
    const struct plan *plan = writer->plan;
    const struct move *move = &plan->moves[index];
    while (writer->layer < plan->layer_count && plan->layers[writer->layer].first_move <= index) {
        const struct plan_layer *layer = &plan->layers[writer->layer++];
        fprintf(writer->file, ";LAYER L%zu", writer->layer);
        put_word(writer->file, 'Z', (float)layer->z_mm, 1);
        put_word(writer->file, 'H', (float)layer->top_mm, 1);
        fputs("\n", writer->file);
    }
    if (index == 0 || move->nozzle != writer->last.nozzle)
        fprintf(writer->file, "T%d\n", move->nozzle);
    if (memcmp(move->mix, writer->last.mix, sizeof move->mix) != 0)
        put_mix(writer->file, "M165", move->mix);
    writer->last.nozzle = move->nozzle;
    memcpy(writer->last.mix, move->mix, sizeof move->mix);
}

static void put_move(struct writer *writer, size_t index)
{
    const struct move *move = &writer->plan->moves[index];
    double to_mm[AXES];
    if (move->kind == MOVE_WAIT || move->kind == MOVE_PURGE) {
        fputs(move->kind == MOVE_WAIT ? "G4" : "G1", writer->file);
        put_word(writer->file, move->kind == MOVE_WAIT ? 'S' : 'E', move->wait_s, 1);
        return;
    }
    point_of(move->to_mm, to_mm);
    put_place(writer->file, move->kind == MOVE_BEAD ? "G1" : "G0", to_mm);
    if (move->kind == MOVE_BEAD)
        put_word(writer->file, 'E', move->area_mm2, plan_length_mm(writer->plan, index));
    if (move->speed_mm_s != writer->last.speed_mm_s)
        put_word(writer->file, 'F', move->speed_mm_s, S_PER_MIN);
    writer->last.speed_mm_s = move->speed_mm_s;
}

void plan_write_gcode(FILE *file, const struct plan *plan, const struct part_setting *setting)
{
    struct writer writer = {.file = file, .plan = plan};
    put_head(file, plan, setting);
    for (size_t i = 0; i < plan->count; i++) {
        put_changes(&writer, i);
        put_move(&writer, i);
        fputs("\n", file);
    }
    fputs("M2\n", file);
}

static void put_row(FILE *file, const struct plan *plan, const struct part_setting *setting,
                    size_t before, int flag)
{
    double at_mm[AXES];
    plan_place_before(plan, before, at_mm);
    for (int axis = 0; axis < AXES; axis++)
        fprintf(file, "%.4f\t",
                at_mm[axis] + nozzle_offset_mm(setting->machine, 0)[axis] -
                    setting->memory->origin_mm[axis]);
    fprintf(file, "%d\n", flag);
}

static bool lays(const struct plan *plan, size_t move)
{
    return move < plan->count && plan->moves[move].kind == MOVE_BEAD;
}

bool plan_write_table(FILE *file, const struct plan *plan, const struct part_setting *setting,
                      struct error *error)
{
    for (size_t i = 0; i < plan->count; i++)
        if (plan->moves[i].mix[0] || plan->moves[i].mix[1])
            return error_set(error, "a table has no column for a mixer's ratio; write G-code");
    for (size_t i = 0; i < plan->count; i++) {
        const struct move *move = &plan->moves[i];
        if (!lays(plan, i + 1) && (move->kind == MOVE_WAIT || move->kind == MOVE_PURGE))
            continue;
        int flag = 0;
        if (lays(plan, i) && !lays(plan, i + 1))
            flag = (move->nozzle + 1) * FLAG_STEP + FLAG_STOP;
        else if (!lays(plan, i) && lays(plan, i + 1))
            flag = (move[1].nozzle + 1) * FLAG_STEP + FLAG_START;
        put_row(file, plan, setting, i + 1, flag);
    }
    return true;
}
