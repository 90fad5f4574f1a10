/* The driver with a program in place of a board. */
#include "tests/drivers/link/host.h"
#include "tests/support/test.h"

#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *piped_board(void)
{
    static char path[PATH_BYTES];
    char self[PATH_BYTES / 2] = "";
    ck_assert_int_gt(readlink("/proc/self/exe", self, sizeof self - 1), 0);
    snprintf(path, sizeof path, "%s/piped_board", dirname(self));
    return path;
}

static bool open_words(bool fast, const char *const *words)
{
    struct extruder_spec *spec = &host.machine.extruder;
    host_describe(2);
    for (spec->command_words = 0; *words; words++)
        snprintf(spec->command[spec->command_words++], PATH_BYTES, "%s", *words);
    return host_open(fast);
}

#define OPEN(fast, ...) open_words(fast, (const char *const[]){__VA_ARGS__, NULL})

static void expect_no_child(void)
{
    ck_assert(waitpid(-1, NULL, WNOHANG) < 0 && errno == ECHILD);
}

static void expect_refusal(bool opened, const char *words)
{
    ck_assert(!opened);
    ck_assert_msg(strstr(host.error.text, words), "%s", host.error.text);
    expect_no_child();
}

START_TEST(lock_step_waits_for_every_answer)
{
    char note[16] = "";
    setenv("PIPED_BOARD_NOTE", test_path("note"), 1);
    ck_assert(OPEN(true, piped_board(), "2"));
    ck_assert(link_driver.simulated(&host.machine));
    host.speed_mm_s[1] = 0.5;
    host_run(202);
    ck_assert_int_eq(host.stale_ticks, 1);
    ck_assert_double_eq_tol(host.reading.age_s, 0.01, 1e-9);
    ck_assert_double_eq_tol(host.reading.rams[1].position_mm, 1, 1e-9);
    ck_assert(host.reading.rams[0].force_n == 0 && host.reading.rams[1].force_n > 20);
    host_close();
    expect_no_child();

    FILE *file = fopen(test_path("note"), "r");
    ck_assert(file && fgets(note, sizeof note, file));
    fclose(file);
    ck_assert_str_eq(note, "apart");
}

START_TEST(a_command_that_cannot_serve_is_named)
{
    expect_refusal(OPEN(true, "no-such-extruder"), "no-such-extruder: cannot start");
    expect_refusal(OPEN(true, "true; true"), "no shell");
    expect_refusal(OPEN(true, piped_board(), "3"), "has 3 rams, but the machine file has 2");
    expect_refusal(OPEN(true, "sh", "-c", "printf 'no \\033paste\\n' >&2; exit 4"),
                   "ended with status 4: no ?paste");
}

START_TEST(a_child_that_dies_is_a_fault_with_its_last_words)
{
    ck_assert(OPEN(true, piped_board(), "2", "die", "5"));
    host_run(6);
    host_expect_fault(ALARM_EXTRUDER_LOST, "ended with status 3: out of paste", 0.05);
    host_recover_in_vain(ALARM_EXTRUDER_LOST);
    host_close();
    expect_no_child();
}

START_TEST(a_child_that_hangs_is_a_fault_and_is_ended)
{
    ck_assert(OPEN(true, piped_board(), "2", "hang", "5"));
    host_run(6);
    host_expect_fault(ALARM_EXTRUDER_LOST, "no good answer", 0.1);

    /* Far more than a pipe holds, and no tick may wait for it. */
    for (int i = 0; i < 10000; i++)
        host_tick();
    host_close();
    expect_no_child();
}

START_TEST(in_real_time_no_read_waits)
{
    ck_assert(OPEN(false, piped_board(), "2", "hang", "0"));
    host_expect_fault(ALARM_EXTRUDER_LOST, "no good answer", 1.01);
    ck_assert_int_eq(host.stale_ticks, (int)host.tick);
    host_close();
}

START_TEST(mishaps_that_pass_cost_no_more_than_their_answers)
{
    static const char *const mishaps[] = {"chatter", "garble", "skip"};
    for (size_t i = 0; i < COUNT_OF(mishaps); i++) {
        host = (struct host){0};
        ck_assert(OPEN(true, piped_board(), "2", mishaps[i], "1"));
        host_run(350);
        ck_assert_int_ge(host.stale_ticks, i ? 4 : 1);
        ck_assert_int_lt(host.stale_ticks, 30);
        host_close();
    }
}

Suite *test_suite(void)
{
    return SUITE_OF("command", lock_step_waits_for_every_answer,
                    a_command_that_cannot_serve_is_named,
                    a_child_that_dies_is_a_fault_with_its_last_words,
                    a_child_that_hangs_is_a_fault_and_is_ended, in_real_time_no_read_waits,
                    mishaps_that_pass_cost_no_more_than_their_answers);
}
