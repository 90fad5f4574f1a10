/* The host's lines, as the board reads them. */
#ifndef FEF_FIRMWARE_ORDER_H
#define FEF_FIRMWARE_ORDER_H

#include "drivers/firmware/hardware.h"
#include "drivers/link/protocol.h"

enum { ORDER_TICK_DIGITS = 20, ORDER_NUMBERS = 1 + BOARD_RAMS * LINK_SETTINGS };

struct order_reader {
    char line[LINK_LINE_BYTES];
    uint16_t length;
};

struct order {
    char letter;      /* H or V */
    const char *tick; /* of a V, as it was written; it lasts until the next byte is read */
    uint8_t count;
    float numbers[ORDER_NUMBERS]; /* H: the period, then settings. V: speeds. All finite. */
};

/* True when the byte ends a line that is well sealed and understood. */
bool order_read(struct order_reader *reader, char byte, struct order *order);

#endif
