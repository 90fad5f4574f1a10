#include "db/store/sql.h"

#include "engine/textfile/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct sql_value sql_int(int64_t integer)
{
    return (struct sql_value){.type = SQLITE_INTEGER, .integer = integer};
}

struct sql_value sql_id(int64_t id)
{
    return (struct sql_value){.type = id ? SQLITE_INTEGER : SQLITE_NULL, .integer = id};
}

struct sql_value sql_real(double real)
{
    return (struct sql_value){.type = isnan(real) ? SQLITE_NULL : SQLITE_FLOAT, .real = real};
}

struct sql_value sql_text(const char *text)
{
    return (struct sql_value){.type = text ? SQLITE_TEXT : SQLITE_NULL, .bytes = text};
}

struct sql_value sql_blob(const void *bytes, size_t size)
{
    return (struct sql_value){.type = SQLITE_BLOB, .bytes = bytes, .size = size};
}

int64_t sql_next_int(struct sql_row *row)
{
    return sqlite3_column_int64(row->statement, row->column++);
}

double sql_next_real(struct sql_row *row)
{
    sqlite3_value *value = sqlite3_column_value(row->statement, row->column++);
    return sqlite3_value_type(value) == SQLITE_NULL ? NAN : sqlite3_value_double(value);
}

const char *sql_next_text(struct sql_row *row)
{
    const unsigned char *text = sqlite3_column_text(row->statement, row->column++);
    return text ? (const char *)text : "";
}

void sql_next_copy(struct sql_row *row, char *to, size_t to_bytes)
{
    text_copy(to, to_bytes, sql_next_text(row));
}

const void *sql_next_blob(struct sql_row *row, size_t *size)
{
    const void *bytes = sqlite3_column_blob(row->statement, row->column);
    *size = (size_t)sqlite3_column_bytes(row->statement, row->column++);
    return bytes;
}

bool sql_damaged(const struct store *store, const char *detail, struct error *error)
{
    return error_at(error, store->path, 0,
                    "the store is damaged (%s); go back to a backup, or name another with --db",
                    detail);
}

bool sql_fail(struct store *store, struct error *error)
{
    const char *cause = sqlite3_errmsg(store->db);
    int system = sqlite3_system_errno(store->db);
    store->failure = sqlite3_errcode(store->db);
    switch (store->failure) {
    case SQLITE_CORRUPT:
    case SQLITE_ERROR:
        return sql_damaged(store, cause, error);
    case SQLITE_NOTADB:
        return error_at(error, store->path, 0, "this is not a fef store, or it is damaged");
    case SQLITE_BUSY:
        return error_at(error, store->path, 0, "another program has locked the store");
    case SQLITE_FULL:
        return error_at(error, store->path, 0, "the disk is full");
    case SQLITE_READONLY:
        return error_at(error, store->path, 0, "the store is read-only");
    case SQLITE_IOERR:
    case SQLITE_CANTOPEN:
        return error_at(error, store->path, 0, "%s%s%s", cause, system ? ": " : "",
                        system ? strerror(system) : "");
    default:
        return error_at(error, store->path, 0, "%s", cause);
    }
}

/* SQLite's own list of the connection's statements serves as the cache. */
static sqlite3_stmt *compile(sqlite3 *db, const char *sql)
{
    sqlite3_stmt *statement = NULL;
    while ((statement = sqlite3_next_stmt(db, statement)))
        if (!sqlite3_stmt_busy(statement) && strcmp(sqlite3_sql(statement), sql) == 0)
            return statement;
    sqlite3_prepare_v3(db, sql, -1, SQLITE_PREPARE_PERSISTENT, &statement, NULL);
    return statement;
}

static int bind(sqlite3_stmt *statement, int at, const struct sql_value *value)
{
    switch (value->type) {
    case SQLITE_INTEGER:
        return sqlite3_bind_int64(statement, at, value->integer);
    case SQLITE_FLOAT:
        return sqlite3_bind_double(statement, at, value->real);
    case SQLITE_TEXT:
        return sqlite3_bind_text(statement, at, value->bytes, -1, SQLITE_STATIC);
    case SQLITE_BLOB:
        return sqlite3_bind_blob64(statement, at, value->bytes, value->size, SQLITE_STATIC);
    default:
        return sqlite3_bind_null(statement, at);
    }
}

