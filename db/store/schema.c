#include "db/store/schema.h"

#include "db/store/sql.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { APPLICATION_ID = 0x46454621 }; /* "FEF!" */

/* Rams and layers count from 1, as people count them. Dates are seconds since 1970. */
static const char version_1[] =
    "CREATE TABLE batches (batch TEXT PRIMARY KEY NOT NULL) WITHOUT ROWID;"
    "CREATE TABLE recipes ("
    " id INTEGER PRIMARY KEY, batch TEXT NOT NULL REFERENCES batches, version INTEGER NOT NULL,"
    " saved_at INTEGER NOT NULL, name TEXT NOT NULL, material TEXT NOT NULL, solids_vol_pct REAL,"
    " date TEXT NOT NULL, ingredients TEXT NOT NULL, notes TEXT NOT NULL, text TEXT NOT NULL,"
    " UNIQUE (batch, version));"
    "CREATE TABLE machines (machine TEXT PRIMARY KEY NOT NULL, memory TEXT NOT NULL) WITHOUT ROWID;"
    "CREATE TABLE assignments ("
    " machine TEXT NOT NULL, ram INTEGER NOT NULL, batch TEXT NOT NULL REFERENCES batches,"
    " PRIMARY KEY (machine, ram)) WITHOUT ROWID;"
    "CREATE TABLE builds ("
    " build INTEGER PRIMARY KEY, state TEXT NOT NULL, started_at INTEGER NOT NULL,"
    " updated_at INTEGER NOT NULL, run_order INTEGER NOT NULL, part TEXT NOT NULL,"
    " machine TEXT NOT NULL, rams INTEGER NOT NULL, mixes INTEGER NOT NULL, period_s REAL NOT NULL,"
    " seed INTEGER NOT NULL, dry_run INTEGER NOT NULL, simulated INTEGER NOT NULL,"
    " pruned INTEGER NOT NULL DEFAULT 0, planned_bead_mm REAL, planned_s REAL,"
    " planned_layers INTEGER, min_x_mm REAL, min_y_mm REAL, min_z_mm REAL, max_x_mm REAL,"
    " max_y_mm REAL, max_z_mm REAL, move INTEGER DEFAULT 0, along_mm REAL DEFAULT 0,"
    " bead_mm REAL DEFAULT 0, top_mm REAL DEFAULT 0, layer INTEGER DEFAULT 0,"
    " bubbles INTEGER DEFAULT 0, last_tick INTEGER DEFAULT 0, ticks INTEGER DEFAULT 0,"
    " time_s REAL DEFAULT 0, flow_pct REAL DEFAULT 100, speed_pct REAL DEFAULT 100,"
    " z_shift_mm REAL DEFAULT 0, memory TEXT NOT NULL);"
    "CREATE TABLE build_rams ("
    " build INTEGER NOT NULL REFERENCES builds ON DELETE CASCADE, ram INTEGER NOT NULL,"
    " batch TEXT NOT NULL REFERENCES batches, controller TEXT,"
    " fit INTEGER NOT NULL REFERENCES fits, offset_x_mm REAL, offset_y_mm REAL, offset_z_mm REAL,"
    " PRIMARY KEY (build, ram)) WITHOUT ROWID;"
    "CREATE TABLE fits ("
    " id INTEGER PRIMARY KEY, learnt INTEGER NOT NULL, saved_at INTEGER NOT NULL,"
    " build INTEGER REFERENCES builds ON DELETE CASCADE, machine TEXT NOT NULL,"
    " batch TEXT NOT NULL, material TEXT NOT NULL, source TEXT NOT NULL, poor INTEGER NOT NULL,"
    " yield_n REAL, consistency REAL, exponent REAL, air_n_mm REAL, compliance_mm_n REAL,"
    " atmosphere_n REAL, friction_n REAL, creep_mm_n REAL, creep_s REAL, consistency_sd REAL,"
    " exponent_sd REAL, stored_sd REAL, residual_n REAL, force_n REAL, tau_s REAL,"
    " gain_n_s_mm REAL, paste_left_ml REAL, friction_mm REAL, channel_share REAL);"
    "CREATE TABLE files ("
    " build INTEGER NOT NULL REFERENCES builds ON DELETE CASCADE, kind TEXT NOT NULL,"
    " number INTEGER NOT NULL, piece INTEGER NOT NULL, name TEXT NOT NULL, data BLOB NOT NULL,"
    " UNIQUE (build, kind, number, piece));"
    "CREATE TABLE blocks ("
    " build INTEGER NOT NULL REFERENCES builds, first_tick INTEGER NOT NULL,"
    " ticks INTEGER NOT NULL, from_us INTEGER NOT NULL, to_us INTEGER NOT NULL,"
    " data BLOB NOT NULL, UNIQUE (build, first_tick));"
    "CREATE INDEX blocks_by_time ON blocks (build, first_tick, from_us, to_us);"
    /* Whole numbers of small units (d is a tenth) take a quarter of the room of REALs. */
    "CREATE TABLE seconds ("
    " build INTEGER NOT NULL REFERENCES builds, ram INTEGER NOT NULL, second INTEGER NOT NULL,"
    " ticks INTEGER NOT NULL, layer INTEGER NOT NULL,"
    " force_min_dn INTEGER, force_mean_dn INTEGER, force_max_dn INTEGER,"
    " target_min_dn INTEGER, target_mean_dn INTEGER, target_max_dn INTEGER,"
    " speed_min_nm_s INTEGER, speed_mean_nm_s INTEGER, speed_max_nm_s INTEGER,"
    " tau_ms INTEGER, gain_n_s_mm INTEGER, paste_left_mm3 INTEGER, mix_in REAL,"
    " mix_out REAL, chamber_dc INTEGER, sleeve_dc INTEGER, nozzle_dc INTEGER,"
    " PRIMARY KEY (build, ram, second)) WITHOUT ROWID;"
    "CREATE TABLE layers ("
    " build INTEGER NOT NULL REFERENCES builds, first_tick INTEGER NOT NULL,"
    " layer INTEGER NOT NULL, start_s REAL, duration_s REAL, z_mm REAL, bead_mm REAL,"
    " paste_ml REAL, laying_ticks INTEGER NOT NULL, force_min_n REAL, force_mean_n REAL,"
    " force_max_n REAL, error_rms_n REAL, mix_out_1 REAL, mix_out_2 REAL, mix_out_3 REAL,"
    " PRIMARY KEY (build, first_tick)) WITHOUT ROWID;"
    "CREATE TABLE events ("
    " id INTEGER PRIMARY KEY, build INTEGER REFERENCES builds ON DELETE CASCADE,"
    " logged_at INTEGER NOT NULL, kind TEXT NOT NULL, alarm TEXT, tick INTEGER NOT NULL,"
    " time_s REAL, x_mm REAL, y_mm REAL, z_mm REAL, layer INTEGER NOT NULL, ram INTEGER,"
    " value REAL, text TEXT NOT NULL);"
    "CREATE INDEX events_by_build ON events (build);"
    "CREATE INDEX events_by_kind ON events (kind);"
    "CREATE TABLE notes ("
    " id INTEGER PRIMARY KEY, build INTEGER NOT NULL REFERENCES builds ON DELETE CASCADE,"
    " written_at INTEGER NOT NULL, text TEXT NOT NULL);"
    "CREATE TABLE dimensions ("
    " build INTEGER NOT NULL REFERENCES builds ON DELETE CASCADE, axis TEXT NOT NULL,"
    " green_mm REAL, sintered_mm REAL, PRIMARY KEY (build, axis)) WITHOUT ROWID;";

