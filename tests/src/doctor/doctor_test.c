#include "src/doctor/doctor.h"

#include "engine/base/rng.h"
#include "recipes/machine_file.h"
#include "recipes/source.h"
#include "tests/drivers/klipper/klipper_bench.h"
#include "tests/drivers/marlin/printer_bench.h"
#include "tests/support/test.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const struct cli quiet = {.given = {{"json", ""}}, .given_count = 1};
static struct doctor doctor;

static void begin(void)
{
    struct error error;
    doctor.cli = &quiet;
    ck_assert(machine_parse(&doctor.setup.machine, "example",
                            source_shipped(shipped_examples, "grbl-board"), &error));
    memory_init(&doctor.setup.memory, &doctor.setup.machine);
    json_decref(doctor.report);
    doctor_begin(&doctor);
}

/* One check has that verdict and text, and all the others are ok. */
static void expect_only(const char *verdict, const char *says)
{
    size_t i, found = 0;
    json_t *check;
    json_array_foreach(json_object_get(doctor.report, "checks"), i, check)
    {
        const char *text = json_string_value(json_object_get(check, "text"));
        const char *given = json_string_value(json_object_get(check, "verdict"));
        bool wanted = strstr(text, says);
        found += wanted;
        ck_assert_msg(strcmp(given, wanted ? verdict : "ok") == 0, "%s: %s", given, text);
        ck_assert(json_is_string(json_object_get(check, "advice")) == (strcmp(given, "ok") != 0));
    }
    ck_assert_msg(found == 1, "nothing says %s", says);
}

struct cell {
    double rate_hz, force_n, noise_n, step_n, lost_share;
    const char *verdict, *says;
};

static void listen_to(const struct cell *cell)
{
    struct cell_record record = {0};
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    double force_n = NAN, due = 1;
    for (int tick = 0; tick < 1000; tick++) {
        if (due >= 1) {
            force_n = cell->force_n + cell->noise_n * rng_gauss(&rng);
            force_n = round(force_n / cell->step_n) * cell->step_n;
            due -= 1;
        }
        due += cell->rate_hz / 100;
        doctor_note_force(&record, rng_uniform(&rng, 0, 1) < cell->lost_share ? NAN : force_n);
    }
    doctor_judge_cell(&doctor, 0, &record);
}

START_TEST(each_kind_of_load_cell_gets_its_verdict)
{
    static const struct cell cells[] = {
        {80, 0, 0.3, 0.1, 0.01, "ok", "rate: "},
        {100, 0, 0.25, 1, 0, "ok", "rate: 100"},
        {10, 0, 0.3, 0.01, 0, "warning", "only 10 new readings"},
        {80, 0, 0.3, 0.1, 0.3, "problem", "control cycles had a reading"},
        {80, 0, 0.3, 0.1, 1, "problem", "no reading"},
        {80, 3, 0, 0.1, 0, "warning", "never changed"},
        {80, 0, 2, 0.1, 0, "warning", "noise: "},
        {80, 0, 6, 0.1, 0, "problem", "noise: "},
        {80, 300, 0.3, 0.1, 0, "warning", "at rest"},
        {80, 900, 0.3, 0.1, 0, "problem", "at rest"},
        {80, -300, 0.3, 0.1, 0, "problem", "at rest"},
    };
    for (size_t i = 0; i < COUNT_OF(cells); i++) {
        begin();
        listen_to(&cells[i]);
        expect_only(cells[i].verdict, cells[i].says);
    }
}
END_TEST

START_TEST(a_tuned_cell_is_held_to_what_tuning_found)
{
    static const struct {
        double sample_s, noise_n, speed_mm_s;
        struct cell now;
    } cells[] = {
        {0.1, 2, 0, {10, 0, 2, 0.01, 0, "ok", "tuned: lag 30 ms, 10 samples a second, noise 2.00"}},
        {0.0125, 2, 0, {10, 0, 2, 0.01, 0, "problem", "only 10 new readings"}},
        {0.0125, 0.3, 0, {80, 0, 2, 0.01, 0, "warning", "noise: "}},
        {0.0125, 2, 0.25, {80, 0, 2, 0.01, 0, "warning", "only 0.250 mm/s"}},
    };
    for (size_t i = 0; i < COUNT_OF(cells); i++) {
        begin();
        doctor.setup.memory.rams[0].traits = (struct ram_traits){.cell_noise_n = cells[i].noise_n,
                                                                 .cell_delay_s = 0.01,
                                                                 .cell_filter_s = 0.02,
                                                                 .cell_sample_s = cells[i].sample_s,
                                                                 .speed_mm_s = cells[i].speed_mm_s};
        listen_to(&cells[i].now);
        expect_only(cells[i].now.verdict, cells[i].now.says);
    }
}
END_TEST

