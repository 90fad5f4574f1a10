/* The simulated devices of a shipped machine, driven by hand, without the engine. */
#ifndef FEF_TESTS_DRIVERS_SIM_BARE_H
#define FEF_TESTS_DRIVERS_SIM_BARE_H

#include "drivers/sim/sim.h"

struct bare {
    struct machine machine;
    struct ram_contents contents[MAX_RAMS];
    struct memory memory;
    struct devices devices;
    double now_s;
    double speed_mm_s[MAX_RAMS];
    struct gantry_reading gantry;
    struct extruder_reading reading;
    struct sim_truth truth;
};

/* With its first rams in use, and none of the simulator's disturbances. Change it, then open. */
struct bare *bare_describe(const char *machine, int rams);
void bare_open(struct bare *bare);
void bare_close(struct bare *bare);

void bare_tick(struct bare *bare);
void bare_run(struct bare *bare, double duration_s);

#endif
