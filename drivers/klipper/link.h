/* The way to Klipper, as the tick sees it: scripts go out and events come back, whether over the
 * API socket or the pseudo-terminal. Only opening and closing block or allocate. */
#ifndef FEF_DRIVERS_KLIPPER_LINK_H
#define FEF_DRIVERS_KLIPPER_LINK_H

#include "drivers/klipper/survey.h"

enum { KLIPPER_SCRIPT_BYTES = 32768, KLIPPER_TEXT_BYTES = 96 };

#define KLIPPER_START_S 30.0          /* the longest that a restart may take */
#define KLIPPER_MOST_COUNTS 8388607.0 /* all its load cell converters have 24 bits */
#define NEWTONS_PER_GRAM 0.00980665

enum klipper_event_kind {
    KLIPPER_READY,    /* the first event, and that which ends a reopening */
    KLIPPER_ACCEPTED, /* all of the script is in Klipper's queue */
    KLIPPER_REFUSED,  /* the script has ended at an error */
    KLIPPER_OUTPUT,   /* a line of Klipper's console, which other programs write to as well */
    KLIPPER_STATUS,   /* from the socket only, four times a second */
    KLIPPER_SAMPLE,   /* from the socket only */
    KLIPPER_SHUTDOWN,
    KLIPPER_GONE,
};

/* What Klipper's version and configuration allow. */
struct klipper_traits {
    bool reports; /* it sends its status */
    bool long_queue;
    bool homes_up;
    bool cannot_home_xy;
};

/* Times are on Klipper's clock, and places are those of the G-code. */
struct klipper_status {
    double now_s, planned_until_s;
    double at_mm[AXES];  /* at now_s */
    double end_mm[AXES]; /* of the last move that it has accepted */
    bool homed;
    bool modes_changed; /* it no longer takes places or E as it was set up to */
    bool scaled;        /* its speed or its flow */
};

struct klipper_sample {
    int ram;
    double time_s, force_n;
};

struct klipper_event {
    enum klipper_event_kind kind;
    double heard_s; /* by driver_clock_now_s */
    union {
        char text[KLIPPER_TEXT_BYTES]; /* safe to show */
        struct klipper_traits traits;
        struct klipper_status status;
        struct klipper_sample sample;
    };
};

/* A link's state begins with this. */
struct klipper_link {
    /* Lines that each end in a line feed. Send no other until this is accepted or refused. */
    void (*send)(struct klipper_link *link, const char *script);
    bool (*next)(struct klipper_link *link, struct klipper_event *event);

    /* Shuts Klipper down at once, whatever it is doing. */
    void (*stop)(struct klipper_link *link);

    /* Starts afresh, and restarts Klipper if it has shut down. The next event is READY or GONE. */
    void (*reopen)(struct klipper_link *link);
    void (*close)(struct klipper_link *link);
};

/* Fails, as does a reopening, if Klipper's settings do not suit the machine. */
struct klipper_link *klipper_socket_open(const struct machine *machine, struct error *error);

/* The port must outlive the link. */
struct klipper_link *klipper_terminal_open(const char *port, bool may_restart,
                                           struct klipper_survey *survey, struct error *error);

#endif