/* The finer figures of a fit. At 0, a fit is just what it was without them. */
#define FINER_FIT(COLUMN)                                                                          \
    COLUMN(slip_mm_s_n)                                                                            \
    COLUMN(slip_onset_n)                                                                           \
    COLUMN(tip_mm)                                                                                 \
    COLUMN(tip_n)                                                                                  \
    COLUMN(frame_mm_n)                                                                             \
    COLUMN(grip)                                                                                   \
    COLUMN(seal_sharpness)                                                                         \
    COLUMN(stick)                                                                                  \
    COLUMN(stick_s)                                                                                \
    COLUMN(stick_waits)                                                                            \
    COLUMN(quick_creep_mm_n)                                                                       \
    COLUMN(quick_creep_s)                                                                          \
    COLUMN(tip_creep_n) COLUMN(stiffening) COLUMN(stiffening_s) COLUMN(stiffening_mm3)
#define ADDED(name) "ALTER TABLE fits ADD COLUMN " #name " REAL DEFAULT 0;"
#define SUPPLIED(name) ", 0.0 AS " #name
static const char version_2[] = FINER_FIT(ADDED);

/* For each older version: views that show it as the current one, and leave its file alone. */
static const char *const as_current[] = {
    [1] = "CREATE TEMP VIEW fits AS SELECT *" FINER_FIT(SUPPLIED) " FROM main.fits"};

