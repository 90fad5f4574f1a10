/* Klipper, a millisecond at a time, behind both its API socket and its pseudo-terminal. Its timing
 * and its words are those of the real one. A test program has one. */
#ifndef FEF_TESTS_DRIVERS_KLIPPER_FAKE_KLIPPER_H
#define FEF_TESTS_DRIVERS_KLIPPER_FAKE_KLIPPER_H

#include "tests/support/pty.h"

#include <jansson.h>

#define FAKE_KLIPPER_STEP_S 0.001

/* X, Y and Z, and then these. */
enum { MOTOR_E = AXES, MOTOR_E1, MOTOR_A, MOTORS };

struct fake_klipper {
    char socket_path[PATH_BYTES];
    struct pty pty;

    /* A test may change these. */
    json_t *config;    /* printer.cfg, by section */
    bool old;          /* v0.13.0, whose queue is twice as long */
    bool frozen;       /* it reads and says nothing, but what is planned runs */
    bool stays_down;   /* a restart ends in an error */
    double pace;       /* of its moves against the plan */
    double force_n_mm; /* the load cell reads this times E's place */
    bool cell_saturated;

    /* The truth. */
    double now_s, clock_s;         /* the second is its own, which a restart sets back */
    double at_mm[MOTORS], moved_s; /* the motors, and when one last turned */
    double lowest_z_mm;
    int brakings; /* that it made by itself, as its plan got short */
    int restarts;
    const char *state, *state_message;
    bool homed[AXES];
    double end_mm[MOTORS];  /* of the last move accepted, as it counts */
    double zero_mm[MOTORS]; /* where a motor is when it counts 0 */
    double planned_s;       /* print_time */
    bool relative, relative_e;
    double speed_factor;
};

extern struct fake_klipper fake_klipper;

void fake_klipper_start(const char *socket_path, const char *terminal_path);
void fake_klipper_step(void);
void fake_klipper_end(void);

/* A null value removes the key. */
void fake_klipper_set(const char *section, const char *key, json_t *value);
double fake_klipper_setting(const char *section, const char *key);
const char *fake_klipper_version(void);
void fake_klipper_shut_down(const char *message);
void fake_klipper_restart(void);

/* One line of G-code, as from any client. Returns the error, or NULL. */
const char *fake_klipper_run(const char *line);

/* While this holds, the last line is not answered and no other is run. */
bool fake_klipper_is_held(void);

/* fake_toolhead.c */
struct fake_move {
    double to_mm[MOTORS], speed_mm_s, accel_mm_s2, deviation_mm, jump_mm_s;
};
void fake_toolhead_reset(void);
void fake_toolhead_move(const struct fake_move *asked);
void fake_toolhead_dwell(double duration_s);
void fake_toolhead_flush(void);
void fake_toolhead_step(void);
bool fake_toolhead_is_full(void);

/* fake_api.c */
void fake_api_listen(void);
void fake_api_close(void);
void fake_api_step(void);
void fake_api_say(const char *line);

#endif
