/* The real engine on a simulated twin of a machine, on virtual time and without a store. */
#ifndef FEF_SRC_COMPARE_TRIAL_H
#define FEF_SRC_COMPARE_TRIAL_H

#include "drivers/sim/bead.h"
#include "engine/planner/part.h"
#include "engine/run/engine.h"

/* Large: keep it static or on the heap. */
struct trial_setting {
    struct machine machine;
    struct ram_contents contents[MAX_RAMS];
    uint64_t seed;

    /* As in an engine_setup; emit may be NULL. */
    bool attended;
    void (*emit)(void *context, const struct record *record);
    void *context;
};

struct trial {
    const struct trial_setting *setting;
    const struct snapshot *view;
    struct sim_truth truth;
    double now_s;
    struct bead *bead;

    struct memory memory;
    struct devices devices;
    struct engine *engine;
    struct part part;
    bool has_part, short_of_memory;
};

/* Makes every device a simulated one, and takes out the faults and bubbles that would come by
 * themselves, so that all controllers meet the same ones. */
void trial_simulate(struct trial_setting *setting);

/* Tunes the first nozzle's pastes, on a filling of their own, and keeps the fits in its loads. */
bool trial_tune(struct trial_setting *setting, struct error *error);

/* Close it whether or not it opened. */
bool trial_open(struct trial *trial, const struct trial_setting *setting, struct error *error);
void trial_close(struct trial *trial);

/* Each sets one thing going. */
bool trial_follow(struct trial *trial, const struct controller *controller,
                  const struct reference *reference, struct error *error);
bool trial_build(struct trial *trial, const struct controller *controller,
                 const struct part_order *order, struct error *error);

/* One tick. False once that thing has ended, and trial_succeeded then says how. */
bool trial_tick(struct trial *trial);
bool trial_succeeded(const struct trial *trial, struct error *error);

static inline const struct motion *trial_motion(const struct trial *trial)
{
    return trial->devices.gantry_driver->motion(trial->devices.gantry);
}

#endif
