#include "db/admin/maintenance.h"
#include "db/admin/recovery.h"
#include "db/store/schema.h"
#include "db/store/sql.h"
#include "db/ticks/stored_traces.h"
#include "tests/support/made_up.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PAGE_BYTES = 1024, MOST_BYTES = 1 << 20 };

static size_t slurp(unsigned char bytes[MOST_BYTES])
{
    FILE *file = fopen(test_path("fef.db"), "rb");
    size_t size = fread(bytes, 1, MOST_BYTES, file);
    fclose(file);
    return size;
}

static void spill(const unsigned char *bytes, size_t size)
{
    FILE *file = fopen(test_path("fef.db"), "wb");
    ck_assert_uint_eq(fwrite(bytes, 1, size, file), size);
    fclose(file);
}

static void assert_refused_untouched(const char *words)
{
    static unsigned char before[MOST_BYTES], after[MOST_BYTES];
    size_t size = slurp(before);
    ASSERT_REFUSED(store_open(test_path("fef.db"), STORE_READ, &said), words);
    ASSERT_REFUSED(store_open(test_path("fef.db"), STORE_CREATE, &said), words);
    ck_assert_uint_eq(slurp(after), size);
    ck_assert(memcmp(before, after, size) == 0);
}

static void change_store(const char *sql)
{
    struct store *store = made_up_store(STORE_CREATE);
    ASSERT_OK(sql_script(store, sql, &said));
    store_close(store);
}

START_TEST(reading_makes_nothing_and_creating_makes_folders)
{
    char path[PATH_BYTES];
    struct build build;
    snprintf(path, sizeof path, "%s/fef/fef.db", test_path("da?ta #%41"));
    setenv("XDG_DATA_HOME", test_path("da?ta #%41"), 1);
    struct store *store = store_open(NULL, STORE_READ, &said);
    ASSERT_OK(store && build_latest(store, &build, &said));
    ck_assert_int_eq(build.number, 0);
    store_close(store);
    ck_assert_int_ne(access(test_path("da?ta #%41"), F_OK), 0);
    store = store_open(NULL, STORE_CREATE, &said);
    ASSERT_OK(store != NULL);
    ck_assert_int_eq(made_up_query(store, "SELECT journal_mode = 'wal' FROM pragma_journal_mode"),
                     1);
    ck_assert_int_eq(made_up_query(store, "PRAGMA foreign_keys"), 1);
    store_close(store);
    ck_assert_int_eq(access(path, F_OK), 0);
}
END_TEST

START_TEST(foreign_and_newer_files_are_refused_untouched)
{
    change_store("PRAGMA user_version = 99");
    assert_refused_untouched("newer");
    ck_assert_int_ne(access(test_path("fef.db-wal"), F_OK), 0);
    unlink(test_path("fef.db"));
    change_store("DROP TABLE blocks");
    assert_refused_untouched("damaged");
    unlink(test_path("fef.db"));
    change_store("PRAGMA application_id = 0; PRAGMA user_version = 0");
    assert_refused_untouched("not a fef store");
    test_file("fef.db", "x");
    assert_refused_untouched("not a fef store");
}
END_TEST

