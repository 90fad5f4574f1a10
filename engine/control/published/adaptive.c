/* Zhao (2008), ten times a second, with a, b and an offset c from recursive least squares:
 *
 *     g = exp(-T / tau) - a;   u(k) = (Fr(k+1) - a Fr(k) - g e(k) - c) / b
 *
 * This puts the next force at Fr(k+1) - exp(-T / tau) e(k). One straight line cannot span a start
 * or a stop, so far from the working force the syringe model finds the speed for that same aim.
 * Started from the paper's values instead of a fit, it has no such model, and keeps to the line. */
#include "engine/base/maths.h"
#include "engine/control/published/rls.h"
#include "engine/control/published/start_stop.h"

#define PERIOD_S 0.1
#define TAU_S 0.1

/* His rise and his lowest force, as shares of the forces that he worked at. */
#define RISE_PER_S (0.022 / 360)
#define STOP_SHARE (89.0 / 311)

/* His start values, for newtons and millivolts on his machine. On another, a force and a speed are
 * taken as the same shares of its limits. */
#define PAPER_A 0.8
#define PAPER_B_N_MV 0.4
#define PAPER_VARIANCE 1000.0
#define PAPER_LIMIT_N 1558.0
#define PAPER_LIMIT_MV 610.0

#define LINEAR_RANGE 0.2  /* of the force that the line was drawn at */
#define REDRAW_RANGE 0.08 /* likewise */
#define STIRRED_NOISES 3.0
#define LEAST_NOISE 0.002 /* of the working force */
#define BUBBLE_HOLD_S 0.5
#define CORNER_AHEAD_S 0.6

struct adaptive {
    struct start_stop start_stop;
    struct sampler sampler;
    struct rls rls;
    double about_n, about_mm_s, noise_n;
    double last_force_n, travel_mm; /* at the last sample, and commanded since */
    bool stirred;
    bool unfitted; /* the line is all that it knows of the paste, and is drawn through 0 */
    double hold_s, bead_s, risen_n;
    double since_corner_s, corner_mm_s;
    double speed_mm_s, target_n;
};
_Static_assert(sizeof(struct adaptive) <= CONTROLLER_STATE_BYTES, "the state must fit");

static double stroke_mm_s(const struct ram_group *group, const struct tuning *tuning,
                          double scale_n)
{
    (void)tuning;
    (void)scale_n;
    return group->max_speed_mm_s;
}

static const struct start_stop_style style = {.stroke_mm_s = stroke_mm_s,
                                              .start_delay_s = 0.03,
                                              .stop_share = STOP_SHARE,
                                              .ahead_s = CORNER_AHEAD_S,
                                              .gap_periods = START_STOP_GAP_PERIODS};

static struct pacing adaptive_pace(const struct nozzle *nozzle, const struct paste *pastes,
                                   double flow_mm3_s)
{
    return start_stop_pace(&style, nozzle, pastes, flow_mm3_s);
}

static void start_from_paper(struct rls *rls, const struct ram_spec *spec)
{
    double unit_n = spec->max_force_n / PAPER_LIMIT_N;
    double unit_mm_s = spec->max_speed_mm_s / PAPER_LIMIT_MV;
    rls_init_blind(rls, PAPER_A, PAPER_B_N_MV, PAPER_VARIANCE, unit_n, unit_mm_s);
}

static void adaptive_start(void *state, const struct control_input *input)
{
    struct adaptive *self = state;
    start_stop_start(&self->start_stop, &style, input);
    self->sampler = sampler_of(input->nozzle, PERIOD_S);
    self->noise_n =
        fmax(self->start_stop.group.resolution_n / 2, LEAST_NOISE * self->start_stop.scale_n);
    self->unfitted = nozzle_tuning(input->nozzle)->adaptive.start_from == START_FROM_PAPER;
    if (self->unfitted)
        start_from_paper(&self->rls, &input->nozzle->specs[0]);
    self->about_n = 0;
    self->hold_s = self->unfitted ? 1.5 * input->nozzle->period_s : BUBBLE_HOLD_S;
    self->since_corner_s = INFINITY;
    self->speed_mm_s = 0;
}

