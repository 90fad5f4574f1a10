/* The measurements that `fef fit` reads: their headings and units. */
#ifndef FEF_SRC_OPTIONS_FIT_TABLE_H
#define FEF_SRC_OPTIONS_FIT_TABLE_H

#include "engine/identify/response.h"
#include "engine/textfile/sheet.h"
#include "src/cli/cli.h"

enum quantity {
    QUANTITY_TIME,
    QUANTITY_SPEED,
    QUANTITY_FORCE,
    QUANTITY_TAU,
    QUANTITY_VOLTAGE,
    QUANTITY_POSITION,
    QUANTITY_SHARE,
};

enum { FIT_COLUMNS = 5 };

struct fit_column {
    enum quantity quantity;
    bool optional, gaps, positive;
};

/* Gives the values in s, mm, mm/s, N and V. --ram picks the columns of an exported log. */
bool fit_table_read(struct sheet *sheet, const struct cli *cli, const char *file,
                    const struct fit_column *columns, size_t count, struct error *error);

/* A log's speeds are commands, which a ram follows only roughly in a fast stroke. So where a sheet
 * of time, speed and force also has the ram's position, this takes the speeds from that. */
void fit_table_trust_position(struct sheet *sheet);

/* The rows from --from to --to of a sheet of time, input and output. It points into the sheet. */
bool fit_table_response(struct response *response, const struct sheet *sheet, const struct cli *cli,
                        const char *file, struct error *error);

#endif
