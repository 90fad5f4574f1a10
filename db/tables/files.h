/* The files that a build keeps, in compressed pieces so that none is ever too big for SQLite. */
#ifndef FEF_DB_TABLES_FILES_H
#define FEF_DB_TABLES_FILES_H

#include "db/store/store.h"

#include <stdint.h>
#include <stdio.h>

enum file_kind { FILE_MACHINE, FILE_RECIPE, FILE_TOOLPATH, FILE_PLAN, FILE_REFILL, FILE_KINDS };

struct file_key {
    int64_t build;
    enum file_kind kind;
    int number; /* from 1: a recipe's or a refill's ram, or a tool path's place on the command line
                 */
};

const char *files_kind_name(enum file_kind kind);

bool files_save(struct store *store, struct file_key key, const char *name, const void *bytes,
                size_t size, struct error *error);

/* Passes over a file that cannot be read a second time, such as a pipe. */
bool files_save_from(struct store *store, struct file_key key, const char *path,
                     struct error *error);

/* bytes ends in an extra NUL, and is NULL if the build has no such file. The caller frees it. */
bool files_read(struct store *store, struct file_key key, char **bytes, size_t *size,
                struct error *error);

/* Fails if the build has no such file. */
bool files_print(struct store *store, struct file_key key, FILE *out, struct error *error);

/* Unpacks every piece in the store. */
bool files_check(struct store *store, struct error *error);

#endif
