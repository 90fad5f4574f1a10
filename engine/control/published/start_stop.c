#include "engine/control/published/start_stop.h"

#include "engine/base/maths.h"

#define NEGLIGIBLE_FLOW 0.002 /* of the working flow */
#define NEW_FLOW 0.02         /* a relative change that calls for a new force */
#define LONGEST_LEAD_S 10.0

/* Times the braking time: to stop, and to win back the travel lost meanwhile. */
#define TURNING 1.5
#define MOMENT_S 1e-6

/* The lowest default stop force, as a share of the working force and in steps of the load cell.
 * Deuser worked at 500 N with steps of 7 N, and his plunger left the paste under about 20 N. */
#define LEAST_STOP_SHARE 0.05
#define LEAST_STOP_STEPS 3.0

/* A step is followed in pieces of this part of its stroke's time, plus this of the poles' delay. */
enum { STROKE_STEPS = 24, POLE_STEPS = 8, MOST_STEPS = 10 * STROKE_STEPS };

enum { LEAST_GAP_PERIODS = 2 };

static void choose_forces(struct start_stop *start_stop, const struct tuning *tuning)
{
    const struct ram_group *group = &start_stop->group;
    double steady_n = paste_steady_force_n(&group->paste, start_stop->speed_mm_s);
    double still_n = paste_steady_force_n(&group->paste, NEGLIGIBLE_FLOW * start_stop->speed_mm_s);
    double working_n = fmin(
        setting_or(tuning->start_force_n, steady_n + paste_friction_n(&group->paste, steady_n)),
        group->max_force_n);
    double least_n =
        clamp(LEAST_STOP_STEPS * group->resolution_n, LEAST_STOP_SHARE * working_n, working_n / 2);
    double stop_n = fmax(fmin(still_n, start_stop->style->stop_share * working_n), least_n);
    start_stop->working_n = start_stop->scale_n = working_n;
    start_stop->stop_n = fmin(setting_or(tuning->stop_force_n, stop_n), working_n);
}

/* Follows the model through a step, as fast as the poles and the ram allow, and returns how late
 * the flow is on average. A start should lead by the time for which its missing paste would have
 * flowed, and a stop by the time for which its surplus would. */
static double flow_delay_s(const struct start_stop *start_stop, const struct tuning *tuning,
                           double from_n, double to_n)
{
    const struct start_stop_style *style = start_stop->style;
    const struct paste *paste = &start_stop->group.paste;
    double speed_mm_s = style->stroke_mm_s(&start_stop->group, tuning, start_stop->scale_n);
    double full_mm_s = paste_outflow_mm_s(paste, start_stop->working_n);
    double at_mm = paste_stored_mm(paste, from_n);
    double step_s = fabs(paste_stored_mm(paste, to_n) - at_mm) / speed_mm_s / STROKE_STEPS;
    struct decay decay = {0};
    if (style->poles) {
        struct poles poles = style->poles(tuning);
        step_s += fmin(poles_delay_s(&poles, to_n - from_n), poles.longest_s) / POLE_STEPS;
        decay = decay_of(&poles, to_n - from_n, step_s);
    }
    double force_n = from_n, flow_mm_s = paste_outflow_mm_s(paste, from_n), late_mm = 0;
    double last_mm_s = paste_outflow_mm_s(paste, to_n), off_mm_s = fabs(last_mm_s - flow_mm_s);
    for (int i = 0; i < MOST_STEPS && off_mm_s > NEGLIGIBLE_FLOW * full_mm_s; i++) {
        double push_mm_s = fmin(speed_mm_s, ram_group_allowed_mm_s(&start_stop->group, force_n));
        at_mm = clamp(paste_stored_mm(paste, to_n - decay_step(&decay)),
                      at_mm - (speed_mm_s + flow_mm_s) * step_s,
                      at_mm + fmax(push_mm_s - flow_mm_s, push_mm_s / 10) * step_s);
        force_n = paste_force_n(paste, at_mm);
        flow_mm_s = paste_outflow_mm_s(paste, force_n);
        late_mm += (off_mm_s + fabs(last_mm_s - flow_mm_s)) / 2 * step_s;
        off_mm_s = fabs(last_mm_s - flow_mm_s);
    }
    return full_mm_s > 0 ? late_mm / full_mm_s : 0;
}

static struct leads model_leads(const struct start_stop *start_stop, const struct tuning *tuning)
{
    const struct start_stop_style *style = start_stop->style;
    struct leads leads = {.start_s = style->start_delay_s, .stop_s = style->stop_delay_s};
    if (!style->stroke_mm_s)
        return leads;
    double speed_mm_s = style->stroke_mm_s(&start_stop->group, tuning, start_stop->scale_n);
    leads.stroke_start_s =
        flow_delay_s(start_stop, tuning, start_stop->stop_n, start_stop->working_n);
    leads.start_s += leads.stroke_start_s + speed_mm_s / start_stop->group.accel_mm_s2 / 2;
    leads.stop_s += flow_delay_s(start_stop, tuning, start_stop->working_n, start_stop->stop_n);
    return leads;
}

