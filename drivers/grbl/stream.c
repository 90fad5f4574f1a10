#include "drivers/grbl/stream.h"

#include "drivers/grbl/homing.h"

#include <math.h>
#include <stdio.h>

/* No more moves are sent than the planner holds, so Grbl takes each line as it comes. */
#define TAKEN_WITHIN_S 0.04

#define LEAST_FEED_MM_MIN 1.0
#define ROUNDED_MM 0.002

enum { LINE_BYTES = 80 };

void grbl_stream_init(struct grbl_stream *stream, const struct grbl_settings *settings)
{
    *stream = (struct grbl_stream){.settings = settings, .quiet_until_s = -INFINITY};
}

/* G53 goes by the machine's own coordinates, whatever offsets another sender has left. */
static int write_move(const struct grbl_stream *stream, const struct segment *segment,
                      const double to_mm[AXES], double feed_mm_min, char line[LINE_BYTES])
{
    bool whole = segment->from_rest;
    int count = snprintf(line, LINE_BYTES, "%sG53", whole ? "G21G94G1" : "");
    for (int axis = 0; axis < AXES; axis++)
        if (whole || to_mm[axis] != stream->to_mm[axis])
            count += snprintf(line + count, LINE_BYTES / 5, "%c%.3f", "XYZ"[axis], to_mm[axis]);
    if (whole || feed_mm_min != stream->feed_mm_min)
        count += snprintf(line + count, LINE_BYTES / 5, "F%g", feed_mm_min);
    return count + snprintf(line + count, 2, "\n");
}

/* Home is a whole number of steps, so it can lie a part of one beyond a soft limit. */
static double within_limit(const struct grbl_settings *settings, int axis, double to_mm)
{
    double limit_mm = grbl_limit_at_home_mm(settings, axis);
    double beyond_mm = grbl_homes_high(settings, axis) ? to_mm - limit_mm : limit_mm - to_mm;
    double rounding_mm = 2 / settings->values[GRBL_STEPS_PER_MM + axis] + ROUNDED_MM;
    return beyond_mm > 0 && beyond_mm < rounding_mm ? limit_mm : to_mm;
}

static bool send_move(struct grbl_stream *stream, struct remote *remote,
                      const struct motion_block *block)
{
    const struct segment *segment = &block->segment;
    char line[LINE_BYTES];
    double to_mm[AXES];
    for (int axis = 0; axis < AXES; axis++)
        to_mm[axis] =
            within_limit(stream->settings, axis, segment->to_mm[axis] + remote->origin_mm[axis]);
    double feed_mm_min = fmax(round(block->max_speed_mm_s * 600) / 10, LEAST_FEED_MM_MIN);
    int bytes = write_move(stream, segment, to_mm, feed_mm_min, line);
    if (stream->sent - stream->answered == GRBL_MOST_LINES ||
        stream->unanswered_bytes + bytes >= stream->settings->values[GRBL_BUFFER_BYTES] ||
        !channel_print(remote->channel, line))
        return false;
    stream->lines[stream->sent % GRBL_MOST_LINES].bytes = bytes;
    stream->lines[stream->sent++ % GRBL_MOST_LINES].sent_s = remote->now_s;
    stream->unanswered_bytes += bytes;
    stream->feed_mm_min = feed_mm_min;
    for (int axis = 0; axis < AXES; axis++)
        stream->to_mm[axis] = to_mm[axis];
    return true;
}

void grbl_stream_send(struct grbl_stream *stream, struct remote *remote)
{
    struct shadow_queue *shadow = &remote->shadow;
    uint64_t most = shadow->motion.head + (uint64_t)shadow->traits.moves_ahead;
    const struct motion_block *block;
    while (remote->now_s >= stream->quiet_until_s && shadow->unsent < most &&
           (block = shadow_queue_due(shadow)) && send_move(stream, remote, block)) {
        shadow_queue_sent(shadow);

        /* Grbl starts once it has parsed all that has come, so more lines would make it late.
         * FluidNC starts on the first. */
        if (block->segment.from_rest && stream->settings->firmware != FIRMWARE_FLUID)
            stream->quiet_until_s = remote->now_s + shadow->traits.start_s;
    }
}

void grbl_stream_answered(struct grbl_stream *stream)
{
    if (stream->answered != stream->sent)
        stream->unanswered_bytes -= stream->lines[stream->answered++ % GRBL_MOST_LINES].bytes;
}

void grbl_stream_heard(struct grbl_stream *stream, double time_s)
{
    while (stream->answered != stream->sent &&
           stream->lines[stream->answered % GRBL_MOST_LINES].sent_s < time_s - TAKEN_WITHIN_S)
        grbl_stream_answered(stream);
}
