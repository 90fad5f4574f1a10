#include "src/options/fit_table.h"

#include "engine/base/bounds.h"

#include <math.h>
#include <stdio.h>

#define MAX_MAGNITUDE 1e12

enum { HEADING_BYTES = 32 };

#define STANDARD_GRAVITY_N_KG 9.80665
#define N_PER_LBF 4.4482216152605

/* Spellings of one unit stand together. */
static const struct sheet_unit seconds[] = {
    {"s", 1}, {"sec", 1}, {"seconds", 1}, {"ms", 1e-3}, {"msec", 1e-3}, {"min", 60}, {0}};
static const struct sheet_unit speeds[] = {{"mm_s", 1},
                                           {"mm_sec", 1},
                                           {"um_s", 1e-3},
                                           {"um_sec", 1e-3},
                                           {"mm_min", 1.0 / 60},
                                           {"m_s", 1e3},
                                           {0}};
static const struct sheet_unit newtons[] = {
    {"n", 1}, {"kn", 1e3}, {"kgf", STANDARD_GRAVITY_N_KG}, {"lbf", N_PER_LBF}, {0}};
static const struct sheet_unit volts[] = {{"v", 1}, {"mv", 1e-3}, {0}};
static const struct sheet_unit lengths[] = {{"mm", 1}, {"um", 1e-3}, {0}};
static const struct sheet_unit shares[] = {{"fraction", 1}, {"pct", 0.01}, {0}};

/* A log's heading is the first name and the ram's number, and takes the last place. */
static const struct {
    const char *names[SHEET_MAX_NAMES - 1];
    const struct sheet_unit *units;
} quantities[] = {
    [QUANTITY_TIME] = {{"time", "t"}, seconds},
    [QUANTITY_SPEED] = {{"speed", "velocity", "ram_speed", "ram_velocity", "extrudate_speed",
                         "extrudate_velocity"},
                        speeds},
    [QUANTITY_FORCE] = {{"force", "extrusion_force", "load"}, newtons},
    [QUANTITY_TAU] = {{"tau", "time_constant"}, seconds},
    [QUANTITY_VOLTAGE] = {{"voltage", "command", "volts"}, volts},
    [QUANTITY_POSITION] = {{"position"}, lengths},
    [QUANTITY_SHARE] = {{"mix_in"}, shares},
};

/* With --ram, only that ram's heading will do. */
static void describe(struct sheet_column *heading, char log_name[HEADING_BYTES],
                     const struct fit_column *column, long ram)
{
    const char *const *names = quantities[column->quantity].names;
    size_t count = 0;
    *heading = (struct sheet_column){.units = quantities[column->quantity].units,
                                     .optional = column->optional,
                                     .gaps = column->gaps};
    bool plain = !ram || column->quantity == QUANTITY_TIME;
    for (; plain && count + 1 < SHEET_MAX_NAMES && names[count]; count++)
        heading->names[count] = names[count];
    snprintf(log_name, HEADING_BYTES, "%s_%ld", names[0], ram ? ram : 1);
    heading->names[count] = log_name;
}

static bool check_values(const struct sheet *sheet, size_t c, const struct fit_column *column,
                         const char *file, struct error *error)
{
    const char *word = quantities[column->quantity].names[0];
    for (size_t row = 0; sheet->values[c] && row < sheet->rows; row++) {
        double value = sheet->values[c][row];
        if (fabs(value) > MAX_MAGNITUDE)
            return error_at(error, file, sheet->lines[row], "a %s of %g is out of range", word,
                            value);
        if (column->positive && value <= 0)
            return error_at(error, file, sheet->lines[row],
                            "the %s is %g, and a power law needs values above 0", word, value);
    }
    return true;
}

bool fit_table_read(struct sheet *sheet, const struct cli *cli, const char *file,
                    const struct fit_column *columns, size_t count, struct error *error)
{
    struct sheet_column headings[FIT_COLUMNS];
    char log_names[FIT_COLUMNS][HEADING_BYTES];
    long ram = 0;
    if (!cli_integer(cli, "ram", 1, MAX_RAMS, &ram, error))
        return false;
    for (size_t c = 0; c < count; c++)
        describe(&headings[c], log_names[c], &columns[c], ram);
    bool read = sheet_read(sheet, file, headings, count, error);
    for (size_t c = 0; read && c < count; c++) {
        struct error remark;
        if (sheet->akin[c][0] && !sheet_refuse_akin(sheet, headings, c, file, &remark))
            cli_note("warning: %s. The fit goes without that column.\n", remark.text);
        read = check_values(sheet, c, &columns[c], file, error);
    }
    if (!read)
        sheet_free(sheet);
    return read;
}

void fit_table_trust_position(struct sheet *sheet)
{
    const double *time_s = sheet->values[0], *position_mm = sheet->values[3];
    for (size_t row = 0; position_mm && row + 1 < sheet->rows; row++) {
        double speed_mm_s =
            (position_mm[row + 1] - position_mm[row]) / (time_s[row + 1] - time_s[row]);
        if (fabs(speed_mm_s) <= MAX_MAGNITUDE)
            sheet->values[1][row] = speed_mm_s;
    }
}

bool fit_table_response(struct response *response, const struct sheet *sheet, const struct cli *cli,
                        const char *file, struct error *error)
{
    const double *time_s = sheet->values[0];
    double from_s = -MAX_MAGNITUDE;
    double to_s = MAX_MAGNITUDE;
    size_t first = 0;
    size_t count = 0;
    if (!cli_number(cli, "from", from_s, to_s, &from_s, error) ||
        !cli_number(cli, "to", from_s, to_s, &to_s, error))
        return false;
    for (size_t row = 0; row < sheet->rows; row++) {
        if (row && time_s[row] < time_s[row - 1])
            return error_at(error, file, sheet->lines[row], "the time goes back, from %g to %g s",
                            time_s[row - 1], time_s[row]);
        first += time_s[row] < from_s;
        count += time_s[row] >= from_s && time_s[row] <= to_s;
    }
    *response = (struct response){sheet->values[0] + first, sheet->values[1] + first,
                                  sheet->values[2] + first, count};
    return true;
}
