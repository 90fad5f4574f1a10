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
    struct draft *draft;
    size_t file;
    bool by_file;             /* the file names no paste itself, so its position does */
    bool told[UINT8_MAX + 2]; /* of each tool, and last of mixing codes */
};

static int rams_loaded(const struct part_setting *setting)
{
    int count = 0;
    while (count < setting->machine->extruder.ram_count && setting->loads[count].used)
        count++;
    return count;
}

static void lack(const struct draft *draft, int paste, const char *who, const char *advice)
{
    const struct machine *machine = draft->setting->machine;
    int rams = machine->extruder.ram_count;
    if (paste >= rams)
        preflight_problem(draft->preflight, "%s needs ram %d, but the machine %s has only %d%s",
                          who, paste + 1, machine->name, rams, advice);
    else
        preflight_problem(draft->preflight,
                          "%s needs ram %d, which has no recipe; give one --recipe for each ram",
                          who, paste + 1);
}

static int last_paste(const uint16_t mix[MAX_RAMS - 1])
{
    return mix[1] ? 2 : mix[0] > 0;
}

bool draft_has_pastes(const struct draft *draft, const uint16_t mix[MAX_RAMS - 1], const char *who)
{
    bool loaded = last_paste(mix) < rams_loaded(draft->setting);
    if (!loaded)
        lack(draft, last_paste(mix), who, "");
    return loaded;
}

static void tell(struct assigner *assigner, const struct path_step *step, int paste)
{
    const struct draft *draft = assigner->draft;
    const char *file = draft->body.paths[assigner->file].file;
    bool coded = step->flags & PATH_HAS_MIX;
    bool *told = &assigner->told[coded ? UINT8_MAX + 1 : step->tool];
    char who[WHO_BYTES];
    if (*told)
        return;
    *told = true;
    if (draft->gradient.kind != GRADIENT_NONE)
        snprintf(who, sizeof who, "the gradient");
    else if (assigner->by_file)
        snprintf(who, sizeof who, "%s, as file %zu without --gradient splice:,", file,
                 assigner->file + 1);
    else if (coded)
        snprintf(who, sizeof who, "%s:%u: the mix", file, step->line);
    else
        snprintf(who, sizeof who, "%s:%u: tool T%d", file, step->line, step->tool);
    if (paste >= 0)
        lack(draft, paste, who,
             draft->gradient.kind == GRADIENT_NONE && !assigner->by_file
                 ? "; --gradient tool:0,0,... gives each tool, from T0, another paste"
                 : "");
    else
        preflight_problem(draft->preflight, "%s blends pastes, but the machine %s has no mixer",
                          who, draft->setting->machine->name);
}

/* Returns the last paste that it needs, which may be one that no machine has. */
static int wanted(const struct assigner *assigner, const struct path_step *step,
                  struct choice *choice)
{
    const struct gradient *gradient = &assigner->draft->gradient;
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
    const struct part_setting *setting = assigner->draft->setting;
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

static void assign_file(struct draft *draft, size_t file)
{
    struct toolpath *path = &draft->body.paths[file];
    struct assigner assigner = {.draft = draft, .file = file};
    struct path_step last = {.kind = PATH_START};
    struct choice choice = {0};
    assigner.by_file = file > 0 && !draft->body.names_pastes[file];
    if (gradient_is_spatial(&draft->gradient) && draft->body.names_pastes[file])
        preflight_warn(draft->preflight, "%s: the gradient replaces its tools and mixing codes",
                       path->file);
    if (file == 0 && !draft->body.names_pastes[file] && draft->gradient.kind == GRADIENT_NONE) {
        draft->nozzles[0] = true;
        return;
    }
    for (struct path_step *step = path->steps; step < path->steps + path->count; step++) {
        if (step->kind != PATH_BEAD)
            continue;
        if (last.kind != PATH_BEAD || !same_request(step, &last)) {
            last = *step;
            choice = choose(&assigner, step);
            draft->nozzles[choice.nozzle] = true;
            draft->mixed |= choice.mix[0] || choice.mix[1];
        }
        step->tool = choice.nozzle;
        step->flags |= choice.pure ? STEP_PURE : 0;
        memcpy(step->mix, choice.mix, sizeof step->mix);
    }
}

static bool check_list(const struct draft *draft, struct error *error)
{
    const struct gradient *gradient = &draft->gradient;
    const struct body *body = &draft->body;
    if (gradient->kind == GRADIENT_SPLICE && gradient->count != body->file_count)
        return error_set(error,
                         "--gradient: splice needs one composition for each file: %zu, not %zu",
                         body->file_count, gradient->count);
    for (size_t file = 0; gradient->kind == GRADIENT_TOOL && file < body->file_count; file++)
        for (size_t tool = gradient->count; tool <= UINT8_MAX; tool++)
            if (body->paths[file].measures.tools[tool])
                return error_set(error, "--gradient: %s uses T%zu, which has no composition",
                                 body->paths[file].file, tool);
    return true;
}

bool draft_assign(struct draft *draft, struct error *error)
{
    const struct machine *machine = draft->setting->machine;
    if (!check_list(draft, error))
        return false;
    if (gradient_is_spatial(&draft->gradient) && !machine_mixes(machine))
        preflight_problem(draft->preflight,
                          "the gradient needs a mixer, and the machine %s has none", machine->name);
    for (size_t file = 0; file < draft->body.file_count; file++)
        assign_file(draft, file);
    return true;
}

/* The boxes of the beads in the files, for each nozzle: of the part, and of the strays. */
static void find_boxes(const struct draft *draft, struct box boxes[MAX_RAMS][2])
{
    for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++)
        boxes[nozzle][0] = boxes[nozzle][1] = box_empty();
    const struct box *last = NULL;
    for (struct body_stroke stroke = body_walk(&draft->body); body_next(&stroke);) {
        struct box *box = &boxes[stroke.step->tool][(stroke.step->flags & STEP_STRAY) != 0];
        if (stroke.starts || box != last)
            box_add(box, stroke.from_mm);
        box_add(box, stroke.to_mm);
        last = box;
    }
}

