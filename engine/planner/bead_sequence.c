#include "engine/planner/bead_sequence.h"

#include "engine/planner/plan_builder.h"

/* For a longer dwell the nozzle parks, as it would drip on the part. */
#define PARK_FROM_S 5.0
#define SAME_VALUE 1e-3

enum { RELEASE_STEPS = 1 << 16, SPARE_MOVES = 16, MOVES_A_WAIT = 6 };

struct layer_state {
    uint32_t number;
    double z_mm;
};

struct bead_sequence {
    struct placed_part *placed;
    struct plan_builder builder;
    struct layer_state layer;
    uint32_t unwaited_layers;
    struct path_step *kept[MAX_PART_FILES]; /* where each file's memory was last released */

    /* Pieces that are still too short for a move. */
    double to_mm[AXES], volume_mm3, time_s;
};

static double top_before_mm(const struct placed_part *placed)
{
    double top_mm = placed->setting->memory->origin_mm[AXIS_Z];
    for (struct bead_piece piece = bead_piece_first(&placed->layered);
         bead_piece_next(&piece) && piece.span->layer < placed->first_layer;) {
        double z_mm = fmax(piece.from_mm[AXIS_Z], piece.to_mm[AXIS_Z]);
        top_mm = fmax(top_mm, z_mm * placed->scale[AXIS_Z] + placed->shift_mm[AXIS_Z]);
    }
    return top_mm;
}

static void end_bead(struct bead_sequence *sequence)
{
    if (sequence->time_s > 0)
        plan_builder_bead_end(&sequence->builder, sequence->to_mm, sequence->volume_mm3,
                              sequence->time_s);
    sequence->volume_mm3 = sequence->time_s = 0;
}

/* The nozzle that begins the part purges last, so that its paste is the freshest. */
static void purge_first(struct bead_sequence *sequence, int first)
{
    const struct placed_part *placed = sequence->placed;
    for (int turn = 1; turn <= MAX_RAMS; turn++) {
        int nozzle = (first + turn) % MAX_RAMS;
        if (placed->nozzles[nozzle])
            plan_builder_purge(&sequence->builder, nozzle,
                               fmax(sequence->builder.schedule->first_purge_mm3,
                                    placed_part_process(placed, nozzle)->purge_ml * MM3_PER_ML));
    }
}

static double freeze_s(const struct bead_sequence *sequence)
{
    double wait_s = 0;
    for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++) {
        const struct process *process = placed_part_process(sequence->placed, nozzle);
        if (sequence->placed->nozzles[nozzle] &&
            sequence->layer.z_mm >= process->wait_above_mm - SAME_VALUE)
            wait_s = fmax(wait_s, process->layer_wait_s);
    }
    return wait_s;
}

/* Returns whether it had to wait. */
static bool wait_before(struct bead_sequence *sequence, const struct bead_piece *piece)
{
    double layer_s = piece->span->layer != sequence->layer.number ? freeze_s(sequence) : 0;
    if (layer_s > 0 && piece->span->spiral && !piece->starts) {
        sequence->unwaited_layers++;
        layer_s = 0;
    }
    if (!(layer_s + piece->dwell_s > 0))
        return false;
    end_bead(sequence);
    sequence->builder.nozzle = piece->step->tool;
    if (layer_s > 0 || piece->dwell_s >= PARK_FROM_S)
        plan_builder_park(&sequence->builder);
    else
        plan_builder_lift(&sequence->builder);
    plan_builder_wait(&sequence->builder, layer_s + piece->dwell_s);
    return true;
}

static void begin_layer(struct bead_sequence *sequence, const struct layer_span *span)
{
    const struct placed_part *placed = sequence->placed;
    sequence->layer.number = span->layer;
    sequence->layer.z_mm = span->z_mm * placed->scale[AXIS_Z] + placed->shift_mm[AXIS_Z] -
                           placed->setting->memory->origin_mm[AXIS_Z];
    plan_builder_layer(&sequence->builder, sequence->layer.z_mm);
}

