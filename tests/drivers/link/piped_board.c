/* A board that knows only the plain ram link, in lock-step on its standard input and output.
 *
 *     piped_board RAMS [MISHAP TICK]
 *
 * From TICK on it may die, hang, chatter on standard error, or garble or skip one answer in a
 * hundred. With "hx711" the force is that converter's, at TICK samples a second, and the ram moves
 * in whole steps. At the end of its input it leaves a word in the file that PIPED_BOARD_NOTE names.
 */
#include "drivers/link/protocol.h"
#include "engine/base/bounds.h"
#include "tests/support/bench_ram.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { ONE_IN = 100, CHATTER_BYTES = 2000, STEPS_PER_MM = 1600 };

static struct bench_ram rams[MAX_RAMS];
static int ram_count;
static long period_steps, mishap_tick;
static const char *mishap = "";

static bool strikes(const char *name, long tick)
{
    return strcmp(mishap, name) == 0 && tick >= mishap_tick;
}

static void say(char *line, int length, bool garbled)
{
    link_seal(line, (size_t)length);
    if (garbled)
        line[1] = '#';
    fputs(line, stdout);
    fflush(stdout);
}

static void suffer(long tick)
{
    if (strikes("die", tick)) {
        fputs("out of paste\n", stderr);
        exit(3);
    }
    while (strikes("hang", tick))
        pause();
    if (strikes("chatter", tick))
        fprintf(stderr, "%*ld\n", CHATTER_BYTES, tick);
}

static void answer(char *words)
{
    char line[LINK_LINE_BYTES];
    long tick = strtol(words, &words, 10);
    suffer(tick);
    int length = sprintf(line, "F %ld 0", tick);
    for (struct bench_ram *ram = rams; ram < rams + ram_count; ram++) {
        bool converted = strcmp(mishap, "hx711") == 0;
        ram->sample_every_s = converted ? 1.0 / (double)mishap_tick : ram->sample_every_s;
        length += sprintf(line + length, " %.1f %.6f",
                          converted ? ram->counts * (double)LINK_STOCK_N_PER_COUNT : ram->force_n,
                          converted ? floor(ram->position_mm * STEPS_PER_MM) / STEPS_PER_MM
                                    : ram->position_mm);
        double speed_mm_s = strtod(words, &words);
        for (long i = 0; i < period_steps; i++) {
            ram->position_mm += speed_mm_s * BENCH_STEP_S;
            bench_ram_advance(ram);
        }
    }
    bool chosen = tick % ONE_IN == 0;
    if (!chosen || !strikes("skip", tick))
        say(line, length, chosen && strikes("garble", tick));
}

int main(int argc, char **argv)
{
    ram_count = argc > 1 ? atoi(argv[1]) : 0;
    if (ram_count < 1 || ram_count > MAX_RAMS)
        return 2;
    if (argc > 3) {
        mishap = argv[2];
        mishap_tick = atol(argv[3]);
    }
    for (int i = 0; i < ram_count; i++)
        bench_ram_init(&rams[i], i);
    for (char line[LINK_LINE_BYTES]; fgets(line, sizeof line, stdin);) {
        if (!link_unseal(line, strcspn(line, "\n")))
            continue;
        if (line[0] == 'H') {
            period_steps = lround(strtod(line + 1, NULL) / 1000 / BENCH_STEP_S);
            say(line, sprintf(line, "RAMLINK 1 %d", ram_count), false);
        } else if (line[0] == 'V') {
            answer(line + 1);
        }
    }
    const char *path = getenv("PIPED_BOARD_NOTE");
    FILE *note = path ? fopen(path, "w") : NULL;
    if (note) {
        fputs(getsid(0) == getpid() ? "apart" : "attached", note);
        fclose(note);
    }
    return 0;
}
