/* The host's lines, as the board reads them. */
#ifndef FEF_DRIVERS_FIRMWARE_HOST_COMMAND_H
#define FEF_DRIVERS_FIRMWARE_HOST_COMMAND_H

#include "drivers/firmware/hardware.h"
#include "drivers/link/protocol.h"

enum { HOST_COMMAND_TICK_DIGITS = 20, HOST_COMMAND_NUMBERS = 1 + BOARD_RAMS * LINK_SETTINGS };

struct host_command_reader {
    char line[LINK_LINE_BYTES];
    uint16_t length;
};

struct host_command {
    char letter;      /* H or V */
    const char *tick; /* of a V, as it was written; it lasts until the next byte is read */
    uint8_t count;
    float numbers[HOST_COMMAND_NUMBERS]; /* H: the period, then settings. V: speeds. All finite. */
};

/* True when the byte ends a line that is well sealed and understood. */
bool host_command_read(struct host_command_reader *reader, char byte, struct host_command *command);

#endif
