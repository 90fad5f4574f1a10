/* Deuser (2013): force control to start, to stop and to make up for a bubble; in between, speed
 * control, which holds the flow and the mix whatever the paste does. */
#include "engine/control/published/force_loop.h"
#include "engine/control/published/start_stop.h"

#define TAU1_S 0.2
#define TAU2_S 0.4
#define START_S 1.6
#define SETTLING_TAUS 4.0

/* His stop force and the fall that he took for a bubble, as shares of his start force. That fall
 * must also stand clear of the load cell's steps. */
#define STOP_SHARE (50.0 / 500)
#define BUBBLE_SHARE (20.0 / 500)
#define BUBBLE_STEPS 2.5

/* One closed-loop time constant. Leaving as soon as the force is in the band leaves a thin bead. */
#define RECOVER_S 0.4
#define FOLLOW_S 2.0
#define TRUST_S 10.0
#define SAME_SPEED 0.005

/* One low reading may be a stray one. */
enum { LOW_READINGS = 2 };

struct hybrid {
    struct start_stop start_stop;
    struct force_loop loop;
    bool by_force;
    double force_left_s;
    double reference_n;
    int low_readings;

    /* The force that speed control last came to, at what speed, and how long it had for that. */
    double found_n, found_mm_s, steady_s;
};
_Static_assert(sizeof(struct hybrid) <= CONTROLLER_STATE_BYTES, "the state must fit");

/* Deuser measured the slower time constant on steps up, and the faster on steps down. He hands over
 * to speed control after the settling time, and that would take minutes over the rest of a step. */
static struct poles poles(const struct tuning *tuning)
{
    struct poles poles = {.tau1_s = setting_or(tuning->hybrid.tau1_s, TAU1_S),
                          .tau2_s = setting_or(tuning->hybrid.tau2_s, TAU2_S),
                          .jump = tuning->step_shape == STEP_SHAPE_JUMP,
                          .quick_fall = true};
    double settling_s = SETTLING_TAUS * fmax(poles.tau1_s, poles.tau2_s);
    poles.longest_s = setting_or(tuning->hybrid.start_s, fmax(settling_s, START_S));
    return poles;
}

static const struct start_stop_style style = {.stroke_mm_s = force_loop_stroke_mm_s,
                                              .poles = poles,
                                              .stop_share = STOP_SHARE,
                                              .gap_periods = START_STOP_GAP_PERIODS};

static struct pacing hybrid_pace(const struct nozzle *nozzle, const struct paste *pastes,
                                 double flow_mm3_s)
{
    return start_stop_pace(&style, nozzle, pastes, flow_mm3_s);
}

static void control_force(struct hybrid *self, double duration_s)
{
    if (!self->by_force)
        force_loop_engage(&self->loop, &self->start_stop.group);
    self->by_force = true;
    self->force_left_s = duration_s;
    self->low_readings = 0;
}

static void hybrid_start(void *state, const struct control_input *input)
{
    struct hybrid *self = state;
    const struct tuning *tuning = nozzle_tuning(input->nozzle);
    start_stop_start(&self->start_stop, &style, input);
    force_loop_init(&self->loop, input->nozzle, poles(tuning));
    self->by_force = false;
    self->reference_n = self->start_stop.stop_n;
    control_force(self, 0);
}

/* Speed control finds the paste's true force, if it is given long enough. */
static double start_force_n(struct hybrid *self)
{
    const struct start_stop *start_stop = &self->start_stop;
    if (fabs(start_stop->speed_mm_s - self->found_mm_s) > SAME_SPEED * start_stop->speed_mm_s)
        self->steady_s = 0;
    double trust = -expm1(-self->steady_s / TRUST_S);
    self->steady_s = 0;
    return start_stop->working_n + trust * (self->found_n - start_stop->working_n);
}

static double bubble_n(const struct hybrid *self, const struct tuning *tuning)
{
    return setting_or(tuning->hybrid.bubble_n,
                      fmax(BUBBLE_SHARE * self->start_stop.scale_n,
                           BUBBLE_STEPS * self->start_stop.group.resolution_n));
}

static void choose_mode(struct hybrid *self, const struct control_input *input)
{
    const struct tuning *tuning = nozzle_tuning(input->nozzle);
    self->found_n += self->start_stop.group.shift_n;
    if (self->start_stop.changed) {
        self->reference_n =
            self->start_stop.extruding ? start_force_n(self) : self->start_stop.stop_n;
        control_force(self, self->loop.poles.longest_s);
        if (start_stop_stepped(&self->start_stop, input))
            force_loop_shape(&self->loop, self->reference_n);
        return;
    }
    self->reference_n += self->start_stop.group.shift_n;
    bool low = self->reference_n - self->start_stop.group.force_n > bubble_n(self, tuning);
    self->force_left_s -= input->nozzle->period_s;
    self->low_readings = low ? self->low_readings + input->sensed->fresh : 0;
    if (self->by_force)
        self->by_force =
            !self->start_stop.extruding || self->force_left_s > 0 || low || !self->loop.arrived;
    else if (self->low_readings >= LOW_READINGS)
        control_force(self, RECOVER_S);
}

/* Unless a force was asked for, the one to return to after a bubble is the one before it. */
static void follow_force(struct hybrid *self, const struct control_input *input)
{
    if (input->reference || !isnan(nozzle_tuning(input->nozzle)->start_force_n))
        return;
    double period_s = input->nozzle->period_s;
    double force_n = fmin(self->start_stop.group.force_n, self->start_stop.group.max_force_n);
    self->reference_n += (force_n - self->reference_n) * period_s / (FOLLOW_S + period_s);
    self->found_n = self->reference_n;
    self->found_mm_s = self->start_stop.speed_mm_s;
    self->steady_s += period_s;
}

static void hybrid_step(void *state, const struct control_input *input,
                        struct control_output *output)
{
    struct hybrid *self = state;
    struct start_stop *start_stop = &self->start_stop;
    start_stop_read(start_stop, input);
    choose_mode(self, input);
    struct ram_group_command command = {.steady = !self->by_force, .target_n = self->reference_n};
    if (self->by_force) {
        double next_n = input->reference ? start_stop_aim_n(start_stop, input) : self->reference_n;
        command.speed_mm_s =
            force_loop_step(&self->loop, &start_stop->group, input->sensed->age_s, next_n);
    } else {
        command.speed_mm_s =
            ram_group_steady_mm_s(&start_stop->group, input, start_stop->speed_mm_s);
        follow_force(self, input);
    }
    start_stop_write(start_stop, input, command, output);
}

const struct controller hybrid_controller = {
    .name = "hybrid",
    .summary = "force control to start, stop and mend bubbles, else speed control (Deuser 2013)",
    .pace = hybrid_pace,
    .start = hybrid_start,
    .step = hybrid_step,
};
