/* What the stand-ins for Marlin and RepRapFirmware share: their settings, their planner, and the
 * G-code that both run alike. Marlin's figures are those of its stock build for an AVR. */
#ifndef FEF_TESTS_DRIVERS_MARLIN_FAKE_PRINTER_H
#define FEF_TESTS_DRIVERS_MARLIN_FAKE_PRINTER_H

#include "tests/drivers/remote/peer.h"

enum { FAKE_E = AXES, FAKE_AXES };

extern const struct peer_kind fake_marlin, fake_reprap;

struct fake_printer {
    /* A test may change these before the driver opens. */
    const char *name;
    double steps_per_mm[FAKE_AXES], speed_mm_s[FAKE_AXES], accel_mm_s2[FAKE_AXES];
    double min_mm[AXES], max_mm[AXES];
    int extruders, tools;

    /* And these at any time. */
    bool cold;             /* M302 lifts it */
    bool halted;           /* until it is switched on again */
    const char *busy_with; /* as its busy lines say; it runs no command meanwhile */

    /* The truth, besides peer.at_mm. */
    double ram_mm, lowest_z_mm;
    double place_mm[FAKE_AXES]; /* where it believes that its moves end */
    int resends;

    bool homed[AXES], limits_on, relative_e, tool_chosen;
    double feed_mm_s, path_accel_mm_s2, ram_accel_mm_s2, deviation_mm, least_mm_s;
};

extern struct fake_printer fake_printer;

struct fake_planner_traits {
    int blocks, least_steps, starts_with;
    double start_s; /* from rest, unless it has starts_with moves */
    double least_steps_s;
};

void fake_printer_install(const char *name);
void fake_printer_power_on(const struct fake_planner_traits *traits);

/* The value of that letter's word, or NaN. */
double fake_word(const char *command, char letter);
bool fake_is(const char *command, const char *code);
bool fake_is_wait(const char *command);

/* Moves the motors for PEER_STEP_S. */
void fake_printer_step(void);
bool fake_printer_rests(void);
long fake_printer_steps(int axis, bool planned);

/* Each is called in every step until it returns true. A move may leave out its E. */
bool fake_printer_move(const char *command, bool without_e);
bool fake_printer_dwell(const char *command);
bool fake_printer_home(const char *command);

/* G90, M82, M83, M204 and M302. False for any other. */
bool fake_printer_set(const char *command);

/* It takes the axis to be there, without moving. */
void fake_printer_call_place(int axis, double place_mm);

#endif
