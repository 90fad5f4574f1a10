#include "engine/control/published/ram_group.h"

#include "engine/base/maths.h"

#include <string.h>

#define FORCE_MARGIN 0.92 /* of the limit, for any reference */
#define ROOM_USED 0.5
#define CHANGE_S 0.6 /* from one paste to another */
#define PRESS_S 0.08
#define LEVEL_S 0.25
#define MOST_AIR 0.05     /* of the paste left */
#define SEAL_FLEX_MM 0.02 /* before it slides, for a fit that does not say */

/* Slow, so that the errors of a start cancel those of a stop before either is acted on. */
#define REPAY_S 10.0
#define MOST_REPAID 0.25 /* of the flow */
#define MOST_OWED_S 0.05 /* of the recipe's flow; a smaller debt is left to stand */

/* The ram with the largest share pushes hardest, but less than it would alone, as its channel
 * carries only that share. */
static void blend(struct ram_group *group, const struct nozzle *nozzle, const struct paste *pastes)
{
    int count = nozzle->ram_count, lead = 0;
    for (int ram = 1; ram < count; ram++)
        if (group->mix[ram] > group->mix[lead])
            lead = ram;
    struct paste *paste = &group->paste;
    *paste = pastes[lead];
    if (count == 1)
        return;
    double root = 1 / paste->exponent;
    paste->consistency *= (1 - paste->channel_share * (1 - pow(group->mix[lead], root))) *
                          pow(group->area_mm2 / nozzle->specs[lead].displacement_mm2, root);
    paste->slip_mm_s_n *= nozzle->specs[lead].displacement_mm2 / group->area_mm2;
    paste->air_n_mm = paste->compliance_mm_n = paste->tip_mm = 0;
    for (int ram = 0; ram < count; ram++) {
        paste->tip_mm += pastes[ram].tip_mm / count;
        paste->air_n_mm += pastes[ram].air_n_mm / count;
        paste->compliance_mm_n += pastes[ram].compliance_mm_n / count;
    }
}

void ram_group_plan(struct ram_group *group, const struct nozzle *nozzle,
                    const struct paste *pastes)
{
    *group = (struct ram_group){.max_speed_mm_s = INFINITY,
                                .accel_mm_s2 = INFINITY,
                                .max_force_n = INFINITY,
                                .period_s = nozzle->period_s,
                                .mix = {1}};
    for (int ram = 0; ram < nozzle->ram_count; ram++) {
        const struct ram_spec *spec = &nozzle->specs[ram];
        group->area_mm2 += spec->displacement_mm2;
        group->max_speed_mm_s = fmin(group->max_speed_mm_s, spec->max_speed_mm_s);
        group->accel_mm_s2 = fmin(group->accel_mm_s2, spec->accel_mm_s2);
        group->max_force_n = fmin(group->max_force_n, FORCE_MARGIN * spec->max_force_n);
        group->resolution_n = fmax(group->resolution_n, spec->force_resolution_n);
        group->doubt_n =
            fmax(group->doubt_n, spec->force_resolution_n + 2 * pastes[ram].friction_n);
    }
    blend(group, nozzle, pastes);
}

static void observe(struct ram_group *group, const struct control_input *input,
                    struct paste *pastes)
{
    int count = input->nozzle->ram_count;
    double unexplained_n = 0;
    group->estimate_n = group->cut_mm_s = 0;
    for (int ram = 0; ram < count; ram++) {
        const struct estimate *estimate = observer_estimate(input->observer, ram);
        pastes[ram] = estimate->paste;
        group->cut_mm_s += (group->asked_mm_s[ram] - input->sensed->last_speed_mm_s[ram]) / count;
        unexplained_n += group->mix[ram] * (input->sensed->force_n[ram] - estimate->force_n);
        if (ram == 0 || estimate->force_n > group->estimate_n)
            group->estimate_n = estimate->force_n;
    }
    group->force_n = group->estimate_n + (isnan(unexplained_n) ? 0 : unexplained_n);
}

static void note_places(struct ram_group *group, const struct control_input *input)
{
    for (int ram = 0; ram < input->nozzle->ram_count; ram++) {
        group->position_mm[ram] = input->sensed->position_mm[ram];
        group->delivered_mm[ram] = observer_estimate(input->observer, ram)->delivered_mm;
    }
}

