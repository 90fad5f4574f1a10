#include "drivers/drivers.h"

#include <string.h>

extern const struct gantry_driver sim_gantry_driver, grbl_gantry_driver, pmac_gantry_driver,
    marlin_gantry_driver, reprap_gantry_driver, klipper_gantry_driver, external_driver;
extern const struct extruder_driver sim_extruder_driver, link_driver, daq_driver,
    printer_rams_driver, sim_printer_driver;
extern const struct thermal_driver sim_thermal_driver, rtu_thermal_driver;

const struct gantry_driver *const gantry_drivers[] = {
    &sim_gantry_driver,    &grbl_gantry_driver,    &pmac_gantry_driver, &marlin_gantry_driver,
    &reprap_gantry_driver, &klipper_gantry_driver, &external_driver,    NULL,
};

const struct extruder_driver *const extruder_drivers[] = {
    &sim_extruder_driver,
    &link_driver,
    &printer_rams_driver,
#ifdef HAVE_COMEDI
    &daq_driver,
#endif
    NULL,
};

const struct thermal_driver *const thermal_drivers[] = {
    &sim_thermal_driver,
#ifdef HAVE_MODBUS
    &rtu_thermal_driver,
#endif
    NULL,
};

static bool left_out(struct error *error, const char *kind, const char *name)
{
    return error_set(error,
                     "this fef was built without the %s driver \"%s\"; install its library and "
                     "build fef again",
                     kind, name);
}

bool drivers_find(struct devices *devices, const struct machine *machine, struct error *error)
{
    *devices = (struct devices){0};
    for (size_t i = 0; gantry_drivers[i]; i++)
        if (strcmp(gantry_drivers[i]->name, machine->gantry.driver) == 0)
            devices->gantry_driver = gantry_drivers[i];
    for (size_t i = 0; extruder_drivers[i]; i++)
        if (strcmp(extruder_drivers[i]->name, machine->extruder.driver) == 0)
            devices->extruder_driver = extruder_drivers[i];
    for (size_t i = 0; thermal_drivers[i]; i++)
        if (strcmp(thermal_drivers[i]->name, machine->thermal.driver) == 0)
            devices->thermal_driver = thermal_drivers[i];

    if (machine_queues_rams(machine) && devices->gantry_driver == &sim_gantry_driver)
        devices->extruder_driver = &sim_printer_driver;

    if (!devices->gantry_driver)
        return left_out(error, "gantry", machine->gantry.driver);
    if (!devices->extruder_driver)
        return left_out(error, "extruder", machine->extruder.driver);
    if (!devices->thermal_driver && machine->thermal.driver[0])
        return left_out(error, "thermal", machine->thermal.driver);
    return true;
}

/* The extruder comes last: its watchdog runs from the moment that it is open. */
bool drivers_open(struct devices *devices, const struct device_setup *setup, struct error *error)
{
    if (devices->thermal_driver)
        devices->thermal = devices->thermal_driver->open(setup, error);
    if (devices->thermal || !devices->thermal_driver)
        devices->gantry = devices->gantry_driver->open(setup, error);
    struct device_setup with_gantry = *setup;
    with_gantry.devices = devices;
    if (devices->gantry)
        devices->extruder = devices->extruder_driver->open(&with_gantry, error);
    if (!devices->extruder)
        drivers_close(devices);
    return devices->extruder != NULL;
}

void drivers_close(struct devices *devices)
{
    if (devices->extruder)
        devices->extruder_driver->close(devices->extruder);
    if (devices->gantry)
        devices->gantry_driver->close(devices->gantry);
    if (devices->thermal_driver && devices->thermal)
        devices->thermal_driver->close(devices->thermal);
    devices->gantry = devices->extruder = devices->thermal = NULL;
}
