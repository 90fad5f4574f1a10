/* The rams of a printer. The gantry's driver moves them, so there is nothing to do here. */
#include "engine/api/device.h"

static bool rams_simulated(const struct machine *machine)
{
    (void)machine;
    return false;
}

static void *rams_open(const struct device_setup *setup, struct error *error)
{
    static char no_device;
    (void)setup;
    (void)error;
    return &no_device;
}

static void rams_close(void *device)
{
    (void)device;
}

static void rams_read(void *device, double now_s, struct extruder_reading *reading)
{
    (void)device;
    (void)now_s;
    *reading = (struct extruder_reading){.fresh = true};
    for (int ram = 0; ram < MAX_RAMS; ram++)
        reading->rams[ram].force_n = NAN;
}

static void rams_write(void *device, double now_s, uint64_t tick, const double speed_mm_s[MAX_RAMS])
{
    (void)device;
    (void)now_s;
    (void)tick;
    (void)speed_mm_s;
}

const struct extruder_driver printer_rams_driver = {
    .name = "printer",
    .simulated = rams_simulated,
    .open = rams_open,
    .close = rams_close,
    .read = rams_read,
    .write = rams_write,
};