void ram_group_start(struct ram_group *group, const struct control_input *input)
{
    struct paste pastes[MAX_RAMS] = {0};
    observe(group, input, pastes);
    ram_group_plan(group, input->nozzle, pastes);
    note_places(group, input);
    ram_group_read(group, input, NULL, 0);
}

/* A syringe with more air in it takes a longer stroke to the same force. Their mean is 1. */
static void stroke_weights(const struct ram_group *group, const struct control_input *input,
                           double weights[MAX_RAMS])
{
    double force_n = group->max_force_n / 2;
    double mean_mm = paste_stored_mm(&group->paste, force_n);
    for (int ram = 0; ram < input->nozzle->ram_count; ram++)
        weights[ram] =
            paste_stored_mm(&observer_estimate(input->observer, ram)->paste, force_n) / mean_mm;
}

/* Each ram should have moved by its weight of the stroke and its share of what was delivered. */
static void keep_accounts(struct ram_group *group, const struct control_input *input)
{
    const struct nozzle *nozzle = input->nozzle;
    double weights[MAX_RAMS], moved_mm3[MAX_RAMS];
    double delivered_mm3 = 0, stroke_mm3 = 0, weighted_mm2 = 0;
    stroke_weights(group, input, weights);
    for (int ram = 0; ram < nozzle->ram_count; ram++) {
        double area_mm2 = nozzle->specs[ram].displacement_mm2;
        moved_mm3[ram] = area_mm2 * (input->sensed->position_mm[ram] - group->position_mm[ram]);
        delivered_mm3 += area_mm2 * (observer_estimate(input->observer, ram)->delivered_mm -
                                     group->delivered_mm[ram]);
        stroke_mm3 += moved_mm3[ram];
        weights[ram] *= area_mm2;
        weighted_mm2 += weights[ram];
    }
    stroke_mm3 -= delivered_mm3;
    for (int ram = 0; ram < nozzle->ram_count; ram++)
        group->owed_mm3[ram] += group->mix[ram] * delivered_mm3 +
                                weights[ram] / weighted_mm2 * stroke_mm3 - moved_mm3[ram];
}

static double hardest_n(const struct ram_group *group)
{
    return fmax(group->channel_n[0], fmax(group->channel_n[1], group->channel_n[2]));
}

static void size_channels(struct ram_group *group, const struct nozzle *nozzle,
                          const struct paste *pastes, double flow_mm3_s)
{
    for (int ram = 0; ram < nozzle->ram_count; ram++) {
        const struct paste *paste = &pastes[ram];
        double over_n =
            paste_steady_force_n(paste, flow_mm3_s / nozzle->specs[ram].displacement_mm2) -
            paste->yield_n;
        double manifold_n = paste->yield_n + over_n * (1 - paste->channel_share);
        group->channel_n[ram] =
            over_n * paste->channel_share * pow(group->mix[ram], 1 / paste->exponent);
        group->channel_mm[ram] = paste_stored_mm(paste, manifold_n + group->channel_n[ram]) -
                                 paste_stored_mm(paste, manifold_n);
    }
}

/* A better estimate of the channels calls for no stroke: it goes into what each ram owes. */
static void revise_channels(struct ram_group *group, const struct nozzle *nozzle,
                            const struct paste *pastes, double flow_mm3_s)
{
    double change_mm[MAX_RAMS], mean_mm = 0;
    memcpy(change_mm, group->channel_mm, sizeof change_mm);
    size_channels(group, nozzle, pastes, flow_mm3_s);
    for (int ram = 0; ram < nozzle->ram_count; ram++) {
        change_mm[ram] = group->channel_mm[ram] - change_mm[ram];
        mean_mm += change_mm[ram] / nozzle->ram_count;
    }
    for (int ram = 0; ram < nozzle->ram_count; ram++) {
        group->pressed_mm[ram] += change_mm[ram];
        group->owed_mm3[ram] += (change_mm[ram] - mean_mm) * nozzle->specs[ram].displacement_mm2;
    }
}

