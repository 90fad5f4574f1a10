/* The real comedilib on the kernel's comedi_test card, whose outputs loop back to its inputs.
 * It has no counter and no digital line. tests/drivers/comedi/qemu.sh runs this in a virtual
 * machine. */
#include "drivers/comedi/guard.h"
#include "engine/base/clock.h"

#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define CARD "/dev/comedi0"
#define PUSH_V 0.61
#define TIME_LIMIT_S 0.02
#define WAIT_MOST_S 10.0

static const struct daq_channel input = {CARD, .subdevice = 0}, output = {CARD, .subdevice = 1};
static struct cards cards;
static struct line in, out;
static struct error error;

static void expect(bool holds, const char *what)
{
    printf("%s: %s\n", holds ? "ok" : "FAILED", what);
    fflush(stdout);
    if (!holds) {
        puts(error.text);
        exit(EXIT_FAILURE);
    }
}

static bool open_both(void)
{
    return line_open(&in, &cards, &input, LINE_ANALOG_IN, &error) &&
           line_open(&out, &cards, &output, LINE_ANALOG_OUT, &error);
}

static bool comes_to(double wanted_v)
{
    double volts, end_s = clock_now_s() + WAIT_MOST_S;
    while (line_read_v(&in, &volts) && clock_now_s() < end_s) {
        if (fabs(volts - wanted_v) < 0.001)
            return true;
        clock_sleep(0.001);
    }
    return false;
}

static void check_lines(void)
{
    double volts;
    struct line counter;
    expect(open_both(), "the card opens");
    expect(line_write_v(&out, -PUSH_V) && comes_to(-PUSH_V), "a voltage comes back");
    expect(line_write_v(&out, 11) && line_read_v(&in, &volts) && isnan(volts), "the rail is NaN");
    expect(line_write_v(&out, 0) && comes_to(0), "0 V is 0 V");
    expect(!line_open(&counter, &cards, &input, LINE_COUNTER, &error) &&
               strstr(error.text, "has no counter"),
           "a missing counter is refused");
    struct cards others = {0};
    expect(!line_open(&counter, &others, &input, LINE_ANALOG_IN, &error) &&
               strstr(error.text, "in use"),
           "a second opening is refused");
}

static pid_t start_pushing(bool guarded)
{
    struct guard guard = {0};
    pid_t pid = fork();
    if (pid != 0)
        return pid;
    if (guarded && !guard_start(&guard, &out, 1, TIME_LIMIT_S, &error))
        _exit(EXIT_FAILURE);
    for (;; clock_sleep(0.001)) {
        guard_beat(&guard);
        line_write_v(&out, PUSH_V);
    }
}

static bool killed(pid_t pid)
{
    return kill(pid, SIGKILL) == 0 && waitpid(pid, NULL, 0) == pid;
}

static void check_guard(void)
{
    pid_t pid = start_pushing(false);
    expect(pid > 0 && comes_to(PUSH_V) && killed(pid) && comes_to(PUSH_V),
           "without the guard, the voltage outlives its program");
    line_write_v(&out, 0);
    pid = start_pushing(true);
    expect(pid > 0 && comes_to(PUSH_V), "a guarded program pushes");
    double from_s = clock_now_s();
    expect(kill(pid, SIGSTOP) == 0 && comes_to(0), "a hang gives 0 V");
    printf("after %.0f ms\n", 1000 * (clock_now_s() - from_s));
    expect(kill(pid, SIGCONT) == 0 && comes_to(PUSH_V), "it pushes again");
    from_s = clock_now_s();
    expect(killed(pid) && comes_to(0), "SIGKILL gives 0 V");
    printf("after %.0f ms\n", 1000 * (clock_now_s() - from_s));
}

int main(void)
{
    check_lines();
    check_guard();
    puts("All passed");
    return EXIT_SUCCESS;
}
