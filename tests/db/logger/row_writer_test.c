#include "db/admin/maintenance.h"
#include "db/report/export.h"
#include "db/store/sql.h"
#include "db/tables/history.h"
#include "db/tables/layers.h"
#include "db/ticks/stored_traces.h"
#include "tests/support/made_up.h"

#include <math.h>
#include <stdlib.h>

static struct store *store;
static struct row_writer *writer;

static void begin(size_t backlog_bytes)
{
    store = made_up_store(STORE_CREATE);
    made_up_build(store, "A");
    writer = row_writer_create(store, &made_up_machine, backlog_bytes);
}

static void end(void)
{
    row_writer_destroy(writer);
    store_close(store);
}

static void add(struct record record)
{
    row_writer_add(writer, &record);
}

static void commit_ticks(uint64_t first, uint64_t last)
{
    made_up_ticks(writer, 1, first, last);
    ASSERT_OK(row_writer_commit(writer, &said));
}

static void assert_spread(struct spread spread, double min, double mean, double max)
{
    ck_assert_double_eq_tol(spread.min, min, 1e-3);
    ck_assert_double_eq_tol(spread.mean, mean, 1e-3);
    ck_assert_double_eq_tol(spread.max, max, 1e-3);
}

START_TEST(traces_zoom_from_the_whole_build_to_single_ticks)
{
    struct bucket buckets[10];
    begin(1 << 20);
    for (uint64_t tick = 0; tick < 4995; tick += 333)
        commit_ticks(tick, tick + 333);
    ASSERT_OK(stored_traces_read(store, 1, 0, 0, 100, buckets, 10, &said));
    ck_assert_uint_eq(buckets[3].ticks, 1000);
    ck_assert_uint_eq(buckets[3].layer, 4);
    assert_spread(buckets[3].of[TRACE_FORCE_N], 400, 449.5, 499);
    assert_spread(buckets[3].of[TRACE_MIX_IN], 0.75, 0.75, 0.75);
    assert_spread(buckets[3].of[TRACE_CHAMBER_C], -10, -10, -10);
    ck_assert_double_nan(buckets[3].of[TRACE_SLEEVE_C].mean);
    ck_assert_uint_eq(buckets[4].ticks, 995);
    ck_assert_double_nan(buckets[5].of[TRACE_FORCE_N].mean);
    ASSERT_OK(stored_traces_read(store, 1, 0, 19.95, 20.05, buckets, 10, &said));
    for (int i = 0; i < 10; i++) {
        ck_assert_uint_eq(buckets[i].ticks, 1);
        ck_assert_double_eq(buckets[i].of[TRACE_FORCE_N].mean, 400 + (95 + i) % 100);
    }
    end();
}
END_TEST

START_TEST(a_slightly_fuller_syringe_is_no_paste_given_back)
{
    static const struct machine machine = {.extruder.ram_count = 1};
    const struct sample old = {.rams[0].paste_left_ml = 43.9F},
                        new = {.rams[0].paste_left_ml = 44.4F};
    struct layer_visit visit = layers_begin(&old);
    layers_add(&visit, &machine, &old, &new);
    ck_assert_double_eq(visit.paste_ml, 0);
}
END_TEST

START_TEST(layers_have_their_figures_and_defects)
{
    struct layer_figures *layers;
    size_t count;
    begin(1 << 20);
    add(made_up_event(1, 1500, EVENT_BUBBLE, "pop"));
    commit_ticks(0, 2500);
    ASSERT_OK(history_layers(store, 1, &layers, &count, &said));
    ck_assert_uint_eq(count, 3);
    const struct layer_figures *second = &layers[1];
    assert_spread((struct spread){second->start_s, second->duration_s, second->z_mm}, 10, 10, 1);
    assert_spread((struct spread){second->force_min_n, second->force_mean_n, second->force_max_n},
                  400, 449.5, 499);
    assert_spread((struct spread){second->bead_mm, second->paste_ml, second->error_rms_n}, 100, 0.1,
                  sqrt(833.5));
    assert_spread((struct spread){second->mix_out[0], second->mix_out[1], second->mix_out[2]}, 1, 0,
                  0);
    ck_assert_int_eq(second->bubbles, 1);
    ck_assert_int_eq(layers[2].bubbles, 0);
    free(layers);
    end();
}
END_TEST

