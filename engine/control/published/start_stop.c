#include "engine/control/published/start_stop.h"

#include "engine/base/maths.h"

#define NEGLIGIBLE_FLOW 0.002 /* of the working flow */
#define LEAST_STOP_N 25.0     /* the plunger leaves the paste under about 20 N */
#define NEW_FLOW 0.02         /* a relative change that calls for a new force */
#define LONGEST_LEAD_S 10.0
#define MOMENT_S 1e-6

enum { STROKE_STEPS = 24 };

static void choose_forces(struct demand *demand, const struct tuning *tuning)
{
    const struct gang *gang = &demand->gang;
    double steady_n = paste_steady_force_n(&gang->paste, demand->speed_mm_s);
    double still_n = paste_steady_force_n(&gang->paste, NEGLIGIBLE_FLOW * demand->speed_mm_s);
    double stop_n = fmax(fmin(still_n, demand->style->stop_force_n), LEAST_STOP_N);
    demand->working_n = fmin(setting_or(tuning->start_force_n, steady_n + gang->paste.friction_n),
                             gang->max_force_n);
    demand->stop_n = fmin(setting_or(tuning->stop_force_n, stop_n), demand->working_n);
}

/* Follows the model through a stroke each way. A start should lead by the time for which its
 * missing paste would have flowed, and a stop by the time for which its surplus would. */
static struct leads model_leads(const struct demand *demand, const struct tuning *tuning)
{
    const struct paste *paste = &demand->gang.paste;
    struct leads leads = {.start_s = demand->style->start_delay_s,
                          .stop_s = demand->style->stop_delay_s};
    if (!demand->style->stroke_mm_s)
        return leads;
    double speed_mm_s = demand->style->stroke_mm_s(&demand->gang, tuning, demand->working_n);
    double full_mm_s = paste_outflow_mm_s(paste, demand->working_n);
    double low_mm = paste_stored_mm(paste, demand->stop_n);
    double step_mm = (paste_stored_mm(paste, demand->working_n) - low_mm) / STROKE_STEPS;
    for (int i = 0; i < STROKE_STEPS && full_mm_s > 0; i++) {
        double force_n = paste_force_n(paste, low_mm + (i + 0.5) * step_mm);
        double flow_mm_s = paste_outflow_mm_s(paste, force_n);
        double push_mm_s = fmin(speed_mm_s, gang_allowed_mm_s(&demand->gang, force_n));
        double share = flow_mm_s / full_mm_s;
        leads.start_s += (1 - share) * step_mm / fmax(push_mm_s - flow_mm_s, push_mm_s / 10);
        leads.stop_s += share * step_mm / (speed_mm_s + flow_mm_s);
    }
    leads.start_s += speed_mm_s / demand->gang.accel_mm_s2 / 2;
    leads.stroke_mm_s = speed_mm_s;
    return leads;
}

static struct leads choose_leads(const struct demand *demand, const struct tuning *tuning)
{
    struct leads leads = model_leads(demand, tuning);
    leads.start_s = setting_or(tuning->start_lead_s, clamp(leads.start_s, 0, LONGEST_LEAD_S));
    leads.stop_s = setting_or(tuning->stop_lead_s, clamp(leads.stop_s, 0, LONGEST_LEAD_S));
    return leads;
}

struct pacing demand_pace(const struct demand_style *style, const struct nozzle *nozzle,
                          const struct paste *pastes, double flow_mm3_s)
{
    const struct tuning *tuning = nozzle_tuning(nozzle);
    struct demand demand = {.style = style};
    gang_plan(&demand.gang, nozzle, pastes);
    demand.speed_mm_s = flow_mm3_s / demand.gang.area_mm2;
    choose_forces(&demand, tuning);
    struct leads leads = choose_leads(&demand, tuning);
    struct pacing pacing = {.ahead_s = fmax(leads.start_s, leads.stop_s) + style->ahead_s +
                                       2 * nozzle->period_s,
                            .gap_s = style->gap_periods * nozzle->period_s,
                            .max_flow_mm3_s = INFINITY};
    if (tuning->timing == TIMING_DWELL) {
        pacing.start_dwell_s = leads.start_s;
        pacing.stop_dwell_s = leads.stop_s;
    }
    return pacing;
}

/* The gantry's own start and stop cost it the time of half a ramp, which is paste not wanted. */
static void allow_for_gantry(struct demand *demand, const struct control_input *input,
                             const struct segment *segment)
{
    const struct tuning *tuning = nozzle_tuning(input->nozzle);
    double ramp_s = segment->speed_mm_s / input->motion->limits.accel_mm_s2[AXIS_X];
    if (!demand->style->stroke_mm_s || !(segment->area_mm2 > 0))
        return;
    if (isnan(tuning->start_lead_s))
        demand->leads.start_s -= ramp_s / 2;
    if (isnan(tuning->stop_lead_s))
        demand->leads.stop_s += ramp_s / 2;
}