START_TEST(a_newer_store_keeps_its_write_ahead_log)
{
    struct store *store = made_up_store(STORE_CREATE);
    ASSERT_OK(sql_script(store, "PRAGMA user_version = 99", &said));
    sqlite3_db_config(store->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    store_close(store);
    assert_refused_untouched("newer");
}
END_TEST

START_TEST(a_store_with_any_page_ruined_or_cut_off_is_refused_untouched)
{
    static unsigned char sound[MOST_BYTES], ruined[MOST_BYTES];
    struct store *store = made_up_store(STORE_CREATE);
    made_up_log(store, "A", 3000);
    store_close(store);
    size_t size = slurp(sound);
    for (size_t at = 0; at < size; at += PAGE_BYTES) {
        memcpy(ruined, sound, size);
        memset(ruined + at, 0xa5, PAGE_BYTES);
        spill(ruined, size);
        assert_refused_untouched("damaged");
    }
    spill(sound, size - PAGE_BYTES);
    assert_refused_untouched("damaged");
}
END_TEST

START_TEST(migration_takes_all_its_steps_or_none)
{
    const char *steps[16] = {0};
    int now = schema_current.version;
    steps[now] = "ALTER TABLE builds ADD COLUMN oven INTEGER DEFAULT 7";
    steps[now + 1] = "UPDATE nowhere SET oven = 8";
    struct store *store = made_up_store(STORE_CREATE);
    made_up_build(store, "A");
    ck_assert(!schema_migrate(store, &(struct schema){steps, now + 2}, &said));
    ck_assert_int_eq(made_up_query(store, "PRAGMA user_version"), now);
    ASSERT_OK(schema_migrate(store, &(struct schema){steps, now + 1}, &said));
    ck_assert_int_eq(made_up_query(store, "PRAGMA user_version"), now + 1);
    ck_assert_int_eq(made_up_query(store, "SELECT oven FROM builds"), 7);
    store_close(store);
}
END_TEST

START_TEST(an_older_store_is_walked_before_it_is_migrated)
{
    struct schema next = {.version = schema_current.version + 1};
    struct store *store = made_up_store(STORE_CREATE);
    int64_t version;
    made_up_log(store, "A", 3000);
    ASSERT_OK(schema_validate(store, &next, true, &version, &said));
    ck_assert_int_eq(version, schema_current.version);
    ASSERT_OK(sql_script(store,
                         "PRAGMA writable_schema = ON; DELETE FROM sqlite_schema"
                         " WHERE name = 'seconds'; PRAGMA writable_schema = RESET",
                         &said));
    ASSERT_REFUSED(schema_validate(store, &next, true, &version, &said), "damaged");
    store_close(store);
}
END_TEST

static enum outcome outcome_of(struct store *store, int64_t number)
{
    struct build build;
    ASSERT_OK(build_get(store, number, &build, &said));
    return build.outcome;
}

static pid_t start_driver(const char *path)
{
    int ready[2];
    ck_assert_int_eq(pipe(ready), 0);
    pid_t child = fork();
    if (child == 0) {
        struct store *store = store_open(path, STORE_CREATE, &said);
        if (store && recovery_take_over(store, &said) && made_up_build(store, "A") &&
            store_driven(store, NULL) && write(ready[1], "", 1) == 1)
            pause();
        _exit(1);
    }
    close(ready[1]);
    ck_assert_int_eq(read(ready[0], &(char){0}, 1), 1);
    return child;
}

START_TEST(one_fef_drives_and_its_build_is_interrupted_when_it_dies)
{
    pid_t child = start_driver(test_path("fef.db")), holder;
    ck_assert_int_eq(symlink(test_path("fef.db"), test_path("link.db")), 0);
    struct store *store = store_open(test_path("link.db"), STORE_CREATE, &said);
    ck_assert(store && store_driven(store, &holder));
    ck_assert_int_eq(holder, child);
    ASSERT_REFUSED(recovery_take_over(store, &said), "another fef");
    ck_assert_int_eq(outcome_of(store, 1), OUTCOME_RUNNING);
    ASSERT_REFUSED(build_reopen(store, 1, &said), "running");

    kill(child, SIGKILL);
    waitpid(child, NULL, 0);
    ck_assert_int_eq(outcome_of(store, 1), OUTCOME_INTERRUPTED);
    ASSERT_OK(recovery_take_over(store, &said));
    ck_assert_int_eq(outcome_of(store, 1), OUTCOME_INTERRUPTED);
    ASSERT_OK(build_reopen(store, 1, &said));
    ck_assert_int_eq(outcome_of(store, 1), OUTCOME_RUNNING);
    store_close(store);
}
END_TEST

START_TEST(a_backup_is_whole_while_a_write_is_under_way)
{
    struct store *writer = made_up_store(STORE_CREATE), *reader = made_up_store(STORE_READ);
    made_up_log(writer, "A", 3000);
    ASSERT_OK(sql_begin(writer, &said));
    made_up_build(writer, "B");
    ASSERT_OK(maintenance_backup(reader, test_path("copy.db"), &said));
    ASSERT_OK(sql_end(writer, true, &said));
    ASSERT_REFUSED(maintenance_backup(reader, test_path("copy.db"), &said), "never replaces");
    struct store *copy = store_open(test_path("copy.db"), STORE_READ, &said);
    ASSERT_OK(copy && maintenance_check(copy, &said));
    ck_assert_int_eq(made_up_query(copy, "SELECT count(*) FROM builds"), 1);
    ck_assert_int_eq(made_up_query(copy, "SELECT sum(ticks) FROM blocks"), 3000);
    store_close(copy);
    store_close(reader);
    store_close(writer);
}
END_TEST

START_TEST(pruning_drops_only_old_ticks_and_traces_remain)
{
    struct store *store = made_up_store(STORE_CREATE);
    struct pruning pruned;
    struct bucket buckets[10];
    ASSERT_OK(recovery_take_over(store, &said));
    for (int i = 0; i < 3; i++)
        made_up_log(store, "A", 3000);
    ASSERT_OK(sql_script(store,
                         "UPDATE builds SET updated_at = 10 WHERE build < 3;"
                         "UPDATE builds SET state = 'running' WHERE build = 2",
                         &said));
    ASSERT_OK(maintenance_prune(store, 20, &pruned, &said));
    ck_assert_int_eq(pruned.builds, 1);
    ck_assert_int_eq(made_up_query(store, "SELECT min(build) FROM blocks"), 2);
    ck_assert_int_eq(made_up_query(store, "SELECT sum(ticks) FROM blocks"), 6000);
    ck_assert_int_eq(made_up_query(store, "PRAGMA freelist_count"), 0);
    ASSERT_OK(stored_traces_read(store, 1, 0, 5, 7, buckets, COUNT_OF(buckets), &said));
    for (size_t i = 0; i < COUNT_OF(buckets); i++)
        ck_assert_double_eq(buckets[i].of[TRACE_FORCE_N].max, 499);
    store_close(store);
}
END_TEST

START_TEST(the_check_finds_a_spoilt_block_or_file)
{
    struct store *store = made_up_store(STORE_CREATE);
    made_up_log(store, "A", 3000);
    ASSERT_OK(maintenance_check(store, &said));
    ASSERT_OK(
        sql_script(store, "UPDATE blocks SET data = substr(data, 2) WHERE first_tick", &said));
    ASSERT_REFUSED(maintenance_check(store, &said), "samples of build 1");
    ASSERT_OK(sql_script(store, "UPDATE files SET data = substr(data, 2)", &said));
    ASSERT_REFUSED(maintenance_check(store, &said), "file");
    store_close(store);
}
END_TEST

START_TEST(preflight_wants_room_for_the_log)
{
    struct store *store = store_open(test_path("not/yet/fef.db"), STORE_READ, &said);
    ASSERT_OK(maintenance_has_room(store, &made_up_machine, &(struct plan){.time_s = 60}, &said));
    ASSERT_REFUSED(
        maintenance_has_room(store, &made_up_machine, &(struct plan){.time_s = 1e16}, &said),
        "disk space");
    store_close(store);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "store", reading_makes_nothing_and_creating_makes_folders,
        foreign_and_newer_files_are_refused_untouched, a_newer_store_keeps_its_write_ahead_log,
        a_store_with_any_page_ruined_or_cut_off_is_refused_untouched,
        migration_takes_all_its_steps_or_none, an_older_store_is_walked_before_it_is_migrated,
        one_fef_drives_and_its_build_is_interrupted_when_it_dies,
        a_backup_is_whole_while_a_write_is_under_way,
        pruning_drops_only_old_ticks_and_traces_remain, the_check_finds_a_spoilt_block_or_file,
        preflight_wants_room_for_the_log);
}
