#include "engine/run/steps/mix_timing.h"

/* Of the mixer's volume. The ratio starts at 1, as if that much had been measured. */
#define MEMORY_SHARE 0.5
#define FIRST_SHARE 0.02
#define LEAST_RATIO 0.5
#define MOST_RATIO 2.0

enum { MOST_MOVES_A_PIECE = 4096 };

static double given_mm3(const struct engine *engine)
{
    const struct nozzle_state *nozzle_state = &engine->nozzle_states[0];
    double volume_mm3 = 0;
    for (int i = 0; i < nozzle_state->nozzle.ram_count; i++)
        volume_mm3 += observer_given_mm3(nozzle_state->observer, i);
    return volume_mm3;
}

void mix_timing_start(struct engine *engine)
{
    struct feeder *feeder = &engine->feeder;
    const struct plan *plan = engine->job.plan;
    struct mix_timing *timing = &feeder->mix_timing;
    double first_mm3 = FIRST_SHARE * engine->machine->extruder.mixer_volume_mm3;
    *timing = (struct mix_timing){.move = feeder->move,
                                  .given_mm3 = first_mm3,
                                  .wanted_mm3 = first_mm3,
                                  .last_given_mm3 = NAN};
    if (feeder->move < plan->count)
        timing->fed_mm3 = plan_given_mm3(plan, feeder->move, feeder->along_mm);
}

void mix_timing_measure(struct engine *engine)
{
    struct mix_timing *timing = &engine->feeder.mix_timing;
    if (!machine_mixes(engine->machine) || !engine->nozzle_states[0].in_contact)
        return;
    double all_given_mm3 = given_mm3(engine), all_wanted_mm3 = engine->point.volume_mm3[0];
    if (!isnan(timing->last_given_mm3)) {
        double wanted_mm3 = positive(all_wanted_mm3 - timing->last_wanted_mm3);
        double kept =
            1 / (1 + wanted_mm3 / (MEMORY_SHARE * engine->machine->extruder.mixer_volume_mm3));
        timing->given_mm3 = kept * timing->given_mm3 + all_given_mm3 - timing->last_given_mm3;
        timing->wanted_mm3 = kept * timing->wanted_mm3 + wanted_mm3;
    }
    timing->last_given_mm3 = all_given_mm3;
    timing->last_wanted_mm3 = all_wanted_mm3;
}

/* A controller that follows the rams makes up its own shortfall. */
static double pushed_share(const struct engine *engine)
{
    const struct mix_timing *timing = &engine->feeder.mix_timing;
    double share = engine->view.progress.overrides.flow_pct / 100;
    if (engine->feeder.pacing.follows_rams)
        return share;
    return share * clamp(timing->given_mm3 / timing->wanted_mm3, LEAST_RATIO, MOST_RATIO);
}

/* Once under way the place never goes back, or a change would be fed in twice. */
void mix_timing_mix(struct engine *engine, double mix[MAX_RAMS])
{
    const struct plan *plan = engine->job.plan;
    struct feeder *feeder = &engine->feeder;
    struct mix_timing *timing = &feeder->mix_timing;
    if (!machine_mixes(engine->machine)) {
        move_mix(&plan->moves[feeder->move], mix);
        return;
    }
    double share = pushed_share(engine);
    double at_mm3 = timing->fed_mm3 + plan->mixer.volume_mm3 * (1 / share - 1);
    for (int i = 0; i < MOST_MOVES_A_PIECE; i++) {
        double volume_mm3 = plan_volume_mm3(plan, timing->move);
        if (at_mm3 < timing->before_mm3 && timing->move > 0 && !timing->begun) {
            timing->before_mm3 -= plan_volume_mm3(plan, --timing->move);
        } else if (at_mm3 > timing->before_mm3 + volume_mm3 - 1e-6 &&
                   timing->move + 1 < plan->count) {
            timing->before_mm3 += volume_mm3;
            timing->move++;
        } else {
            timing->begun = true;
            break;
        }
    }
    move_mix(&plan->moves[timing->move], mix);
}
