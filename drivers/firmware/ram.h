/* One ram: its motor's ramp, its limit switches and its load cell. */
#ifndef FEF_DRIVERS_FIRMWARE_RAM_H
#define FEF_DRIVERS_FIRMWARE_RAM_H

#include "drivers/firmware/cell.h"
#include "drivers/link/protocol.h"

struct ram {
    uint8_t number;
    bool reversed, was_over;
    float mm_per_step, rate_per_mm_s, max_speed_mm_s;
    int32_t wanted_rate, rate, rate_change_per_ms, stroking_rate;
    int32_t most_rate; /* of a push, for the force that there is */
    int32_t steps;
    uint8_t limit_open_ms;
    int32_t least_steps, most_steps; /* where it may go while its switch is open */
    struct cell cell;
};

bool ram_settings_valid(const float settings[LINK_SETTINGS]);

/* Stops it, and keeps its count of steps. */
void ram_set_up(struct ram *ram, uint8_t number, const float settings[LINK_SETTINGS]);

void ram_command(struct ram *ram, float speed_mm_s);
void ram_stop(struct ram *ram);

/* Once a millisecond, in this order. ram_watch gives the flags that the ram calls for. */
uint8_t ram_watch(struct ram *ram);
void ram_drive(struct ram *ram, bool may_push);

float ram_position_mm(const struct ram *ram);

#endif
