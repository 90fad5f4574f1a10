#include "tests/drivers/sim/bare.h"

#include "drivers/drivers.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"
#include "recipes/sim_keys.h"
#include "tests/support/test.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct bare *bare_describe(const char *machine, int rams)
{
    struct bare *bare = calloc(1, sizeof *bare);
    struct error error;
    ck_assert_ptr_nonnull(bare);
    ck_assert_msg(machine_read(&bare->machine, machine, NULL, &error), "%s", error.text);
    struct sim_spec *sim = &bare->machine.sim;
    memset(sim, 0, sizeof *sim);
    field_preset_all(sim_fields, sim);
    sim->batch_spread = sim->slack_mm = sim->cell_noise_n = 0;
    sim->drift_per_ml = sim->lump_spread = sim->bubbles_per_ml = 0;
    memory_init(&bare->memory, &bare->machine);
    for (int ram = 0; ram < rams; ram++) {
        struct ram_contents *content = &bare->contents[ram];
        content->used = true;
        ck_assert_msg(recipe_read(&content->recipe, "alumina", NULL, &error), "%s", error.text);
    }
    return bare;
}

static void read_devices(struct bare *bare)
{
    sim_gantry_driver.read(bare->devices.gantry, bare->now_s, &bare->gantry);
    sim_extruder_driver.read(bare->devices.extruder, bare->now_s, &bare->reading);
    bare->truth = sim_truth(bare->devices.extruder);
}

void bare_open(struct bare *bare)
{
    struct device_setup setup = {.machine = &bare->machine,
                                 .contents = bare->contents,
                                 .memory = &bare->memory,
                                 .seed = test_seed(),
                                 .fast = true};
    struct error error;
    ck_assert_msg(drivers_find(&bare->devices, &bare->machine, &error) &&
                      drivers_open(&bare->devices, &setup, &error),
                  "%s", error.text);
    read_devices(bare);
}

void bare_close(struct bare *bare)
{
    drivers_close(&bare->devices);
    free(bare);
}

void bare_tick(struct bare *bare)
{
    sim_extruder_driver.write(bare->devices.extruder, bare->now_s, 0, bare->speed_mm_s);
    bare->now_s += machine_period_s(&bare->machine);
    read_devices(bare);
}

void bare_run(struct bare *bare, double duration_s)
{
    for (long ticks = lround(duration_s / machine_period_s(&bare->machine)); ticks > 0; ticks--)
        bare_tick(bare);
}
