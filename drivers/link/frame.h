/* The lines of the ram link, as the host writes and reads them. */
#ifndef FEF_DRIVERS_LINK_FRAME_H
#define FEF_DRIVERS_LINK_FRAME_H

#include "drivers/link/protocol.h"
#include "engine/api/device.h"

enum frame_kind {
    FRAME_GARBLED,
    FRAME_UNKNOWN, /* well sealed, but not understood */
    FRAME_WELCOME, /* RAMLINK */
    FRAME_FORCES,  /* F */
    FRAME_BOOT,
};

struct frame {
    enum frame_kind kind;
    uint64_t version, ram_count, tick, flags;
    struct ram_reading rams[MAX_RAMS];
    char cause[16]; /* of a BOOT */
};

/* line has no line end. Numbers are finite, but for the force of a cell that is flagged. */
void frame_parse(const char *line, struct frame *frame);

/* Both return the length of the sealed line. */
size_t frame_hello(char line[LINK_LINE_BYTES], const struct machine *machine);
size_t frame_speeds(char line[LINK_LINE_BYTES], uint64_t tick, const double *speed_mm_s,
                    int ram_count);

#endif
