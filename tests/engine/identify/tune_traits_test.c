/* Tuning finds what the machine file does not say of a ram and its load cell. */
#include "db/tables/machines.h"
#include "tests/support/laying.h"
#include "tests/support/made_up.h"

#include <stdio.h>

#define SIM (bench.setting.machine.sim)
#define CONTENT (bench.setting.contents[0])

static struct ram_traits tune(void)
{
    laying_tune();
    struct ram_traits found = CONTENT.fit.traits;
    printf("delay %.0f ms, filter %.0f ms, a sample in %.0f ms, noise %.2f N, play %.0f um, "
           "%.2f mm/s, %.1f mm/s2\n",
           1000 * found.cell_delay_s, 1000 * found.cell_filter_s, 1000 * found.cell_sample_s,
           found.cell_noise_n, 1000 * found.play_mm, found.speed_mm_s, found.accel_mm_s2);
    fflush(stdout);
    ck_assert(fit_brings_traits(&CONTENT.fit));
    return found;
}

/* With a load cell that reads so finely that its noise is all that it adds. */
static void prepare(void)
{
    laying_prepare("mixer", 1);
    bench.setting.machine.extruder.rams[0].force_resolution_n = 0.5;
}

START_TEST(a_sound_ram_is_given_no_faults)
{
    prepare();
    struct ram_traits found = tune();
    ck_assert_double_lt(traits_lag_s(&found), 0.012);
    ck_assert_double_eq_tol(found.cell_sample_s, 0.01, 0.002);
    ck_assert_double_eq_tol(found.cell_noise_n, SIM.cell_noise_n, 0.25);
    ck_assert_double_lt(found.play_mm, 0.005);
    ck_assert_double_eq(found.speed_mm_s, 0);
    ck_assert_double_eq(found.accel_mm_s2, 0);
}
END_TEST

START_TEST(a_late_slow_noisy_cell_and_a_loose_screw_are_measured)
{
    prepare();
    SIM.cell_lag_ms = 60;
    SIM.cell_filter_ms = 80;
    SIM.cell_hold_ms = 50;
    SIM.cell_noise_n = 3;
    SIM.play_mm = 0.05;
    struct ram_traits found = tune();
    ck_assert_double_eq_tol(traits_lag_s(&found), 0.14, 0.02);
    ck_assert_double_eq_tol(found.cell_filter_s, 0.08, 0.035);
    ck_assert_double_eq_tol(found.cell_sample_s, 0.05, 0.005);
    ck_assert_double_eq_tol(found.cell_noise_n, 3, 0.5);
    ck_assert_double_eq_tol(found.play_mm, 0.05, 0.012);
}
END_TEST

/* As a later run of fef does: with the machine's memory, and a fit that brings no traits. */
static void reopen(const struct memory *memory)
{
    struct trial *trial = &bench.trial;
    bench_open(false);
    engine_destroy(trial->engine);
    for (int ram = 0; ram < MAX_RAMS; ram++)
        trial->memory.rams[ram].traits = memory->rams[ram].traits;
    trial->engine = engine_create(&(struct engine_setup){.machine = &bench.setting.machine,
                                                         .contents = bench.setting.contents,
                                                         .memory = &trial->memory,
                                                         .devices = trial->devices,
                                                         .emit = bench.setting.emit});
    ck_assert_ptr_nonnull(trial->engine);
    trial->view = engine_snapshot(trial->engine);
    trial_tick(trial);
}

START_TEST(traits_are_remembered_with_the_machine_and_used_after_reopening)
{
    struct memory recalled;
    prepare();
    SIM.ram_speed_mm_s = 1;
    SIM.ram_accel_mm_s2 = 10;
    SIM.cell_lag_ms = 60;
    bench_open(false);
    struct ram_traits found = tune();
    ck_assert_double_eq_tol(found.speed_mm_s, 1, 0.15);
    ck_assert_double_eq_tol(found.accel_mm_s2, 10, 3);
    BENCH_DO(.kind = REQUEST_ASSIGN, .content = &CONTENT);
    struct store *store = made_up_store(STORE_CREATE);
    ASSERT_OK(machine_remember(store, "mixer", &bench.checkpoint.memory, &said));
    store_close(store);
    bench_close();

    store = made_up_store(STORE_READ);
    memory_init(&recalled, &bench.setting.machine);
    ASSERT_OK(machine_recall(store, "mixer", &recalled, &said));
    store_close(store);
    CONTENT.fit.traits = (struct ram_traits){0};
    reopen(&recalled);
    ck_assert_double_eq(traits_lag_s(&VIEW->memory.rams[0].traits), traits_lag_s(&found));
    bench_build(laying_dashes(2), "flow");
    bench_run_to_bead_mm(1);
    double fastest_mm_s = 0;
    while (trial_tick(&bench.trial))
        fastest_mm_s = fmax(fastest_mm_s, fabsf(VIEW->sample.rams[0].speed_mm_s));
    ck_assert_double_le(fastest_mm_s, 1.001 * found.speed_mm_s);
    ck_assert_double_lt(laying_finish("remembered traits").rms_pct, 5);
    ck_assert_double_eq_tol(VIEW->progress.time_s / bench.trial.part.plan.time_s, 1, 0.05);
    bench_close();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("a ram's traits", a_sound_ram_is_given_no_faults,
                    a_late_slow_noisy_cell_and_a_loose_screw_are_measured,
                    traits_are_remembered_with_the_machine_and_used_after_reopening);
}