static struct leads choose_leads(const struct start_stop *start_stop, const struct tuning *tuning)
{
    struct leads leads = model_leads(start_stop, tuning);
    leads.start_s = setting_or(tuning->start_lead_s, clamp(leads.start_s, 0, LONGEST_LEAD_S));
    leads.stop_s = setting_or(tuning->stop_lead_s, clamp(leads.stop_s, 0, LONGEST_LEAD_S));
    return leads;
}

static bool dwells_to_start(const struct tuning *tuning)
{
    return tuning->timing == TIMING_DWELL || tuning->timing == TIMING_DWELL_START;
}

/* Slow poles soften a start that cuts into a stop, and a wait would only leave a blob. */
static double gap_s(const struct start_stop_style *style, const struct nozzle *nozzle)
{
    double whole_s = style->gap_periods * nozzle->period_s;
    if (!style->poles)
        return whole_s;
    struct poles poles = style->poles(nozzle_tuning(nozzle));
    return fmax(whole_s - poles_delay_s(&poles, 1), LEAST_GAP_PERIODS * nozzle->period_s);
}

struct pacing start_stop_pace(const struct start_stop_style *style, const struct nozzle *nozzle,
                              const struct paste *pastes, double flow_mm3_s)
{
    const struct tuning *tuning = nozzle_tuning(nozzle);
    struct start_stop start_stop = {.style = style};
    ram_group_plan(&start_stop.group, nozzle, pastes);
    start_stop.speed_mm_s = flow_mm3_s / start_stop.group.area_mm2;
    choose_forces(&start_stop, tuning);
    struct leads leads = choose_leads(&start_stop, tuning);
    struct pacing pacing = {.ahead_s = fmax(leads.start_s, leads.stop_s) + style->ahead_s +
                                       2 * nozzle->period_s,
                            .gap_s = gap_s(style, nozzle),
                            .max_flow_mm3_s = INFINITY};
    if (dwells_to_start(tuning))
        pacing.start_dwell_s = leads.start_s;
    if (tuning->timing == TIMING_DWELL)
        pacing.stop_dwell_s = leads.stop_s;
    return pacing;
}

/* The gantry's own start and stop cost it the time of half a ramp, which is paste not wanted. */
static void allow_for_gantry(struct start_stop *start_stop, const struct control_input *input,
                             const struct segment *segment)
{
    const struct tuning *tuning = nozzle_tuning(input->nozzle);
    double ramp_s = segment->speed_mm_s / input->motion->limits.accel_mm_s2[AXIS_X];
    if (!start_stop->style->stroke_mm_s ||
        !(segment->speed_mm_s > 0 && (segment->area_mm2 > 0 || dwells_to_start(tuning))))
        return;
    if (isnan(tuning->start_lead_s))
        start_stop->leads.start_s -= ramp_s / 2;
    if (isnan(tuning->stop_lead_s))
        start_stop->leads.stop_s += ramp_s / 2;
}

static void set_up_bead(struct start_stop *start_stop, const struct control_input *input,
                        const struct segment *segment, double speed_mm_s)
{
    const struct tuning *tuning = nozzle_tuning(input->nozzle);
    start_stop->speed_mm_s = speed_mm_s;
    choose_forces(start_stop, tuning);
    start_stop->leads = choose_leads(start_stop, tuning);
    if (segment)
        allow_for_gantry(start_stop, input, segment);
    if (dwells_to_start(tuning)) /* that dwell already asks for paste */
        start_stop->leads.start_s = start_stop->leads.stroke_start_s = 0;
    if (tuning->timing == TIMING_DWELL)
        start_stop->leads.stop_s = 0;
}

void start_stop_start(struct start_stop *start_stop, const struct start_stop_style *style,
                      const struct control_input *input)
{
    *start_stop = (struct start_stop){.style = style};
    ram_group_start(&start_stop->group, input);
    double flow_mm3_s = process_flow_mm3_s(&input->nozzle->contents[0].recipe.process);
    set_up_bead(start_stop, input, NULL, flow_mm3_s / start_stop->group.area_mm2);
}

/* After a short travel the rams are not fully unloaded, and so need less of a lead; but
 * if they are still backing off, they must first turn round. From slack they need more. */
static double start_lead_s(const struct start_stop *start_stop, const struct control_input *input)
{
    const struct ram_group *group = &start_stop->group;
    const struct tuning *tuning = nozzle_tuning(input->nozzle);
    double lead_s = start_stop->leads.start_s + start_stop->extra_lead_s;
    if (!(start_stop->leads.stroke_start_s > 0) || !isnan(tuning->start_lead_s))
        return lead_s;

    /* The next chance to start is a period away, and by then the force will have fallen further. */
    double back_mm_s = fmax(-group->speed_mm_s, 0);
    double from_mm =
        paste_stored_mm(&group->paste, clamp(group->estimate_n, 0, start_stop->working_n));
    double from_n = paste_force_n(&group->paste, from_mm - back_mm_s * group->period_s / 2);
    lead_s += flow_delay_s(start_stop, tuning, from_n, start_stop->working_n) -
              start_stop->leads.stroke_start_s;
    lead_s += TURNING * back_mm_s / group->accel_mm_s2;
    return clamp(lead_s, 0, LONGEST_LEAD_S);
}

