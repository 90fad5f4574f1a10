/* Which figure of a sample goes into which column of a block. */
#include "db/ticks/block_columns.h"

#include <math.h>
#include <stdio.h>

enum type { FLOAT, DOUBLE, FLAG, FROM_ONE, COUNT_32, COUNT_64 };

struct column {
    const char *name, *unit; /* a ram's number goes between them */
    size_t offset, stride;   /* in struct sample; from one ram to the next */
    enum type type;
    int decimals;
    bool smooth, refined; /* by the block's finer */
};

#define SHARED(member) offsetof(struct sample, member), 0
#define RAM(member) offsetof(struct sample, rams[0].member), sizeof(struct ram_sample)
#define MIX(member) offsetof(struct sample, member), sizeof(float)

/* Order, decimals and smoothness are part of the stored format. */
static const struct column columns[BLOCK_SHARED_COLUMNS + BLOCK_RAM_COLUMNS] = {
    {"tick", "", SHARED(tick), COUNT_64, .smooth = true},
    {"time", "_s", SHARED(time_s), DOUBLE, .decimals = 6, .smooth = true},
    {"x", "_mm", SHARED(at_mm[AXIS_X]), FLOAT, .decimals = 3, .smooth = true},
    {"y", "_mm", SHARED(at_mm[AXIS_Y]), FLOAT, .decimals = 3, .smooth = true},
    {"z", "_mm", SHARED(at_mm[AXIS_Z]), FLOAT, .decimals = 3, .smooth = true},
    {"layer", "", SHARED(layer), COUNT_32, .decimals = 0},
    {"laying", "", SHARED(laying), FLAG, .decimals = 0},
    {"nozzle", "", SHARED(nozzle), FROM_ONE, .decimals = 0},
    {"bead", "_mm", SHARED(bead_mm), DOUBLE, .decimals = 3, .smooth = true},
    {"chamber", "_c", SHARED(celsius[ZONE_CHAMBER]), FLOAT, .decimals = 2},
    {"sleeve", "_c", SHARED(celsius[ZONE_SLEEVE]), FLOAT, .decimals = 2},
    {"nozzle", "_c", SHARED(celsius[ZONE_NOZZLE]), FLOAT, .decimals = 2},
    {"force", "_n", RAM(force_n), FLOAT, .decimals = 2, .refined = true},
    {"target", "_n", RAM(target_n), FLOAT, .decimals = 1},
    {"speed", "_mm_s", RAM(speed_mm_s), FLOAT, .decimals = 6},
    {"tau", "_s", RAM(tau_s), FLOAT, .decimals = 2},
    {"gain", "_n_s_mm", RAM(gain_n_s_mm), FLOAT, .decimals = 0},
    {"held", "", RAM(held), FLAG, .decimals = 0},
    {"position", "_mm", RAM(position_mm), DOUBLE, .decimals = 6, .smooth = true},
    {"paste_left", "_ml", RAM(paste_left_ml), FLOAT, .decimals = 3},
    {"mix_in", "", MIX(mix_in), FLOAT, .decimals = 4},
    {"mix_out", "", MIX(mix_out), FLOAT, .decimals = 4},
};

static const double powers_of_ten[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6};

/* 0 for a shared column. */
static int ram_of(int column)
{
    return column < BLOCK_SHARED_COLUMNS ? 0 : (column - BLOCK_SHARED_COLUMNS) / BLOCK_RAM_COLUMNS;
}

static const struct column *describe(int column)
{
    return &columns[column - ram_of(column) * BLOCK_RAM_COLUMNS];
}

static size_t offset_of(int column)
{
    return describe(column)->offset + describe(column)->stride * (size_t)ram_of(column);
}

void block_column_name(int column, char name[BLOCK_NAME_BYTES])
{
    const struct column *it = describe(column);
    if (column < BLOCK_SHARED_COLUMNS)
        snprintf(name, BLOCK_NAME_BYTES, "%s%s", it->name, it->unit);
    else
        snprintf(name, BLOCK_NAME_BYTES, "%s_%d%s", it->name, ram_of(column) + 1, it->unit);
}

static int decimals_of(const struct block *block, const struct column *column)
{
    return column->decimals + (column->refined ? block->finer : 0);
}

int block_column_decimals(const struct block *block, int column)
{
    return decimals_of(block, describe(column));
}

int block_finer_for(double force_resolution_n)
{
    int finer = 0;
    while (finer < BLOCK_FINEST && force_resolution_n * powers_of_ten[2 + finer] < 2)
        finer++;
    return finer;
}

bool block_column_smooth(int column)
{
    return describe(column)->smooth;
}

static int64_t whole(double value)
{
    if (!(fabs(value) < (double)BLOCK_LARGEST))
        return BLOCK_NONE;
    return (int64_t)(value + copysign(0.5, value));
}

int64_t block_time_us(double time_s)
{
    int64_t time_us = whole(time_s * 1e6);
    if (time_us != BLOCK_NONE)
        return time_us;
    return time_s > 0 ? BLOCK_LARGEST : -BLOCK_LARGEST;
}

static double get(const void *field, enum type type)
{
    switch (type) {
    case FLOAT:
        return *(const float *)field;
    case DOUBLE:
        return *(const double *)field;
    case FLAG:
        return *(const bool *)field;
    case FROM_ONE:
        return *(const uint8_t *)field + 1;
    case COUNT_32:
        return *(const uint32_t *)field;
    default:
        return (double)*(const uint64_t *)field;
    }
}

static void set(void *field, enum type type, int decimals, int64_t value)
{
    double real = value == BLOCK_NONE ? NAN : (double)value / powers_of_ten[decimals];
    switch (type) {
    case FLOAT:
        *(float *)field = (float)real;
        break;
    case DOUBLE:
        *(double *)field = real;
        break;
    case FLAG:
        *(bool *)field = value > 0;
        break;
    case FROM_ONE:
        *(uint8_t *)field = value >= 1 && value <= MAX_RAMS ? (uint8_t)(value - 1) : 0;
        break;
    case COUNT_32:
        *(uint32_t *)field = (uint32_t)value;
        break;
    case COUNT_64:
        *(uint64_t *)field = (uint64_t)value;
    }
}

void block_add(struct block *block, const struct sample *sample)
{
    size_t at = block->count++;
    for (int column = 0, count = block_columns(block->rams); column < count; column++) {
        const struct column *it = describe(column);
        double value = get((const char *)sample + offset_of(column), it->type);
        block->values[column][at] = whole(value * powers_of_ten[decimals_of(block, it)]);
    }
}

void block_sample(const struct block *block, size_t at, struct sample *sample)
{
    int count = block_columns(block->rams);
    for (int column = 0; column < BLOCK_COLUMNS; column++)
        set((char *)sample + offset_of(column), describe(column)->type,
            block_column_decimals(block, column),
            column < count ? block->values[column][at] : BLOCK_NONE);
}
