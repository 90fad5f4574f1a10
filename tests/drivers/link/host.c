#include "tests/drivers/link/host.h"

#include <check.h>
#include <math.h>
#include <string.h>

enum { RECOVER_TICKS = 400, VAIN_TICKS = 10 };

struct host host;

void host_describe(int ram_count)
{
    host.machine.period_ms = 10;
    host.machine.extruder.ram_count = ram_count;
    for (int i = 0; i < ram_count; i++)
        host.machine.extruder.rams[i] =
            (struct ram_spec){.max_force_n = 1000, .max_speed_mm_s = 4, .accel_mm_s2 = 200};
}

bool host_open(bool fast)
{
    struct device_setup setup = {.machine = &host.machine, .fast = fast};
    host.device = link_driver.open(&setup, &host.error);
    return host.device;
}

void host_close(void)
{
    link_driver.close(host.device);
}

void host_tick(void)
{
    double now_s = (double)host.tick * machine_period_s(&host.machine);
    link_driver.read(host.device, now_s, &host.reading);
    link_driver.write(host.device, now_s, host.tick++, host.speed_mm_s);
    host.stale_ticks += !host.reading.fresh;
    if (host.pass_period)
        host.pass_period();
}

void host_run(int ticks)
{
    while (ticks--) {
        host_tick();
        if (host.reading.fault.alarm != ALARM_NONE)
            ck_abort_msg("tick %lu: %s", (unsigned long)host.tick, host.reading.fault.detail);
    }
}

/* The first tick is at the moment of the cause. */
void host_expect_fault(enum alarm alarm, const char *words, double within_s)
{
    const struct device_fault *fault = &host.reading.fault;
    long ticks = 1 + lround(within_s / machine_period_s(&host.machine));
    do
        host_tick();
    while (--ticks && !(fault->alarm == alarm && strstr(fault->detail, words)));
    ck_assert_msg(fault->alarm == alarm && strstr(fault->detail, words),
                  "alarm %d '%s', not %d '%s'", fault->alarm, fault->detail, alarm, words);
}

void host_recover(void)
{
    link_driver.recover(host.device);
    for (int i = 0; i < RECOVER_TICKS && host.reading.fault.alarm != ALARM_NONE; i++)
        host_tick();
    ck_assert_msg(host.reading.fault.alarm == ALARM_NONE, "%s", host.reading.fault.detail);
}

void host_recover_in_vain(enum alarm alarm)
{
    link_driver.recover(host.device);
    for (int i = 0; i < VAIN_TICKS; i++) {
        host_tick();
        ck_assert_int_eq(host.reading.fault.alarm, alarm);
    }
}
