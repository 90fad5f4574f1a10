#include "drivers/serial/channel.h"

#include "drivers/serial/driver_clock.h"
#include "engine/base/maths.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

enum { LONGEST_POLL_MS = 1000 };

void channel_init(struct channel *channel, int in_fd, int out_fd)
{
    *channel = (struct channel){.in_fd = in_fd, .out_fd = out_fd};
}

static bool passing_failure(ssize_t result)
{
    return result < 0 && (errno == EAGAIN || errno == EINTR);
}

void channel_flush(struct channel *channel)
{
    if (channel->gone || !channel->out_count)
        return;
    ssize_t sent = write(channel->out_fd, channel->out, channel->out_count);
    if (sent < 0) {
        channel->gone = !passing_failure(sent);
        return;
    }
    channel->out_count -= (size_t)sent;
    memmove(channel->out, channel->out + sent, channel->out_count);
}

bool channel_write(struct channel *channel, const void *bytes, size_t count)
{
    channel_flush(channel);
    if (channel->gone || count > sizeof channel->out - channel->out_count)
        return false;
    memcpy(channel->out + channel->out_count, bytes, count);
    channel->out_count += count;
    channel_flush(channel);
    return !channel->gone;
}

bool channel_print(struct channel *channel, const char *text)
{
    return channel_write(channel, text, strlen(text));
}

/* A quiet port and an unplugged one both read as 0 bytes; only poll tells them apart. */
static bool fill(struct channel *channel, int timeout_ms)
{
    if (channel->in_taken < channel->in_count)
        return true;
    channel_flush(channel);
    struct pollfd watch = {.fd = channel->in_fd, .events = POLLIN};
    if (channel->gone || poll(&watch, 1, channel->out_count && timeout_ms ? 1 : timeout_ms) <= 0)
        return false;
    ssize_t count = read(channel->in_fd, channel->in, sizeof channel->in);
    if (count <= 0) {
        channel->gone = !passing_failure(count) && (watch.revents & ~POLLIN);
        return false;
    }
    channel->in_taken = 0;
    channel->in_count = (size_t)count;
    return true;
}

int channel_byte(struct channel *channel)
{
    return fill(channel, 0) ? channel->in[channel->in_taken++] : -1;
}

const char *channel_line(struct channel *channel)
{
    int byte;
    for (size_t i = 0; i < CHANNEL_BYTES && (byte = channel_byte(channel)) >= 0; i++) {
        bool end = byte == '\n' || byte == '\r';
        if (end && channel->line_count) {
            channel->line[channel->line_count] = '\0';
            channel->line_count = 0;
            return channel->line;
        }
        if (!end && channel->line_count + 1 < sizeof channel->line)
            channel->line[channel->line_count++] = (char)(byte >= ' ' && byte <= '~' ? byte : '?');
    }
    return NULL;
}

bool channel_wait(struct channel *channel, double timeout_s)
{
    double deadline_s = driver_clock_now_s() + timeout_s;
    double longest_ms = driver_clock_is_emulated() ? 0 : LONGEST_POLL_MS;
    while (!fill(channel, (int)clamp(ceil(timeout_s * 1000), 0, longest_ms))) {
        if (driver_clock_is_emulated())
            driver_clock_sleep(DRIVER_CLOCK_STEP_S);
        timeout_s = deadline_s - driver_clock_now_s();
        if (channel->gone || !(timeout_s > 0))
            return false;
    }
    return true;
}
