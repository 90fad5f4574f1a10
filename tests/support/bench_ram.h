/* What a ram board is wired to: a ram on a syringe of alumina, and an HX711 on its load cell. */
#ifndef FEF_TESTS_SUPPORT_BENCH_RAM_H
#define FEF_TESTS_SUPPORT_BENCH_RAM_H

#include "engine/base/rng.h"
#include "engine/paste/paste.h"

#include <stdbool.h>

#define BENCH_AREA_MM2 555.7
#define BENCH_SLACK_MM 0.3
#define BENCH_STEP_S 0.001

enum { BENCH_FILTER_MOST_STEPS = 400 };

enum bench_cell {
    BENCH_CELL_SOUND,
    BENCH_CELL_SILENT,
    BENCH_CELL_SHORTED, /* its data line, to ground */
    BENCH_CELL_SATURATED,
    BENCH_CELL_STUCK,
    BENCH_CELL_REVERSED,
};

struct bench_ram {
    /* A test may change these at any time. */
    struct paste paste;
    enum bench_cell cell;
    bool stalled, clogged, limit_open;
    double stray_n;       /* added to the next sample alone */
    double bubble_at_mm3; /* of paste out; 0 for at once, INFINITY once it has begun */
    double sample_every_s;

    /* The truth. */
    double position_mm, force_n, peak_force_n, out_mm3;

    double delivered_mm, venting_s;
    double recent_n[BENCH_FILTER_MOST_STEPS], since_sample_s;
    unsigned long steps_taken;
    struct rng rng;
    int32_t counts;
    int clocks; /* since the sample became ready */
};

void bench_ram_init(struct bench_ram *ram, int number);

/* Lets BENCH_STEP_S pass. */
void bench_ram_advance(struct bench_ram *ram);

/* A rising edge on the HX711's clock, and the level of its data line. */
void bench_ram_clock(struct bench_ram *ram);
bool bench_ram_data(const struct bench_ram *ram);

#endif
