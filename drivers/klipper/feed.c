#include "drivers/klipper/feed.h"

#include "engine/base/maths.h"

#include <stdarg.h>
#include <stdio.h>

/* From Klipper's toolhead.py and motion_queuing.py. */
struct klipper_queue {
    double first_lot_s, lot_s;
    double runs_out_s; /* with less than this planned, it may brake */
};
static const struct klipper_queue short_queue = {
    .first_lot_s = 1, .lot_s = 0.15, .runs_out_s = 0.7};
static const struct klipper_queue long_queue = {.first_lot_s = 2, .lot_s = 0.25, .runs_out_s = 1};
#define START_S 0.25 /* from rest */

#define PIECE_S 0.05
#define LATENESS_S 0.13 /* of this program and of Klipper, that changes nothing */
#define MOMENT_S 0.001

/* Klipper stops between two moves of the rams alone. A piece is so long that it need go
 * only a little faster to make up for that. */
#define SHORTEST_RAM_PIECE_S 0.15
#define LONGEST_RAM_PIECE_S 0.5
#define RAM_PIECE_RAMPS 25.0

enum { HELD_BACK_MOVES = 2, PIECE_BYTES = (MOST_GCODE_LINES + 2) * GCODE_LINE_BYTES };

void klipper_script_add(struct klipper_script *script, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(script->text + script->length, sizeof script->text - script->length - 1, format,
              arguments);
    va_end(arguments);
    script->length += strlen(script->text + script->length);
    memcpy(script->text + script->length++, "\n", 2);
}

void klipper_script_add_lines(struct klipper_script *script, const struct gcode_lines *lines)
{
    for (int i = 0; i < lines->count; i++)
        klipper_script_add(script, "%s", lines->text[i]);
}

static double lead_from_rest_s(const struct klipper_feed *feed)
{
    return START_S + feed->margin_s;
}

static void restart_count(struct klipper_feed *feed)
{
    feed->uncounted_s = feed->queue->first_lot_s + PIECE_S;
    feed->move_count = 0;
}

static void note_flush(struct klipper_feed *feed, struct printer_core *core, double end_clock_s)
{
    feed->flushed = true;
    feed->flushed_clock_s = end_clock_s;
    restart_count(feed);
    core->traits.bound_s = INFINITY;
}

void klipper_feed_start(struct klipper_feed *feed, struct printer_core *core, bool is_long)
{
    feed->queue = is_long ? &long_queue : &short_queue;
    feed->margin_s = LATENESS_S + 2 * machine_period_s(core->machine);
    core->traits = (struct printer_traits){
        .piece_s = PIECE_S, .start_s = lead_from_rest_s(feed), .rams_rest = true};
    note_flush(feed, core, -INFINITY);
}

/* The least that Klipper has planned: it may hold back a whole lot, and the moves before that. */
static double planned_clock_s(const struct klipper_feed *feed)
{
    double counted_s = 0, clock_s = -INFINITY;
    int held = 0;
    for (uint64_t back = 1;
         back <= feed->move_count && back <= KLIPPER_FEED_MOVES && held < HELD_BACK_MOVES; back++) {
        const struct klipper_fed_move *move =
            &feed->moves[(feed->move_count - back) % KLIPPER_FEED_MOVES];
        held += counted_s >= feed->queue->lot_s - MOMENT_S;
        counted_s += move->counted_s;
        clock_s = move->start_clock_s;
    }
    return clock_s;
}

static double lead_s(const struct klipper_feed *feed, const struct printer_core *core)
{
    if (feed->flushed)
        return lead_from_rest_s(feed);
    if (feed->uncounted_s > 0)
        return INFINITY;
    return feed->queue->runs_out_s + feed->margin_s + printer_core_sent_clock_s(core) -
           planned_clock_s(feed);
}

static double printer_clock_s(const struct printer_core *core)
{
    return core->motion.now_s + core->owed_s;
}

/* The mirror waits before a start, and Klipper would not wait so long by itself. */
static void await_start(const struct klipper_feed *feed, const struct printer_core *core,
                        double start_clock_s, struct klipper_script *script)
{
    double wait_s = start_clock_s - fmax(feed->flushed_clock_s, printer_clock_s(core) + START_S);
    if (feed->flushed && wait_s > MOMENT_S)
        klipper_script_add(script, "G4 P%.0f", 1000 * wait_s);
}

/* Of a piece of the rams alone. At their top speed, its stop cannot be made up for. */
static double time_alone_s(const struct move_writer *before, const struct move_writer *after)
{
    struct segment segment = {0};
    for (int ram = 0; ram < MAX_RAMS; ram++)
        segment.ram_mm[ram] = after->given_mm[ram] - before->given_mm[ram];
    segment_of_rams_alone(&segment, &after->limits, after->feed_mm_min / 60);
    return segment.dwell_s;
}

static double ram_piece_s(const struct segment *segment)
{
    double ramp_s = segment->dwell_s - segment_ram_mm(segment) / segment->speed_mm_s;
    return clamp(RAM_PIECE_RAMPS * ramp_s, SHORTEST_RAM_PIECE_S, LONGEST_RAM_PIECE_S);
}

static void note_move(struct klipper_feed *feed, struct printer_core *core,
                      struct klipper_fed_move move)
{
    /* The first move does not count. */
    feed->uncounted_s -= feed->move_count > 0 ? move.counted_s : 0;
    feed->moves[feed->move_count++ % KLIPPER_FEED_MOVES] = move;
    feed->flushed = false;
    core->traits.bound_s = 0;
}

static bool add_piece(struct klipper_feed *feed, struct printer_core *core,
                      struct klipper_script *script)
{
    const struct move_writer before = core->writer, *after = &core->writer;
    double start_clock_s = printer_core_sent_clock_s(core);
    struct printer_piece piece;
    core->traits.lead_s = lead_s(feed, core);
    core->traits.ram_piece_s = ram_piece_s(&motion_block(&core->motion, core->unsent)->segment);
    if (!printer_core_next(core, &piece))
        return false;
    await_start(feed, core, start_clock_s, script);
    klipper_script_add_lines(script, &piece.lines);
    if (after->tool != before.tool)
        restart_count(feed);
    double length_mm = distance_mm(before.at_mm, after->at_mm);
    if (length_mm > 0) {
        note_move(feed, core,
                  (struct klipper_fed_move){start_clock_s, 60 * length_mm / after->feed_mm_min});
        return true;
    }
    if (!(piece.dwell_s > 0)) {
        klipper_script_add(script, "G4 P0");
        printer_core_shift(
            core, -positive(time_alone_s(&before, after) - (piece.end_clock_s - start_clock_s)));
    }
    note_flush(feed, core, piece.end_clock_s);
    return true;
}

void klipper_feed_fill(struct klipper_feed *feed, struct printer_core *core,
                       struct klipper_script *script)
{
    while (script->length + PIECE_BYTES < sizeof script->text && add_piece(feed, core, script))
        continue;

    /* Klipper is about to brake for the end. It is made to, so that the moment is known. */
    double end_clock_s = printer_core_sent_clock_s(core);
    if (!feed->flushed && core->unsent == core->motion.tail &&
        end_clock_s - printer_clock_s(core) < lead_s(feed, core)) {
        klipper_script_add(script, "G4 P0");
        note_flush(feed, core, end_clock_s);
    }
}
