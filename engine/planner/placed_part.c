#include "engine/planner/placed_part.h"

#include <stdio.h>
#include <string.h>

enum { WHO_BYTES = PATH_BYTES + 64 };

/* What the steps of one tool, or of one mixing code, are built with. */
struct choice {
    uint16_t mix[MAX_RAMS - 1];
    uint8_t nozzle;
    bool pure;
};

struct assigner {
    struct placed_part *placed;
    size_t file;
    bool by_file;             /* the file names no paste itself, so its position does */
    bool told[UINT8_MAX + 2]; /* of each tool, and last of mixing codes */
};

static int rams_loaded(const struct part_setting *setting)
{
    int count = 0;
    while (count < setting->machine->extruder.ram_count && setting->contents[count].used)
        count++;
    return count;
}

static void lack(const struct placed_part *placed, int paste, const char *who, const char *advice)
{
    const struct machine *machine = placed->setting->machine;
    int rams = machine->extruder.ram_count;
    if (paste >= rams)
        preflight_problem(placed->preflight, "%s needs ram %d, but the machine %s has only %d%s",
                          who, paste + 1, machine->name, rams, advice);
    else
        preflight_problem(placed->preflight,
                          "%s needs ram %d, which has no recipe; give one --recipe for each ram",
                          who, paste + 1);
}

static int last_paste(const uint16_t mix[MAX_RAMS - 1])
{
    return mix[1] ? 2 : mix[0] > 0;
}

bool placed_part_has_pastes(const struct placed_part *placed, const uint16_t mix[MAX_RAMS - 1],
                            const char *who)
{
    bool loaded = last_paste(mix) < rams_loaded(placed->setting);
    if (!loaded)
        lack(placed, last_paste(mix), who, "");
    return loaded;
}

static void tell(struct assigner *assigner, const struct path_step *step, int paste)
{
    const struct placed_part *placed = assigner->placed;
    const char *file = placed->layered.paths[assigner->file].file;
    bool coded = step->flags & PATH_HAS_MIX;
    bool *told = &assigner->told[coded ? UINT8_MAX + 1 : step->tool];
    char who[WHO_BYTES];
    if (*told)
        return;
    *told = true;
    if (placed->gradient.kind != GRADIENT_NONE)
        snprintf(who, sizeof who, "the gradient");
    else if (assigner->by_file)
        snprintf(who, sizeof who, "%s, as file %zu without --gradient splice:,", file,
                 assigner->file + 1);
    else if (coded)
        snprintf(who, sizeof who, "%s:%u: the mix", file, step->line);
    else
        snprintf(who, sizeof who, "%s:%u: tool T%d", file, step->line, step->tool);
    if (paste >= 0)
        lack(placed, paste, who,
             placed->gradient.kind == GRADIENT_NONE && !assigner->by_file
                 ? "; --gradient tool:0,0,... gives each tool, from T0, another paste"
                 : "");
    else
        preflight_problem(placed->preflight, "%s blends pastes, but the machine %s has no mixer",
                          who, placed->setting->machine->name);
}

/* Returns the last paste that it needs, which may be one that no machine has. */
static int wanted(const struct assigner *assigner, const struct path_step *step,
                  struct choice *choice)
{
    const struct gradient *gradient = &assigner->placed->gradient;
    if (gradient->kind == GRADIENT_TOOL || gradient->kind == GRADIENT_SPLICE) {
        size_t stop = gradient->kind == GRADIENT_TOOL ? step->tool : assigner->file;
        mix_pack(gradient->stops[stop].mix, choice->mix);
        choice->pure = gradient->stops[stop].pure;
    } else if (gradient->kind == GRADIENT_NONE && step->flags & PATH_HAS_MIX) {
        memcpy(choice->mix, step->mix, sizeof choice->mix);
    } else if (gradient->kind == GRADIENT_NONE) {
        int paste = assigner->by_file ? (int)assigner->file : step->tool;
        if (paste > 0 && paste < MAX_RAMS)
            choice->mix[paste - 1] = MIX_FULL;
        return paste;
    }
    return last_paste(choice->mix);
}

