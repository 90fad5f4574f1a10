/* The time by which a driver waits for a device, as it may while it opens. */
#ifndef FEF_SERIAL_PATIENCE_H
#define FEF_SERIAL_PATIENCE_H

#include <stdbool.h>

#define PATIENCE_STEP_S 0.001

double patience_now_s(void);
void patience_sleep(double duration_s);

/* For a device that is emulated in this thread. From now on this time passes only while a driver
 * waits, in steps of PATIENCE_STEP_S, and each calls step. So no answer is late because the
 * computer is busy. */
void patience_pretend(void (*step)(void));
bool patience_pretended(void);

#endif