START_TEST(a_cell_a_hundred_times_smaller_gets_the_same_verdicts)
{
    static const struct cell cells[] = {
        {80, 0.04, 0.003, 0.001, 0, "ok", "reads 0.04 N at rest"},
        {80, 0, 0.02, 0.001, 0, "warning", "noise: "},
        {80, 0, 0.06, 0.001, 0, "problem", "noise: "},
        {80, 3, 0.003, 0.001, 0, "warning", "at rest"},
    };
    for (size_t i = 0; i < COUNT_OF(cells); i++) {
        begin();
        doctor.setup.machine.extruder.rams[0].max_force_n /= 100;
        doctor.setup.machine.extruder.rams[0].force_resolution_n /= 100;
        listen_to(&cells[i]);
        expect_only(cells[i].verdict, cells[i].says);
    }
}
END_TEST

START_TEST(the_figures_are_the_cells_own_after_calibration)
{
    double rate_hz, changes_hz, force_n, noise_n;
    begin();
    doctor.setup.memory.rams[0] = (struct ram_memory){.zero_n = 40, .cell_scale = 2};
    listen_to(&(struct cell){80, 50, 0.3, 1e-6, .lost_share = 0});
    ck_assert(!json_unpack(doctor.report, "{s[{sF sF sF sF}]}", "cells", "rate_hz", &rate_hz,
                           "changes_hz", &changes_hz, "force_n", &force_n, "noise_n", &noise_n));
    ck_assert_double_eq_tol(rate_hz, 100, 0.01);
    ck_assert_double_eq_tol(changes_hz, 80, 1);
    ck_assert_double_eq_tol(force_n, 20, 0.15);
    ck_assert_double_eq_tol(noise_n, 0.6, 0.08);
}
END_TEST

START_TEST(a_converter_that_ends_under_the_limit_is_a_problem)
{
    begin();
    doctor.setup.machine.extruder.rams[0].board =
        (struct board_ram_wiring){.cell_n_per_count = -1e-4, .cell_zero_counts = -1e6};
    listen_to(&(struct cell){80, 0, 0.3, 0.1, .lost_share = 0});
    expect_only("problem", "ends at 739 N");
}
END_TEST

START_TEST(lateness_is_judged_against_the_period_and_the_alarm)
{
    static const struct {
        double usual_s, worst_s;
        const char *verdict;
    } loops[] = {{1e-4, 0.02, "ok"}, {0.007, 0.02, "warning"}, {1e-4, 0.2, "problem"}};
    for (size_t i = 0; i < COUNT_OF(loops); i++) {
        struct lateness lateness = {0};
        for (int tick = 0; tick < 300; tick++)
            lateness_add(&lateness, tick ? loops[i].usual_s : loops[i].worst_s);
        begin();
        doctor_judge_timing(&doctor, &lateness, true);
        expect_only(loops[i].verdict, "the control loop");
    }
    begin();
    doctor_judge_timing(&doctor, &(struct lateness){0}, false);
    expect_only("warning", "not allowed");
}
END_TEST

static size_t count_checks(const char *verdict, const char *says)
{
    size_t i, found = 0;
    json_t *check;
    json_array_foreach(json_object_get(doctor.report, "checks"), i, check)
    {
        found += strcmp(json_string_value(json_object_get(check, "verdict")), verdict) == 0 &&
                 strstr(json_string_value(json_object_get(check, "text")), says);
    }
    return found;
}

/* Leaves the file as the doctor's machine. */
static void write_first_file(const char *port)
{
    struct error error;
    const char *path = test_path("new/folder/machine.cfg");
    begin();
    unlink(path);
    doctor_write_first_file(&doctor, port, path);
    free(doctor.setup.machine_text);
    ck_assert_msg(machine_read(&doctor.setup.machine, path, &doctor.setup.machine_text, &error),
                  "%s", error.text);
    ck_assert_str_eq(doctor.setup.machine.gantry.port, port);
    ck_assert_uint_eq(count_checks("warning", "bore_mm = 14.5, is marked EDIT"), 1);
}

static bool check_again(void)
{
    json_decref(doctor.report);
    doctor_begin(&doctor);
    return doctor_check_printer(&doctor);
}

