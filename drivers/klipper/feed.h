/* Chooses when Klipper is given each piece of the motion: as late as its look-ahead allows, since
 * all that it has been given will run.
 *
 * From rest, Klipper plans nothing until it has 1 s of moves, and then plans them in lots. If its
 * plan gets short it brakes to a stop, and is as from rest again. A G4 has that effect at once. So
 * wherever the motion rests anyway, a G4 is sent, and then little need be sent ahead. */
#ifndef FEF_DRIVERS_KLIPPER_FEED_H
#define FEF_DRIVERS_KLIPPER_FEED_H

#include "drivers/klipper/link.h"
#include "drivers/printer/core.h"

enum { KLIPPER_FEED_MOVES = 128 };

struct klipper_script {
    size_t length;
    char text[KLIPPER_SCRIPT_BYTES];
};

/* Klipper counts a move by the time that it would take at its top speed. */
struct klipper_fed_move {
    double start_clock_s, counted_s;
};

struct klipper_feed {
    const struct klipper_queue *queue;
    double margin_s;
    bool flushed;           /* Klipper has planned all that it was given, to end at rest */
    double flushed_clock_s; /* when that ends */
    double uncounted_s;     /* what it must still be given, before it plans anything */
    struct klipper_fed_move moves[KLIPPER_FEED_MOVES];
    uint64_t move_count; /* since it was last flushed */
};

/* Klipper rests. This sets the core's traits too. */
void klipper_feed_start(struct klipper_feed *feed, struct printer_core *core, bool is_long);

/* Adds all that is due to the script. */
void klipper_feed_fill(struct klipper_feed *feed, struct printer_core *core,
                       struct klipper_script *script);

void klipper_script_add(struct klipper_script *script, const char *format, ...) PRINTF_LIKE(2);
void klipper_script_add_lines(struct klipper_script *script, const struct gcode_lines *lines);

#endif
