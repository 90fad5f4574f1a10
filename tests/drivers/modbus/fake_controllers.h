/* Three temperature controllers, units 1 to 3, on the far end of a pseudo-terminal. They have the
 * register maps of both example machine files, and share no code with libmodbus. */
#ifndef FEF_TESTS_DRIVERS_MODBUS_FAKE_CONTROLLERS_H
#define FEF_TESTS_DRIVERS_MODBUS_FAKE_CONTROLLERS_H

#include "tests/support/pty.h"

#include <stdatomic.h>

enum { FAKE_UNITS = 3 };

enum fake_mishap {
    FAKE_SOUND,
    FAKE_GARBLED,
    FAKE_CUT_SHORT,
    FAKE_MISSING,
    FAKE_LATE, /* it comes just before the reply to the next request */
    FAKE_REPEATED,
    FAKE_NO_SENSOR,
    FAKE_MISHAPS
};

/* A test may use all of these while the controllers run. */
struct fake_unit {
    _Atomic double celsius, set_c;
    atomic_bool writable, running;
    atomic_int set_points_written;
    _Atomic enum fake_mishap mishap;
    atomic_int mishaps_left;
};

struct fake_controllers {
    struct fake_unit units[FAKE_UNITS];
    struct pty pty;
    unsigned char late[16];
    size_t late_count;
};

/* They refuse a set point above 50 C, and one in tenths until writes are allowed. */
void fake_controllers_plug(struct fake_controllers *fake, const char *path);
void fake_controllers_unplug(struct fake_controllers *fake);

#endif
