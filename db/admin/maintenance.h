/* Room, backups, pruning and checks. */
#ifndef FEF_DB_ADMIN_MAINTENANCE_H
#define FEF_DB_ADMIN_MAINTENANCE_H

#include "db/store/store.h"
#include "engine/plan/plan.h"
#include "engine/setup/machine.h"

/* For preflight: false, with both figures, if the disk lacks room to log this plan. */
bool maintenance_has_room(const struct store *store, const struct machine *machine,
                          const struct plan *plan, struct error *error);

/* One moment's copy, also during a build. It never replaces a file. */
bool maintenance_backup(struct store *store, const char *to, struct error *error);

struct pruning {
    int64_t builds, bytes;
};

/* Drops the ticks of builds that last ran before that date, other than a running one. */
bool maintenance_prune(struct store *store, int64_t before, struct pruning *pruned,
                       struct error *error);

/* Reads every page, tick and stored file. */
bool maintenance_check(struct store *store, struct error *error);

#endif