static const char *const steps[] = {version_1, version_2};
const struct schema schema_current = {.steps = steps, .version = COUNT_OF(steps)};

static const char *const small_tables[] = {"batches", "recipes",    "machines",  "assignments",
                                           "builds",  "build_rams", "fits",      "layers",
                                           "events",  "notes",      "dimensions"};

struct marks {
    int64_t application, version, tables;
};

static bool read_marks(struct store *store, struct marks *marks, struct error *error)
{
    /* One snapshot, as another fef may be creating the store right now. */
    if (!sql_script(store, "SAVEPOINT marks", error))
        return false;
    bool ok = sql_integer(store, "PRAGMA application_id", NULL, &marks->application, error) &&
              sql_integer(store, "PRAGMA user_version", NULL, &marks->version, error) &&
              sql_integer(store, "SELECT count(*) FROM sqlite_schema", NULL, &marks->tables, error);
    sqlite3_exec(store->db, "RELEASE marks", NULL, NULL, NULL);
    return ok;
}

static bool read_version(struct store *store, const struct schema *schema, int64_t *version,
                         struct error *error)
{
    struct marks marks = {0};
    if (!read_marks(store, &marks, error))
        return false;
    *version = marks.version;
    if (marks.application == 0 && marks.version == 0 && marks.tables == 0)
        return true;
    if (marks.application != APPLICATION_ID || marks.version < 1)
        return error_at(error, store->path, 0, "this database is not a fef store");
    if (marks.version > schema->version)
        return error_at(error, store->path, 0,
                        "the store is from a newer fef (schema version %lld, where this one knows "
                        "%d); upgrade fef",
                        (long long)marks.version, schema->version);
    return true;
}

static bool take_steps(struct store *store, const struct schema *schema, struct error *error)
{
    int64_t version;
    if (!read_version(store, schema, &version, error))
        return false;
    for (; version < schema->version; version++)
        if (!sql_script(store, schema->steps[version], error))
            return false;
    char marks[96];
    snprintf(marks, sizeof marks, "PRAGMA application_id = %d; PRAGMA user_version = %d",
             APPLICATION_ID, schema->version);
    return sql_script(store, marks, error);
}

bool schema_migrate(struct store *store, const struct schema *schema, struct error *error)
{
    return sql_begin(store, error) && sql_end(store, take_steps(store, schema, error), error);
}

bool schema_read_as_current(struct store *store, int64_t version, struct error *error)
{
    _Static_assert(COUNT_OF(as_current) == COUNT_OF(steps), "each older version needs its views");
    return sql_script(store, "PRAGMA temp_store = MEMORY", error) &&
           sql_script(store, as_current[version], error);
}

static bool check_pages(struct store *store, const char *scope, struct error *error)
{
    char sql[64], *verdict;
    snprintf(sql, sizeof sql, "PRAGMA main.quick_check(%s)", scope);
    if (!sql_string(store, sql, NULL, &verdict, error))
        return false;
    const char *last_line = verdict ? strrchr(verdict, '\n') : NULL;
    bool ok = !verdict || strcmp(verdict, "ok") == 0 ||
              sql_damaged(store, last_line ? last_line + 1 : verdict, error);
    free(verdict);
    return ok;
}

bool schema_check(struct store *store, bool quick, struct error *error)
{
    /* Naming each table also finds one that is missing. */
    for (size_t i = 0; i < COUNT_OF(small_tables); i++)
        if (!check_pages(store, small_tables[i], error))
            return false;
    return sql_script(store, "SELECT 1 FROM files, blocks, seconds LIMIT 0", error) &&
           (quick || check_pages(store, "1", error));
}

bool schema_validate(struct store *store, const struct schema *schema, bool quick, int64_t *version,
                     struct error *error)
{
    if (!read_version(store, schema, version, error))
        return false;
    if (*version == schema->version)
        return schema_check(store, quick, error);
    return *version == 0 || check_pages(store, "1", error);
}
