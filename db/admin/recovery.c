#include "db/admin/recovery.h"

#include "db/logger/fallback_checkpoint.h"
#include "db/store/lock.h"
#include "db/store/sql.h"

bool recovery_take_over(struct store *store, struct error *error)
{
    if (!lock_acquire(store, error))
        return false;
    if (fallback_checkpoint_apply(store, error) &&
        sql_run(store, "UPDATE builds SET state = 'interrupted' WHERE state = 'running'", NULL,
                error))
        return true;
    lock_release(store);
    return false;
}

void recovery_catch_up(struct store *store)
{
    if (fallback_checkpoint_exists(store) && recovery_take_over(store, &(struct error){0}))
        lock_release(store);
}
