#include "drivers/sim/extruder.h"

#include "engine/base/maths.h"

#define SENT_S 0.4 /* of motion, which runs whatever happens */
#define BATCH_S 0.1
#define TRANSIT_S 0.05

void printer_attach(struct extruder *extruder, const struct device_setup *setup)
{
    sim_gantry_attach(setup->devices->gantry, &extruder->printer);
    for (int ram = 0; ram < extruder->ram_count; ram++)
        syringe_close_slack(&extruder->syringes[ram]);
}

/* The extruder takes whole steps, and may take none. */
void printer_drive(struct extruder *extruder, double now_s)
{
    struct printer *printer = &extruder->printer;
    double steps = ceil((now_s - extruder->time_s) / extruder->step_s - 0.5);
    struct motion_point point;
    motion_at(printer->motion, 0, &point);
    for (int ram = 0; ram < extruder->ram_count && steps >= 1; ram++) {
        extruder->rams[ram].command_mm_s =
            (point.ram_mm[ram] - printer->followed_mm[ram]) / (steps * extruder->step_s);
        printer->followed_mm[ram] = point.ram_mm[ram];
    }
}

void printer_sample(struct extruder *extruder, double now_s)
{
    struct printer *printer = &extruder->printer;
    if (extruder->mute)
        return;
    unsigned at = printer->sampled++ % PRINTER_SAMPLES;
    printer->sample_s[at] = now_s;
    for (int ram = 0; ram < extruder->ram_count; ram++)
        printer->sample_n[at][ram] = extruder->reading.rams[ram].force_n;
}

bool printer_cell(struct printer *printer, int ram, double now_s, struct cell_sample *sample)
{
    if (printer->sampled - printer->taken[ram] > PRINTER_SAMPLES)
        printer->taken[ram] = printer->sampled - PRINTER_SAMPLES;
    unsigned at = printer->taken[ram] % PRINTER_SAMPLES;
    if (printer->taken[ram] == printer->sampled ||
        now_s < BATCH_S * ceil(printer->sample_s[at] / BATCH_S) + TRANSIT_S)
        return false;
    printer->taken[ram]++;
    *sample = (struct cell_sample){printer->sample_n[at][ram], now_s - printer->sample_s[at]};
    return true;
}

void printer_halt(struct motion *motion)
{
    for (uint64_t number = motion->head; number < motion->tail; number++) {
        const struct motion_block *block = motion_block(motion, number);
        double share = (motion->now_s + SENT_S - block->start_s) / block->profile.duration_s;
        if (share >= 1)
            continue;
        if (block->segment.dwell_s > 0)
            motion_end_within(motion, number, share);
        else
            motion_halt_after(motion, SENT_S);
        return;
    }
}
