#include "drivers/pmac/rotary_buffer.h"

#include "engine/base/maths.h"

#include <stdio.h>

#define SAMPLE_S (PMAC_SAMPLE_MS / 1000.0)
#define CALCULATE_S 0.002
#define MOMENT_S 1e-6

/* Both are beyond one tick. What has been sent will be run, so the lead is also how long a halt
 * takes to begin. Braking that a later move might still cancel is sent at the last moment. */
#define LEAD_S 0.09
#define LEAST_LEAD_S 0.025

enum { LINE_BYTES = 64, FIRST_LINE_BYTES = 22, BITS_A_BYTE = 10 };

/* Blending delays the path by half a sample, and draws its end out by as much again. */
struct shadow_traits pmac_traits(const struct machine *machine)
{
    double byte_s = (double)BITS_A_BYTE / (machine->gantry.baud ? machine->gantry.baud : PMAC_BAUD);
    double start_s = FIRST_LINE_BYTES * byte_s + CALCULATE_S + SAMPLE_S / 2;
    return (struct shadow_traits){.limits = profile_limits(&machine->gantry),
                                  .period_s = machine_period_s(machine),
                                  .start_s = start_s,
                                  .settle_s = start_s + 1.5 * SAMPLE_S};
}

/* A line needs an axis to be a move, so X stands in when none changes. */
static void send_place(struct rotary_buffer *buffer, struct remote *remote,
                       const double at_mm[AXES])
{
    char line[LINE_BYTES];
    int count = 0;
    for (int axis = AXES - 1; axis >= 0; axis--) {
        double to_mm = round((at_mm[axis] + remote->origin_mm[axis]) * 1000) / 1000;
        if (to_mm != buffer->to_mm[axis] || (axis == AXIS_X && !count))
            count += snprintf(line + count, LINE_BYTES / 4, "%c%.3f", "XYZ"[axis], to_mm);
        buffer->to_mm[axis] = to_mm;
    }
    line[count++] = '\r';
    channel_write(remote->channel, line, (size_t)count);
}

static bool sample_due(const struct shadow_queue *shadow)
{
    const struct motion *motion = &shadow->motion;
    double lead_s = shadow->sampled_s - motion->now_s - shadow->owed_s - shadow->traits.period_s;
    bool firm = shadow->unsent < motion->tail ||
                shadow->sampled_s + SAMPLE_S <= motion->now_s + motion_firm_s(motion);
    return lead_s < (firm ? LEAD_S - SAMPLE_S : LEAST_LEAD_S);
}

static void send_sample(struct rotary_buffer *buffer, struct remote *remote)
{
    struct shadow_queue *shadow = &remote->shadow;
    const struct motion_block *last = motion_block(&shadow->motion, shadow->unsent - 1);
    struct motion_point point;
    shadow->sampled_s += SAMPLE_S;
    shadow->sampling = shadow->sampled_s < last->start_s + last->profile.duration_s;
    motion_at(&shadow->motion, shadow->sampled_s - shadow->motion.now_s, &point);
    send_place(buffer, remote, shadow->sampling ? point.at_mm : last->segment.to_mm);
}

static void take_moves(struct rotary_buffer *buffer, struct shadow_queue *shadow)
{
    const struct motion_block *block;
    while ((block = shadow_queue_due(shadow)) && !(block->segment.from_rest && shadow->sampling)) {
        if (block->segment.from_rest) {
            *buffer = (struct rotary_buffer){.to_mm = {NAN, NAN, NAN}};
            shadow->sampled_s = block->start_s;
            shadow->sampling = true;
        }
        shadow_queue_sent(shadow);
    }
}

void rotary_buffer_fill(struct rotary_buffer *buffer, struct remote *remote)
{
    struct shadow_queue *shadow = &remote->shadow;
    if (shadow->sampling && shadow->motion.now_s > shadow->sampled_s - MOMENT_S) {
        remote_fail(remote, ALARM_DEADLINE, "the PMAC's buffer ran dry");
        return;
    }
    take_moves(buffer, shadow);
    while (shadow->sampling && sample_due(shadow))
        send_sample(buffer, remote);
}
