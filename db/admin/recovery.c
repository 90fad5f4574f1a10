#include "db/admin/recovery.h"

#include "db/logger/fallback_checkpoint.h"
#include "db/store/lock.h"
#include "db/store/sql.h"

bool store_lock(struct store *store, struct error *error)
{
    if (!lock_acquire(store, error))
        return false;
    if (bookmark_apply(store, error) &&
        sql_run(store, "UPDATE builds SET state = 'interrupted' WHERE state = 'running'", NULL,
                error))
        return true;
    lock_release(store);
    return false;
}

void recovery_catch_up(struct store *store)
{
    if (bookmark_exists(store) && store_lock(store, &(struct error){0}))
        lock_release(store);
}
