/* Bytes to and from a device, on a port or on pipes. Only channel_wait blocks; none allocates. */
#ifndef FEF_DRIVERS_SERIAL_CHANNEL_H
#define FEF_DRIVERS_SERIAL_CHANNEL_H

#include <stdbool.h>
#include <stddef.h>

enum { CHANNEL_BYTES = 2048, CHANNEL_LINE_BYTES = 320 };

struct channel {
    int in_fd, out_fd; /* not owned, and non-blocking */
    bool gone;         /* unplugged or ended; what had arrived can still be read */
    unsigned char in[CHANNEL_BYTES], out[CHANNEL_BYTES];
    size_t in_taken, in_count, out_count;
    char line[CHANNEL_LINE_BYTES];
    size_t line_count;
};

void channel_init(struct channel *channel, int in_fd, int out_fd);

/* The next byte, or -1 if none has come. */
int channel_byte(struct channel *channel);

/* The next line that is not empty, without its CR or LF, or NULL if none is complete. It lasts
 * until the next call. A line that is too long is cut, and all but printable ASCII becomes '?',
 * so a line is safe to show. A device may never stop talking: bound the calls in a tick. */
const char *channel_line(struct channel *channel);

/* Sends what the device takes now and keeps the rest. False, and nothing is sent, if that
 * might not fit or the device is gone. */
bool channel_write(struct channel *channel, const void *bytes, size_t count);
bool channel_print(struct channel *channel, const char *text);

/* Sends more of what was kept. Reading and writing do so too. */
void channel_flush(struct channel *channel);

/* True once there is something to read; false after the timeout, or when the device is gone. */
bool channel_wait(struct channel *channel, double timeout_s);

#endif