/* Seconds to the paste that the rams should be pushing for; INFINITY for none. A command holds
 * for a period, so each is given at the tick that is nearest its time. */
static double next_paste_s(struct start_stop *start_stop, const struct control_input *input)
{
    int nozzle = input->nozzle->index;
    double period_s = input->nozzle->period_s;
    double stop_s = start_stop->leads.stop_s + period_s / 2;
    start_stop->tail_s = start_stop->extruding ? stop_s : fmax(start_stop->tail_s - period_s, 0);
    double next_s = motion_next_start_s(input->motion, nozzle, start_stop->tail_s + MOMENT_S);
    if (isinf(next_s) ||
        (start_stop->extruding && next_s <= fmax(start_stop->next_s, stop_s + 2 * MOMENT_S)))
        return next_s;
    return next_s <= start_lead_s(start_stop, input) + period_s / 2 + 2 * MOMENT_S ? next_s
                                                                                   : INFINITY;
}

static void follow_motion(struct start_stop *start_stop, const struct control_input *input)
{
    bool was_extruding = start_stop->extruding;
    struct motion_point point = {0};
    start_stop->next_s = next_paste_s(start_stop, input);
    if (isfinite(start_stop->next_s))
        motion_at(input->motion, start_stop->next_s + MOMENT_S, &point);
    const struct segment *segment = point.segment;
    start_stop->extruding = isfinite(start_stop->next_s);
    start_stop->changed = start_stop->extruding != was_extruding;
    if (!segment || !segment_extrudes(segment)) {
        ram_group_read(&start_stop->group, input, NULL, 0);
        return;
    }

    double flow_mm3_s =
        segment->dwell_s > 0 ? segment->flow_mm3_s : segment->area_mm2 * segment->speed_mm_s;
    ram_group_read(&start_stop->group, input, segment->mix, flow_mm3_s);
    double speed_mm_s = flow_mm3_s / start_stop->group.area_mm2;
    start_stop->changed |= fabs(speed_mm_s - start_stop->speed_mm_s) > NEW_FLOW * speed_mm_s;
    if (start_stop->changed)
        set_up_bead(start_stop, input, segment, speed_mm_s);
    else if (isnan(nozzle_tuning(input->nozzle)->start_force_n))
        start_stop->working_n += start_stop->group.shift_n;
}

static void follow_reference(struct start_stop *start_stop, const struct control_input *input)
{
    ram_group_read(&start_stop->group, input, (const double[MAX_RAMS]){1},
                   process_flow_mm3_s(&input->nozzle->contents[0].recipe.process));
    double force_n = start_stop_force_n(start_stop, input, 0);
    start_stop->jumped = start_stop->extruding && force_n != start_stop->working_n;
    start_stop->changed = !start_stop->extruding || start_stop->jumped ||
                          force_n != start_stop_force_n(start_stop, input, input->nozzle->period_s);
    start_stop->extruding = true;
    start_stop->working_n = force_n;
    start_stop->scale_n = input->reference->high_n;
    start_stop->speed_mm_s = paste_outflow_mm_s(
        &start_stop->group.paste, force_n - paste_friction_n(&start_stop->group.paste, force_n));
}

void start_stop_read(struct start_stop *start_stop, const struct control_input *input)
{
    if (input->reference)
        follow_reference(start_stop, input);
    else
        follow_motion(start_stop, input);
}

double start_stop_force_n(const struct start_stop *start_stop, const struct control_input *input,
                          double ahead_s)
{
    if (!input->reference)
        return start_stop->extruding ? start_stop->working_n : start_stop->stop_n;
    return fmin(reference_force_n(input->reference, input->reference_s + ahead_s),
                start_stop->group.max_force_n);
}

double start_stop_aim_n(const struct start_stop *start_stop, const struct control_input *input)
{
    bool wave = input->reference && input->reference->shape != REFERENCE_STEP;
    return start_stop_force_n(start_stop, input, wave ? input->nozzle->period_s : 0);
}

bool start_stop_stepped(const struct start_stop *start_stop, const struct control_input *input)
{
    if (input->reference)
        return input->reference->shape == REFERENCE_STEP && start_stop->jumped;
    return start_stop->changed;
}

void start_stop_write(struct start_stop *start_stop, const struct control_input *input,
                      struct ram_group_command command, struct control_output *output)
{
    command.may_level = !start_stop->extruding || input->reference;
    ram_group_write(&start_stop->group, input, &command, output);
}

struct sampler sampler_of(const struct nozzle *nozzle, double period_s)
{
    int ticks = (int)fmax(1, round(period_s / nozzle->period_s));
    return (struct sampler){.ticks = ticks, .period_s = ticks * nozzle->period_s};
}

bool sampler_due(struct sampler *sampler, bool at_once)
{
    if (--sampler->left > 0 && !at_once)
        return false;
    sampler->left = sampler->ticks;
    return true;
}