static void join_on_gantry(const struct draft *draft, int nozzle, const struct box *box,
                           struct box *joined)
{
    struct box moved;
    draft_gantry_mm(draft, nozzle, box->min_mm, moved.min_mm);
    draft_gantry_mm(draft, nozzle, box->max_mm, moved.max_mm);
    box_join(joined, &moved);
}

/* The part itself goes to the middle of the travel, as far as its strays allow. */
static void center(struct draft *draft, struct box boxes[MAX_RAMS][2])
{
    struct box part = box_empty(), whole = box_empty();
    for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++) {
        join_on_gantry(draft, nozzle, &boxes[nozzle][0], &part);
        join_on_gantry(draft, nozzle, &boxes[nozzle][1], &whole);
    }
    box_join(&whole, &part);
    for (int axis = AXIS_X; axis <= AXIS_Y; axis++) {
        double travel_mm = draft->setting->machine->gantry.travel_mm[axis];
        double shift_mm = travel_mm / 2 - box_middle_mm(&part, axis);
        bool fits =
            whole.min_mm[axis] + shift_mm >= 0 && whole.max_mm[axis] + shift_mm <= travel_mm;
        draft->shift_mm[axis] += fits ? shift_mm : travel_mm / 2 - box_middle_mm(&whole, axis);
    }
}

static void raise_onto_bed(struct draft *draft, double lowest_mm)
{
    if (lowest_mm > 0)
        return;
    double raise_mm = (draft_process(draft, 0)->layer_height_mm - lowest_mm) * draft->scale[AXIS_Z];
    draft->shift_mm[AXIS_Z] += raise_mm;
    preflight_warn(draft->preflight,
                   "the lowest bead is at Z %.2f, so --center raises the part by %.2f mm",
                   lowest_mm, raise_mm);
}

void draft_place(struct draft *draft)
{
    struct box boxes[MAX_RAMS][2], whole = box_empty();
    find_boxes(draft, boxes);
    draft->box = box_empty();
    for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++) {
        box_join(&draft->box, &boxes[nozzle][0]);
        box_join(&whole, &boxes[nozzle][1]);
    }
    box_join(&whole, &draft->box);
    if (box_is_empty(&draft->box))
        draft->box = whole;
    for (int axis = 0; axis < AXES; axis++) {
        double scale = draft->order->scale[axis] > 0 ? draft->order->scale[axis] : 1;
        double fixed_mm = axis == AXIS_Z ? 0 : box_middle_mm(&draft->box, axis);
        draft->scale[axis] = scale;
        draft->scaled |= scale != 1;
        draft->shift_mm[axis] = draft->setting->memory->origin_mm[axis] + fixed_mm * (1 - scale);
    }
    if (draft->order->center) {
        center(draft, boxes);
        raise_onto_bed(draft, whole.min_mm[AXIS_Z]);
    }
}

static double file_volume_mm3(const struct draft *draft, const struct body_stroke *stroke)
{
    double filament_mm = draft->order->filament_mm;
    return stroke->step->e_mm * (filament_mm > 0
                                     ? M_PI / 4 * square(filament_mm)
                                     : draft->body.paths[stroke->slice->file].mm3_per_e_mm);
}

/* Scaling spreads the lines and layers apart, so the paste grows with the volume to fill them. */
struct stroke_size draft_size(const struct draft *draft, const struct body_stroke *stroke)
{
    const struct path_step *step = stroke->step;
    const struct process *process = draft_process(draft, step->tool);
    struct stroke_size size = {.length_mm = distance_mm(stroke->from_mm, stroke->to_mm),
                               .speed_mm_s = process->table_speed_mm_s};
    size.area_mm2 = process_area_mm2(process);
    if (draft->order->file_volume && step->e_mm > 0 && size.length_mm > 0)
        size.area_mm2 = file_volume_mm3(draft, stroke) / size.length_mm;
    if (draft->order->file_speed && step->speed_mm_s > 0)
        size.speed_mm_s = step->speed_mm_s;
    size.speed_mm_s = clamp(size.speed_mm_s, 0, draft->setting->machine->gantry.max_speed_mm_s);
    if (draft->scaled && size.length_mm > 0) {
        double from_mm[AXES], to_mm[AXES];
        draft_gantry_mm(draft, 0, stroke->from_mm, from_mm);
        draft_gantry_mm(draft, 0, stroke->to_mm, to_mm);
        double stretch = distance_mm(from_mm, to_mm) / size.length_mm;
        size.length_mm *= stretch;
        size.area_mm2 *=
            draft->scale[AXIS_X] * draft->scale[AXIS_Y] * draft->scale[AXIS_Z] / stretch;
    }
    return size;
}
