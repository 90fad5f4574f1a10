#include "drivers/serial/driver_clock.h"

#include "engine/base/clock.h"

#include <math.h>

static void (*emulation_step)(void);
static long steps;

double driver_clock_now_s(void)
{
    return emulation_step ? (double)steps * DRIVER_CLOCK_STEP_S : clock_now_s();
}

void driver_clock_sleep(double duration_s)
{
    if (!emulation_step) {
        clock_sleep(duration_s);
        return;
    }
    for (long left = lround(duration_s / DRIVER_CLOCK_STEP_S); left > 0; left--, steps++)
        emulation_step();
}

void driver_clock_emulate(void (*step)(void))
{
    emulation_step = step;
    steps = 0;
}

bool driver_clock_is_emulated(void)
{
    return emulation_step;
}
