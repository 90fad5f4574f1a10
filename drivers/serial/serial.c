#include "drivers/serial/serial.h"

#include "drivers/serial/driver_clock.h"
#include "engine/base/clock.h"
#include "engine/base/thread.h"

#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>

/* The engine may lock all memory, so the keeper's stack is kept small. */
enum { KEEPER_STACK_BYTES = 512 * 1024, DRAIN_TRIES = 20 };
#define DRAIN_STEP_S 0.01

enum order { ORDER_CLOSE = 1, ORDER_OPEN = 2, ORDER_QUIT = 4 };
enum outcome { OUTCOME_PENDING, OUTCOME_OPENED, OUTCOME_FAILED };

struct serial {
    struct port_settings settings;
    struct channel channel;
    enum serial_state state;
    const char *cause;

    struct thread keeper;
    sem_t wake;
    atomic_uint orders;
    atomic_int outcome;
    struct port port; /* these two are the keeper's from an order until its outcome */
    struct error error;
};

/* What a device has not taken would hold up close for half a minute. */
static void drop_port(struct port *port, bool unsent)
{
    if (port->fd >= 0 && unsent)
        tcflush(port->fd, TCOFLUSH);
    port_close(port);
}

static void *keep(void *argument)
{
    struct serial *serial = argument;
    for (;;) {
        sem_wait(&serial->wake);
        unsigned orders = atomic_exchange(&serial->orders, 0);
        if (orders & ORDER_QUIT)
            return NULL;
        if (orders)
            drop_port(&serial->port, true);
        if (orders & ORDER_OPEN) {
            bool opened = port_open(&serial->port, &serial->settings, &serial->error);
            atomic_store(&serial->outcome, opened ? OUTCOME_OPENED : OUTCOME_FAILED);
        }
    }
}

static void give_order(struct serial *serial, enum order order)
{
    serial->channel.gone = true;
    atomic_fetch_or(&serial->orders, order);
    sem_post(&serial->wake);
}

static bool start_keeper(struct serial *serial, struct error *error)
{
    sem_init(&serial->wake, 0, 0);
    serial->keeper.stack_bytes = KEEPER_STACK_BYTES;
    return thread_start(&serial->keeper, keep, serial, error);
}

struct serial *serial_open(const struct port_settings *settings, struct error *error)
{
    struct serial *serial = calloc(1, sizeof *serial);
    if (!serial) {
        error_set(error, "out of memory");
        return NULL;
    }
    serial->settings = *settings;
    serial->cause = "";
    if (!port_open(&serial->port, settings, error) || !start_keeper(serial, error)) {
        port_close(&serial->port);
        free(serial);
        return NULL;
    }
    channel_init(&serial->channel, serial->port.fd, serial->port.fd);
    return serial;
}

/* A handshake line that stays low keeps bytes in the kernel. */
static bool has_unsent(const struct channel *channel)
{
    int waiting = 0;
    return channel->out_count ||
           (!channel->gone && ioctl(channel->out_fd, TIOCOUTQ, &waiting) == 0 && waiting > 0);
}

void serial_close(struct serial *serial)
{
    if (!serial)
        return;
    struct channel *channel = &serial->channel;
    for (int i = 0; i < DRAIN_TRIES && has_unsent(channel) && !channel->gone; i++) {
        clock_sleep(DRAIN_STEP_S);
        channel_flush(channel);
    }
    bool unsent = has_unsent(channel);
    give_order(serial, ORDER_QUIT);
    thread_end(&serial->keeper);
    sem_destroy(&serial->wake);
    drop_port(&serial->port, unsent);
    free(serial);
}

struct channel *serial_channel(struct serial *serial)
{
    return &serial->channel;
}

static const char *without_path(const char *text, const char *path)
{
    size_t length = strlen(path);
    return strncmp(text, path, length) == 0 && text[length] == ':' ? text + length + 2 : text;
}

static enum serial_state collect_outcome(struct serial *serial)
{
    int outcome = atomic_load(&serial->outcome);
    if (outcome == OUTCOME_OPENED) {
        channel_init(&serial->channel, serial->port.fd, serial->port.fd);
        serial->state = SERIAL_OPEN;
        return SERIAL_REOPENED;
    }
    if (outcome == OUTCOME_FAILED) {
        serial->cause = without_path(serial->error.text, serial->settings.path);
        serial->state = SERIAL_GONE;
    }
    return serial->state;
}

enum serial_state serial_poll(struct serial *serial)
{
    if (serial->state == SERIAL_REOPENING)
        return collect_outcome(serial);
    if (serial->state == SERIAL_OPEN && serial->channel.gone) {
        serial->cause = "the port was unplugged";
        serial->state = SERIAL_GONE;
        give_order(serial, ORDER_CLOSE);
    }
    return serial->state;
}

void serial_reopen(struct serial *serial)
{
    if (serial->state == SERIAL_REOPENING)
        return;
    serial->state = SERIAL_REOPENING;
    serial->cause = "";
    atomic_store(&serial->outcome, OUTCOME_PENDING);
    give_order(serial, ORDER_OPEN);

    /* Pretended time stands still while the keeper works. */
    while (driver_clock_is_emulated() && atomic_load(&serial->outcome) == OUTCOME_PENDING)
        clock_sleep(DRIVER_CLOCK_STEP_S);
}

const char *serial_cause(const struct serial *serial)
{
    return serial->cause;
}