static bool step_through(sqlite3_stmt *statement, const struct sql_value *values, sql_reader *read,
                         void *item)
{
    for (int i = 0; values && values[i].type; i++)
        if (bind(statement, i + 1, &values[i]) != SQLITE_OK)
            return false;
    int code;
    while ((code = sqlite3_step(statement)) == SQLITE_ROW)
        if (read)
            read(&(struct sql_row){.statement = statement}, item);
    return code == SQLITE_DONE;
}

bool sql_each(struct store *store, const char *sql, const struct sql_value *values,
              sql_reader *read, void *item, struct error *error)
{
    sqlite3_stmt *statement = compile(store->db, sql);
    if (!statement)
        return sql_fail(store, error);
    bool ok = step_through(statement, values, read, item) || sql_fail(store, error);
    sqlite3_reset(statement);
    sqlite3_clear_bindings(statement);
    return ok;
}

bool sql_run(struct store *store, const char *sql, const struct sql_value *values,
             struct error *error)
{
    return sql_each(store, sql, values, NULL, NULL, error);
}

static void read_integer(struct sql_row *row, void *item)
{
    *(int64_t *)item = sql_next_int(row);
}

bool sql_integer(struct store *store, const char *sql, const struct sql_value *values,
                 int64_t *integer, struct error *error)
{
    return sql_each(store, sql, values, read_integer, integer, error);
}

struct string {
    char *text;
    bool found;
};

static void read_string(struct sql_row *row, void *item)
{
    struct string *string = item;
    if (!string->found)
        *string = (struct string){.text = strdup(sql_next_text(row)), .found = true};
}

bool sql_string(struct store *store, const char *sql, const struct sql_value *values, char **text,
                struct error *error)
{
    struct string string = {0};
    *text = NULL;
    if (!sql_each(store, sql, values, read_string, &string, error)) {
        free(string.text);
        return false;
    }
    *text = string.text;
    return string.text || !string.found || error_set(error, "out of memory");
}

struct row_list {
    sql_reader *read;
    unsigned char *items;
    size_t item_bytes, count, capacity;
    bool starved;
};

static void gather(struct sql_row *row, void *context)
{
    struct row_list *list = context;
    if (list->count == list->capacity) {
        size_t capacity = 2 * list->capacity + 16;
        unsigned char *grown = reallocarray(list->items, capacity, list->item_bytes);
        if (!grown) {
            list->starved = true;
            return;
        }
        list->items = grown;
        list->capacity = capacity;
    }
    list->read(row, memset(list->items + list->count++ * list->item_bytes, 0, list->item_bytes));
}

bool sql_list(struct store *store, const char *sql, const struct sql_value *values,
              sql_reader *read, size_t item_bytes, void *items, size_t *count, struct error *error)
{
    struct row_list list = {.read = read, .item_bytes = item_bytes};
    bool ok = sql_each(store, sql, values, gather, &list, error) &&
              (!list.starved || error_set(error, "out of memory"));
    if (!ok) {
        free(list.items);
        list = (struct row_list){0};
    }
    memcpy(items, &list.items, sizeof list.items);
    *count = list.count;
    return ok;
}

bool sql_script(struct store *store, const char *sql, struct error *error)
{
    return sqlite3_exec(store->db, sql, NULL, NULL, NULL) == SQLITE_OK || sql_fail(store, error);
}

bool sql_begin(struct store *store, struct error *error)
{
    if (store->depth == 0 && !sql_run(store, "BEGIN IMMEDIATE", NULL, error))
        return false;
    store->depth++;
    return true;
}

bool sql_end(struct store *store, bool ok, struct error *error)
{
    if (--store->depth > 0)
        return ok;
    if (ok && sql_run(store, "COMMIT", NULL, error))
        return true;
    if (!sqlite3_get_autocommit(store->db))
        sqlite3_exec(store->db, "ROLLBACK", NULL, NULL, NULL);
    return false;
}

void sql_close(struct store *store)
{
    sqlite3_stmt *statement;
    while (store->db && (statement = sqlite3_next_stmt(store->db, NULL)))
        sqlite3_finalize(statement);
    sqlite3_close(store->db);
    store->db = NULL;
}
