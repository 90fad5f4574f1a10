/* The fast loop under the tick: it reads the cards, drives the servos and latches faults. It has
 * no thread and no clock of its own. */
#ifndef FEF_DRIVERS_COMEDI_LOOP_H
#define FEF_DRIVERS_COMEDI_LOOP_H

#include "drivers/comedi/guard.h"
#include "drivers/comedi/servo.h"
#include "engine/api/device.h"

struct loop_order {
    double given_s;
    double speed_mm_s[MAX_RAMS];
    unsigned recoveries; /* how often the operator has cleared an alarm */
};

struct loop_report {
    double taken_s; /* of the last step in which all could be read */
    struct ram_reading rams[MAX_RAMS];
    bool gate;
    struct device_fault fault;
};

struct loop {
    const struct machine *machine;
    double period_s, guard_timeout_s;
    struct cards cards;
    struct guard guard;
    struct servo servos[MAX_RAMS];
    struct input gate, emergency_stop;
    struct line heartbeat;
    bool heartbeat_high;
    bool in_use[MAX_RAMS]; /* an idle ram's load cell may be unplugged */

    bool open;
    double now_s, failing_s;
    unsigned recoveries;
    bool limit_cleared; /* so its alarm ends as the ram leaves the switch */
    struct loop_report report;
};

/* On failure, nothing is left open. */
bool loop_open(struct loop *loop, const struct device_setup *setup, struct error *error);

/* Leaves the outputs at 0 V. */
void loop_close(struct loop *loop);

/* Updates the report. Only a recovery, with the outputs at 0 V, allocates or waits. */
void loop_step(struct loop *loop, double now_s, const struct loop_order *order);

#endif
