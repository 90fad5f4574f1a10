/* The state of the driver for Marlin and RepRapFirmware. */
#ifndef FEF_DRIVERS_MARLIN_STATE_H
#define FEF_DRIVERS_MARLIN_STATE_H

#include "drivers/marlin/greeting.h"
#include "drivers/printer/core.h"
#include "drivers/serial/serial.h"

enum marlin_stage {
    MARLIN_DOWN,
    MARLIN_REOPENS,
    MARLIN_GREETS,

    /* Each of these three ends when its lines are answered and the place is known. */
    MARLIN_SETS_UP,
    MARLIN_HOMES,
    MARLIN_GIVES_UP_HOMING,

    MARLIN_STREAMS,
};

struct marlin {
    struct printer_core core;
    struct serial *serial;
    struct greeting greeting; /* with the sender and the settings */
    enum marlin_stage stage;
    double time_s, last_now_s; /* time_s never jumps, as the core's does once it is open */
    bool needs_reset, needs_m999;
    char last_error[64];
    int homing_line, place_asks;
    double mend_by_s;
    double z_shift_mm;

    /* The last place that it gave. It counts once two in a row agree, as one may be garbled. */
    double place_mm[AXES];
    bool place_agreed;
    int strays; /* places in a row that were not where it had been sent */

    bool counts_live;             /* it can say where it is while it moves */
    double steps_origin_mm[AXES]; /* the place at which its counts of steps are 0 */
    double next_probe_s;
};

static inline struct sender *marlin_sender(struct marlin *marlin)
{
    return &marlin->greeting.sender;
}

static inline bool marlin_is_reprap(const struct marlin *marlin)
{
    return machine_firmware(marlin->core.machine) == FIRMWARE_REPRAP;
}

#endif