/* Within a bead, the mix passes through those in between, so that the flow never dips. */
static void change_mix(struct ram_group *group, const struct nozzle *nozzle,
                       const struct paste *pastes, const double *mix, double flow_mm3_s)
{
    double change = 0;
    for (int ram = 0; ram < nozzle->ram_count; ram++)
        change = fmax(change, fabs(mix[ram] - group->mix[ram]));
    if (change == 0 && group->mixing) {
        revise_channels(group, nozzle, pastes, flow_mm3_s);
        return;
    }
    double left = group->mixing ? fmax(1 - nozzle->period_s / (CHANGE_S * change), 0) : 0;
    for (int ram = 0; ram < nozzle->ram_count; ram++)
        group->mix[ram] = mix[ram] + left * (group->mix[ram] - mix[ram]);
    double before_n = hardest_n(group);
    size_channels(group, nozzle, pastes, flow_mm3_s);
    group->shift_n = hardest_n(group) - before_n;
}

void ram_group_read(struct ram_group *group, const struct control_input *input, const double *mix,
                    double flow_mm3_s)
{
    struct paste pastes[MAX_RAMS] = {0};
    observe(group, input, pastes);
    if (input->nozzle->ram_count > 1) {
        keep_accounts(group, input);
        note_places(group, input);
        group->shift_n = 0;
        if (mix)
            change_mix(group, input->nozzle, pastes, mix, flow_mm3_s);
        group->mixing = mix != NULL;
    }
    blend(group, input->nozzle, pastes);
}

/* The seal flexes before it slides, like a spring beside the paste. Infinite without friction. */
static double seal_mm_n(const struct paste *paste)
{
    return (paste->friction_mm > 0 ? paste->friction_mm : SEAL_FLEX_MM) / paste->friction_n;
}

double ram_group_seal_share(const struct ram_group *group, double force_n)
{
    return 1 / (1 + seal_mm_n(&group->paste) / paste_compliance_mm_n(&group->paste, force_n));
}

double ram_group_sure_n(const struct ram_group *group, double force_n, double wanted_n)
{
    const struct paste *paste = &group->paste;
    double doubtful_n = clamp(force_n - wanted_n, -group->doubt_n, group->doubt_n);
    return force_n -
           doubtful_n * positive(1 - seal_mm_n(paste) / paste_compliance_mm_n(paste, wanted_n));
}

double ram_group_excess_mm(const struct ram_group *group, double force_n, double wanted_n)
{
    const struct paste *paste = &group->paste;
    double doubtful_n = clamp(fmax(force_n, 0) - wanted_n, -group->doubt_n, group->doubt_n);
    double sure_n = fmax(force_n, 0) - doubtful_n;
    double stiff_n = fmax(wanted_n, group->max_force_n / 3);
    double mm_n = fmin(paste_compliance_mm_n(paste, stiff_n), seal_mm_n(paste));
    return paste_stored_mm(paste, sure_n) - paste_stored_mm(paste, wanted_n) + doubtful_n * mm_n;
}

double ram_group_stroke_mm(const struct ram_group *group, double to_n)
{
    if (fabs(to_n - group->force_n) < group->doubt_n)
        return -ram_group_excess_mm(group, group->force_n, fmax(to_n, 0));
    return paste_stored_mm(&group->paste, fmax(to_n, 0)) -
           paste_stored_mm(&group->paste, fmax(group->force_n, 0));
}

double ram_group_steady_mm_s(const struct ram_group *group, const struct control_input *input,
                             double outflow_mm_s)
{
    double share = 0;
    for (int ram = 0; ram < input->nozzle->ram_count; ram++) {
        const struct estimate *estimate = observer_estimate(input->observer, ram);
        double air_mm = paste_stored_mm(&estimate->paste, estimate->force_n) -
                        estimate->force_n * estimate->paste.compliance_mm_n;
        double left_mm = input->sensed->paste_left_ml[ram] * MM3_PER_ML /
                         input->nozzle->specs[ram].displacement_mm2;
        share += group->mix[ram] * clamp(air_mm / left_mm, 0, MOST_AIR);
    }
    return outflow_mm_s * (1 - share);
}

double ram_group_allowed_mm_s(const struct ram_group *group, double force_n)
{
    const struct paste *paste = &group->paste;
    double room_mm =
        paste_stored_mm(paste, group->max_force_n / FORCE_MARGIN) - paste_stored_mm(paste, force_n);
    return ROOM_USED * room_mm / group->period_s + paste_outflow_mm_s(paste, force_n);
}

