/* Numbers as spreadsheets write them, with either decimal sign and with grouped thousands. */
#ifndef FEF_TEXTFILE_SHEET_NUMBER_H
#define FEF_TEXTFILE_SHEET_NUMBER_H

#include "engine/base/error.h"

enum { SHEET_CELL_BYTES = 64 };
enum decimal_sign { DECIMAL_POINT, DECIMAL_COMMA, DECIMAL_SIGNS };

/* "1,234" is read as a decimal, and the rest of the file must then bear that out. */
struct sheet_numbers {
    bool proven[DECIMAL_SIGNS];
    struct {
        long line; /* 0 for none */
        char cell[SHEET_CELL_BYTES];
    } doubts[DECIMAL_SIGNS];
};

bool sheet_number(struct sheet_numbers *numbers, const char *cell, long line, double *value);

/* After the last cell: fails if one of them could as well have been thousands. */
bool sheet_numbers_settle(const struct sheet_numbers *numbers, char separator, const char *file,
                          struct error *error);

#endif