static void set_up_bead(struct demand *demand, const struct control_input *input,
                        const struct segment *segment, double speed_mm_s)
{
    const struct tuning *tuning = nozzle_tuning(input->nozzle);
    demand->speed_mm_s = speed_mm_s;
    choose_forces(demand, tuning);
    demand->leads = choose_leads(demand, tuning);
    if (segment)
        allow_for_gantry(demand, input, segment);
    if (tuning->timing == TIMING_DWELL)
        demand->leads = (struct leads){0}; /* the dwell at a start already asks for paste */
}

void demand_start(struct demand *demand, const struct demand_style *style,
                  const struct control_input *input)
{
    *demand = (struct demand){.style = style};
    gang_start(&demand->gang, input);
    double flow_mm3_s = process_flow_mm3_s(&input->nozzle->loads[0].recipe.process);
    set_up_bead(demand, input, NULL, flow_mm3_s / demand->gang.area_mm2);
}

/* After a short travel the rams are not fully unloaded, and so need less of a lead; but
 * if they are still backing off, they must first turn round. */
static double start_lead_s(const struct demand *demand, const struct control_input *input)
{
    const struct gang *gang = &demand->gang;
    double lead_s = demand->leads.start_s + demand->extra_lead_s;
    if (!(demand->leads.stroke_mm_s > 0) || !isnan(nozzle_tuning(input->nozzle)->start_lead_s))
        return lead_s;
    double left_mm = paste_stored_mm(&gang->paste, fmax(gang->estimate_n, demand->stop_n)) -
                     paste_stored_mm(&gang->paste, demand->stop_n);
    double back_mm_s = fmax(-gang->speed_mm_s, 0);
    left_mm -= back_mm_s * (demand->leads.stroke_mm_s + back_mm_s / 2) / gang->accel_mm_s2;
    return fmax(lead_s - left_mm / demand->leads.stroke_mm_s, 0);
}

/* Seconds to the paste that the rams should be pushing for; INFINITY for none. A command holds
 * for a period, so each is given at the tick that is nearest its time. */
static double next_paste_s(struct demand *demand, const struct control_input *input)
{
    int nozzle = input->nozzle->index;
    double period_s = input->nozzle->period_s;
    double stop_s = demand->leads.stop_s + period_s / 2;
    demand->tail_s = demand->extruding ? stop_s : fmax(demand->tail_s - period_s, 0);
    double next_s = motion_next_start_s(input->motion, nozzle, demand->tail_s + MOMENT_S);
    if (demand->extruding && next_s <= fmax(demand->next_s, stop_s + 2 * MOMENT_S))
        return next_s;
    return next_s <= start_lead_s(demand, input) + period_s / 2 + 2 * MOMENT_S ? next_s : INFINITY;
}

static void follow_motion(struct demand *demand, const struct control_input *input)
{
    bool was_extruding = demand->extruding;
    struct motion_point point = {0};
    demand->next_s = next_paste_s(demand, input);
    if (isfinite(demand->next_s))
        motion_at(input->motion, demand->next_s + MOMENT_S, &point);
    const struct segment *segment = point.segment;
    demand->extruding = isfinite(demand->next_s);
    demand->changed = demand->extruding != was_extruding;
    if (!segment || !segment_extrudes(segment)) {
        gang_read(&demand->gang, input, NULL, 0);
        return;
    }

    double flow_mm3_s =
        segment->dwell_s > 0 ? segment->flow_mm3_s : segment->area_mm2 * segment->speed_mm_s;
    gang_read(&demand->gang, input, segment->mix, flow_mm3_s);
    double speed_mm_s = flow_mm3_s / demand->gang.area_mm2;
    demand->changed |= fabs(speed_mm_s - demand->speed_mm_s) > NEW_FLOW * speed_mm_s;
    if (demand->changed)
        set_up_bead(demand, input, segment, speed_mm_s);
    else if (isnan(nozzle_tuning(input->nozzle)->start_force_n))
        demand->working_n += demand->gang.shift_n;
}

static void follow_reference(struct demand *demand, const struct control_input *input)
{
    gang_read(&demand->gang, input, (const double[MAX_RAMS]){1},
              process_flow_mm3_s(&input->nozzle->loads[0].recipe.process));
    double force_n = demand_force_n(demand, input, 0);
    demand->changed = !demand->extruding || force_n != demand->working_n ||
                      force_n != demand_force_n(demand, input, input->nozzle->period_s);
    demand->extruding = true;
    demand->working_n = force_n;
    demand->speed_mm_s =
        paste_outflow_mm_s(&demand->gang.paste, force_n - demand->gang.paste.friction_n);
}

void demand_read(struct demand *demand, const struct control_input *input)
{
    if (input->reference)
        follow_reference(demand, input);
    else
        follow_motion(demand, input);
}

double demand_force_n(const struct demand *demand, const struct control_input *input,
                      double ahead_s)
{
    if (!input->reference)
        return demand->extruding ? demand->working_n : demand->stop_n;
    return fmin(reference_force_n(input->reference, input->reference_s + ahead_s),
                demand->gang.max_force_n);
}

void demand_write(struct demand *demand, const struct control_input *input,
                  struct gang_command command, struct control_output *output)
{
    command.may_level = !demand->extruding || input->reference;
    gang_write(&demand->gang, input, &command, output);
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
