/* Plays the engine to the link driver, on virtual time. */
#ifndef FEF_TESTS_DRIVERS_LINK_HOST_H
#define FEF_TESTS_DRIVERS_LINK_HOST_H

#include "drivers/link/link.h"

struct host {
    struct machine machine;
    struct error error;
    void *device;
    void (*pass_period)(void); /* lets the other end have its time; may be NULL */
    uint64_t tick;
    double speed_mm_s[MAX_RAMS];
    struct extruder_reading reading;
    int stale_ticks;
};

/* Each test has a process of its own, and so a host of its own. */
extern struct host host;

/* A machine of 100 Hz, whose rams may reach 4 mm/s and 1000 N. */
void host_describe(int ram_count);

/* False, with host.error, if the driver refuses. */
bool host_open(bool fast);
void host_close(void);

/* Reads, writes host.speed_mm_s, and passes a period. */
void host_tick(void);

/* Fails the test on any fault. */
void host_run(int ticks);

/* Fails the test unless this fault comes in time, with these words in its detail. */
void host_expect_fault(enum alarm alarm, const char *words, double within_s);

/* Clears the fault, and fails the test unless it ends. */
void host_recover(void);

/* Clears the fault, and fails the test if it ends even for a tick. */
void host_recover_in_vain(enum alarm alarm);

#endif
