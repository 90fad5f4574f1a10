/* What the drivers of all printers share, whatever carries their lines: the mirror of the motion,
 * its cutting into short pieces of G-code, halting, homing and the fault.
 *
 * A printer runs whatever it has been sent. So only traits.lead_s of motion is ever sent ahead,
 * and a halt sends no more. A driver's state begins with a struct printer_core.
 *
 * A place is in the firmware's coordinates, and a clock_s is a time on the mirror's clock,
 * motion.now_s. */
#ifndef FEF_DRIVERS_PRINTER_CORE_H
#define FEF_DRIVERS_PRINTER_CORE_H

#include "drivers/remote/position_history.h"
#include "engine/api/device.h"
#include "engine/printer/move_lines.h"

struct printer_core;

struct printer_traits {
    double lead_s;      /* sent ahead, besides the way that braking takes */
    double piece_s;     /* longer moves and dwells are cut to about this */
    double ram_piece_s; /* the same for a move of the rams alone */
    double least_s;     /* shorter moves along a line are merged; 0 for none */
    double start_s;     /* from sending a move to a printer at rest, to its start */
    double bound_s;     /* with less than this left, the printer is bound to stop at the end */
    double ram_step_mm; /* of the coarsest ram, on Marlin; else 0 */
    bool rams_rest;     /* between two moves of the rams alone */
};

struct printer_protocol {
    void (*listen)(struct printer_core *core); /* early in each tick */
    void (*speak)(struct printer_core *core);  /* at its end; calls printer_core_next */

    /* As core->homing says. It ends in printer_core_homed or printer_core_fail. */
    void (*home)(struct printer_core *core);

    /* The engine halts while it homes. This ends, now or later, in printer_core_fail, or in
     * printer_core_place once the printer rests. */
    void (*stop_homing)(struct printer_core *core);

    /* After printer_core_fail. It ends in printer_core_ready or printer_core_fail. */
    void (*mend)(struct printer_core *core);
};

enum printer_phase { PRINTER_DOWN, PRINTER_MENDING, PRINTER_HOMING, PRINTER_READY };

struct printer_homing {
    bool xy_only;
    double z_mm, lift_mm; /* as home_xy was given them */
};

struct printer_piece {
    struct gcode_lines lines; /* at least one */
    double dwell_s;           /* above 0, the last line is a G4 of about this length */
    double end_clock_s;
};

struct printer_core {
    const struct printer_protocol *protocol;
    const struct machine *machine;
    struct printer_traits traits;
    enum printer_phase phase;
    struct printer_homing homing;
    struct device_fault fault;
    bool homed;
    bool homes_down, cannot_home_xy, moves_unhomed; /* a driver may set these */
    double now_s;                                   /* the engine's */
    double origin_mm[AXES];                         /* the firmware's place for 0, 0, 0 */

    struct motion motion;
    struct move_writer writer;
    struct position_history history;
    double owed_s; /* what the mirror's clock has still to gain */

    /* How far the printer has been given the motion: a block, and the way into it. */
    uint64_t unsent;
    double sent_into;
    double last_piece_clock_s;    /* when the last piece that was given begins */
    uint64_t pieces, pieces_done; /* given, and known to be over */
};

/* The phase is then PRINTER_MENDING. The machine must outlive the core. */
void printer_core_init(struct printer_core *core, const struct machine *machine,
                       const struct printer_protocol *protocol,
                       const struct printer_traits *traits);

/* For a struct gantry_driver. */
void printer_core_read(void *device, double now_s, struct gantry_reading *reading);
const struct motion *printer_core_motion(void *device);
void printer_core_queue(void *device, const struct segment *segment);
void printer_core_home(void *device);
void printer_core_home_xy(void *device, double z_mm, double lift_mm);
void printer_core_halt(void *device);
void printer_core_recover(void *device);
void printer_core_write(void *device, double now_s);

/* Ticks by itself while the phase is PRINTER_MENDING. Blocks. False if there is a fault. */
bool printer_core_await_ready(struct printer_core *core, struct error *error);

/* The printer has had the lines of dialect_setup, and rests at that place. It is not homed. */
void printer_core_ready(struct printer_core *core, const double place_mm[AXES]);

/* It rests at that place, whatever the mirror says. All that is queued is dropped. */
void printer_core_place(struct printer_core *core, const double place_mm[AXES]);

/* It rests at that place, and its own Z is z_shift_mm above the engine's. An axis that has homed
 * below 0 is then moved to 0. */
void printer_core_homed(struct printer_core *core, const double place_mm[AXES], double z_shift_mm);

/* A fault after which the printer still obeys. It halts, and stays homed, and the rams can be
 * unloaded. The first cause stands. */
void printer_core_alarm(struct printer_core *core, enum alarm alarm, const char *format, ...)
    PRINTF_LIKE(3);

/* A fault after which it does not. The mirror ends here and now, and nothing is queued or given
 * until it has been mended. */
void printer_core_fail(struct printer_core *core, enum alarm alarm, const char *format, ...)
    PRINTF_LIKE(3);

/* The next lines to send, which count as sent. False if none is due. The mirror waits at the end
 * of what has been taken. */
bool printer_core_next(struct printer_core *core, struct printer_piece *piece);

/* When all that was given ends, if no more is given. */
double printer_core_sent_clock_s(const struct printer_core *core);

/* True if the mirror has run out, but the printer is not yet known to rest. */
bool printer_core_awaits_rest(const struct printer_core *core);

/* The printer has finished that many pieces: core->pieces, as it was when it was asked. */
void printer_core_rested(struct printer_core *core, uint64_t pieces);

/* How far the printer is ahead of the mirror, if it was at that time or place age_s ago. A place
 * that is off the path gives NaN, and one at rest gives 0. */
double printer_core_ahead_by_clock_s(const struct printer_core *core, double clock_s, double age_s);
double printer_core_ahead_by_place_s(const struct printer_core *core, const double place_mm[AXES],
                                     double age_s);

/* Moves the mirror's clock on, or holds it back if by_s is negative. NaN does nothing. */
void printer_core_shift(struct printer_core *core, double by_s);

#endif
