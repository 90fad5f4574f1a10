/* Serves the ram board's firmware on a pseudo-terminal in real time, until its input ends.
 *
 *     live_board PORT
 *
 * PORT appears once the board is ready. Each line of input is one of these; RAM counts from 1.
 *
 *     bubble RAM [MM3]   now, or once so much paste has left
 *     stray RAM N        one sample is out by so much
 *     sound RAM, silent RAM, shorted RAM, saturated RAM, stuck RAM, reversed RAM
 *     stall RAM 0|1, clog RAM 0|1, limit RAM 0|1, estop 0|1
 *     reset, hang, unplug, plug
 *     truth              prints a line of JSON, as the end of input does */
#include "engine/base/clock.h"
#include "tests/support/board_bench.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* On a busy computer the board's time slips by what is over this, as a rush to catch up would
 * look to it like a silent host. */
#define MOST_BEHIND_S 0.02

static struct board_bench bench;
static double slipped_s;

static void print_truth(void)
{
    printf("{\"time_s\":%.3f,\"slipped_s\":%.3f,\"rams\":[", board_bench_now_s(&bench), slipped_s);
    for (int i = 0; i < MAX_RAMS; i++) {
        const struct bench_ram *ram = &bench.rams[i];
        printf("%s{\"position_mm\":%.5f,\"force_n\":%.1f,\"peak_force_n\":%.1f,\"out_mm3\":%.3f}",
               i ? "," : "", ram->position_mm, ram->force_n, ram->peak_force_n, ram->out_mm3);
    }
    puts("]}");
    fflush(stdout);
}

static bool obey_for_ram(const char *verb, struct bench_ram *ram, double value)
{
    static const char *const cells[] = {
        [BENCH_CELL_SOUND] = "sound",     [BENCH_CELL_SILENT] = "silent",
        [BENCH_CELL_SHORTED] = "shorted", [BENCH_CELL_SATURATED] = "saturated",
        [BENCH_CELL_STUCK] = "stuck",     [BENCH_CELL_REVERSED] = "reversed",
    };
    for (size_t i = 0; i < COUNT_OF(cells); i++)
        if (strcmp(verb, cells[i]) == 0) {
            ram->cell = (enum bench_cell)i;
            return true;
        }
    if (strcmp(verb, "bubble") == 0)
        ram->bubble_at_mm3 = value;
    else if (strcmp(verb, "stray") == 0)
        ram->stray_n = value;
    else if (strcmp(verb, "stall") == 0)
        ram->stalled = value != 0;
    else if (strcmp(verb, "clog") == 0)
        ram->clogged = value != 0;
    else if (strcmp(verb, "limit") == 0)
        ram->limit_open = value != 0;
    else
        return false;
    return true;
}

static bool obey(const char *line)
{
    char verb[16] = "";
    int number = 0;
    double value = 0;
    sscanf(line, "%15s %d %lf", verb, &number, &value);
    if (strcmp(verb, "estop") == 0)
        bench.emergency_stop_open = number != 0;
    else if (strcmp(verb, "reset") == 0)
        board_bench_reset(&bench);
    else if (strcmp(verb, "hang") == 0)
        board_bench_hang(&bench);
    else if (strcmp(verb, "unplug") == 0)
        pty_unplug(&bench.pty);
    else if (strcmp(verb, "plug") == 0)
        pty_plug(&bench.pty, bench.pty.path);
    else if (strcmp(verb, "truth") == 0)
        print_truth();
    else
        return number >= 1 && number <= MAX_RAMS &&
               obey_for_ram(verb, &bench.rams[number - 1], value);
    return true;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fputs("usage: live_board PORT\n", stderr);
        return 2;
    }
    struct channel input;
    channel_init(&input, STDIN_FILENO, -1);
    board_bench_start(&bench, argv[1]);
    double start_s = clock_now_s();
    bool understood = true;
    while (understood && !input.gone) {
        const char *line = channel_line(&input);
        if (line && !(understood = obey(line)))
            fprintf(stderr, "live_board: '%s' is not understood\n", line);
        board_bench_run(&bench, BENCH_STEP_S);
        double due_s = start_s + slipped_s + board_bench_now_s(&bench);
        slipped_s += fmax(0, clock_now_s() - due_s - MOST_BEHIND_S);
        clock_sleep_until(due_s);
    }
    print_truth();
    board_bench_stop(&bench);
    return understood ? 0 : 2;
}
