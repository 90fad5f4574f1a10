/* The ram board's side of the ram link. */
#ifndef FEF_DRIVERS_FIRMWARE_BOARD_H
#define FEF_DRIVERS_FIRMWARE_BOARD_H

#include "drivers/firmware/host_command.h"
#include "drivers/firmware/ram.h"

struct board {
    struct host_command_reader reader;
    struct ram rams[BOARD_RAMS];
    uint8_t ram_count;
    uint16_t flags; /* each stands until the next H */
    uint16_t watchdog_ms, unheard_ms, awake_ms;
    uint8_t emergency_stop_open_ms;
    bool welcome_due;
};

/* cause is one word, for the BOOT line. Nothing moves before an H. */
void board_start(struct board *board, const char *cause);
void board_hear(struct board *board, char byte);
void board_millisecond(struct board *board);

#endif
