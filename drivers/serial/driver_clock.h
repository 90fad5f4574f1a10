/* The time by which a driver waits for a device, as it may while it opens. */
#ifndef FEF_DRIVERS_SERIAL_DRIVER_CLOCK_H
#define FEF_DRIVERS_SERIAL_DRIVER_CLOCK_H

#include <stdbool.h>

#define DRIVER_CLOCK_STEP_S 0.001

double driver_clock_now_s(void);
void driver_clock_sleep(double duration_s);

/* For a device that is emulated in this thread. From now on this time passes only while a driver
 * waits, in steps of DRIVER_CLOCK_STEP_S, and each calls step. So no answer is late because the
 * computer is busy. */
void driver_clock_emulate(void (*step)(void));
bool driver_clock_is_emulated(void);

#endif
