#include "tests/drivers/remote/peer.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { WIRE_BYTES = 1 << 14, BITS_A_BYTE = 10 };

struct wire {
    unsigned char bytes[WIRE_BYTES];
    double due_s[WIRE_BYTES];
    size_t head, tail;
    double free_s;
};

struct peer peer;
static struct wire to_peer, to_host;
static struct rng rng;
static char reply[CHANNEL_LINE_BYTES];
static size_t reply_count;
static double reply_s, owed_steps;

static void put(struct wire *wire, unsigned char byte, double soonest_s)
{
    if (wire->tail - wire->head == WIRE_BYTES)
        return;
    wire->free_s = fmax(wire->free_s, soonest_s) + (double)BITS_A_BYTE / peer.kind->baud;
    wire->bytes[wire->tail % WIRE_BYTES] = byte;
    wire->due_s[wire->tail++ % WIRE_BYTES] = wire->free_s;
}

static int take(struct wire *wire)
{
    if (wire->head == wire->tail || wire->due_s[wire->head % WIRE_BYTES] > peer.now_s)
        return -1;
    return wire->bytes[wire->head++ % WIRE_BYTES];
}

static bool happens(double chance)
{
    bool happened = chance > 0 && rng_uniform(&rng, 0, 1) < chance;
    peer.spoilt_replies += happened;
    return happened;
}

/* Half the time a digit becomes another, which no grammar can catch. */
static void garble(void)
{
    char *byte = &reply[rng_next(&rng) % reply_count];
    if (*byte >= '0' && *byte <= '9' && rng_next(&rng) % 2)
        *byte = (char)('0' + (*byte - '0' + 1 + (int)(rng_next(&rng) % 9)) % 10);
    else
        *byte = (char)(*byte ^ 1 << rng_next(&rng) % 8);
}

static void send_reply(void)
{
    const struct peer_noise *noise = &peer.noise;
    if (happens(noise->garbled))
        garble();
    if (peer.babbling)
        memset(reply, '~', reply_count / 2);
    int copies = peer.cut || happens(noise->missing) ? 0 : 1 + happens(noise->repeated);
    double soonest_s = reply_s + peer.delay_s + (happens(noise->late) ? noise->late_s : 0);
    for (; copies > 0; copies--)
        for (size_t i = 0; i < reply_count; i++)
            put(&to_host, (unsigned char)reply[i], soonest_s);
    reply_count = 0;
}

void peer_say(const char *format, ...)
{
    char text[CHANNEL_LINE_BYTES];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    for (const char *at = text; *at; at++) {
        if (!reply_count)
            reply_s = peer.now_s;
        reply[reply_count++] = *at;
        if (strchr(peer.kind->line_ends, *at) || reply_count == sizeof reply)
            send_reply();
    }
}

void peer_start(const struct peer_kind *kind, const char *path, uint64_t seed)
{
    peer = (struct peer){.kind = kind, .boot_s = 1.2, .pace = 1, .at_mm = {30, 40, 5}};
    to_peer.head = to_peer.tail = to_host.head = to_host.tail = reply_count = 0;
    to_peer.free_s = to_host.free_s = 0;
    rng_seed(&rng, seed, 0);
    pty_plug(&peer.pty, path);
    kind->install();
    kind->power_on();
}

void peer_describe(struct gantry_spec *gantry)
{
    snprintf(gantry->driver, sizeof gantry->driver, "%s", peer.kind->driver);
    snprintf(gantry->port, sizeof gantry->port, "%s", peer.pty.path);
    memcpy(gantry->travel_mm, (double[AXES])PEER_TRAVEL_MM, sizeof gantry->travel_mm);
    gantry->max_speed_mm_s = 100;
    gantry->accel_mm_s2 = 250;
    gantry->pmac = (struct pmac_wiring){.motor = {2, 1, 4}, .counts_per_mm = {400, -400, 1000}};
}

static void take_from_host(void)
{
    for (int byte; (byte = channel_byte(&peer.pty.device)) >= 0;) {
        if (peer.spoil[0] && byte == peer.spoil[0]) {
            byte = (unsigned char)peer.spoil[1];
            peer.spoil[0] = 0;
        }
        put(&to_peer, (unsigned char)byte, peer.now_s);
    }
}

static void give_to_host(void)
{
    unsigned char bytes[CHANNEL_BYTES];
    size_t count = 0;
    for (int byte; count < sizeof bytes && (byte = take(&to_host)) >= 0;)
        bytes[count++] = (unsigned char)byte;
    if (count)
        channel_write(&peer.pty.device, bytes, count);
}

void peer_run(double duration_s)
{
    take_from_host();
    for (long steps = lround(duration_s / PEER_STEP_S); steps > 0; steps--) {
        peer.now_s += PEER_STEP_S;
        for (int byte; (byte = take(&to_peer)) >= 0;)
            peer.kind->hear((unsigned char)byte);
        owed_steps += peer.pace;
        while (owed_steps >= 1) {
            peer.kind->step();
            owed_steps--;
        }
    }
    give_to_host();
}
