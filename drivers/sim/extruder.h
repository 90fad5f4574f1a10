/* The simulated extruder's state, for the driver and for the functions of sim.h. */
#ifndef FEF_DRIVERS_SIM_EXTRUDER_H
#define FEF_DRIVERS_SIM_EXTRUDER_H

#include "drivers/sim/cell.h"
#include "drivers/sim/drive.h"
#include "drivers/sim/outlet.h"
#include "drivers/sim/printer.h"
#include "drivers/sim/screw.h"
#include "drivers/sim/sim.h"

struct ram {
    struct drive drive;
    struct screw screw;
    struct cell cell;
    double command_mm_s, peak_force_n, stray_mm;
    bool stalled, at_limit;
};

struct extruder {
    const struct machine *machine;
    int ram_count, nozzle_count;
    double step_s, time_s, expiry_s; /* time_s is NaN before the first read */
    struct ram rams[MAX_RAMS];
    struct syringe syringes[MAX_RAMS];
    struct outlet outlets[MAX_RAMS];
    struct tube tube;
    struct rng filling_rng, bubble_rng;

    struct sim_nozzle_truth nozzles[MAX_RAMS];
    double total_mm3, random_bubble_mm3;
    unsigned bubbles;
    double bubble_at_s, bubble_drop_n;

    bool emergency_stop, mute, gate;
    struct extruder_reading reading;
    double read_s;
    struct printer printer;
};

#endif
