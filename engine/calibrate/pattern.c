#include "engine/calibrate/pattern_pen.h"

#include "engine/base/maths.h"
#include "engine/calibrate/pattern_code.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DOUBT_SDS 2.0
#define SPEED_SHARE 0.8
#define GUESSED_FORCE_SHARE 0.5 /* of the limit */
#define FORCE_SHARE 0.85
#define PASTE_SHARE 0.8 /* of what is left */

#define MARGIN_MM 10.0
#define LONGEST_STEP_S 0.25
#define MEASURED_STEP_MM 1.5
#define STROKE_STEPS 4

static void join_rams(struct pattern *pattern, const struct nozzle *nozzle,
                      const struct memory *memory)
{
    struct ram_spec *spec = &pattern->spec;
    *spec = nozzle->specs[0];
    pattern->content = nozzle->contents[0];
    spec->displacement_mm2 = 0;
    pattern->fill = 1;
    for (int i = 0; i < nozzle->ram_count; i++) {
        const struct ram_spec *own = &nozzle->specs[i];
        spec->displacement_mm2 += pattern->areas_mm2[i] = own->displacement_mm2;
        pattern->atmospheres_n[i] = ram_atmosphere_n(own);
        spec->max_speed_mm_s = fmin(spec->max_speed_mm_s, own->max_speed_mm_s);
        spec->max_force_n = fmin(spec->max_force_n, own->max_force_n * pattern->atmospheres_n[0] /
                                                        pattern->atmospheres_n[i]);
        spec->unload_mm = fmin(spec->unload_mm, own->unload_mm);
        spec->stroke_mm = fmin(spec->stroke_mm, own->stroke_mm);
        pattern->fill = fmin(pattern->fill, memory->rams[nozzle->first_ram + i].paste_left_ml /
                                                ram_capacity_ml(own));
    }
}

static double doubt_of(const struct fit *fit)
{
    if (fit->source < FIT_BORROWED || (fit->poor && !fit_had_no_cell(fit)))
        return MOST_DOUBT;
    return clamp(exp(DOUBT_SDS * fit->stored_sd), LEAST_DOUBT, MOST_DOUBT);
}

/* The force of a guess that nobody made for this paste says nothing, and must not hold back the
 * pattern or, later, a build. */
static bool force_is_known(const struct machine *machine, const struct ram_contents *content)
{
    return content->fit.source != FIT_DEFAULT || machine_lists(machine, content->recipe.material);
}

static void guess(struct pattern *pattern, const struct machine *machine)
{
    const struct ram_spec *spec = &pattern->spec;
    struct paste paste = pattern->content.fit.paste;
    double flow_mm3_s = process_flow_mm3_s(&pattern->content.recipe.process);
    double alone_mm_s = flow_mm3_s / pattern->areas_mm2[0];
    double force_n = paste_steady_force_n(&paste, alone_mm_s);
    struct pattern_guess *guess = &pattern->guess;
    *guess = (struct pattern_guess){
        .force_n = force_is_known(machine, &pattern->content)
                       ? force_n
                       : fmin(force_n, GUESSED_FORCE_SHARE * spec->max_force_n),
        .stored_mm = paste_stored_mm(&paste, force_n),
        .doubt = doubt_of(&pattern->content.fit),
        .working_mm_s = flow_mm3_s / spec->displacement_mm2};

    /* A poor calibration has just been made on this filling. Another filling may hold less air. */
    const struct fit *fit = &pattern->content.fit;
    bool follows = fit->poor && fit_had_no_cell(fit);
    if (guess->doubt < MOST_DOUBT)
        guess->quick_share = 1 / (follows ? guess->doubt : square(guess->doubt));
    double most_n = FORCE_SHARE * spec->max_force_n * force_n / guess->force_n;
    guess->fastest = fmin(clamp(paste_outflow_mm_s(&paste, most_n) / alone_mm_s, 1, MOST_FLOW),
                          SPEED_SHARE * spec->max_speed_mm_s / guess->working_mm_s);
}

static bool check_bead(const struct pattern *pattern, struct error *error)
{
    const struct pattern_guess *guess = &pattern->guess;
    if (!(guess->fastest >= 1))
        return error_set(error,
                         "ram %d is too slow for the recipe's bead, which takes %.3g mm/s; lower "
                         "the table speed",
                         pattern->first_ram + 1, guess->working_mm_s);
    return guess->force_n <= pattern->spec.max_force_n ||
           error_set(error,
                     "ram %d would need about %.0f N for the recipe's bead, and its limit is %g N; "
                     "lower the table speed, or fit a wider nozzle",
                     pattern->first_ram + 1, guess->force_n, pattern->spec.max_force_n);
}

/* In the middle of what the nozzle can reach. */
static bool place(struct pattern *pattern, const struct machine *machine, double bed_mm)
{
    const double *offset_mm = nozzle_offset_mm(machine, pattern->nozzle);
    double shift_mm[AXES] = {[AXIS_Z] = bed_mm - offset_mm[AXIS_Z]};
    for (int axis = 0; axis < 2; axis++) {
        for (size_t i = 0; i < pattern->segment_count; i++)
            pattern->size_mm[axis] = fmax(pattern->size_mm[axis], pattern->segments[i].to_mm[axis]);
        shift_mm[axis] =
            (machine->gantry.travel_mm[axis] - offset_mm[axis] - pattern->size_mm[axis]) / 2;
    }
    for (size_t i = 0; i < pattern->segment_count; i++)
        for (int axis = 0; axis < AXES; axis++) {
            double at_mm = pattern->segments[i].to_mm[axis] += shift_mm[axis];
            if (!(at_mm >= 0 && at_mm <= machine->gantry.travel_mm[axis]))
                return false;
        }
    return true;
}

