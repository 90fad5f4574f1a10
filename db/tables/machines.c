#include "db/tables/machines.h"

#include "db/store/sql.h"
#include "db/tables/batches.h"
#include "db/tables/memory_text.h"

#include <stdlib.h>
#include <string.h>

bool machine_recall(struct store *store, const char *machine, struct memory *memory,
                    struct error *error)
{
    char *text;
    if (!sql_string(store, "SELECT memory FROM machines WHERE machine = ?",
                    SQL_WITH(sql_text(machine)), &text, error))
        return false;
    bool ok = !text || memory_text_read(text, memory) ||
              sql_damaged(store, "a machine's memory cannot be read", error);
    free(text);
    return ok;
}

bool machine_remember(struct store *store, const char *machine, const struct memory *memory,
                      struct error *error)
{
    char *text = memory_text_write(memory);
    if (!text)
        return error_set(error, "out of memory");
    bool ok = sql_run(store, "REPLACE INTO machines VALUES (?, ?)",
                      SQL_WITH(sql_text(machine), sql_text(text)), error);
    free(text);
    return ok;
}

bool machine_assign(struct store *store, const char *machine, int ram, const char *batch,
                    struct error *error)
{
    if (!batch)
        return sql_run(store, "DELETE FROM assignments WHERE machine = ? AND ram = ?",
                       SQL_WITH(sql_text(machine), sql_int(ram + 1)), error);
    return batch_require(store, batch, error) &&
           sql_run(store, "REPLACE INTO assignments VALUES (?, ?, ?)",
                   SQL_WITH(sql_text(machine), sql_int(ram + 1), sql_text(batch)), error);
}

static void read_assignment(struct sql_row *row, void *item)
{
    char(*batches)[NAME_BYTES] = item;
    int64_t ram = sql_next_int(row);
    if (ram >= 1 && ram <= MAX_RAMS)
        sql_next_copy(row, batches[ram - 1], NAME_BYTES);
}

bool machine_assignments(struct store *store, const char *machine,
                         char batches[MAX_RAMS][NAME_BYTES], struct error *error)
{
    memset(batches, 0, MAX_RAMS * sizeof batches[0]);
    return sql_each(store, "SELECT ram, batch FROM assignments WHERE machine = ?",
                    SQL_WITH(sql_text(machine)), read_assignment, batches, error);
}

bool machine_was_real(struct store *store, const char *machine, bool *real, struct error *error)
{
    int64_t count = 0;
    bool ok = sql_integer(store, "SELECT count(*) FROM builds WHERE machine = ? AND NOT simulated",
                          SQL_WITH(sql_text(machine)), &count, error);
    *real = count > 0;
    return ok;
}
