/* A serial port for the tick. Closing and reopening can take seconds, so a thread does them.
 * Only serial_open and serial_close block or allocate. */
#ifndef FEF_DRIVERS_SERIAL_SERIAL_H
#define FEF_DRIVERS_SERIAL_SERIAL_H

#include "drivers/serial/channel.h"
#include "drivers/serial/port.h"

struct serial;

enum serial_state {
    SERIAL_OPEN,
    SERIAL_GONE,
    SERIAL_REOPENING,
    SERIAL_REOPENED, /* given once, then SERIAL_OPEN: greet the device, which may be booting */
};

/* settings->path must outlive the port. */
struct serial *serial_open(const struct port_settings *settings, struct error *error);

/* Gives unsent bytes a moment to leave. */
void serial_close(struct serial *serial);

/* Always the same one. It is gone while the port is not open. */
struct channel *serial_channel(struct serial *serial);

/* Call it once a tick. It lets go of an unplugged port, so that this comes back under its name. */
enum serial_state serial_poll(struct serial *serial);

/* Closes the port, if it is open, and tries once to open it. That resets an Arduino. */
void serial_reopen(struct serial *serial);

/* Why the port is SERIAL_GONE, in a few words and without its path. */
const char *serial_cause(const struct serial *serial);

#endif
