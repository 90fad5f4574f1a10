/* How the rest of db/ talks to SQLite. Users' text is only ever bound, never spliced in. */
#ifndef FEF_DB_STORE_SQL_H
#define FEF_DB_STORE_SQL_H

#include "db/store/store.h"
#include "engine/base/bounds.h"

#include <sqlite3.h>
#include <stdint.h>

struct store {
    sqlite3 *db;
    char path[PATH_BYTES]; /* as it was given */
    int depth;             /* of sql_begin */
    int failure;           /* SQLite's primary code for the last one */
    bool locked;
};

struct sql_value {
    int type; /* SQLite's, or 0 at the end of a list */
    int64_t integer;
    double real;
    const void *bytes;
    size_t size;
};

/* The values of a statement's parameters, in order. */
#define SQL_WITH(...) ((const struct sql_value[]){__VA_ARGS__, {0}})

/* NaN, NULL and, for sql_id, 0 become SQL's NULL. */
struct sql_value sql_int(int64_t integer);
struct sql_value sql_id(int64_t id);
struct sql_value sql_real(double real);
struct sql_value sql_text(const char *text);
struct sql_value sql_blob(const void *bytes, size_t size);

/* Each reader takes the next column. NULL reads as 0, NaN or empty. */
struct sql_row {
    sqlite3_stmt *statement;
    int column;
};

int64_t sql_next_int(struct sql_row *row);
double sql_next_real(struct sql_row *row);
const char *sql_next_text(struct sql_row *row);
void sql_next_copy(struct sql_row *row, char *to, size_t to_bytes);
const void *sql_next_blob(struct sql_row *row, size_t *size);

typedef void sql_reader(struct sql_row *row, void *item);

/* Statements are compiled once for each connection. values may be NULL. */
bool sql_run(struct store *store, const char *sql, const struct sql_value *values,
             struct error *error);
bool sql_each(struct store *store, const char *sql, const struct sql_value *values,
              sql_reader *read, void *item, struct error *error);

/* Leaves integer alone if there is no row. */
bool sql_integer(struct store *store, const char *sql, const struct sql_value *values,
                 int64_t *integer, struct error *error);

/* A copy of the first column, or NULL if there is no row. */
bool sql_string(struct store *store, const char *sql, const struct sql_value *values, char **text,
                struct error *error);

/* items is the address of the list's pointer. Each item is zeroed, then read. */
bool sql_list(struct store *store, const char *sql, const struct sql_value *values,
              sql_reader *read, size_t item_bytes, void *items, size_t *count, struct error *error);

/* Several statements without parameters. */
bool sql_script(struct store *store, const char *sql, struct error *error);

/* Transactions nest. sql_end commits the outermost if ok, else rolls it back. */
bool sql_begin(struct store *store, struct error *error);
bool sql_end(struct store *store, bool ok, struct error *error);

/* Both return false: with SQLite's last failure, or with damage that the caller has found. */
bool sql_fail(struct store *store, struct error *error);
bool sql_damaged(const struct store *store, const char *detail, struct error *error);

void sql_close(struct store *store);

#endif
