/* Mason (2006): three force levels choose among three ram speeds, five times a second.
 * The paper never stops the flow; here a stop backs off at the ramp speed to the stop force. */
#include "engine/base/maths.h"
#include "engine/control/published/start_stop.h"

#define PERIOD_S 0.2
#define RAMP_UNDER_SHARE 0.17 /* of the working force; his 90 N served for 266 and for 613 N */
#define GAP_PERIODS 4         /* a longer rest loses force that the ramp is slow to win back */

/* What a default speed adds to the force in one period: the ramp, as a share of the way from its
 * level to the target, and the other two as a share of the target. */
#define RAMP_STEP 0.9
#define TRIM_STEP 0.015

struct on_off {
    struct start_stop start_stop;
    struct sampler sampler;
    double speed_mm_s;
};
_Static_assert(sizeof(struct on_off) <= CONTROLLER_STATE_BYTES, "the state must fit");

/* The speed that takes the force from one level to another in one period. */
static double speed_for(const struct ram_group *group, double from_n, double to_n)
{
    const struct paste *paste = &group->paste;
    double stroke_mm = paste_stored_mm(paste, to_n) - paste_stored_mm(paste, fmax(from_n, 0));
    return paste_outflow_mm_s(paste, to_n) + stroke_mm / fmax(PERIOD_S, group->period_s);
}

static double ramp_under_n(const struct tuning *tuning, double scale_n)
{
    return setting_or(tuning->on_off.ramp_under_n, RAMP_UNDER_SHARE * scale_n);
}

static double ramp_mm_s(const struct ram_group *group, const struct tuning *tuning, double scale_n)
{
    double step_n = RAMP_STEP * ramp_under_n(tuning, scale_n);
    double speed_mm_s = speed_for(group, scale_n - step_n, scale_n);
    return fmin(setting_or(tuning->on_off.ramp_mm_s, speed_mm_s), group->max_speed_mm_s);
}

static const struct start_stop_style style = {.stroke_mm_s = ramp_mm_s,
                                              .start_delay_s = PERIOD_S / 2,
                                              .stop_share = 1,
                                              .gap_periods = GAP_PERIODS};

static struct pacing on_off_pace(const struct nozzle *nozzle, const struct paste *pastes,
                                 double flow_mm3_s)
{
    return start_stop_pace(&style, nozzle, pastes, flow_mm3_s);
}

static void on_off_start(void *state, const struct control_input *input)
{
    struct on_off *self = state;
    start_stop_start(&self->start_stop, &style, input);
    self->sampler = sampler_of(input->nozzle, PERIOD_S);
    self->speed_mm_s = 0;
}

static double extrude_mm_s(const struct on_off *self, const struct tuning *tuning)
{
    const struct ram_group *group = &self->start_stop.group;
    double target_n = self->start_stop.working_n;
    double band_n = setting_or(tuning->on_off.band_n, 0);
    double trim_n = TRIM_STEP * target_n;
    if (group->force_n < target_n - ramp_under_n(tuning, self->start_stop.scale_n))
        return ramp_mm_s(group, tuning, self->start_stop.scale_n);
    if (group->force_n > target_n + band_n)
        return setting_or(tuning->on_off.over_mm_s,
                          fmax(speed_for(group, target_n, target_n - trim_n), 0));

    /* The band keeps the last of these two speeds, never the ramp's or a stop's. */
    double low_mm_s =
        setting_or(tuning->on_off.low_mm_s, speed_for(group, target_n, target_n + trim_n));
    bool kept = group->force_n >= target_n - band_n && self->speed_mm_s >= 0;
    return kept ? fmin(self->speed_mm_s, low_mm_s) : low_mm_s;
}

/* Backs off, or comes up from slack, by no more than is left to go. */
static double rest_mm_s(const struct on_off *self, const struct control_input *input)
{
    const struct ram_group *group = &self->start_stop.group;
    double most_mm_s = ramp_mm_s(group, nozzle_tuning(input->nozzle), self->start_stop.scale_n);
    double stop_n = start_stop_force_n(&self->start_stop, input, 0);
    if (fabs(group->force_n - stop_n) < group->doubt_n / 2)
        return 0;
    double left_mm = ram_group_stroke_mm(group, stop_n);
    return clamp(left_mm / self->sampler.period_s, -most_mm_s, most_mm_s);
}

static void on_off_step(void *state, const struct control_input *input,
                        struct control_output *output)
{
    struct on_off *self = state;
    struct start_stop *start_stop = &self->start_stop;
    const struct tuning *tuning = nozzle_tuning(input->nozzle);
    start_stop_read(start_stop, input);
    double far_over_n = start_stop->working_n + ramp_under_n(tuning, start_stop->scale_n);
    bool resting =
        !start_stop->extruding || (input->reference && start_stop->group.force_n > far_over_n);
    if (sampler_due(&self->sampler, start_stop->changed && !input->reference))
        self->speed_mm_s = resting ? rest_mm_s(self, input) : extrude_mm_s(self, tuning);
    struct ram_group_command command = {.speed_mm_s = self->speed_mm_s,
                                        .target_n = start_stop_force_n(start_stop, input, 0)};
    start_stop_write(start_stop, input, command, output);
}

const struct controller on_off_controller = {
    .name = "on-off",
    .summary = "three force levels and three ram speeds (Mason 2006)",
    .pace = on_off_pace,
    .start = on_off_start,
    .step = on_off_step,
};
