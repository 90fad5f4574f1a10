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
struct mirror_traits pmac_traits(const struct machine *machine)
{
    double byte_s = (double)BITS_A_BYTE / (machine->gantry.baud ? machine->gantry.baud : PMAC_BAUD);
    double start_s = FIRST_LINE_BYTES * byte_s + CALCULATE_S + SAMPLE_S / 2;
    return (struct mirror_traits){.limits = profile_limits(&machine->gantry),
                                  .period_s = machine_period_s(machine),
                                  .start_s = start_s,
                                  .settle_s = start_s + 1.5 * SAMPLE_S};
}

/* A line needs an axis to be a move, so X stands in when none changes. */
static void send_place(struct pmac_feed *feed, struct remote *remote, const double at_mm[AXES])
{
    char line[LINE_BYTES];
    int count = 0;
    for (int axis = AXES - 1; axis >= 0; axis--) {
        double to_mm = round((at_mm[axis] + remote->origin_mm[axis]) * 1000) / 1000;
        if (to_mm != feed->to_mm[axis] || (axis == AXIS_X && !count))
            count += snprintf(line + count, LINE_BYTES / 4, "%c%.3f", "XYZ"[axis], to_mm);
        feed->to_mm[axis] = to_mm;
    }
    line[count++] = '\r';
    channel_write(remote->channel, line, (size_t)count);
}

static bool sample_due(const struct mirror *mirror)
{
    const struct motion *motion = &mirror->motion;
    double lead_s = mirror->sampled_s - motion->now_s - mirror->owed_s - mirror->traits.period_s;
    bool firm = mirror->unsent < motion->tail ||
                mirror->sampled_s + SAMPLE_S <= motion->now_s + motion_firm_s(motion);
    return lead_s < (firm ? LEAD_S - SAMPLE_S : LEAST_LEAD_S);
}

static void send_sample(struct pmac_feed *feed, struct remote *remote)
{
    struct mirror *mirror = &remote->mirror;
    const struct motion_block *last = motion_block(&mirror->motion, mirror->unsent - 1);
    struct motion_point point;
    mirror->sampled_s += SAMPLE_S;
    mirror->sampling = mirror->sampled_s < last->start_s + last->profile.duration_s;
    motion_at(&mirror->motion, mirror->sampled_s - mirror->motion.now_s, &point);
    send_place(feed, remote, mirror->sampling ? point.at_mm : last->segment.to_mm);
}

static void take_moves(struct pmac_feed *feed, struct mirror *mirror)
{
    const struct motion_block *block;
    while ((block = mirror_due(mirror)) && !(block->segment.from_rest && mirror->sampling)) {
        if (block->segment.from_rest) {
            *feed = (struct pmac_feed){.to_mm = {NAN, NAN, NAN}};
            mirror->sampled_s = block->start_s;
            mirror->sampling = true;
        }
        mirror_sent(mirror);
    }
}

void pmac_feed(struct pmac_feed *feed, struct remote *remote)
{
    struct mirror *mirror = &remote->mirror;
    if (mirror->sampling && mirror->motion.now_s > mirror->sampled_s - MOMENT_S) {
        remote_fail(remote, ALARM_DEADLINE, "the PMAC's buffer ran dry");
        return;
    }
    take_moves(feed, mirror);
    while (mirror->sampling && sample_due(mirror))
        send_sample(feed, remote);
}