static bool add_steps(struct pattern *pattern, const struct motion *motion, size_t index)
{
    const struct motion_block *block = motion_block(motion, index - 1);
    int piece = pattern->segment_pieces[index];
    double count = block->profile.duration_s / LONGEST_STEP_S, done_mm = 0;
    if (pattern->instrument == BY_RULER && piece != NO_PIECE)
        count = fmax(count, block->length_mm / MEASURED_STEP_MM);
    if (block->segment.dwell_s > 0)
        count = fmax(count, STROKE_STEPS);
    count = ceil(count);
    if (!(count <= (double)(MOST_PATTERN_STEPS - pattern->step_count)))
        return false;
    for (int step = 1; step <= count; step++) {
        struct motion_point point;
        double step_s = block->profile.duration_s / count;
        motion_at(motion, block->start_s + step_s * (step - 1e-6), &point);
        pattern->steps[pattern->step_count++] =
            (struct pattern_step){(float)step_s, (float)(point.into_mm - done_mm),
                                  (float)point.ram_mm[pattern->first_ram], piece};
        done_mm = point.into_mm;
    }
    return true;
}

/* The printer slows at corners and for the ram, which moves the place where a bead breaks. */
static bool time_steps(struct pattern *pattern, const struct motion_limits *limits)
{
    struct motion *motion = malloc(sizeof *motion);
    if (!motion)
        return false;
    motion_init(motion, limits, pattern->segments[0].to_mm);
    for (size_t i = 1; i < pattern->segment_count; i++)
        motion_push(motion, &pattern->segments[i]);
    bool fits = motion->tail == pattern->segment_count - 1;
    for (size_t i = 1; fits && i < pattern->segment_count; i++)
        fits = add_steps(pattern, motion, i);
    pattern->time_s = motion_left_s(motion);
    free(motion);
    return fits;
}

static bool draw(struct pattern *pattern, const struct machine *machine, double bed_mm,
                 struct error *error)
{
    const struct gantry_spec *gantry = &machine->gantry;
    struct pattern_pen pen = {.pattern = pattern,
                              .process = &pattern->content.recipe.process,
                              .limits = profile_machine_limits(machine),
                              .travel_mm_s = gantry->travel_speed_mm_s,
                              .clearance_mm = gantry->clearance_mm};
    for (int axis = 0; axis < 2; axis++)
        pen.room_mm[axis] = gantry->travel_mm[axis] - 2 * MARGIN_MM -
                            fabs(nozzle_offset_mm(machine, pattern->nozzle)[axis]);
    if (!(pattern->instrument == BY_RULER ? ruler_pattern_draw : scale_pattern_draw)(&pen) ||
        !place(pattern, machine, bed_mm))
        return error_set(error,
                         "the pattern for a bead %g mm wide does not fit the gantry's travel",
                         pen.process->bead_width_mm);
    if (pen.full || !time_steps(pattern, &pen.limits))
        return error_set(error, "the pattern would take too long; raise the table speed");
    pattern->end_mm = pen.ram_mm;
    pattern->furthest_mm = pen.furthest_mm;
    pattern->most_ml = pen.furthest_mm * pattern->spec.displacement_mm2 / MM3_PER_ML;
    pattern_code_end(pattern);
    return true;
}

bool pattern_make(struct pattern *pattern, const struct pattern_order *order,
                  const struct machine *machine, const struct ram_contents *contents,
                  const struct memory *memory, struct error *error)
{
    struct nozzle nozzle = nozzle_of(machine, contents, machine_nozzle_of(machine, order->ram));
    memset(pattern, 0, sizeof *pattern);
    pattern->instrument = order->instrument;
    pattern->nozzle = nozzle.index;
    pattern->first_ram = nozzle.first_ram;
    pattern->ram_count = nozzle.ram_count;
    join_rams(pattern, &nozzle, memory);
    guess(pattern, machine);
    if (!check_bead(pattern, error))
        return false;
    pattern_code_begin(pattern);
    if ((order->code && !pattern_code_take(pattern, order->code, error)) ||
        !draw(pattern, machine, memory->origin_mm[AXIS_Z], error))
        return false;
    if (order->code)
        return strcasecmp(order->code, pattern->code) == 0 ||
               error_set(error,
                         "%s is not a pattern of this machine, ram and recipe for a %s; check the "
                         "code, or lay a new pattern",
                         order->code, order->instrument == BY_RULER ? "ruler" : "scale");
    return pattern->most_ml <= PASTE_SHARE * pattern->fill * ram_capacity_ml(&pattern->spec) ||
           error_set(error, "the pattern takes up to %.2g ml, and too little is left in ram %d",
                     pattern->most_ml, pattern->first_ram + 1);
}

void pattern_ram_move(const struct pattern *pattern, const struct machine *machine,
                      double travel_mm, struct segment segments[2])
{
    struct motion_limits limits = profile_machine_limits(machine);
    segments[0] = segments[1] = pattern->segments[pattern->segment_count - 1];
    for (int i = 0; i < pattern->ram_count; i++)
        segments[1].ram_mm[pattern->first_ram + i] = travel_mm;
    segment_of_rams_alone(&segments[1], &limits, SPEED_SHARE * pattern->spec.max_speed_mm_s);
}