/* A slack syringe would take paste in, so all come to one force before any is wanted. */
static void level(struct ram_group *group, const struct control_input *input,
                  double speed_mm_s[MAX_RAMS])
{
    int count = input->nozzle->ram_count;
    double short_mm[MAX_RAMS], mean_mm = 0;
    for (int ram = 0; ram < count; ram++) {
        short_mm[ram] = -ram_group_excess_mm(group, input->sensed->force_n[ram], group->estimate_n);
        mean_mm += short_mm[ram] / count;
    }
    for (int ram = 0; ram < count; ram++) {
        speed_mm_s[ram] += (short_mm[ram] - mean_mm) / (LEVEL_S + 2 * input->nozzle->period_s);
        group->owed_mm3[ram] = 0;
    }
}

/* Under force control the hardest pushing ram keeps to its own target, and the others give way. */
static void press_channels(struct ram_group *group, const struct control_input *input, bool steady,
                           double speed_mm_s[MAX_RAMS])
{
    const struct nozzle *nozzle = input->nozzle;
    double share = nozzle->period_s / (PRESS_S + nozzle->period_s);
    double step_mm[MAX_RAMS], common_mm = 0, mean_mm = 0;
    for (int ram = 0; ram < nozzle->ram_count; ram++) {
        step_mm[ram] = share * (group->channel_mm[ram] - group->pressed_mm[ram]);
        group->pressed_mm[ram] += step_mm[ram];
        mean_mm += step_mm[ram] / nozzle->ram_count;
        if (!steady && group->shift_n == 0 && group->channel_n[ram] == hardest_n(group))
            common_mm = step_mm[ram];
    }
    for (int ram = 0; ram < nozzle->ram_count; ram++) {
        speed_mm_s[ram] += (step_mm[ram] - common_mm) / nozzle->period_s;
        group->owed_mm3[ram] += (step_mm[ram] - mean_mm) * nozzle->specs[ram].displacement_mm2;
    }
}

static void share_out(struct ram_group *group, const struct control_input *input,
                      const struct ram_group_command *command, double speed_mm_s[MAX_RAMS])
{
    const struct nozzle *nozzle = input->nozzle;
    double weights[MAX_RAMS];
    stroke_weights(group, input, weights);
    double flow_mm_s = command->steady ? command->speed_mm_s
                                       : paste_outflow_mm_s(&group->paste, group->estimate_n);
    double owed_mm3 = 0;
    for (int ram = 0; ram < nozzle->ram_count; ram++)
        owed_mm3 = fmax(owed_mm3, fabs(group->owed_mm3[ram]));
    double repay_per_s = 0;
    if (owed_mm3 > MOST_OWED_S * process_flow_mm3_s(&nozzle->contents[0].recipe.process))
        repay_per_s = fmin(1 / REPAY_S, MOST_REPAID * flow_mm_s * group->area_mm2 / owed_mm3);
    for (int ram = 0; ram < nozzle->ram_count; ram++) {
        double flow_mm3_s =
            group->mix[ram] * flow_mm_s * group->area_mm2 + group->owed_mm3[ram] * repay_per_s;
        speed_mm_s[ram] = weights[ram] * (command->speed_mm_s - flow_mm_s) +
                          flow_mm3_s / nozzle->specs[ram].displacement_mm2;
    }
    if (group->age_s < RELOAD_S && command->may_level)
        level(group, input, speed_mm_s);
    else
        press_channels(group, input, command->steady, speed_mm_s);
}

void ram_group_write(struct ram_group *group, const struct control_input *input,
                     const struct ram_group_command *command, struct control_output *output)
{
    int count = input->nozzle->ram_count;
    output->speed_mm_s[0] = command->speed_mm_s;
    if (count > 1)
        share_out(group, input, command, output->speed_mm_s);
    double excess = 1;
    for (int ram = 0; ram < count; ram++)
        excess = fmax(excess, fabs(output->speed_mm_s[ram]) / group->max_speed_mm_s);
    for (int ram = 0; ram < count; ram++) {
        output->speed_mm_s[ram] /= excess;
        group->asked_mm_s[ram] = output->speed_mm_s[ram];
        output->target_n[ram] = command->target_n;
    }
    group->speed_mm_s = command->speed_mm_s;
    group->age_s += input->nozzle->period_s;
}
