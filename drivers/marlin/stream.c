#include "drivers/marlin/stream.h"

#include "engine/base/maths.h"

#include <stdio.h>

/* A move's speed at its end is fixed once it begins, so the next must be there by then. That takes
 * a piece and a few ticks. The rest of the lead is for a host or a link that is late. */
#define LEAD_S 0.22
#define PIECE_S 0.06
#define LEAST_S 0.008

/* From the end of a dwell, or the sending of a move, to its first step. An AVR takes the first
 * figure to plan three moves. RepRapFirmware waits 10 ms for more moves, and starts 10 ms later. */
#define MARLIN_START_S 0.008
#define REPRAP_START_S 0.022
#define REPRAP_BOUND_S 0.1

#define PROBE_EVERY_S 0.1
#define IDLE_PROBE_EVERY_S 0.5
#define ONE_WAY_S 0.002
#define SAME_PLACE_MM 0.02
#define HEEDED_SHARE 0.6 /* of one report, which may be garbled or badly dated */

struct printer_traits marlin_stream_traits(const struct machine *machine)
{
    bool reprap = machine_firmware(machine) == FIRMWARE_REPRAP;
    double period_s = machine_period_s(machine), piece_s = fmax(PIECE_S, 1.5 * period_s);
    return (struct printer_traits){.lead_s = LEAD_S + 3 * period_s,
                                   .piece_s = piece_s,
                                   .ram_piece_s = piece_s,
                                   .least_s = fmax(LEAST_S, period_s / 2.5),
                                   .start_s = reprap ? REPRAP_START_S : MARLIN_START_S,
                                   .bound_s = reprap ? REPRAP_BOUND_S : MARLIN_START_S};
}

static struct sent_line *add(struct marlin *marlin, enum sent_kind kind, const char *text)
{
    const struct printer_core *core = &marlin->core;
    struct sent_line *line = sender_add(marlin_sender(marlin), kind, text);
    line->may_take_s = printer_core_sent_clock_s(core) - core->motion.now_s;
    line->pieces = core->pieces;
    memcpy(line->place_mm, core->writer.at_mm, sizeof line->place_mm);
    return line;
}

/* The dwell before a move is shortened by the time that the printer takes to start again. */
static void add_dwell(struct marlin *marlin, const struct printer_piece *piece)
{
    const struct printer_core *core = &marlin->core;
    const struct segment *next = &motion_block(&core->motion, core->unsent)->segment;
    bool before_move =
        core->unsent < core->motion.tail && (!(next->dwell_s > 0) || segment_ram_mm(next) > 0);
    double start_s =
        core->traits.start_s + (marlin_is_reprap(marlin) ? machine_period_s(core->machine) / 2 : 0);
    double dwell_s = positive(piece->dwell_s - (before_move ? start_s : 0));
    char text[GCODE_LINE_BYTES];
    snprintf(text, sizeof text, "G4 P%.0f", 1000 * dwell_s);
    add(marlin, SENT_DWELL, text)->end_clock_s = piece->end_clock_s - (before_move ? start_s : 0);
}

static void add_piece(struct marlin *marlin, const struct printer_piece *piece)
{
    for (int i = 0; i < piece->lines.count - (piece->dwell_s > 0); i++)
        add(marlin, SENT_MOVE, piece->lines.text[i]);
    if (piece->dwell_s > 0)
        add_dwell(marlin, piece);
}

/* Marlin's M114 gives the steps that are planned. A bare G92 sets nothing, and gives those that
 * have been made. A probe must not come between the first moves of a run, or behind a dwell. */
static void probe_if_due(struct marlin *marlin)
{
    const struct printer_core *core = &marlin->core;
    const struct sender *sender = marlin_sender(marlin);
    bool moving = core->pieces_done < core->pieces;
    bool starting = core->unsent < core->motion.tail &&
                    (!moving || (!marlin_is_reprap(marlin) && core->writer.since_rest < 3));
    if (marlin->time_s < marlin->next_probe_s || (moving && !marlin->counts_live) || starting ||
        !sender_has_room(sender) || sender_awaits(sender, SENT_PROBE) ||
        sender_awaits(sender, SENT_DWELL) || sender_awaits(sender, SENT_REST))
        return;
    add(marlin, SENT_PROBE, moving && !marlin_is_reprap(marlin) ? "G92" : "M114");
    marlin->next_probe_s = marlin->time_s + fmax(moving ? PROBE_EVERY_S : IDLE_PROBE_EVERY_S,
                                                 4 * machine_period_s(core->machine));
}

