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

struct laying {
    struct draft *draft;
    struct course course;
    struct layer_state layer;
    uint32_t unwaited_layers;
    struct path_step *kept[MAX_PART_FILES]; /* where each file's memory was last released */

    /* Strokes that are still too short for a move. */
    double to_mm[AXES], volume_mm3, time_s;
};

static double top_before_mm(const struct draft *draft)
{
    double top_mm = draft->setting->memory->origin_mm[AXIS_Z];
    for (struct body_stroke stroke = body_walk(&draft->body);
         body_next(&stroke) && stroke.slice->layer < draft->first_layer;) {
        double z_mm = fmax(stroke.from_mm[AXIS_Z], stroke.to_mm[AXIS_Z]);
        top_mm = fmax(top_mm, z_mm * draft->scale[AXIS_Z] + draft->shift_mm[AXIS_Z]);
    }
    return top_mm;
}

static void end_bead(struct laying *laying)
{
    if (laying->time_s > 0)
        course_bead_end(&laying->course, laying->to_mm, laying->volume_mm3, laying->time_s);
    laying->volume_mm3 = laying->time_s = 0;
}

/* The nozzle that begins the part purges last, so that its paste is the freshest. */
static void purge_first(struct laying *laying, int first)
{
    const struct draft *draft = laying->draft;
    for (int turn = 1; turn <= MAX_RAMS; turn++) {
        int nozzle = (first + turn) % MAX_RAMS;
        if (draft->nozzles[nozzle])
            course_purge(&laying->course, nozzle,
                         fmax(laying->course.feed->first_purge_mm3,
                              draft_process(draft, nozzle)->purge_ml * MM3_PER_ML));
    }
}

static double freeze_s(const struct laying *laying)
{
    double wait_s = 0;
    for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++) {
        const struct process *process = draft_process(laying->draft, nozzle);
        if (laying->draft->nozzles[nozzle] &&
            laying->layer.z_mm >= process->wait_above_mm - SAME_VALUE)
            wait_s = fmax(wait_s, process->layer_wait_s);
    }
    return wait_s;
}

/* Returns whether it had to wait. */
static bool wait_before(struct laying *laying, const struct body_stroke *stroke)
{
    double layer_s = stroke->slice->layer != laying->layer.number ? freeze_s(laying) : 0;
    if (layer_s > 0 && stroke->slice->spiral && !stroke->starts) {
        laying->unwaited_layers++;
        layer_s = 0;
    }
    if (!(layer_s + stroke->dwell_s > 0))
        return false;
    end_bead(laying);
    laying->course.nozzle = stroke->step->tool;
    if (layer_s > 0 || stroke->dwell_s >= PARK_FROM_S)
        course_park(&laying->course);
    else
        course_lift(&laying->course);
    course_wait(&laying->course, layer_s + stroke->dwell_s);
    return true;
}

static void begin_layer(struct laying *laying, const struct slice *slice)
{
    const struct draft *draft = laying->draft;
    laying->layer.number = slice->layer;
    laying->layer.z_mm = slice->z_mm * draft->scale[AXIS_Z] + draft->shift_mm[AXIS_Z] -
                         draft->setting->memory->origin_mm[AXIS_Z];
    course_layer(&laying->course, laying->layer.z_mm);
}

/* All that comes between one stroke and the next. */
static void approach(struct laying *laying, const struct body_stroke *stroke)
{
    int nozzle = stroke->step->tool;
    bool first = laying->layer.number == 0;
    bool starts =
        first || wait_before(laying, stroke) || stroke->starts || nozzle != laying->course.nozzle;
    if (starts)
        end_bead(laying);
    if (stroke->slice->layer != laying->layer.number)
        begin_layer(laying, stroke->slice);
    if (first)
        purge_first(laying, nozzle);
    if (starts) {
        double from_mm[AXES];
        draft_gantry_mm(laying->draft, nozzle, stroke->from_mm, from_mm);
        course_travel(&laying->course, nozzle, from_mm);
    }
}

/* Short strokes gather until they make a move, which keeps their paste and their flow. */
static void lay_stroke(struct laying *laying, const struct body_stroke *stroke)
{
    struct stroke_size size = draft_size(laying->draft, stroke);
    double to_mm[AXES];
    draft_gantry_mm(laying->draft, stroke->step->tool, stroke->to_mm, to_mm);
    if (laying->time_s == 0 && size.length_mm >= MIN_MOVE_MM) {
        course_bead(&laying->course, to_mm, &size);
        return;
    }
    point_copy(to_mm, laying->to_mm);
    laying->volume_mm3 += size.length_mm * size.area_mm2;
    laying->time_s += size.length_mm / size.speed_mm_s;
    if (distance_mm(laying->course.at_mm, to_mm) >= MIN_MOVE_MM && laying->time_s > 0) {
        course_bead_of(&laying->course, to_mm, laying->volume_mm3, laying->time_s);
        laying->volume_mm3 = laying->time_s = 0;
    }
}

static void release(struct laying *laying, const struct body_stroke *stroke)
{
    struct path_step **kept = &laying->kept[stroke->slice->file];
    if (stroke->step - *kept >= RELEASE_STEPS) {
        body_release(laying->draft->body.paths[stroke->slice->file].steps, stroke->step);
        *kept = stroke->step;
    }
}

bool lay_plan(struct plan *plan, struct draft *draft, const struct feed *feed)
{
    struct laying laying = {.draft = draft};
    size_t moves = SPARE_MOVES + MOVES_A_WAIT * draft->body.slice_count;
    for (size_t file = 0; file < draft->body.file_count; file++) {
        const struct toolpath *path = &draft->body.paths[file];
        laying.kept[file] = path->steps;
        moves += path->count + 2 * path->measures.beads; /* a start becomes up, across and down */
    }
    course_start(&laying.course, plan, draft->setting->machine, feed,
                 draft->setting->memory->origin_mm[AXIS_Z], top_before_mm(draft));
    course_reserve(&laying.course, moves);
    for (struct body_stroke stroke = body_walk(&draft->body);
         body_next(&stroke) && stroke.slice->layer <= draft->last_layer && !laying.course.failed;) {
        if (stroke.slice->layer >= draft->first_layer) {
            approach(&laying, &stroke);
            lay_stroke(&laying, &stroke);
        }
        release(&laying, &stroke);
    }
    end_bead(&laying);
    course_park(&laying.course);
    while (plan->layer_count > 1 && plan->layers[plan->layer_count - 1].first_move == plan->count)
        plan->layer_count--;
    if (laying.unwaited_layers)
        preflight_warn(draft->preflight,
                       "%u layers get no wait for freezing, as one bead climbs through them",
                       laying.unwaited_layers);
    return !laying.course.failed;
}
