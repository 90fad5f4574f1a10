/* What the packing of blocks needs to know of their columns. */
#ifndef FEF_DB_TICKS_BLOCK_COLUMNS_H
#define FEF_DB_TICKS_BLOCK_COLUMNS_H

#include "db/ticks/block.h"

/* No value is further from 0, so that sums of a few never overflow. */
#define BLOCK_LARGEST (INT64_C(1) << 52)

/* A smooth column is predicted to go on as it last moved; any other, to stay. */
bool block_column_smooth(int column);

#endif