START_TEST(a_resumed_build_goes_on_from_its_last_logged_tick)
{
    struct build build;
    struct build_copies copies;
    begin(1 << 20);
    commit_ticks(0, 1255);
    commit_ticks(1255, 1260);
    made_up_ticks(writer, 1, 1260, 1300);
    row_writer_destroy(writer);
    ASSERT_OK(build_get(store, 1, &build, &said) && build_copies_read(store, 1, &copies, &said));
    ck_assert_uint_eq(build.progress.move, 125);
    ck_assert_uint_eq(build.progress.tick, 1259);
    ck_assert_uint_eq(build.progress.ticks, 1260);
    ck_assert_double_eq(build.progress.overrides.flow_pct, 110);
    ck_assert_uint_eq(build.seed, UINT64_MAX);
    ck_assert_str_eq(copies.recipe_texts[0], "the recipe\n");
    ck_assert_ptr_null(copies.recipe_texts[1]);
    ck_assert_double_eq(copies.fits[0].paste.consistency, 1950);
    ck_assert_double_eq_tol(copies.memory.rams[0].paste_left_ml, 29.875, 1e-4);
    build_copies_free(&copies);

    writer = row_writer_create(store, &made_up_machine, 1 << 20);
    commit_ticks(1260, 2000);
    ck_assert_int_eq(made_up_query(store, "SELECT sum(ticks) FROM blocks"), 2000);
    ck_assert_int_eq(made_up_query(store, "SELECT min(ticks) FROM seconds"), MADE_UP_HZ);
    ck_assert_int_eq(made_up_query(store, "SELECT sum(laying_ticks) FROM layers"), 2000);
    end();
}
END_TEST

/* The export from from_s on must have one row that follows a gap, or none if there is no gap. */
static void assert_gap_is_exported(double from_s, int64_t tick, int64_t gap)
{
    char *text, *rest;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    ASSERT_OK(export_ticks(store, 1, from_s, INFINITY, out, &said));
    fclose(out);
    int64_t marked = 0;
    for (char *row = strtok_r(text, "\n", &rest); row; row = strtok_r(NULL, "\n", &rest)) {
        int64_t missing = strtoll(strrchr(row, ',') + 1, NULL, 10);
        marked += missing;
        if (missing)
            ck_assert_int_eq(strtoll(row, NULL, 10), tick);
    }
    ck_assert_int_eq(marked, gap);
    free(text);
}

static void assert_report_has(const char *words)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    ASSERT_OK(export_report(store, 1, out, &said));
    fclose(out);
    ck_assert_ptr_nonnull(strstr(text, words));
    free(text);
}

static void outlast(const char *trouble, const char *words, const char *remedy)
{
    begin(30000);
    commit_ticks(0, 100);
    ASSERT_OK(sql_script(store, trouble, &said));
    made_up_ticks(writer, 1, 100, 20000);
    add(made_up_event(1, 19000, EVENT_BUBBLE, "pop"));
    ASSERT_REFUSED(row_writer_commit(writer, &said), words);
    ck_assert_int_eq(made_up_query(store, "SELECT ticks FROM builds"), 100);
    ASSERT_OK(sql_script(store, remedy, &said));
    commit_ticks(20000, 20100);
    commit_ticks(20100, 20200);

    int64_t gap = made_up_query(store, "SELECT sum(value) FROM events WHERE kind = 'gap'");
    ck_assert_int_gt(gap, 10000);
    ck_assert_int_eq(made_up_query(store, "SELECT sum(ticks) FROM blocks") + gap, 20200);
    ck_assert_int_eq(made_up_query(store, "SELECT tick FROM events WHERE kind = 'gap'"), 20100);
    ck_assert_int_eq(made_up_query(store, "SELECT count(*) FROM events"), 2);
    ck_assert_int_eq(made_up_query(store, "SELECT ticks FROM builds"), 20200);
    ASSERT_OK(maintenance_check(store, &said));
    struct build build;
    ASSERT_OK(build_get(store, 1, &build, &said));
    ck_assert_int_eq(build.gap_ticks, gap);
    assert_gap_is_exported(0, 20100, gap);
    assert_gap_is_exported(201.5, 0, 0);
    assert_report_has("samples are missing from the log");
    end();
}

