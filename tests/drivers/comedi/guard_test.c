/* Real processes, on the clock: each test waits for its condition, and only a hang times out. */
#include "tests/drivers/comedi/daq_bench.h"

#include "drivers/comedi/daq.h"
#include "drivers/comedi/guard.h"
#include "engine/base/clock.h"

#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define WAIT_UNTIL(condition)                                                                      \
    while (!(condition))                                                                           \
    clock_sleep(0.002)

static struct cards cards;
static struct line outputs[2];
static struct guard guard;

static bool guard_outputs(double timeout_s)
{
    for (size_t i = 0; i < COUNT_OF(outputs); i++)
        if (!line_open(&outputs[i], &cards, &daq.machine.extruder.rams[i].daq.drive,
                       LINE_ANALOG_OUT, &daq.error))
            return false;
    return guard_start(&guard, outputs, COUNT_OF(outputs), timeout_s, &daq.error);
}

static bool all_at_zero(void)
{
    return fake.outputs[0] == FAKE_ZERO && fake.outputs[1] == FAKE_ZERO;
}

/* A program in a process group of its own, which keeps both outputs at 0.5 V. */
static pid_t start_pushing(double timeout_s)
{
    daq_prepare("outside-controller", true);
    pid_t pid = fork();
    if (pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        for (bool sound = setpgid(0, 0) == 0 && guard_outputs(timeout_s); sound;) {
            sound = guard_beat(&guard) && line_write_v(&outputs[0], 0.5) &&
                    line_write_v(&outputs[1], 0.5);
            clock_sleep(0.001);
        }
        _exit(EXIT_FAILURE);
    }
    WAIT_UNTIL(fake_drive_v(1) > 0.4);
    return pid;
}

static void kill_group(pid_t pid)
{
    int status;
    ck_assert_int_eq(kill(-pid, SIGKILL), 0);
    ck_assert_int_eq(waitpid(pid, &status, 0), pid);
    ck_assert(WIFSIGNALED(status));
}

START_TEST(a_killed_program_leaves_no_voltage_and_frees_the_cards)
{
    kill_group(start_pushing(INFINITY));
    WAIT_UNTIL(all_at_zero());
    WAIT_UNTIL(daq_open_devices());
    daq_close();
}
END_TEST

START_TEST(a_hung_program_leaves_no_voltage_each_time)
{
    pid_t pid = start_pushing(0.02);
    for (int i = 0; i < 2; i++) {
        kill(-pid, SIGSTOP);
        WAIT_UNTIL(all_at_zero());
        kill(-pid, SIGCONT);
        WAIT_UNTIL(fake_drive_v(1) > 0.4);
    }
    kill_group(pid);
}
END_TEST

START_TEST(the_guard_outlasts_polite_signals_and_holds_no_other_file)
{
    int ends[2];
    char byte;
    daq_prepare("outside-controller", true);
    ck_assert_int_eq(pipe(ends), 0);
    ck_assert_msg(guard_outputs(INFINITY), "%s", daq.error.text);
    close(ends[1]);
    ck_assert_int_eq(read(ends[0], &byte, 1), 0);
    for (const int *number = (const int[]){SIGTERM, SIGINT, SIGHUP, SIGQUIT, 0}; *number; number++)
        kill(guard.pid, *number);
    line_write_v(&outputs[0], 0.5);
    guard_stop(&guard);
    ck_assert(all_at_zero());
    cards_close(&cards);
}
END_TEST

START_TEST(without_its_guard_the_ram_freezes_until_another_has_started)
{
    daq_prepare("pmac-comedi", false);
    daq_open();
    DAQ_DO(.kind = REQUEST_PURGE, .value = 0.01);
    daq_run_s(0.1);
    pid_t pid = daq_guard_pid(daq.devices.extruder);
    ck_assert_int_gt(pid, 0);
    kill(pid, SIGKILL);
    waitid(P_PID, (id_t)pid, &(siginfo_t){0}, WEXITED | WNOWAIT);
    daq_run_s(0.01);
    ck_assert_int_eq(daq.view->alarms[0].alarm, ALARM_WATCHDOG);
    ck_assert(all_at_zero());
    DAQ_DO(.kind = REQUEST_CLEAR);
    daq_run_s(0.1);
    DAQ_DO(.kind = REQUEST_PURGE, .value = 0.01);
    daq_run_to_rest();
    ck_assert(daq.view->completed);
    daq_close();
}
END_TEST

START_TEST(the_drivers_thread_moves_the_ram_and_lets_its_command_expire)
{
    struct extruder_reading reading = {0};
    daq_prepare("pmac-comedi", true);
    ck_assert_msg(daq_open_devices(), "%s", daq.error.text);
    while (reading.rams[0].position_mm < 0.05) {
        daq_driver.write(daq.devices.extruder, clock_now_s(), 0, (double[MAX_RAMS]){0.5});
        clock_sleep(0.005);
        daq_driver.read(daq.devices.extruder, clock_now_s(), &reading);

        /* A busy computer may well make the thread late. */
        if (reading.fault.alarm == ALARM_DEADLINE)
            daq_driver.recover(daq.devices.extruder);
    }
    WAIT_UNTIL(all_at_zero());
    daq_close();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("guard", a_killed_program_leaves_no_voltage_and_frees_the_cards,
                    a_hung_program_leaves_no_voltage_each_time,
                    the_guard_outlasts_polite_signals_and_holds_no_other_file,
                    without_its_guard_the_ram_freezes_until_another_has_started,
                    the_drivers_thread_moves_the_ram_and_lets_its_command_expire);
}
