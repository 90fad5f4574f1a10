/* What the drivers of gantry controllers on a serial port share: the port, the shadow queue, the
 * asking for reports, and the fault. A driver's state begins with a struct remote. */
#ifndef FEF_DRIVERS_REMOTE_REMOTE_H
#define FEF_DRIVERS_REMOTE_REMOTE_H

#include "drivers/remote/shadow_queue.h"
#include "drivers/serial/serial.h"
#include "engine/api/device.h"

struct remote;

/* None of these is called while the port is gone. */
struct remote_protocol {
    void (*listen)(struct remote *remote);   /* early in each tick */
    void (*speak)(struct remote *remote);    /* at its end */
    void (*stop)(struct remote *remote);     /* there is a fault */
    void (*mend)(struct remote *remote);     /* ends in remote_ready or remote_fail */
    void (*reopened)(struct remote *remote); /* instead of mend, on a fresh port; may be NULL */
};

struct remote {
    const struct remote_protocol *protocol;
    const struct gantry_spec *spec;
    struct serial *serial; /* NULL when the channel is no port */
    struct channel *channel;
    struct shadow_queue shadow;
    double now_s;
    double origin_mm[AXES]; /* the controller's place for 0, 0, 0 */
    bool homed;
    bool homes_down; /* by the controller's settings; also if X or Y moves before Z is up */
    bool homes_xy_alone;
    bool ready; /* the controller takes moves */
    bool mending;
    struct device_fault fault;

    int asks, undated; /* since the last answer; answers in a row that may be to any of them */
    double first_ask_s, last_ask_s, next_ask_s;
    double last_mm[AXES]; /* as last reported */
};

/* Allocates a driver's state of that size, and opens its port. */
void *remote_open(size_t size, const struct gantry_spec *spec, struct port_settings port,
                  struct error *error);
void remote_start(struct remote *remote, const struct remote_protocol *protocol,
                  const struct shadow_traits *traits);

/* Ticks by itself until the controller is ready. Blocks. */
bool remote_await_ready(struct remote *remote, struct error *error);

/* For a struct gantry_driver. */
void remote_close(void *device);
void remote_read(void *device, double now_s, struct gantry_reading *reading);
const struct motion *remote_motion(void *device);
void remote_queue(void *device, const struct segment *segment);
void remote_recover(void *device);
void remote_write(void *device, double now_s);

/* The first cause stands. The queue ends here and now, and the gantry must be homed again. */
void remote_fail(struct remote *remote, enum alarm alarm, const char *format, ...) PRINTF_LIKE(3);

/* The controller is at rest at that place of its own, with nothing queued. */
void remote_ready(struct remote *remote, const double place_mm[AXES]);

/* Homing has found switches at that place, each at the high or the low end of its travel. */
void remote_homed(struct remote *remote, const double place_mm[AXES], const bool high[AXES]);

/* The controller's place on that axis is at_mm from now on, to the step below. */
void remote_name_place(struct remote *remote, int axis, double place_mm, double at_mm);

/* True if a report is to be asked for now. One request is out at a time, as only its own time
 * dates the answer. */
bool remote_asks(struct remote *remote);
void remote_ask_soon(struct remote *remote);
void remote_forget_asks(struct remote *remote);

/* Call it for an answer while remote->asks is above 0. Returns its age, or NaN if that is unknown.
 */
double remote_answered(struct remote *remote);

/* Fails if answers have stopped, or keep coming too late to be of use. */
void remote_watch_answers(struct remote *remote, double deaf_s);

/* True if that place was also the last one given. */
bool remote_stands_at(struct remote *remote, const double place_mm[AXES]);

/* Corrects the shadow queue by a report, and fails if the gantry does not follow. */
void remote_follow(struct remote *remote, const double place_mm[AXES], double age_s, bool resting);

#endif
