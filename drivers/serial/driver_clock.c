#include "drivers/serial/driver_clock.h"

#include "engine/base/clock.h"

#include <math.h>

static void (*pretend_step)(void);
static long steps;

double patience_now_s(void)
{
    return pretend_step ? (double)steps * PATIENCE_STEP_S : clock_now_s();
}

void patience_sleep(double duration_s)
{
    if (!pretend_step) {
        clock_sleep(duration_s);
        return;
    }
    for (long left = lround(duration_s / PATIENCE_STEP_S); left > 0; left--, steps++)
        pretend_step();
}

void patience_pretend(void (*step)(void))
{
    pretend_step = step;
    steps = 0;
}

bool patience_pretended(void)
{
    return pretend_step;
}
