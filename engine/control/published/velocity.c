/* Constant ram speed while paste is wanted, and none while it is not. From slack that would take
 * minutes to give any bead, so the syringes are first preloaded, as Deuser's were. */
#include "engine/control/published/force_loop.h"
#include "engine/control/published/start_stop.h"

#define PRELOAD_S 1.2
#define PRELOAD_TAU_S 0.15

struct velocity {
    struct start_stop start_stop;
    struct force_loop loop;
    bool preloaded;
};
_Static_assert(sizeof(struct velocity) <= CONTROLLER_STATE_BYTES, "the state must fit");

static const struct start_stop_style style = {.stop_share = 1, .ahead_s = PRELOAD_S};

static struct pacing velocity_pace(const struct nozzle *nozzle, const struct paste *pastes,
                                   double flow_mm3_s)
{
    return start_stop_pace(&style, nozzle, pastes, flow_mm3_s);
}

static void velocity_start(void *state, const struct control_input *input)
{
    struct velocity *self = state;
    start_stop_start(&self->start_stop, &style, input);
    self->start_stop.extra_lead_s = PRELOAD_S;
    force_loop_init(&self->loop, input->nozzle,
                    (struct poles){.tau1_s = PRELOAD_TAU_S, .tau2_s = 2 * PRELOAD_TAU_S});
    force_loop_engage(&self->loop, &self->start_stop.group);
    self->preloaded = false;
}

/* A reference that has moved is never followed by force. Before a bead, a slow ram may need longer
 * for the preload than it was given. */
static bool preload_is_over(const struct velocity *self, const struct control_input *input)
{
    if (input->reference)
        return input->reference_s >= PRELOAD_S &&
               (self->start_stop.jumped || input->reference_s >= input->reference->lead_in_s);
    return motion_next_start_s(input->motion, input->nozzle->index, 0) <= 0 && self->loop.arrived;
}

static void velocity_step(void *state, const struct control_input *input,
                          struct control_output *output)
{
    struct velocity *self = state;
    struct start_stop *start_stop = &self->start_stop;
    start_stop_read(start_stop, input);
    if (!self->preloaded && preload_is_over(self, input)) {
        self->preloaded = true;
        start_stop->extra_lead_s = 0;
    }
    struct ram_group_command command = {.steady = self->preloaded,
                                        .target_n = start_stop->working_n};
    if (!self->preloaded) {
        command.target_n = start_stop_force_n(start_stop, input, 0);
        command.speed_mm_s = force_loop_step(&self->loop, &start_stop->group, input->sensed->age_s,
                                             command.target_n);
    } else if (start_stop->extruding) {
        command.speed_mm_s = start_stop->speed_mm_s;
    }
    start_stop_write(start_stop, input, command, output);
}

const struct controller velocity_controller = {
    .name = "velocity",
    .summary = "constant ram speed; the papers' baseline",
    .pace = velocity_pace,
    .start = velocity_start,
    .step = velocity_step,
};