START_TEST(a_first_file_keeps_within_the_printer_and_marks_what_was_not_read)
{
    const struct machine *machine = &doctor.setup.machine;
    const char *odd_port = test_path("a \"b\" \\ # c;");
    klipper_bench_prepare(BY_SOCKET);
    ck_assert_int_eq(symlink(fake_klipper.socket_path, odd_port), 0);
    fake_klipper_set("printer", "max_velocity", json_real(4));
    fake_klipper_set("printer", "max_accel", json_real(70));
    fake_klipper_set("extruder", "max_extrude_only_velocity", json_real(1.25));
    fake_klipper_set("extruder", "microsteps", json_integer(64));
    write_first_file(odd_port);
    ck_assert_double_eq(machine->gantry.travel_mm[AXIS_X], 235);
    ck_assert_double_eq(machine->gantry.z_speed_mm_s, 4);
    ck_assert_double_eq(machine->extruder.rams[0].max_speed_mm_s, 1.25);
    ck_assert_double_eq_tol(machine->extruder.rams[0].encoder_mm, 1 / 6400.0, 1e-9);
    ck_assert(check_again());
    ck_assert_uint_eq(count_checks("warning", ""), 4);
    ck_assert_uint_eq(count_checks("warning", "marked EDIT"), 4);

    write_first_file(fake_klipper.pty.path);
    ck_assert_str_eq(machine->gantry.driver, "klipper");
    ck_assert_uint_eq(count_checks("warning", "travel_mm = "), 1);
    ck_assert(check_again());
    ck_assert_double_eq(fake_klipper.planned_s, 0);
    klipper_bench_close();
}
END_TEST

START_TEST(a_first_file_suits_marlin_and_reprapfirmware_until_their_steps_change)
{
    static const struct peer_kind *const kinds[] = {&fake_marlin, &fake_reprap};
    const struct gantry_spec *gantry = &doctor.setup.machine.gantry;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        printer_bench_prepare(kinds[i], true);
        fake_printer.max_mm[AXIS_Y] = 123;
        fake_printer.speed_mm_s[AXIS_Z] = 2;
        fake_printer.steps_per_mm[FAKE_E] = 93;
        write_first_file(peer.pty.path);
        ck_assert_str_eq(gantry->driver, kinds[i]->driver);
        ck_assert(gantry->travel_mm[AXIS_Y] == 123 && gantry->z_speed_mm_s == 2);
        ck_assert(check_again());
        fake_printer.steps_per_mm[FAKE_E] = 1600;
        ck_assert(!check_again());
        ck_assert_uint_eq(count_checks("problem", "1600 steps"), 1);
        pty_unplug(&peer.pty);
    }
}
END_TEST

START_TEST(a_printer_that_is_still_set_up_for_filament_gets_every_remedy_at_once)
{
    klipper_bench_prepare(BY_SOCKET);
    fake_klipper_set("extruder", "min_extrude_temp", json_real(170));
    fake_klipper_set("extruder", "max_extrude_cross_section", json_real(0.64));
    fake_klipper_set("extruder", "max_extrude_only_accel", json_real(798));
    fake_klipper_set("force_move", "enable_force_move", NULL);
    write_first_file(fake_klipper.socket_path);
    ck_assert(!check_again());
    ck_assert_uint_eq(count_checks("problem", "Set min_extrude_temp to 0"), 1);
    ck_assert_uint_eq(count_checks("problem", "Set max_extrude_cross_section"), 1);
    ck_assert_uint_eq(count_checks("warning", "Set max_extrude_only_accel to 50"), 1);
    ck_assert_uint_eq(count_checks("warning", "enable_force_move"), 1);

    fake_klipper_shut_down("Lost communication with MCU 'mcu'");
    ck_assert(!check_again());
    ck_assert_uint_eq(count_checks("problem", "Lost communication"), 1);
    ck_assert_int_eq(fake_klipper.restarts, 0);
    klipper_bench_close();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("doctor", each_kind_of_load_cell_gets_its_verdict,
                    a_tuned_cell_is_held_to_what_tuning_found,
                    a_cell_a_hundred_times_smaller_gets_the_same_verdicts,
                    the_figures_are_the_cells_own_after_calibration,
                    a_converter_that_ends_under_the_limit_is_a_problem,
                    lateness_is_judged_against_the_period_and_the_alarm,
                    a_first_file_keeps_within_the_printer_and_marks_what_was_not_read,
                    a_first_file_suits_marlin_and_reprapfirmware_until_their_steps_change,
                    a_printer_that_is_still_set_up_for_filament_gets_every_remedy_at_once);
}
