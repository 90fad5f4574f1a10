#include "db/tables/fits.h"

#include "db/store/sql.h"
#include "engine/setup/fit_origin.h"

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#define FIT_COLUMNS                                                                                \
    "saved_at, build, machine, batch, material, source, poor, yield_n, consistency, exponent,"     \
    " air_n_mm, compliance_mm_n, atmosphere_n, friction_n, creep_mm_n, creep_s, consistency_sd,"   \
    " exponent_sd, stored_sd, residual_n, force_n, tau_s, gain_n_s_mm, paste_left_ml,"             \
    " friction_mm, channel_share, slip_mm_s_n, slip_onset_n, tip_mm, tip_n, frame_mm_n, grip,"     \
    " seal_sharpness, stick, stick_s, stick_waits, quick_creep_mm_n, quick_creep_s, tip_creep_n, " \
    "stiffening,"                                                                                  \
    " stiffening_s, stiffening_mm3"

/* The columns from yield_n on. */
static const size_t figures[] = {
    offsetof(struct fit, paste.yield_n),
    offsetof(struct fit, paste.consistency),
    offsetof(struct fit, paste.exponent),
    offsetof(struct fit, paste.air_n_mm),
    offsetof(struct fit, paste.compliance_mm_n),
    offsetof(struct fit, paste.atmosphere_n),
    offsetof(struct fit, paste.friction_n),
    offsetof(struct fit, paste.creep_mm_n),
    offsetof(struct fit, paste.creep_s),
    offsetof(struct fit, consistency_sd),
    offsetof(struct fit, exponent_sd),
    offsetof(struct fit, stored_sd),
    offsetof(struct fit, residual_n),
    offsetof(struct fit, force_n),
    offsetof(struct fit, tau_s),
    offsetof(struct fit, gain_n_s_mm),
    offsetof(struct fit, paste_left_ml),
    offsetof(struct fit, paste.friction_mm),
    offsetof(struct fit, paste.channel_share),
    offsetof(struct fit, paste.slip_mm_s_n),
    offsetof(struct fit, paste.slip_onset_n),
    offsetof(struct fit, paste.tip_mm),
    offsetof(struct fit, paste.tip_n),
    offsetof(struct fit, paste.frame_mm_n),
    offsetof(struct fit, paste.grip),
    offsetof(struct fit, paste.seal_sharpness),
    offsetof(struct fit, paste.stick),
    offsetof(struct fit, paste.stick_s),
    offsetof(struct fit, paste.stick_waits),
    offsetof(struct fit, paste.quick_creep_mm_n),
    offsetof(struct fit, paste.quick_creep_s),
    offsetof(struct fit, paste.tip_creep_n),
    offsetof(struct fit, paste.stiffening),
    offsetof(struct fit, paste.stiffening_s),
    offsetof(struct fit, paste.stiffening_mm3),
};

static const char *const source_keys[] = {
    [FIT_DEFAULT] = "default",   [FIT_MATERIAL] = "material", [FIT_RESCALED] = "rescaled",
    [FIT_BORROWED] = "borrowed", [FIT_TUNE] = "tune",         [FIT_BUILD] = "build",
    [FIT_RULER] = "ruler",       [FIT_SCALE] = "scale"};

const char *fit_source_key(enum fit_source source)
{
    return source_keys[source];
}

static enum fit_source source_of(const char *key)
{
    for (size_t source = 0; source < COUNT_OF(source_keys); source++)
        if (strcmp(key, source_keys[source]) == 0)
            return (enum fit_source)source;
    return FIT_DEFAULT;
}

