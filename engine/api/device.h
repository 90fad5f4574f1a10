/* The three kinds of device that the engine drives. Only open and close may block or allocate.
 * Each tick calls read, then any other functions, then write, all with the same now_s. */
#ifndef FEF_API_DEVICE_H
#define FEF_API_DEVICE_H

#include "engine/api/alarm.h"
#include "engine/base/error.h"
#include "engine/motion/motion.h"
#include "engine/setup/machine.h"
#include "engine/setup/memory.h"
#include "engine/setup/recipe.h"

#include <stdint.h>

struct devices;

/* machine outlives the device. */
struct device_setup {
    const struct machine *machine;
    const struct ram_contents *contents; /* MAX_RAMS of them; for simulators */
    const struct memory *memory;
    const struct devices *devices; /* those that are open already */
    uint64_t seed;
    bool fast; /* virtual time: wait for each answer instead of taking it as late */
};

/* A driver reports only what lasts, and keeps reporting it until recover has mended it. */
struct device_fault {
    enum alarm alarm;
    char detail[96];
};

struct gantry_reading {
    double at_mm[AXES]; /* the best estimate for now_s, from 0 to travel_mm */
    bool homed;
    bool homes_down; /* homing moves Z towards the bed, or may; known from the first reading on */
    bool cannot_home_xy; /* although the driver has home_xy, this controller lacks the means */
    bool moves_unhomed;  /* it runs queued moves before it is homed, from a made-up place */
    bool busy;           /* moving, homing, halting or recovering */
    struct device_fault fault;
};

/* A reading of a load cell that is wired to a printer. */
struct cell_sample {
    double force_n; /* NaN when the converter is at the end of its range */
    double age_s;   /* at this tick, by the clock of the motion */
};

struct gantry_driver {
    const char *name;
    bool simulated;
    void *(*open)(const struct device_setup *setup, struct error *error);
    void (*close)(void *device);
    void (*read)(void *device, double now_s, struct gantry_reading *reading);

    /* What is queued, as it will really run, with its time 0 at now_s. */
    const struct motion *(*motion)(void *device);
    void (*queue)(void *device, const struct segment *segment);
    void (*home)(void *device);

    /* Takes the present height as z_mm, rises by lift_mm, homes X and Y only, and ends homed at
     * z_mm + lift_mm, which is within the travel. Like home, it is called at rest, and the next
     * reading is busy and not homed. z_mm holds whatever the controller believes, and may be made
     * up while the operator looks for the part, so its soft limits must go by z_mm too. Z never
     * goes down. lift_mm may be 0. A halt leaves it not homed. NULL if the gantry cannot. */
    void (*home_xy)(void *device, double z_mm, double lift_mm);

    /* Brakes along the path, drops the queue and keeps the position. */
    void (*halt)(void *device);

    /* The operator has cleared an alarm. Moves nothing. May be NULL. */
    void (*recover)(void *device);
    void (*write)(void *device, double now_s);

    /* Takes the oldest sample of that ram's load cell that has not been taken. False if there is
     * none. NULL on a gantry that reads no load cell. */
    bool (*cell)(void *device, int ram, struct cell_sample *sample);
};

struct ram_reading {
    double force_n; /* NaN when there is none */
    double position_mm;
};

struct extruder_reading {
    bool fresh;   /* false while an answer is missing; rams then repeats the last */
    double age_s; /* since the readings were taken, without the load cell's own lag */
    struct ram_reading rams[MAX_RAMS];
    bool gate; /* an outside motion controller asks for paste */
    struct device_fault fault;
};

struct extruder_driver {
    const char *name;
    bool (*simulated)(const struct machine *machine);
    void *(*open)(const struct device_setup *setup, struct error *error);
    void (*close)(void *device);
    void (*read)(void *device, double now_s, struct extruder_reading *reading);

    /* Speeds for the coming period. They expire unless the next tick renews them. */
    void (*write)(void *device, double now_s, uint64_t tick, const double speed_mm_s[MAX_RAMS]);
    void (*recover)(void *device); /* may be NULL */

    /* The operator has put a syringe in, and a simulator does likewise. NULL on real rams. */
    void (*refill)(void *device, int ram, const struct ram_contents *content, double volume_ml);
};

struct thermal_reading {
    double celsius[ZONES]; /* NaN when there is none */
    struct device_fault fault;
};

struct thermal_driver {
    const char *name;
    bool simulated;
    void *(*open)(const struct device_setup *setup, struct error *error);
    void (*close)(void *device);
    void (*read)(void *device, double now_s, struct thermal_reading *reading);
    void (*set)(void *device, enum zone zone, double celsius);
};

struct devices {
    const struct gantry_driver *gantry_driver;
    const struct extruder_driver *extruder_driver;
    const struct thermal_driver *thermal_driver; /* NULL when the machine has none */
    void *gantry, *extruder, *thermal;
};

static inline bool devices_simulated(const struct devices *devices, const struct machine *machine)
{
    return devices->gantry_driver->simulated && devices->extruder_driver->simulated(machine) &&
           (!devices->thermal_driver || devices->thermal_driver->simulated);
}

#endif