/* All that comes between one piece and the next. */
static void approach(struct bead_sequence *sequence, const struct bead_piece *piece)
{
    int nozzle = piece->step->tool;
    bool first = sequence->layer.number == 0;
    bool starts = first || wait_before(sequence, piece) || piece->starts ||
                  nozzle != sequence->builder.nozzle;
    if (starts)
        end_bead(sequence);
    if (piece->span->layer != sequence->layer.number)
        begin_layer(sequence, piece->span);
    if (first)
        purge_first(sequence, nozzle);
    if (starts) {
        double from_mm[AXES];
        placed_part_gantry_mm(sequence->placed, nozzle, piece->from_mm, from_mm);
        plan_builder_travel(&sequence->builder, nozzle, from_mm);
    }
}

/* Short pieces gather until they make a move, which keeps their paste and their flow. */
static void lay_piece(struct bead_sequence *sequence, const struct bead_piece *piece)
{
    struct piece_size size = placed_part_size(sequence->placed, piece);
    double to_mm[AXES];
    placed_part_gantry_mm(sequence->placed, piece->step->tool, piece->to_mm, to_mm);
    if (sequence->time_s == 0 && size.length_mm >= MIN_MOVE_MM) {
        plan_builder_bead(&sequence->builder, to_mm, &size);
        return;
    }
    point_copy(to_mm, sequence->to_mm);
    sequence->volume_mm3 += size.length_mm * size.area_mm2;
    sequence->time_s += size.length_mm / size.speed_mm_s;
    if (distance_mm(sequence->builder.at_mm, to_mm) >= MIN_MOVE_MM && sequence->time_s > 0) {
        plan_builder_bead_of(&sequence->builder, to_mm, sequence->volume_mm3, sequence->time_s);
        sequence->volume_mm3 = sequence->time_s = 0;
    }
}

static void release(struct bead_sequence *sequence, const struct bead_piece *piece)
{
    struct path_step **kept = &sequence->kept[piece->span->file];
    if (piece->step - *kept >= RELEASE_STEPS) {
        layered_path_release(sequence->placed->layered.paths[piece->span->file].steps, piece->step);
        *kept = piece->step;
    }
}

bool bead_sequence_plan(struct plan *plan, struct placed_part *placed,
                        const struct mixer_schedule *schedule)
{
    struct bead_sequence sequence = {.placed = placed};
    size_t moves = SPARE_MOVES + MOVES_A_WAIT * placed->layered.span_count;
    for (size_t file = 0; file < placed->layered.file_count; file++) {
        const struct toolpath *path = &placed->layered.paths[file];
        sequence.kept[file] = path->steps;
        moves += path->count + 2 * path->measures.beads; /* a start becomes up, across and down */
    }
    plan_builder_start(&sequence.builder, plan, placed->setting->machine, schedule,
                       placed->setting->memory->origin_mm[AXIS_Z], top_before_mm(placed));
    plan_builder_reserve(&sequence.builder, moves);
    for (struct bead_piece piece = bead_piece_first(&placed->layered);
         bead_piece_next(&piece) && piece.span->layer <= placed->last_layer &&
         !sequence.builder.failed;) {
        if (piece.span->layer >= placed->first_layer) {
            approach(&sequence, &piece);
            lay_piece(&sequence, &piece);
        }
        release(&sequence, &piece);
    }
    end_bead(&sequence);
    plan_builder_park(&sequence.builder);
    while (plan->layer_count > 1 && plan->layers[plan->layer_count - 1].first_move == plan->count)
        plan->layer_count--;
    if (sequence.unwaited_layers)
        preflight_warn(placed->preflight,
                       "%u layers get no wait for freezing, as one bead climbs through them",
                       sequence.unwaited_layers);
    return !sequence.builder.failed;
}
