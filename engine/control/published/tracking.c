/* Garcia (2012): the general tracking law holds the start force or the stop force throughout. */
#include "engine/control/published/force_loop.h"
#include "engine/control/published/start_stop.h"

#define TAU1_S 0.5
#define TAU2_S 0.05
#define STOP_SHARE (100.0 / 400) /* his stop force, of his start force */

struct tracking {
    struct start_stop start_stop;
    struct force_loop loop;
};
_Static_assert(sizeof(struct tracking) <= CONTROLLER_STATE_BYTES, "the state must fit");

static struct poles poles(const struct tuning *tuning)
{
    return (struct poles){.tau1_s = setting_or(tuning->tracking.tau1_s, TAU1_S),
                          .tau2_s = setting_or(tuning->tracking.tau2_s, TAU2_S),
                          .jump = tuning->step_shape == STEP_SHAPE_JUMP,
                          .longest_s = INFINITY};
}

static const struct start_stop_style style = {.stroke_mm_s = force_loop_stroke_mm_s,
                                              .poles = poles,
                                              .stop_share = STOP_SHARE,
                                              .gap_periods = START_STOP_GAP_PERIODS};

static struct pacing tracking_pace(const struct nozzle *nozzle, const struct paste *pastes,
                                   double flow_mm3_s)
{
    return start_stop_pace(&style, nozzle, pastes, flow_mm3_s);
}

static void tracking_start(void *state, const struct control_input *input)
{
    struct tracking *self = state;
    start_stop_start(&self->start_stop, &style, input);
    force_loop_init(&self->loop, input->nozzle, poles(nozzle_tuning(input->nozzle)));
    force_loop_engage(&self->loop, &self->start_stop.group);
}

static void tracking_step(void *state, const struct control_input *input,
                          struct control_output *output)
{
    struct tracking *self = state;
    struct start_stop *start_stop = &self->start_stop;
    start_stop_read(start_stop, input);
    double next_n = start_stop_aim_n(start_stop, input);
    if (start_stop_stepped(start_stop, input))
        force_loop_shape(&self->loop, next_n);
    struct ram_group_command command = {
        .speed_mm_s =
            force_loop_step(&self->loop, &start_stop->group, input->sensed->age_s, next_n),
        .target_n = start_stop_force_n(start_stop, input, 0)};
    start_stop_write(start_stop, input, command, output);
}

const struct controller tracking_controller = {
    .name = "tracking",
    .summary = "general tracking force control (Garcia 2012)",
    .pace = tracking_pace,
    .start = tracking_start,
    .step = tracking_step,
};