static bool insert(struct store *store, bool learnt, const char *machine, const char *batch,
                   const char *material, int64_t build, const struct fit *fit, struct error *error)
{
    enum { LEADING = 7 };
    struct sql_value values[LEADING + COUNT_OF(figures) + 1] = {
        sql_int(learnt),   sql_id(build),      sql_text(machine),
        sql_text(batch),   sql_text(material), sql_text(fit_source_key(fit->source)),
        sql_int(fit->poor)};
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        values[LEADING + i] = sql_real(*(const double *)((const char *)fit + figures[i]));
    return sql_run(store,
                   "INSERT INTO fits (learnt, " FIT_COLUMNS ") VALUES (?1, strftime('%s'), ?2, ?3,"
                   " ?4, coalesce(?5,"
                   " (SELECT material FROM fits WHERE build = ?2 AND batch = ?4),"
                   " (SELECT material FROM recipes WHERE batch = ?4 ORDER BY version DESC), ''),"
                   " ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?,"
                   " ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                   values, error);
}

bool fit_save(struct store *store, const char *machine, const char *batch, const char *material,
              int64_t build, const struct fit *fit, struct error *error)
{
    return insert(store, true, machine, batch, material, build, fit, error);
}

bool fit_save_copy(struct store *store, const char *machine, const struct ram_contents *content,
                   int64_t build, int64_t *id, struct error *error)
{
    const struct recipe *recipe = &content->recipe;
    bool ok =
        insert(store, false, machine, recipe->batch, recipe->material, build, &content->fit, error);
    *id = sqlite3_last_insert_rowid(store->db);
    return ok;
}

static void read_fit(struct sql_row *row, void *item)
{
    struct stored_fit *stored = item;
    stored->saved_at = sql_next_int(row);
    stored->build = sql_next_int(row);
    sql_next_copy(row, stored->machine, sizeof stored->machine);
    sql_next_copy(row, stored->batch, sizeof stored->batch);
    sql_next_copy(row, stored->material, sizeof stored->material);
    stored->fit.source = source_of(sql_next_text(row));
    stored->fit.poor = sql_next_int(row);
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        *(double *)((char *)&stored->fit + figures[i]) = sql_next_real(row);
}

bool fit_read_copy(struct store *store, int64_t build, int ram, struct fit *fit,
                   struct error *error)
{
    struct stored_fit stored = {.fit = *fit};
    bool ok = sql_each(store,
                       "SELECT " FIT_COLUMNS " FROM fits"
                       " WHERE id = (SELECT fit FROM build_rams WHERE build = ? AND ram = ?)",
                       SQL_WITH(sql_int(build), sql_int(ram + 1)), read_fit, &stored, error);
    *fit = stored.fit;
    return ok;
}

bool fit_newest(struct store *store, const char *machine, const struct recipe *recipe,
                struct fit *fit, struct error *error)
{
    struct stored_fit stored = {0};
    if (!sql_each(store,
                  "SELECT " FIT_COLUMNS " FROM fits WHERE learnt AND machine = ?1"
                  " AND (batch = ?2 OR (material = ?3 AND material <> '' AND NOT poor))"
                  " ORDER BY batch = ?2 DESC, id DESC LIMIT 1",
                  SQL_WITH(sql_text(machine), sql_text(recipe->batch), sql_text(recipe->material)),
                  read_fit, &stored, error))
        return false;
    if (stored.saved_at == 0)
        return true;
    *fit = stored.fit;
    if (strcmp(stored.batch, recipe->batch) != 0)
        fit->source = FIT_MATERIAL;
    return true;
}

bool fit_list(struct store *store, const char *machine, const char *batch, const char *material,
              struct stored_fit **fits, size_t *count, struct error *error)
{
    return sql_list(store,
                    "SELECT " FIT_COLUMNS " FROM fits WHERE learnt"
                    " AND machine = coalesce(?, machine) AND batch = coalesce(?, batch)"
                    " AND material = coalesce(?, material) ORDER BY id",
                    SQL_WITH(sql_text(machine), sql_text(batch), sql_text(material)), read_fit,
                    sizeof **fits, fits, count, error);
}

/* The stored travel belongs more to the syringe than to the paste. So another batch's fit on this
 * machine counts for more than this batch's in another bore. */
bool fit_best(struct store *store, const struct machine *machine, int ram,
              const struct recipe *recipe, struct fit *fit, struct error *error)
{
    struct stored_fit *fits;
    size_t count;
    if (!fit_newest(store, machine->name, recipe, fit, error))
        return false;
    if (machine_has_cell(machine, ram))
        return true;
    const struct ram_spec *spec = &machine->extruder.rams[ram];
    if (fit->source > FIT_DEFAULT && fit->paste.atmosphere_n > 0 && !fit_has_same_bore(fit, spec))
        *fit = fit_borrow(fit, "", spec);
    if (fit->source >= FIT_BORROWED)
        return true;
    if (!fit_list(store, NULL, recipe->batch, NULL, &fits, &count, error))
        return false;
    for (size_t i = count; i-- > 0 && fit->source != FIT_BORROWED;) {
        if (fit_is_own(&fits[i].fit) && fits[i].fit.paste.atmosphere_n > 0 &&
            (fit->source == FIT_DEFAULT || fit_has_same_bore(&fits[i].fit, spec)))
            *fit = fit_borrow(&fits[i].fit, fits[i].machine, spec);
    }
    free(fits);
    return true;
}

static void read_point(struct sql_row *row, void *item)
{
    struct fit_point *point = item;
    point->paste_left_ml = sql_next_real(row);
    point->tau_s = sql_next_real(row);
    point->gain_n_s_mm = sql_next_real(row);
}

bool fit_against_paste_left(struct store *store, const char *machine, const char *batch,
                            struct fit_point **points, size_t *count, struct error *error)
{
    /* The last few builds are enough, and keep this quick however old the batch is. The steps
     * suit the size of the syringe. */
    enum { BUILDS = 8 };
    return sql_list(
        store,
        "WITH live AS (SELECT paste_left_mm3 AS left_mm3, tau_ms, gain_n_s_mm"
        " FROM (SELECT build, ram FROM build_rams JOIN builds USING (build)"
        "  WHERE batch = ?2 AND machine = coalesce(?1, machine) AND NOT dry_run"
        "  ORDER BY build DESC LIMIT ?3) CROSS JOIN seconds USING (build, ram)"
        " WHERE layer > 0 AND tau_ms NOTNULL AND gain_n_s_mm NOTNULL)"
        " SELECT avg(left_mm3) / 1e3, avg(tau_ms) / 1e3, avg(gain_n_s_mm) FROM live"
        " GROUP BY left_mm3 / (SELECT CASE WHEN max(left_mm3) < 5000 THEN 50"
        "  WHEN max(left_mm3) < 200000 THEN 500 ELSE 20000 END FROM live) ORDER BY 1 DESC",
        SQL_WITH(sql_text(machine), sql_text(batch), sql_int(BUILDS)), read_point, sizeof **points,
        points, count, error);
}