static void draw_line(struct adaptive *self, const struct control_input *input)
{
    const struct reference *reference = input->reference;
    const struct paste *paste = &self->start_stop.group.paste;
    bool wave = reference && reference->shape != REFERENCE_STEP;
    double force_n = wave ? (reference->low_n + reference->high_n) / 2
                          : self->start_stop.working_n + self->risen_n;
    if (self->unfitted || fabs(force_n - self->about_n) <= REDRAW_RANGE * self->about_n)
        return;
    double tau_s = paste_tau_s(paste, force_n);
    self->about_n = isfinite(tau_s) ? force_n : 0;
    self->about_mm_s = paste_outflow_mm_s(paste, force_n);
    self->hold_s = fmax(self->hold_s, self->sampler.period_s / 2);
    double a = exp(-self->sampler.period_s / tau_s);
    if (self->about_n > 0)
        rls_init(&self->rls, a, paste_gain_n_s_mm(paste, force_n) * (1 - a), self->noise_n);
}

static bool on_line(const struct adaptive *self, double force_n)
{
    return self->unfitted || fabs(force_n - self->about_n) < LINEAR_RANGE * self->about_n;
}

static void learn(struct adaptive *self, double force_n)
{
    if (self->hold_s > 0 || !on_line(self, force_n) || !on_line(self, self->last_force_n))
        return;
    (self->stirred ? rls_update : rls_update_offset)(
        &self->rls, self->last_force_n - self->about_n,
        self->travel_mm / self->sampler.period_s - self->about_mm_s, force_n - self->about_n);
}

/* How far the reference is down, away_s from a corner that is taken at corner_mm_s. By default
 * the dip takes away as much paste as the gantry's slowing does. */
static double corner_dip_n(const struct adaptive *self, const struct control_input *input,
                           double away_s, double corner_mm_s)
{
    const struct ram_group *group = &self->start_stop.group;
    double table_mm_s = input->nozzle->contents[0].recipe.process.table_speed_mm_s;
    double slowed_mm_s = fmax(table_mm_s - corner_mm_s, 0);
    double brake_s = slowed_mm_s / input->motion->limits.accel_mm_s2[AXIS_X];
    double ramp_s = fmax(brake_s, self->sampler.period_s);
    double kept = 1 - slowed_mm_s / table_mm_s * brake_s / ramp_s;
    double working_n = self->start_stop.working_n;
    double over_n = fmax(working_n - group->paste.yield_n, 0);
    double low_n = setting_or(nozzle_tuning(input->nozzle)->adaptive.corner_force_n,
                              working_n - over_n * (1 - pow(kept, 1 / group->paste.exponent)));
    double stroke_mm =
        paste_stored_mm(&group->paste, working_n) - paste_stored_mm(&group->paste, low_n);
    ramp_s = fmin(fmax(ramp_s, stroke_mm / group->max_speed_mm_s), CORNER_AHEAD_S);
    return fmax(working_n - low_n, 0) * fmax(1 - away_s / ramp_s, 0);
}

/* Also notes a corner that falls before the next sample. */
static double next_dip_n(struct adaptive *self, const struct control_input *input)
{
    double period_s = self->sampler.period_s, dip_n = 0;
    struct motion_point point;
    double corner_s = motion_next_corner_s(input->motion, 0);
    if (corner_s < period_s) {
        motion_at(input->motion, corner_s, &point);
        self->since_corner_s = -corner_s;
        self->corner_mm_s = point.speed_mm_s;
        corner_s = motion_next_corner_s(input->motion, period_s);
    }
    if (self->since_corner_s < CORNER_AHEAD_S)
        dip_n = corner_dip_n(self, input, self->since_corner_s + period_s, self->corner_mm_s);
    if (corner_s >= period_s + CORNER_AHEAD_S)
        return dip_n;
    motion_at(input->motion, corner_s, &point);
    return fmax(dip_n, corner_dip_n(self, input, corner_s - period_s, point.speed_mm_s));
}

static double next_reference_n(struct adaptive *self, const struct control_input *input)
{
    double force_n = start_stop_force_n(&self->start_stop, input, self->sampler.period_s);
    if (input->reference || !self->start_stop.extruding)
        return force_n;
    return fmin(force_n + self->risen_n, self->start_stop.group.max_force_n) -
           next_dip_n(self, input);
}

