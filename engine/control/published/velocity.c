/* Constant ram speed while paste is wanted, and none while it is not. From slack that would take
 * minutes to give any bead, so the syringes are first preloaded, as Deuser's were. */
#include "engine/control/published/force_loop.h"
#include "engine/control/published/start_stop.h"

#define PRELOAD_S 1.2
#define PRELOAD_TAU_S 0.15

struct velocity {
    struct demand demand;
    struct force_loop loop;
    bool preloaded;
};
_Static_assert(sizeof(struct velocity) <= CONTROLLER_STATE_BYTES, "the state must fit");

static const struct demand_style style = {.stop_force_n = INFINITY, .ahead_s = PRELOAD_S};

static struct pacing velocity_pace(const struct nozzle *nozzle, const struct paste *pastes,
                                   double flow_mm3_s)
{
    return demand_pace(&style, nozzle, pastes, flow_mm3_s);
}

static void velocity_start(void *state, const struct control_input *input)
{
    struct velocity *self = state;
    demand_start(&self->demand, &style, input);
    self->demand.extra_lead_s = PRELOAD_S;
    force_loop_init(&self->loop, input->nozzle, PRELOAD_TAU_S, 2 * PRELOAD_TAU_S);
    force_loop_engage(&self->loop, &self->demand.gang);
    self->preloaded = false;
}

static bool paste_is_due(const struct control_input *input)
{
    if (input->reference)
        return input->reference_s >= fmax(input->reference->lead_in_s, PRELOAD_S);
    return motion_next_start_s(input->motion, input->nozzle->index, 0) <= 0;
}

static void velocity_step(void *state, const struct control_input *input,
                          struct control_output *output)
{
    struct velocity *self = state;
    struct demand *demand = &self->demand;
    demand_read(demand, input);
    if (!self->preloaded && paste_is_due(input)) {
        self->preloaded = true;
        demand->extra_lead_s = 0;
    }
    struct gang_command command = {.steady = self->preloaded, .target_n = demand->working_n};
    if (!self->preloaded) {
        command.target_n = demand_force_n(demand, input, 0);
        command.speed_mm_s =
            force_loop_step(&self->loop, &demand->gang, input->sensed->age_s, command.target_n);
    } else if (demand->extruding) {
        command.speed_mm_s = demand->speed_mm_s;
    }
    demand_write(demand, input, command, output);
}

const struct controller velocity_controller = {
    .name = "velocity",
    .summary = "constant ram speed; the papers' baseline",
    .pace = velocity_pace,
    .start = velocity_start,
    .step = velocity_step,
};
