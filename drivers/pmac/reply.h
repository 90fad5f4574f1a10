/* Cuts what a Turbo PMAC says into replies, and reads them. Each kind is known by its shape. */
#ifndef FEF_DRIVERS_PMAC_REPLY_H
#define FEF_DRIVERS_PMAC_REPLY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { PMAC_MOTORS = 8, PMAC_REPLY_BYTES = 160 };

enum pmac_reply_kind {
    PMAC_NOTHING, /* not yet whole, or garbled */
    PMAC_DONE,    /* a command that has no data was taken */
    PMAC_ERROR,
    PMAC_VALUE,
    PMAC_POSITIONS,
    PMAC_STATUS,
};

/* Of a motor's two status words, with the first above the second. */
#define PMAC_ACTIVE (UINT64_C(1) << 47)
#define PMAC_ON_LIMIT (UINT64_C(3) << 45)
#define PMAC_OPEN_LOOP (UINT64_C(1) << 42)
#define PMAC_AT_REST (UINT64_C(1) << 37)
#define PMAC_HOMING (UINT64_C(1) << 34)
#define PMAC_HOMED (UINT64_C(1) << 10)
#define PMAC_AMPLIFIER_FAULT (UINT64_C(1) << 3)
#define PMAC_FOLLOWING_ERROR (UINT64_C(1) << 2)

struct pmac_reply {
    enum pmac_reply_kind kind;
    int error;
    double values[PMAC_MOTORS]; /* one value, or each motor's counts */
    uint64_t status[PMAC_MOTORS];
};

struct pmac_reader {
    char text[PMAC_REPLY_BYTES];
    size_t count;
    bool after_data;
};

/* Fills in the reply, and returns true, if this byte completes one. */
bool pmac_read(struct pmac_reader *reader, int byte, struct pmac_reply *reply);

/* A few words for the operator. */
const char *pmac_error_text(int error);

#endif
