/* Finds, opens and sets up serial ports. All of this may block; serial.h is for the tick. */
#ifndef FEF_DRIVERS_SERIAL_PORT_H
#define FEF_DRIVERS_SERIAL_PORT_H

#include "engine/base/bounds.h"
#include "engine/base/error.h"

#include <stddef.h>

/* What is left at 0 gives 8N1 without flow control. */
struct port_settings {
    const char *path; /* may be a link, as under /dev/serial/by-id */
    int baud;
    char parity; /* N, E or O */
    int stop_bits;
    bool rts_cts;
};

struct port {
    struct sp_port *handle; /* NULL for a pseudo-terminal that libserialport does not know */
    int fd;                 /* non-blocking, locked and closed on exec; -1 when closed */
    bool low_latency;       /* false if the port's driver has no such setting */
};

/* Follows links afresh, as a replugged port may have another number. Opening resets an Arduino,
 * which then needs up to PORT_BOOT_S to answer. The error names the port and says what to do. */
bool port_open(struct port *port, const struct port_settings *settings, struct error *error);
void port_close(struct port *port);

#define PORT_BOOT_S 3.0

/* Send nothing for this long after opening, unless the board has spoken. Any byte keeps a Mega 2560
 * in its bootloader. If another program left DTR up, there is no reset and no greeting: then ask.
 */
#define PORT_LISTEN_S 2.0

struct port_entry {
    char path[PATH_BYTES];
    char stable_path[PATH_BYTES]; /* its name under /dev/serial/by-id, or empty */
    char description[NAME_BYTES]; /* as the device gives it: not yet safe to show */
};

/* Opens nothing. Returns how many entries it filled. */
size_t port_list(struct port_entry *entries, size_t capacity);

#endif
