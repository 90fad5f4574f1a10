/* Three zones, each a first-order lag behind its set point. */
#include "drivers/sim/sim.h"

#include <math.h>
#include <stdlib.h>

#define ROOM_C 20.0
#define STEP_C 0.1
#define UPDATE_S 0.25

static const double zone_tau_s[ZONES] = {
    [ZONE_CHAMBER] = 120, [ZONE_SLEEVE] = 40, [ZONE_NOZZLE] = 15};

struct thermal {
    const struct machine *machine;
    double set_c[ZONES]; /* NaN until one is given */
    double celsius[ZONES], shown_c[ZONES];
    double updated_s;
    bool unpowered;
};

static void show(struct thermal *thermal, int zone, double celsius)
{
    thermal->celsius[zone] = celsius;
    thermal->shown_c[zone] =
        thermal->machine->thermal.fitted[zone] ? STEP_C * round(celsius / STEP_C) : NAN;
}

static void thermal_set(void *device, enum zone zone, double celsius)
{
    struct thermal *thermal = device;
    bool starts_there = isnan(thermal->machine->sim.start_temperature_c);
    if (starts_there && isnan(thermal->set_c[zone]) && !isnan(celsius))
        show(thermal, zone, celsius);
    thermal->set_c[zone] = celsius;
}

static void *thermal_open(const struct device_setup *setup, struct error *error)
{
    struct thermal *thermal = calloc(1, sizeof *thermal);
    if (!thermal) {
        error_set(error, "no memory for the simulated freezer");
        return NULL;
    }
    double start_c = setup->machine->sim.start_temperature_c;
    thermal->machine = setup->machine;
    thermal->updated_s = NAN;
    for (enum zone zone = 0; zone < ZONES; zone++) {
        thermal->set_c[zone] = NAN;
        show(thermal, zone, isnan(start_c) ? ROOM_C : start_c);
        if (setup->contents && setup->contents[0].used)
            thermal_set(thermal, zone, setup->contents[0].recipe.temperature[zone].set_c);
    }
    return thermal;
}

static void approach(struct thermal *thermal, double duration_s)
{
    for (int zone = 0; zone < ZONES; zone++) {
        double aim_c = thermal->set_c[zone];
        if (thermal->unpowered || isnan(aim_c))
            aim_c = ROOM_C;
        show(thermal, zone,
             aim_c + (thermal->celsius[zone] - aim_c) * exp(-duration_s / zone_tau_s[zone]));
    }
}

static void thermal_read(void *device, double now_s, struct thermal_reading *reading)
{
    struct thermal *thermal = device;
    if (isnan(thermal->updated_s))
        thermal->updated_s = now_s;
    if (now_s - thermal->updated_s >= UPDATE_S) {
        approach(thermal, now_s - thermal->updated_s);
        thermal->updated_s = now_s;
    }
    for (int zone = 0; zone < ZONES; zone++)
        reading->celsius[zone] = thermal->shown_c[zone];
    reading->fault = (struct device_fault){.alarm = ALARM_NONE};
}

void sim_thermal_power(void *thermal, bool on)
{
    ((struct thermal *)thermal)->unpowered = !on;
}

const struct thermal_driver sim_thermal_driver = {
    .name = "sim",
    .simulated = true,
    .open = thermal_open,
    .close = free,
    .read = thermal_read,
    .set = thermal_set,
};
