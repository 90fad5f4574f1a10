#include "engine/textfile/sheet.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static const struct sheet_unit units[] = {{"pct", 1}, {"k", 1e3}, {0}};
    static const struct sheet_column columns[] = {
        {.names = {"x", "tau"}, .units = units},
        {.names = {"y"}, .units = units, .optional = true, .gaps = true},
    };
    struct sheet sheet;
    struct error error;
    if (!sheet_parse(&sheet, "fuzz", bytes, size, columns, 2, &error))
        return 0;
    for (size_t row = 0; row < sheet.rows; row++)
        if (!isfinite(sheet.values[0][row]) || sheet.lines[row] < 2)
            abort();
    sheet_free(&sheet);
    return 0;
}
