/* What both ends of the ram link agree on. The firmware includes this too. */
#ifndef FEF_DRIVERS_LINK_PROTOCOL_H
#define FEF_DRIVERS_LINK_PROTOCOL_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define LINK_VERSION 1
#define LINK_BAUD 250000

/* With the seal, which is '*' and four hex digits, the line feed and a closing zero. */
enum { LINK_LINE_BYTES = 288, LINK_SEAL_BYTES = 5 };

/* A board stops its rams after the longer of these without a good V. */
enum { LINK_WATCHDOG_PERIODS = 5, LINK_WATCHDOG_MS = 100 };

enum link_flag {
    LINK_WATCHDOG = 1,
    LINK_EMERGENCY_STOP = 2,
    LINK_CELL_SILENT = 4,
    LINK_LIMIT = 8,
    LINK_OVER_FORCE = 16,
    /* A board need not know the rest. */
    LINK_RESET = 32, /* no H since it started */
    LINK_CELL_SATURATED = 64,
    LINK_FIRST_RAM = 256, /* doubled for each further ram: those that the other flags are about */
};

/* The words that follow H's period, for each ram in turn. */
enum link_setting {
    LINK_STEPS_PER_MM,
    LINK_N_PER_COUNT,
    LINK_ZERO_COUNTS,
    LINK_MAX_FORCE_N,
    LINK_MAX_SPEED_MM_S,
    LINK_ACCEL_MM_S2,
    LINK_SETTINGS
};

/* 3200 steps a turn on a 2 mm lead; a 1 kN cell of 2 mV/V on an HX711 at a gain of 128. */
#define LINK_STOCK_STEPS_PER_MM 1600.0F
#define LINK_STOCK_N_PER_COUNT 2.328306e-4F

/* CRC-16/XMODEM, a byte at a time, which the board needs to keep up. */
static inline uint16_t link_crc(const char *text, size_t length)
{
    uint16_t crc = 0;
    while (length--) {
        uint8_t x = (uint8_t)((crc >> 8) ^ (uint8_t)*text++);
        x ^= (uint8_t)(x >> 4);
        crc = (uint16_t)(((unsigned)crc << 8) ^ ((unsigned)x << 12) ^ ((unsigned)x << 5) ^ x);
    }
    return crc;
}

static inline void link_write_seal(char *seal, uint16_t crc)
{
    seal[0] = '*';
    for (uint8_t i = LINK_SEAL_BYTES - 1; i > 0; i--, crc >>= 4)
        seal[i] = "0123456789ABCDEF"[crc & 15];
}

/* Ends the text in line with its seal and a line feed. Returns the new length. */
static inline size_t link_seal(char *line, size_t length)
{
    link_write_seal(line + length, link_crc(line, length));
    length += LINK_SEAL_BYTES;
    line[length++] = '\n';
    line[length] = '\0';
    return length;
}

/* The length of the text before the seal, or 0 if the seal is wrong. line has no line end. */
static inline size_t link_unseal(const char *line, size_t length)
{
    char seal[LINK_SEAL_BYTES];
    if (length <= LINK_SEAL_BYTES)
        return 0;
    length -= LINK_SEAL_BYTES;
    link_write_seal(seal, link_crc(line, length));
    return memcmp(seal, line + length, LINK_SEAL_BYTES) == 0 ? length : 0;
}

#endif