static double speed_to(const struct adaptive *self, double force_n, double aim_n)
{
    const struct ram_group *group = &self->start_stop.group;
    const double *theta = self->rls.theta;
    if (on_line(self, force_n) && on_line(self, aim_n)) {
        double drift_n = theta[RLS_A] * (force_n - self->about_n) + theta[RLS_C];
        return self->about_mm_s + (aim_n - self->about_n - drift_n) / theta[RLS_B];
    }
    return ram_group_stroke_mm(group, aim_n) / self->sampler.period_s +
           paste_outflow_mm_s(&group->paste, aim_n);
}

static void sample(struct adaptive *self, const struct control_input *input)
{
    const struct ram_group *group = &self->start_stop.group;
    draw_line(self, input);
    double force_n = !self->unfitted && on_line(self, group->force_n)
                         ? ram_group_sure_n(group, group->force_n, self->target_n)
                         : group->force_n;
    learn(self, force_n);
    double tau_s = setting_or(nozzle_tuning(input->nozzle)->adaptive.tau_s, TAU_S);
    double next_n = next_reference_n(self, input);

    /* The aim stays on the near side of the reference, as it would in an unsaturated loop. */
    double error_n = self->target_n - force_n;
    double aim_n = next_n - exp(-self->sampler.period_s / tau_s) * error_n;
    if (fabs(next_n - self->target_n) > LINEAR_RANGE * next_n &&
        error_n * (next_n - self->target_n) < 0)
        aim_n = next_n;
    self->speed_mm_s =
        clamp(speed_to(self, force_n, aim_n), -group->max_speed_mm_s, group->max_speed_mm_s);
    self->stirred =
        fabs(next_n - (self->unfitted ? force_n : self->target_n)) > STIRRED_NOISES * self->noise_n;
    self->target_n = next_n;
    self->last_force_n = force_n;
    self->travel_mm = 0;
}

/* A start force from the model allows for the drift up to this bead; a fixed one for none of it. */
static double risen_n(const struct adaptive *self, const struct control_input *input)
{
    const struct tuning *tuning = nozzle_tuning(input->nozzle);
    double rise_n_s =
        setting_or(tuning->adaptive.rise_n_s, RISE_PER_S * self->start_stop.working_n);
    if (isnan(tuning->start_force_n))
        return rise_n_s * self->bead_s;
    return rise_n_s * observer_extruded_mm3(input->observer) /
           process_flow_mm3_s(&input->nozzle->contents[0].recipe.process);
}

static void keep_time(struct adaptive *self, const struct control_input *input)
{
    double period_s = input->nozzle->period_s;
    self->bead_s = self->start_stop.changed ? 0 : self->bead_s + period_s;
    self->risen_n = input->reference ? 0 : risen_n(self, input);
    self->hold_s = input->finding.kind == FOUND_BUBBLE ? BUBBLE_HOLD_S : self->hold_s - period_s;
    self->since_corner_s += period_s;
    self->travel_mm += (self->speed_mm_s - self->start_stop.group.cut_mm_s) * period_s;
}

static void adaptive_step(void *state, const struct control_input *input,
                          struct control_output *output)
{
    struct adaptive *self = state;
    start_stop_read(&self->start_stop, input);
    keep_time(self, input);
    bool at_once = self->start_stop.changed && !input->reference;
    if (at_once)
        self->hold_s = fmax(self->hold_s, input->nozzle->period_s / 2);
    if (sampler_due(&self->sampler, at_once))
        sample(self, input);
    struct ram_group_command command = {
        .speed_mm_s = self->speed_mm_s,
        .target_n =
            input->reference ? start_stop_force_n(&self->start_stop, input, 0) : self->target_n};
    start_stop_write(&self->start_stop, input, command, output);
}

const struct controller adaptive_controller = {
    .name = "adaptive",
    .summary = "force control with recursive least squares (Zhao 2008)",
    .pace = adaptive_pace,
    .start = adaptive_start,
    .step = adaptive_step,
};
