/* The link over the API socket. Reading JSON allocates, so a thread does all the talking, and the
 * tick reaches it through two rings. */
#include "drivers/klipper/messages.h"

#include "drivers/serial/driver_clock.h"
#include "engine/base/ring.h"
#include "engine/base/thread.h"
#include "engine/textfile/text.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

/* The engine may lock all memory, so the stack is kept small. */
enum { TALKER_STACK_BYTES = 1024 * 1024, MOST_ORDERS = 4, POLL_MS = 100, MESSAGES_AT_ONCE = 32 };

/* Three load cells fill this in two seconds. The last places are kept for what is no sample. */
enum { MOST_EVENTS = 2048, KEPT_EVENTS = 256 };

struct order {
    enum { ORDER_SEND, ORDER_STOP, ORDER_REOPEN } kind;
    char script[KLIPPER_SCRIPT_BYTES];
};

/* Each reopening begins a new round, and the tick drops the events of earlier ones. */
struct round_event {
    unsigned round;
    struct klipper_event event;
};

struct socket_link {
    struct klipper_link link;
    struct ring orders, events;
    int wake_fd;
    struct thread talker;

    /* The tick's. */
    unsigned round_wanted;
    struct order given;

    /* The talker's. */
    unsigned round;
    bool connected;
    struct order taken;
    struct klipper_api api;
    struct klipper_messages messages;
};

static void tell(void *context, struct klipper_event *event)
{
    struct socket_link *link = context;
    event->heard_s = driver_clock_now_s();
    bool plentiful = event->kind == KLIPPER_SAMPLE || event->kind == KLIPPER_OUTPUT;
    if (!plentiful || ring_room(&link->events) > KEPT_EVENTS)
        ring_push(&link->events, &(struct round_event){.round = link->round, .event = *event});
}

static bool attach(struct socket_link *link, struct error *error)
{
    struct klipper_survey survey;
    klipper_api_close(&link->api);
    link->connected = klipper_survey_api(&link->api, true, &survey, error) &&
                      klipper_suits(&survey, link->messages.machine, error) &&
                      klipper_messages_subscribe(&link->messages, &link->api, error);
    if (!link->connected) {
        klipper_api_close(&link->api);
        return false;
    }
    tell(link, &(struct klipper_event){
                   .kind = KLIPPER_READY,
                   .traits = {.reports = true,
                              .long_queue = klipper_has_long_queue(&survey),
                              .homes_up = survey.settings.z_homes == Z_HOMES_UP,
                              .cannot_home_xy = survey.homes_by_script || !survey.sets_height}});
    return true;
}

static void carry_out(struct socket_link *link, const struct order *order)
{
    struct error error;
    switch (order->kind) {
    case ORDER_SEND:
        link->messages.script_id = klipper_api_send(&link->api, "gcode/script",
                                                    json_pack("{ss}", "script", order->script));
        break;
    case ORDER_STOP:
        klipper_api_send(&link->api, "emergency_stop", NULL);
        break;
    case ORDER_REOPEN:
        link->round++;
        if (!attach(link, &error))
            klipper_messages_tell(&link->messages, KLIPPER_GONE,
                                  klipper_without_path(&error, link->api.path));
        break;
    }
}

/* True if there may be more to read. */
static bool talk(struct socket_link *link)
{
    while (ring_pop(&link->orders, &link->taken))
        carry_out(link, &link->taken);
    int count = 0;
    for (json_t *message; count < MESSAGES_AT_ONCE && (message = klipper_api_next(&link->api));
         count++) {
        klipper_messages_take(&link->messages, message);
        json_decref(message);
    }
    if (link->connected && link->api.fd < 0)
        klipper_messages_tell(&link->messages, KLIPPER_GONE, "Klipper has ended or restarted");
    link->connected = link->api.fd >= 0;
    return count == MESSAGES_AT_ONCE;
}

static void *keep_talking(void *context)
{
    struct socket_link *link = context;
    while (!atomic_load(&link->talker.must_end)) {
        bool more = talk(link);
        struct pollfd waits[] = {{.fd = link->wake_fd, .events = POLLIN},
                                 {.fd = link->api.fd, .events = POLLIN}};
        eventfd_t count;
        poll(waits, COUNT_OF(waits), more ? 0 : POLL_MS);
        eventfd_read(link->wake_fd, &count);
    }

    /* A stop may have been the last order. */
    talk(link);
    return NULL;
}

/* On pretended time there is no thread, as that could not keep in step. */
static bool give(struct socket_link *link, int kind, const char *script)
{
    link->given.kind = kind;
    text_copy(link->given.script, sizeof link->given.script, script);
    bool given = ring_push(&link->orders, &link->given);
    if (link->talker.started)
        eventfd_write(link->wake_fd, 1);
    else
        talk(link);
    return given;
}

static void send_script(struct klipper_link *base, const char *script)
{
    give((struct socket_link *)base, ORDER_SEND, script);
}

static void stop(struct klipper_link *base)
{
    give((struct socket_link *)base, ORDER_STOP, "");
}

static void reopen(struct klipper_link *base)
{
    struct socket_link *link = (struct socket_link *)base;
    link->round_wanted += give(link, ORDER_REOPEN, "");
}

static bool next(struct klipper_link *base, struct klipper_event *event)
{
    struct socket_link *link = (struct socket_link *)base;
    struct round_event taken;
    if (!link->talker.started)
        talk(link);
    while (ring_pop(&link->events, &taken)) {
        *event = taken.event;
        if (taken.round == link->round_wanted)
            return true;
    }
    return false;
}

static void close_link(struct klipper_link *base)
{
    struct socket_link *link = (struct socket_link *)base;
    thread_end(&link->talker);
    klipper_api_close(&link->api);
    klipper_messages_free(&link->messages);
    ring_free(&link->orders);
    ring_free(&link->events);
    if (link->wake_fd >= 0)
        close(link->wake_fd);
    free(link);
}

static bool start(struct socket_link *link, struct error *error)
{
    if (link->wake_fd < 0 || !ring_init(&link->orders, sizeof(struct order), MOST_ORDERS) ||
        !ring_init(&link->events, sizeof(struct round_event), MOST_EVENTS))
        return error_set(error, "out of memory");
    return attach(link, error) &&
           (driver_clock_is_emulated() || thread_start(&link->talker, keep_talking, link, error));
}

struct klipper_link *klipper_socket_open(const struct machine *machine, struct error *error)
{
    struct socket_link *link = calloc(1, sizeof *link);
    if (!link) {
        error_set(error, "out of memory");
        return NULL;
    }
    link->link = (struct klipper_link){
        .send = send_script, .next = next, .stop = stop, .reopen = reopen, .close = close_link};
    link->wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    link->talker.stack_bytes = TALKER_STACK_BYTES;
    link->api = (struct klipper_api){
        .path = machine->gantry.port, .must_end = &link->talker.must_end, .fd = -1};
    link->messages = (struct klipper_messages){.machine = machine, .tell = tell, .context = link};
    if (start(link, error))
        return &link->link;
    close_link(&link->link);
    return NULL;
}