static struct choice choose(struct assigner *assigner, const struct path_step *step)
{
    const struct part_setting *setting = assigner->placed->setting;
    struct choice choice = {0};
    int paste = wanted(assigner, step, &choice);
    bool blended = paste > 0 && paste < MAX_RAMS && choice.mix[paste - 1] != MIX_FULL;
    if (blended && !machine_mixes(setting->machine))
        tell(assigner, step, -1);
    else if (paste >= rams_loaded(setting))
        tell(assigner, step, paste);
    else
        return machine_mixes(setting->machine) ? choice : (struct choice){.nozzle = (uint8_t)paste};
    return (struct choice){0};
}

static bool same_request(const struct path_step *a, const struct path_step *b)
{
    return a->tool == b->tool && a->flags == b->flags && a->mix[0] == b->mix[0] &&
           a->mix[1] == b->mix[1];
}

static void assign_file(struct placed_part *placed, size_t file)
{
    struct toolpath *path = &placed->layered.paths[file];
    struct assigner assigner = {.placed = placed, .file = file};
    struct path_step last = {.kind = PATH_START};
    struct choice choice = {0};
    assigner.by_file = file > 0 && !placed->layered.names_pastes[file];
    if (gradient_is_spatial(&placed->gradient) && placed->layered.names_pastes[file])
        preflight_warn(placed->preflight, "%s: the gradient replaces its tools and mixing codes",
                       path->file);
    if (file == 0 && !placed->layered.names_pastes[file] &&
        placed->gradient.kind == GRADIENT_NONE) {
        placed->nozzles[0] = true;
        return;
    }
    for (struct path_step *step = path->steps; step < path->steps + path->count; step++) {
        if (step->kind != PATH_BEAD)
            continue;
        if (last.kind != PATH_BEAD || !same_request(step, &last)) {
            last = *step;
            choice = choose(&assigner, step);
            placed->nozzles[choice.nozzle] = true;
            placed->mixed |= choice.mix[0] || choice.mix[1];
        }
        step->tool = choice.nozzle;
        step->flags |= choice.pure ? STEP_PURE : 0;
        memcpy(step->mix, choice.mix, sizeof step->mix);
    }
}

static bool check_list(const struct placed_part *placed, struct error *error)
{
    const struct gradient *gradient = &placed->gradient;
    const struct layered_path *layered = &placed->layered;
    if (gradient->kind == GRADIENT_SPLICE && gradient->count != layered->file_count)
        return error_set(error,
                         "--gradient: splice needs one composition for each file: %zu, not %zu",
                         layered->file_count, gradient->count);
    for (size_t file = 0; gradient->kind == GRADIENT_TOOL && file < layered->file_count; file++)
        for (size_t tool = gradient->count; tool <= UINT8_MAX; tool++)
            if (layered->paths[file].measures.tools[tool])
                return error_set(error, "--gradient: %s uses T%zu, which has no composition",
                                 layered->paths[file].file, tool);
    return true;
}

bool placed_part_assign(struct placed_part *placed, struct error *error)
{
    const struct machine *machine = placed->setting->machine;
    if (!check_list(placed, error))
        return false;
    if (gradient_is_spatial(&placed->gradient) && !machine_mixes(machine))
        preflight_problem(placed->preflight,
                          "the gradient needs a mixer, and the machine %s has none", machine->name);
    for (size_t file = 0; file < placed->layered.file_count; file++)
        assign_file(placed, file);
    return true;
}

/* The boxes of the beads in the files, for each nozzle: of the part, and of the stray beads. */
static void find_boxes(const struct placed_part *placed, struct box boxes[MAX_RAMS][2])
{
    for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++)
        boxes[nozzle][0] = boxes[nozzle][1] = box_empty();
    const struct box *last = NULL;
    for (struct bead_piece piece = bead_piece_first(&placed->layered); bead_piece_next(&piece);) {
        struct box *box = &boxes[piece.step->tool][(piece.step->flags & STEP_STRAY) != 0];
        if (piece.starts || box != last)
            box_add(box, piece.from_mm);
        box_add(box, piece.to_mm);
        last = box;
    }
}

static void join_on_gantry(const struct placed_part *placed, int nozzle, const struct box *box,
                           struct box *joined)
{
    struct box moved;
    placed_part_gantry_mm(placed, nozzle, box->min_mm, moved.min_mm);
    placed_part_gantry_mm(placed, nozzle, box->max_mm, moved.max_mm);
    box_join(joined, &moved);
}

