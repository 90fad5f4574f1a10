/* A machine's memory as the JSON text that the store keeps. */
#ifndef FEF_DB_TABLES_MEMORY_TEXT_H
#define FEF_DB_TABLES_MEMORY_TEXT_H

#include "engine/setup/memory.h"

#include <stdbool.h>

/* The caller frees it. NULL without memory. */
char *memory_text_write(const struct memory *memory);

/* Changes nothing if it fails. */
bool memory_text_read(const char *text, struct memory *memory);

#endif
