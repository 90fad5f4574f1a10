#include "tests/drivers/comedi/fake_cards.h"

#include "engine/base/clock.h"
#include "engine/base/maths.h"

#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { SUBSTEPS = 4 };

/* No machine file is exact: these are 5 to 20 % off the example's first ram. */
#define TAU_S 0.0043
#define GAIN_MM_S_V 11.3
#define FRICTION_MM_S 1.03
#define CELL_N_PER_V 900.0
#define NOISE_N 1.5

struct fake_cards fake;

void fake_cards_init(const char *folder, uint64_t seed, bool live)
{
    fake = (struct fake_cards){.live = live, .now_s = clock_now_s()};
    snprintf(fake.folder, sizeof fake.folder, "%s", folder);
    mkdir(folder, 0700);
    rng_seed(&fake.rng, seed, 0);
    fake.outputs = mmap(NULL, MAX_RAMS * sizeof *fake.outputs, PROT_READ | PROT_WRITE,
                        MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        bench_ram_init(&fake.rams[ram].syringe, ram);
        fake.rams[ram].noise_n = NOISE_N;
        fake.outputs[ram] = FAKE_ZERO;
    }
}

double fake_drive_v(int ram)
{
    return -10 + 20.0 * fake.outputs[ram] / FAKE_TOP + fake.untrimmed_offset_v;
}

double fake_cell_v(int number)
{
    struct fake_ram *ram = &fake.rams[number];
    struct bench_ram *syringe = &ram->syringe;
    double force_n = syringe->force_n + syringe->stray_n + ram->noise_n * rng_gauss(&fake.rng);
    syringe->stray_n = 0;
    if (syringe->cell == BENCH_CELL_SATURATED)
        return INFINITY;
    if (syringe->cell != BENCH_CELL_STUCK)
        ram->cell_v = (syringe->cell == BENCH_CELL_REVERSED ? -force_n : force_n) / CELL_N_PER_V;
    return ram->cell_v;
}

static void turn(struct fake_ram *ram, double volts, double step_s)
{
    double free_mm_s = ram->speed_mm_s + (GAIN_MM_S_V * volts - ram->speed_mm_s) * step_s / TAU_S;
    double braked_mm_s = fmax(fabs(free_mm_s) - FRICTION_MM_S * step_s / TAU_S, 0);
    ram->speed_mm_s = ram->syringe.stalled ? 0 : copysign(braked_mm_s, free_mm_s);
    double moved_mm = ram->speed_mm_s * step_s;
    ram->syringe.position_mm += moved_mm;
    if (ram->armed && !ram->encoder_dead)
        ram->counted_mm += ram->encoder_reversed ? -moved_mm : moved_mm;
}

void fake_cards_advance(void)
{
    for (int number = 0; number < MAX_RAMS; number++) {
        struct fake_ram *ram = &fake.rams[number];
        if (fake.gone[1])
            fake.outputs[number] = FAKE_ZERO;
        for (int i = 0; i < SUBSTEPS; i++)
            turn(ram, fake_drive_v(number), BENCH_STEP_S / SUBSTEPS);
        if (ram->syringe.position_mm != 0)
            bench_ram_advance(&ram->syringe);
    }
}

static bool is_switched(const char *name)
{
    char path[2 * PATH_BYTES];
    snprintf(path, sizeof path, "%s/%s", fake.folder, name);
    return access(path, F_OK) == 0;
}

void fake_cards_catch_up(void)
{
    for (double now_s = clock_now_s(); fake.now_s < now_s; fake.now_s += BENCH_STEP_S)
        fake_cards_advance();
    fake.gate = is_switched("gate");
    fake.emergency_stop = is_switched("emergency-stop");
}