/* The part itself goes to the middle of the travel, as far as its stray beads allow. */
static void center(struct placed_part *placed, struct box boxes[MAX_RAMS][2])
{
    struct box part = box_empty(), whole = box_empty();
    for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++) {
        join_on_gantry(placed, nozzle, &boxes[nozzle][0], &part);
        join_on_gantry(placed, nozzle, &boxes[nozzle][1], &whole);
    }
    box_join(&whole, &part);
    for (int axis = AXIS_X; axis <= AXIS_Y; axis++) {
        double travel_mm = placed->setting->machine->gantry.travel_mm[axis];
        double shift_mm = travel_mm / 2 - box_middle_mm(&part, axis);
        bool fits =
            whole.min_mm[axis] + shift_mm >= 0 && whole.max_mm[axis] + shift_mm <= travel_mm;
        placed->shift_mm[axis] += fits ? shift_mm : travel_mm / 2 - box_middle_mm(&whole, axis);
    }
}

static void raise_onto_bed(struct placed_part *placed, double lowest_mm)
{
    if (lowest_mm > 0)
        return;
    double raise_mm =
        (placed_part_process(placed, 0)->layer_height_mm - lowest_mm) * placed->scale[AXIS_Z];
    placed->shift_mm[AXIS_Z] += raise_mm;
    preflight_warn(placed->preflight,
                   "the lowest bead is at Z %.2f, so --center raises the part by %.2f mm",
                   lowest_mm, raise_mm);
}

void placed_part_place(struct placed_part *placed)
{
    struct box boxes[MAX_RAMS][2], whole = box_empty();
    find_boxes(placed, boxes);
    placed->box = box_empty();
    for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++) {
        box_join(&placed->box, &boxes[nozzle][0]);
        box_join(&whole, &boxes[nozzle][1]);
    }
    box_join(&whole, &placed->box);
    if (box_is_empty(&placed->box))
        placed->box = whole;
    for (int axis = 0; axis < AXES; axis++) {
        double scale = placed->order->scale[axis] > 0 ? placed->order->scale[axis] : 1;
        double fixed_mm = axis == AXIS_Z ? 0 : box_middle_mm(&placed->box, axis);
        placed->scale[axis] = scale;
        placed->scaled |= scale != 1;
        placed->shift_mm[axis] = placed->setting->memory->origin_mm[axis] + fixed_mm * (1 - scale);
    }
    if (placed->order->center) {
        center(placed, boxes);
        raise_onto_bed(placed, whole.min_mm[AXIS_Z]);
    }
}

static double file_volume_mm3(const struct placed_part *placed, const struct bead_piece *piece)
{
    double filament_mm = placed->order->filament_mm;
    return piece->step->e_mm * (filament_mm > 0
                                    ? M_PI / 4 * square(filament_mm)
                                    : placed->layered.paths[piece->span->file].mm3_per_e_mm);
}

/* Scaling spreads the lines and layers apart, so the paste grows with the volume to fill them. */
struct piece_size placed_part_size(const struct placed_part *placed, const struct bead_piece *piece)
{
    const struct path_step *step = piece->step;
    const struct process *process = placed_part_process(placed, step->tool);
    struct piece_size size = {.length_mm = distance_mm(piece->from_mm, piece->to_mm),
                              .speed_mm_s = process->table_speed_mm_s};
    size.area_mm2 = process_area_mm2(process);
    if (placed->order->file_volume && step->e_mm > 0 && size.length_mm > 0)
        size.area_mm2 = file_volume_mm3(placed, piece) / size.length_mm;
    if (placed->order->file_speed && step->speed_mm_s > 0)
        size.speed_mm_s = step->speed_mm_s;
    size.speed_mm_s = clamp(size.speed_mm_s, 0, placed->setting->machine->gantry.max_speed_mm_s);
    if (placed->scaled && size.length_mm > 0) {
        double from_mm[AXES], to_mm[AXES];
        placed_part_gantry_mm(placed, 0, piece->from_mm, from_mm);
        placed_part_gantry_mm(placed, 0, piece->to_mm, to_mm);
        double stretch = distance_mm(from_mm, to_mm) / size.length_mm;
        size.length_mm *= stretch;
        size.area_mm2 *=
            placed->scale[AXIS_X] * placed->scale[AXIS_Y] * placed->scale[AXIS_Z] / stretch;
    }
    return size;
}
