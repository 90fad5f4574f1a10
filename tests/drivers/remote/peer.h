/* A gantry controller behind a pseudo-terminal, a millisecond at a time, on a line that takes its
 * time over each byte and can be made to misbehave. A test program has one. */
#ifndef FEF_TESTS_DRIVERS_REMOTE_PEER_H
#define FEF_TESTS_DRIVERS_REMOTE_PEER_H

#include "engine/base/error.h"
#include "engine/base/rng.h"
#include "engine/setup/machine.h"
#include "tests/support/pty.h"

#define PEER_STEP_S 0.001
#define PEER_TRAVEL_MM                                                                             \
    {                                                                                              \
        200, 200, 12                                                                               \
    }

/* X and Y home to 0, and Z to the top. */
#define PEER_HOME_MM                                                                               \
    {                                                                                              \
        0, 0, 12                                                                                   \
    }

struct peer_kind {
    const char *name, *driver;
    int baud;
    const char *line_ends; /* each of these bytes ends a reply */
    void (*install)(void); /* its settings, which outlast the power */
    void (*power_on)(void);
    void (*hear)(unsigned char byte);
    void (*step)(void);
};

extern const struct peer_kind fake_grbl, fake_grbl_hal, fake_fluidnc, fake_pmac;

/* Chances, for each reply. */
struct peer_noise {
    double garbled, missing, repeated, late;
    double late_s;
};

struct peer {
    const struct peer_kind *kind;
    struct pty pty;

    /* A test may change these between runs. */
    struct peer_noise noise;
    double delay_s; /* of every reply */
    bool cut;       /* no reply gets through */
    bool babbling;  /* every reply is made nonsense of */
    double boot_s;  /* from the next power_on */
    double pace;    /* of its clock against the host's */
    bool jammed;    /* it believes that it runs, and its position does not change */
    bool on_limit;  /* X's switch */
    bool hold;      /* its own feed hold button; taken at once */
    char spoil[2];  /* the next such byte from the host becomes the other */

    /* The truth. */
    double now_s, at_mm[AXES];
    int spoilt_replies;
    int misuses; /* overflows, resets in motion and the like */
};

extern struct peer peer;

/* Plugs it in at that path, and switches it on. */
void peer_start(const struct peer_kind *kind, const char *path, uint64_t seed);

/* Makes the machine's gantry this one. */
void peer_describe(struct gantry_spec *gantry);
void peer_run(double duration_s);

/* For the kinds. */
void peer_say(const char *format, ...) PRINTF_LIKE(1);

#endif