START_TEST(a_full_disk_leaves_a_marked_gap)
{
    outlast("PRAGMA max_page_count = 1", "full", "PRAGMA max_page_count = 100000");
}
END_TEST

START_TEST(a_read_only_disk_leaves_a_marked_gap)
{
    outlast("PRAGMA query_only = ON", "read-only", "PRAGMA query_only = OFF");
}
END_TEST

static void add_alarm(int64_t build, enum event_kind kind, enum alarm alarm)
{
    struct record record = made_up_event(build, 0, kind, "text");
    record.event.alarm = alarm;
    add(record);
}

START_TEST(alarms_are_kept_outside_builds_too)
{
    struct past_alarm *alarms;
    size_t count;
    begin(1 << 20);
    add_alarm(0, EVENT_ALARM, ALARM_CLOG);
    add_alarm(77, EVENT_ALARM, ALARM_LEAK); /* of a build that was withdrawn */
    add_alarm(1, EVENT_ALARM, ALARM_CLOG);
    add_alarm(1, EVENT_ALARM, ALARM_DISK);
    add_alarm(1, EVENT_ACKNOWLEDGE, ALARM_CLOG);
    ASSERT_OK(row_writer_commit(writer, &said));
    ASSERT_OK(history_alarms(store, &alarms, &count, &said));
    ck_assert_uint_eq(count, 3);
    ck_assert_int_eq(alarms[0].raised.event.alarm, ALARM_DISK);
    ck_assert(!alarms[0].acknowledged_at && alarms[1].acknowledged_at && !alarms[1].cleared_at);
    ck_assert(!alarms[2].acknowledged_at && alarms[2].raised.build == 0);
    free(alarms);
    end();
}
END_TEST

START_TEST(exports_are_exact_and_text_stays_text)
{
    char *text;
    size_t size;
    begin(1 << 20);
    add(made_up_event(1, 5, EVENT_BUBBLE, "=1+\"<i>\",\x1b"));
    commit_ticks(0, 200);
    FILE *out = open_memstream(&text, &size);
    ASSERT_OK(export_ticks(store, 1, 1.01, 1.02, out, &said));
    ASSERT_OK(export_events(store, 1, out, &said) && export_report(store, 1, out, &said));
    fclose(out);
    ck_assert_ptr_nonnull(
        strstr(text, "mix_out_2,gap_ticks\n101,1.010000,10.100,-20.000,0.500,1,1,1,10.100,"
                     "-10.00,,,401.00,450.0,0.010000,22.00,14500,0,0.010100,"
                     "29.990,0.7500,1.0000,0.00,0.0,0.000000,,,0,0.000000,0.000,"
                     "0.2500,0.0000,0\ntick,"));
    ck_assert_ptr_nonnull(strstr(text, ",\"'=1+\"\"<i>\"\","));
    ck_assert_ptr_nonnull(strstr(text, "<td>=1+&quot;&lt;i&gt;&quot;,"));
    ck_assert_ptr_null(strchr(text, '\x1b'));
    ck_assert_ptr_null(strstr(text, "nan"));
    free(text);
    end();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("row writer", traces_zoom_from_the_whole_build_to_single_ticks,
                    layers_have_their_figures_and_defects,
                    a_slightly_fuller_syringe_is_no_paste_given_back,
                    a_resumed_build_goes_on_from_its_last_logged_tick,
                    a_full_disk_leaves_a_marked_gap, a_read_only_disk_leaves_a_marked_gap,
                    alarms_are_kept_outside_builds_too, exports_are_exact_and_text_stays_text);
}
