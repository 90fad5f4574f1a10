#include "tests/drivers/modbus/fake_controllers.h"

#include <math.h>
#include <stdint.h>
#include <string.h>
#include <sys/select.h>

enum { READ = 3, WRITE_COIL = 5, WRITE = 6, WRITE_MANY = 16, REFUSAL = 0x80 };
enum { NO_SUCH_ADDRESS = 2, BAD_VALUE = 3, NO_SENSOR = 0x8003 };

#define HOTTEST_C 50.0

static struct fake_controllers *plugged;

struct frame {
    unsigned char bytes[32];
    size_t count;
};

static unsigned word_at(const struct frame *frame, size_t at)
{
    return (unsigned)frame->bytes[at] << 8 | frame->bytes[at + 1];
}

static void add(struct frame *frame, uint32_t value, int bytes)
{
    while (bytes-- > 0)
        frame->bytes[frame->count++] = (unsigned char)(value >> 8 * bytes);
}

static unsigned crc_of(const struct frame *frame)
{
    unsigned crc = 0xFFFF;
    for (size_t i = 0; i < frame->count; i++) {
        crc ^= frame->bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 1 ? crc >> 1 ^ 0xA001 : crc >> 1;
    }
    return crc;
}

union number {
    float value;
    uint32_t bits;
};

/* These give 0, or the code of the refusal. */
static unsigned give_reading(const struct fake_unit *unit, bool no_sensor,
                             const struct frame *request, struct frame *reply)
{
    unsigned at = word_at(request, 2), words = word_at(request, 4);
    add(reply, 2 * words, 1);
    if (at == 0x1000 && words == 1)
        add(reply, no_sensor ? NO_SENSOR : (uint32_t)lround(10 * unit->celsius), 2);
    else if (at == 0x0210 && words == 2)
        add(reply, (union number){.value = no_sensor ? NAN : (float)unit->celsius}.bits, 4);
    else
        return NO_SUCH_ADDRESS;
    return 0;
}

static unsigned take_set_point(struct fake_unit *unit, double celsius)
{
    if (celsius > HOTTEST_C)
        return BAD_VALUE;
    unit->set_c = celsius;
    unit->set_points_written++;
    return 0;
}

static unsigned take_write(struct fake_unit *unit, const struct frame *request, struct frame *reply)
{
    unsigned function = request->bytes[1], at = word_at(request, 2), value = word_at(request, 4);
    add(reply, at << 16 | value, 4);
    if (function == WRITE_MANY && at == 0x02E2 && value == 2)
        return take_set_point(
            unit, (union number){.bits = word_at(request, 7) << 16 | word_at(request, 9)}.value);
    if (function == WRITE && at == 0x1001 && unit->writable)
        return take_set_point(unit, (int16_t)value / 10.0);
    if (function != WRITE_COIL || (at != 0x0810 && at != 0x0814))
        return NO_SUCH_ADDRESS;
    *(at == 0x0810 ? &unit->writable : &unit->running) = value == 0xFF00;
    return 0;
}

static void send_reply(struct fake_controllers *fake, struct frame *reply, enum fake_mishap mishap)
{
    struct channel *line = &fake->pty.device;
    unsigned crc = crc_of(reply);
    add(reply, crc, 1);
    add(reply, crc >> 8, 1);
    reply->bytes[3] ^= mishap == FAKE_GARBLED ? 0x01 : 0;
    channel_write(line, fake->late, fake->late_count);
    fake->late_count = mishap == FAKE_LATE ? reply->count : 0;
    memcpy(fake->late, reply->bytes, fake->late_count);
    if (mishap != FAKE_LATE && mishap != FAKE_MISSING)
        channel_write(line, reply->bytes, mishap == FAKE_CUT_SHORT ? 3 : reply->count);
    if (mishap == FAKE_REPEATED)
        channel_write(line, reply->bytes, reply->count);
}

static void answer(struct fake_controllers *fake, const struct frame *request)
{
    if (crc_of(request) != 0 || request->bytes[0] < 1 || request->bytes[0] > FAKE_UNITS)
        return;
    struct fake_unit *unit = &fake->units[request->bytes[0] - 1];
    enum fake_mishap mishap = unit->mishaps_left > 0 ? unit->mishap : FAKE_SOUND;
    if (mishap != FAKE_SOUND)
        unit->mishaps_left--;
    struct frame reply = {{request->bytes[0], request->bytes[1]}, 2};
    unsigned refusal = request->bytes[1] == READ
                           ? give_reading(unit, mishap == FAKE_NO_SENSOR, request, &reply)
                           : take_write(unit, request, &reply);
    if (refusal) {
        reply.count = 1;
        add(&reply, (unsigned)(request->bytes[1] | REFUSAL) << 8 | refusal, 2);
    }
    send_reply(fake, &reply, mishap);
}

static void serve(struct fake_controllers *fake)
{
    struct frame request = {0};
    for (int byte; (byte = channel_byte(&fake->pty.device)) >= 0;) {
        add(&request, (uint32_t)byte, 1);
        if (request.count == (request.bytes[1] == WRITE_MANY ? 13 : 8)) {
            answer(fake, &request);
            request = (struct frame){0};
        }
    }
}

/* Where the library waits for a reply. The controllers answer there and then, or never, so none
 * is late because the computer is busy. */
int select(int nfds, fd_set *readfds, fd_set *writefds, fd_set *exceptfds, struct timeval *timeout)
{
    (void)timeout;
    if (plugged)
        serve(plugged);
    return pselect(nfds, readfds, writefds, exceptfds, &(struct timespec){0}, NULL);
}

void fake_controllers_plug(struct fake_controllers *fake, const char *path)
{
    pty_plug(&fake->pty, path);
    plugged = fake;
}

void fake_controllers_unplug(struct fake_controllers *fake)
{
    plugged = NULL;
    pty_unplug(&fake->pty);
}
