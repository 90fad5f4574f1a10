/* Builds, each with copies of all that it was made from. */
#ifndef FEF_DB_TABLES_BUILDS_H
#define FEF_DB_TABLES_BUILDS_H

#include "db/store/store.h"
#include "engine/api/record.h"
#include "engine/plan/plan.h"
#include "engine/setup/machine.h"
#include "engine/setup/recipe.h"

struct build_order {
    const struct machine *machine;
    const char *machine_text;
    const struct ram_contents *contents; /* MAX_RAMS of them */
    const char *recipe_texts[MAX_RAMS];  /* of the rams in use */
    const char *controllers[MAX_RAMS];   /* each nozzle's name, or NULL */
    const struct memory *memory;
    const struct plan *plan;       /* NULL when an outside motion controller leads */
    const char *const *files;      /* the tool path files to keep copies of */
    const char *const *file_texts; /* may be NULL; where not NULL, a file's content */
    size_t file_count;
    uint64_t seed;
    bool dry_run, simulated;
};

struct build {
    int64_t number;
    enum outcome outcome; /* interrupted if it is stored as running and nobody drives */
    int64_t started_at, updated_at;
    char part[NAME_BYTES], machine[NAME_BYTES];
    int ram_count;                          /* of the machine */
    char batches[MAX_RAMS][NAME_BYTES];     /* empty for a ram not in use */
    char controllers[MAX_RAMS][NAME_BYTES]; /* for each nozzle, or empty */
    double offsets_mm[MAX_RAMS][AXES];      /* of each ram's nozzle from the gantry */
    double period_s;
    uint64_t seed;
    bool dry_run, simulated, mixes;
    bool pruned;       /* its ticks are gone; seconds, layers and events remain */
    int64_t gap_ticks; /* missing from its log, in marked gaps */
    struct progress progress;
    double planned_bead_mm, planned_s;
    uint32_t planned_layers;
    double min_mm[AXES], max_mm[AXES]; /* of the planned beads */
};

/* Zeros let everything through. */
struct build_filter {
    const char *batch;
    int64_t from, until; /* started at or after from, and before until */
    bool by_outcome;
    enum outcome outcome;
};

/* What a build began with, and the machine's memory at its last checkpoint. */
struct build_copies {
    char *machine_text;
    char *recipe_texts[MAX_RAMS]; /* NULL for a ram not in use */
    char *refill_texts[MAX_RAMS]; /* the recipe last put in since the start, or NULL */
    struct fit fits[MAX_RAMS];
    struct memory memory;
};

static inline const char *build_held_text(const struct build_copies *copies, int ram)
{
    return copies->refill_texts[ram] ? copies->refill_texts[ram] : copies->recipe_texts[ram];
}

/* Stores it as running, and adopts its batches. */
bool build_create(struct store *store, const struct build_order *order, int64_t *number,
                  struct error *error);

/* Takes back a build that the engine refused to start. One that has ticks becomes stopped. */
bool build_withdraw(struct store *store, int64_t number, struct error *error);

/* Marks an unfinished build as running again. Its job starts from the progress that build_get
 * gave; move, along_mm, bead_mm, top_mm and layer may be put back, but ticks and time go on. */
bool build_reopen(struct store *store, int64_t number, struct error *error);

/* Keeps the recipe that a ram holds from now on, for a later resume. */
bool build_refill(struct store *store, int64_t number, int ram, const char *batch, const char *text,
                  struct error *error);

bool build_get(struct store *store, int64_t number, struct build *build, struct error *error);

/* The newest comes first. filter may be NULL. */
bool build_list(struct store *store, const struct build_filter *filter, struct build **builds,
                size_t *count, struct error *error);

/* The one that is running, else the last to have run. Its number is 0 if there is none. */
bool build_latest(struct store *store, struct build *build, struct error *error);

bool build_copies_read(struct store *store, int64_t number, struct build_copies *copies,
                       struct error *error);
void build_copies_free(struct build_copies *copies);

/* The caller ends it with plan_free. */
bool build_plan(struct store *store, int64_t number, struct plan *plan, struct error *error);

#endif