void marlin_stream_feed(struct marlin *marlin)
{
    struct printer_core *core = &marlin->core;
    const struct sender *sender = marlin_sender(marlin);
    struct printer_piece piece;
    probe_if_due(marlin);
    while (sender_has_room(sender) && printer_core_next(core, &piece)) {
        add_piece(marlin, &piece);
        if (core->pieces == core->pieces_done + 1)
            marlin->next_probe_s = marlin->time_s + PROBE_EVERY_S / 2;
    }
    if (printer_core_awaits_rest(core) && sender_has_room(sender) &&
        !sender_awaits(sender, SENT_REST)) {
        add(marlin, SENT_MOVE, "M400")->may_take_s = core->traits.lead_s;
        add(marlin, SENT_REST, "M114");
    }
}

/* A dwell's ok came at some time since the last tick. */
void marlin_stream_answered(struct marlin *marlin, const struct sent_line *line)
{
    struct printer_core *core = &marlin->core;
    if (line->kind != SENT_DWELL)
        return;
    double least_s = printer_core_ahead_by_clock_s(core, line->end_clock_s, 0);
    double most_s = least_s + machine_period_s(core->machine) + ONE_WAY_S;
    printer_core_shift(core, clamp(0, least_s, most_s));
}

static void follow(struct marlin *marlin, const struct sent_line *line, const double at_mm[AXES])
{
    double period_s = machine_period_s(marlin->core.machine);
    double waited_s = marlin->time_s - line->sent_s;
    bool prompt = line->unhindered && waited_s < 1.5 * period_s;
    double age_s = prompt ? positive(waited_s - ONE_WAY_S) : period_s / 2 + ONE_WAY_S;
    if (prompt || period_s < PROBE_EVERY_S / 4)
        printer_core_shift(&marlin->core, HEEDED_SHARE * printer_core_ahead_by_place_s(
                                                             &marlin->core, at_mm, age_s));
}

/* It has clipped a move, or has been moved from its own panel. The latter is no fault while it is
 * idle. Either way, the printer knows best where it is. */
static void stray(struct marlin *marlin, const struct sent_line *line, bool resting)
{
    struct printer_core *core = &marlin->core;
    const double *place_mm = marlin->place_mm, *sent_mm = line->place_mm;
    if (core->pieces_done < core->pieces)
        printer_core_alarm(core, ALARM_GANTRY_STALLED,
                           "sent to X%.2f Y%.2f Z%.2f, it went to X%.2f Y%.2f Z%.2f",
                           sent_mm[AXIS_X], sent_mm[AXIS_Y], sent_mm[AXIS_Z], place_mm[AXIS_X],
                           place_mm[AXIS_Y], place_mm[AXIS_Z]);
    if (resting && line->pieces == core->pieces && core->motion.head == core->motion.tail)
        printer_core_place(core, place_mm);
}

void marlin_stream_placed(struct marlin *marlin, const struct sent_line *line,
                          const struct marlin_reply *reply)
{
    struct printer_core *core = &marlin->core;
    bool resting = line->kind != SENT_PROBE || line->pieces == core->pieces_done;
    bool as_sent = distance_mm(reply->place_mm, line->place_mm) <= SAME_PLACE_MM;
    marlin->place_agreed = distance_mm(reply->place_mm, marlin->place_mm) == 0;
    memcpy(marlin->place_mm, reply->place_mm, sizeof marlin->place_mm);
    double at_mm[AXES];
    for (int axis = 0; axis < AXES; axis++) {
        at_mm[axis] = reply->steps[axis] / marlin->greeting.settings.axes[axis].steps_per_mm;
        if (resting)
            marlin->steps_origin_mm[axis] = reply->place_mm[axis] - at_mm[axis];
        at_mm[axis] += marlin->steps_origin_mm[axis];
    }
    if (marlin->stage != MARLIN_STREAMS)
        return;
    if (!resting)
        follow(marlin, line, at_mm);
    else if (as_sent)
        printer_core_rested(core, line->pieces);
    marlin->strays = as_sent ? 0 : marlin->strays + 1;
    if (marlin->strays > 1 && (resting ? marlin->place_agreed : marlin->strays > 2))
        stray(marlin, line, resting);
}
