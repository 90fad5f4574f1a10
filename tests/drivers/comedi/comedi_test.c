#include "tests/drivers/comedi/daq_bench.h"

#include "drivers/comedi/daq.h"
#include "drivers/comedi/line.h"
#include "drivers/comedi/survey.h"
#include "drivers/drivers.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define RAM (fake.rams[0])
#define SYRINGE (fake.rams[0].syringe)
#define SPEC (daq.machine.extruder.rams[0])
#define ALARM_TEXT (daq.view->alarm_count ? daq.view->alarms[0].text : "no alarm")

static void run_to_mid_bead(void)
{
    daq_build();
    while (daq.view->progress.bead_mm < 5 && daq.view->busy)
        daq_run_s(0.01);
    ck_assert_msg(daq.view->state == STATE_BUILDING, "%s", ALARM_TEXT);
}

static void start_mid_bead(void)
{
    daq_prepare("pmac-comedi", false);
    daq_open();
    run_to_mid_bead();
}

static void expect_alarm(enum alarm alarm, double within_s)
{
    for (long left = lround(within_s / 0.01); left > 0 && !daq.view->alarm_count; left--)
        daq_run_s(0.01);
    ck_assert_msg(daq.view->alarm_count && daq.view->alarms[0].alarm == alarm, "wanted %s, got %s",
                  alarm_info(alarm)->key, ALARM_TEXT);
}

static void expect_done(void)
{
    daq_run_to_rest();
    ck_assert_msg(daq.view->outcome == OUTCOME_DONE && !daq.view->alarm_count, "%s", ALARM_TEXT);
    ck_assert_double_lt(SYRINGE.peak_force_n, 1.05 * SPEC.max_force_n);
}

static void expect_resumable(void)
{
    daq_run_s(0.05);
    DAQ_DO(.kind = REQUEST_CLEAR);
    daq_run_s(0.1);
    ck_assert_msg(daq.view->state == STATE_PAUSED, "%s", ALARM_TEXT);
    DAQ_DO(.kind = REQUEST_RESUME);
    expect_done();
    daq_close();
}

/* The driver alone, at one speed. Returns the true mean speed. */
static double hold_speed(double speed_mm_s, double duration_s)
{
    double from_mm = SYRINGE.position_mm;
    for (long left = lround(duration_s / BENCH_STEP_S); left > 0; left--) {
        double now_s = (double)++daq.steps * BENCH_STEP_S;
        daq_driver.write(daq.devices.extruder, now_s, 0, (double[MAX_RAMS]){speed_mm_s});
        fake_cards_advance();
        daq_step(daq.devices.extruder, now_s);
    }
    return (SYRINGE.position_mm - from_mm) / duration_s;
}

START_TEST(the_speed_loop_holds_speeds_both_ways_across_the_counters_wrap)
{
    static const double speeds_mm_s[] = {0.002, 0.01, -0.01, -4, 0.5};
    daq_prepare("pmac-comedi", false);
    ck_assert(daq_open_devices());
    for (size_t i = 0; i < COUNT_OF(speeds_mm_s); i++) {
        hold_speed(speeds_mm_s[i], 1);
        ck_assert_double_eq_tol(hold_speed(speeds_mm_s[i], 4) / speeds_mm_s[i], 1, 0.02);
    }
    struct extruder_reading reading;
    daq_driver.read(daq.devices.extruder, (double)daq.steps * BENCH_STEP_S, &reading);
    ck_assert_double_eq_tol(reading.rams[0].position_mm, SYRINGE.position_mm, 1e-5);
    daq_close();
    ck_assert_uint_eq(fake.outputs[0], FAKE_ZERO);
}
END_TEST

START_TEST(the_speed_loop_bears_a_servo_that_is_only_roughly_known)
{
    for (unsigned corner = 0; corner < 8; corner++) {
        daq_prepare("pmac-comedi", false);
        SPEC.servo.gain_mm_s_v *= corner & 1 ? 1.4 : 0.7;
        SPEC.servo.tau_s *= corner & 2 ? 2 : 0.5;
        SPEC.servo.friction_mm_s *= corner & 4 ? 1.4 : 0.7;
        ck_assert(daq_open_devices());
        hold_speed(0.01, 2);
        ck_assert_double_eq_tol(hold_speed(0.01, 2), 0.01, 0.0002);
        daq_close();
    }
}
END_TEST

static void expect_true_bead(void)
{
    double from_mm3 = SYRINGE.out_mm3, from_mm = daq.view->progress.bead_mm;
    daq_run_s(2);
    double area_mm2 = (SYRINGE.out_mm3 - from_mm3) / (daq.view->progress.bead_mm - from_mm);
    ck_assert_double_eq_tol(area_mm2 / process_area_mm2(&daq.contents[0].recipe.process), 1, 0.1);
}

START_TEST(a_build_lays_its_bead_and_sees_a_bubble)
{
    start_mid_bead();
    expect_true_bead();
    SYRINGE.bubble_at_mm3 = 0;
    expect_done();
    ck_assert_uint_eq(daq.view->progress.bubbles, 1);
    ck_assert_uint_eq(fake.outputs[0], FAKE_ZERO);
    daq_close();
}
END_TEST

START_TEST(lost_reads_late_steps_and_strays_disturb_nothing)
{
    daq_prepare("pmac-comedi", false);
    daq_open();
    fake.fail_one_in = 100;
    daq.skip_one_in = 5;
    run_to_mid_bead();
    fake.fail_one_in = 0;
    daq.skip_one_in = 0;
    for (int i = 0; i < 10; i++) {
        SYRINGE.stray_n = i % 2 ? 9000 : -300;
        RAM.stray_counts = 1e6;
        fake.emergency_stop = SYRINGE.limit_open = true;
        daq_run_s(BENCH_STEP_S);
        fake.emergency_stop = SYRINGE.limit_open = false;
        daq_run_s(0.022);
    }
    fake.fail_one_in = 100;
    daq.skip_one_in = 5;
    expect_true_bead();
    expect_done();
    ck_assert_uint_eq(daq.view->progress.bubbles, 0);
    daq_close();
}
END_TEST

static const struct {
    bool *cause; /* or else the cell */
    enum bench_cell cell;
    enum alarm alarm;
    double within_s;
} faults[] = {
    {&fake.emergency_stop, .alarm = ALARM_EMERGENCY_STOP, 0.01},
    {&SYRINGE.limit_open, .alarm = ALARM_RAM_LIMIT, 0.01},
    {&fake.gone[0], .alarm = ALARM_EXTRUDER_LOST, 0.03},
    {&fake.gone[1], .alarm = ALARM_EXTRUDER_LOST, 0.03},
    {&fake.gone[2], .alarm = ALARM_EXTRUDER_LOST, 0.03},
    {&daq.loop_hangs, .alarm = ALARM_EXTRUDER_LOST, 0.12},
    {&SYRINGE.stalled, .alarm = ALARM_RAM_STALLED, 3},
    {&RAM.encoder_reversed, .alarm = ALARM_RAM_STALLED, 1},
    {&SYRINGE.clogged, .alarm = ALARM_CLOG, 15},
    {.cell = BENCH_CELL_SILENT, ALARM_CELL_SILENT, 0.12},
    {.cell = BENCH_CELL_SATURATED, ALARM_CELL_SATURATED, 0.03},
    {.cell = BENCH_CELL_REVERSED, ALARM_CELL_REVERSED, 0.1},
    {.cell = BENCH_CELL_STUCK, ALARM_CELL_STUCK, 4},
};

static void inject(size_t i, bool on)
{
    if (faults[i].cause)
        *faults[i].cause = on;
    SYRINGE.cell = on ? faults[i].cell : BENCH_CELL_SOUND;
}

START_TEST(each_fault_stops_the_ram_names_its_cause_and_leaves_the_build_resumable)
{
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        const struct alarm_info *info = alarm_info(faults[i].alarm);
        daq_prepare("pmac-comedi", false);
        daq.long_part = faults[i].alarm == ALARM_CLOG;
        daq_open();
        run_to_mid_bead();
        inject(i, true);
        expect_alarm(faults[i].alarm, faults[i].within_s);
        double stopped_mm = SYRINGE.position_mm;
        daq_run_to_rest();
        ck_assert_uint_eq(fake.outputs[0], FAKE_ZERO);
        if (info->reaction != REACT_FREEZE)
            ck_assert_msg(SYRINGE.force_n < 50, "%s left %.0f N", info->key, SYRINGE.force_n);
        else
            ck_assert_double_eq_tol(SYRINGE.position_mm, stopped_mm, 0.05);
        inject(i, false);
        expect_resumable();
    }
}
END_TEST

START_TEST(a_fault_from_the_start_never_lets_the_force_pass_its_limit)
{
    for (size_t i = 0; i <= COUNT_OF(faults); i++) {
        daq_prepare("pmac-comedi", false);
        daq_open();
        daq_build();
        if (i < COUNT_OF(faults))
            inject(i, true);
        else
            RAM.encoder_dead = true;
        daq_run_to_rest();
        ck_assert_msg(daq.view->alarm_count > 0, "fault %zu went unseen", i);
        ck_assert_msg(SYRINGE.peak_force_n < 1.05 * SPEC.max_force_n, "%.0f N before %s",
                      SYRINGE.peak_force_n, ALARM_TEXT);
        daq_close();
    }
}
END_TEST

START_TEST(with_a_dead_encoder_the_force_stays_within_its_limit)
{
    start_mid_bead();
    RAM.encoder_dead = true;
    daq_run_to_rest();
    ck_assert_int_eq(daq.view->state, STATE_FAULT);
    ck_assert_double_lt(SYRINGE.peak_force_n, 1.05 * SPEC.max_force_n);
    ck_assert_uint_eq(fake.outputs[0], FAKE_ZERO);
    daq_close();
}
END_TEST

START_TEST(the_speed_loop_has_a_force_limit_of_its_own)
{
    struct extruder_reading reading;
    daq_prepare("pmac-comedi", false);
    SYRINGE.clogged = true;
    ck_assert(daq_open_devices());
    hold_speed(SPEC.max_speed_mm_s, 2);
    daq_driver.read(daq.devices.extruder, (double)daq.steps * BENCH_STEP_S, &reading);
    ck_assert_int_eq(reading.fault.alarm, ALARM_OVER_FORCE);
    ck_assert_double_eq_tol(SYRINGE.peak_force_n / SPEC.max_force_n, 1.025, 0.025);
    ck_assert_double_lt(hold_speed(-1, 0.5), -0.9);
    daq_close();
}
END_TEST

START_TEST(a_command_expires_when_the_tick_hangs)
{
    start_mid_bead();
    daq.tick_hangs = true;
    daq_run_s(0.05);
    ck_assert_uint_eq(fake.outputs[0], FAKE_ZERO);
    daq_run_s(0.2);
    daq.tick_hangs = false;
    expect_alarm(ALARM_DEADLINE, 0.01);
    daq_run_to_rest();
    ck_assert_double_lt(SYRINGE.force_n, 50);
    expect_resumable();
}
END_TEST

START_TEST(the_heartbeat_stops_when_a_drive_is_out_of_reach)
{
    daq_prepare("pmac-comedi", false);
    daq_open();
    ck_assert_uint_eq(fake.digital_outputs, 1U << daq.machine.extruder.daq.heartbeat.channel);
    fake.edges = 0;
    daq_run_s(0.1);
    ck_assert_uint_eq(fake.edges, 100);
    fake.gone[1] = true;
    daq_run_s(0.1);
    ck_assert_uint_eq(fake.edges, 100);
    daq_close();
}
END_TEST

START_TEST(an_alarm_cannot_be_cleared_while_its_cause_lasts)
{
    bool *const causes[] = {&fake.emergency_stop, &fake.gone[2]};
    for (size_t i = 0; i < COUNT_OF(causes); i++) {
        start_mid_bead();
        *causes[i] = true;
        daq_run_to_rest();
        DAQ_DO(.kind = REQUEST_CLEAR);
        daq_run_s(6);
        *causes[i] = false;
        daq_run_s(0.1);
        ck_assert_int_eq(daq.view->state, STATE_FAULT);
        expect_resumable();
    }
}
END_TEST

START_TEST(a_counter_that_restarts_is_not_taken_for_travel)
{
    start_mid_bead();
    RAM.counted_mm = 0;
    expect_alarm(ALARM_EXTRUDER_LOST, 0.03);
    daq_run_s(2);
    DAQ_DO(.kind = REQUEST_CLEAR);
    daq_run_s(0.1);
    ck_assert_double_eq_tol(daq.view->sample.rams[0].position_mm, SYRINGE.position_mm, 0.05);
    expect_resumable();
}
END_TEST

START_TEST(a_ram_can_only_be_jogged_off_its_limit_switch)
{
    daq_prepare("pmac-comedi", false);
    daq_open();
    DAQ_DO(.kind = REQUEST_JOG_RAM, .value = 0.25);
    while (SYRINGE.position_mm < 0.15 && daq.view->busy)
        daq_run_s(BENCH_STEP_S);
    SYRINGE.limit_open = true;
    daq_run_to_rest();
    double stopped_mm = SYRINGE.position_mm;
    DAQ_DO(.kind = REQUEST_CLEAR);
    DAQ_DO(.kind = REQUEST_JOG_RAM, .value = 0.5);
    daq_run_to_rest();
    ck_assert_double_eq(SYRINGE.position_mm, stopped_mm);
    DAQ_DO(.kind = REQUEST_CLEAR);
    DAQ_DO(.kind = REQUEST_JOG_RAM, .value = -0.1);
    daq_run_to_rest();
    ck_assert_double_eq_tol(SYRINGE.position_mm, stopped_mm - 0.1, 0.02);

    SYRINGE.limit_open = false;
    daq_run_s(0.1);
    daq_build();
    expect_done();
    daq_close();
}
END_TEST

START_TEST(inverted_lines_mend_reversed_wiring)
{
    daq_prepare("pmac-comedi", false);
    SPEC.daq.encoder.inverted = RAM.encoder_reversed = true;
    daq.machine.extruder.daq.emergency_stop.inverted = fake.emergency_stop = true;
    ck_assert(daq_open_devices());
    ck_assert_double_eq_tol(hold_speed(0.2, 1), 0.2, 0.01);
    daq_close();
    SPEC.daq.encoder.inverted = false;
    SPEC.daq.drive.inverted = true;
    ck_assert(daq_open_devices());
    ck_assert_double_eq_tol(hold_speed(0.2, 1), -0.2, 0.01);
    daq_close();
}
END_TEST

START_TEST(wiring_that_the_cards_lack_is_refused_with_a_remedy)
{
    static const struct {
        int *key, value;
        const char *says;
    } mistakes[] = {
        {&SPEC.daq.cell.subdevice, 2, "comedi0: subdevice 2 is no analog input; try subdevice = 0"},
        {&SPEC.daq.encoder.subdevice, 99, "no counter; try subdevice = 2 (ram 1)"},
        {&SPEC.daq.limit.channel, 8, "no channel 8; use 0 to 7"},
        {&SPEC.daq.cell.range, 4, "no range 4; use 0 to 3"},
        {&SPEC.daq.cell.range, 2, "ends at 450 N"},
        {&SPEC.daq.drive.range, 1, "0 to 10 V, does not hold max_v"},
    };
    for (size_t i = 0; i < COUNT_OF(mistakes); i++) {
        daq_prepare("pmac-comedi", false);
        *mistakes[i].key = mistakes[i].value;
        ck_assert(!daq_open_devices());
        ck_assert_msg(strstr(daq.error.text, mistakes[i].says), "%s", daq.error.text);
        ck_assert_uint_eq(fake.outputs[0], FAKE_ZERO);
    }
    fake.gone[1] = true;
    ck_assert(!daq_open_devices());
    ck_assert_ptr_nonnull(strstr(daq.error.text, "/dev/comedi1: no such card"));
}
END_TEST

START_TEST(a_second_fef_does_not_get_the_cards)
{
    start_mid_bead();
    struct devices first = daq.devices;
    ck_assert(!daq_open_devices());
    ck_assert_ptr_nonnull(strstr(daq.error.text, "in use"));
    daq.devices = first;
    expect_done();
    daq_close();
}
END_TEST

/* In the form that comedi_soft_calibrate writes, for inputs of +-10 V that read 4 % low, and
 * outputs that are 0.2 V high. */
static void write_calibration(const char *input_channels, double zero_raw)
{
    char path[2 * PATH_BYTES];
    snprintf(path, sizeof path, "%s/calibration", fake.folder);
    FILE *file = fopen(path, "w");
    ck_assert_ptr_nonnull(file);
    fprintf(
        file,
        "{ driver_name => \"ni_pcimio\", board_name => \"fake\", calibrations => [\n"
        "{ subdevice => 0, channels => [%s], ranges => [0,], arefs => [], caldacs => [],\n"
        "  softcal_to_phys => { expansion_origin => 2047.5,\n"
        "    coefficients => [0.0, %.9f, 0.0, 0.0,], }, },\n"
        "{ subdevice => 1, channels => [], ranges => [0,], arefs => [], caldacs => [],\n"
        "  softcal_from_phys => { expansion_origin => 0.0, coefficients => [%f, 204.75,], }, },\n"
        "], }\n",
        input_channels, 1.04 * 20 / FAKE_TOP, zero_raw);
    fclose(file);
}

static struct cards cards;

static bool open_line(struct line *line, int subdevice, int channel)
{
    static struct daq_channel wiring = {.device = "/dev/comedi0"};
    wiring.subdevice = subdevice;
    wiring.channel = channel;
    return line_open(line, &cards, &wiring, subdevice ? LINE_ANALOG_OUT : LINE_ANALOG_IN,
                     &daq.error);
}

static void expect_bad_calibration(int subdevice, const char *words)
{
    ck_assert(!open_line(&(struct line){0}, subdevice, FAKE_ANALOG_GATE * !subdevice));
    ck_assert_msg(strstr(daq.error.text, words), "%s", daq.error.text);
}

START_TEST(a_cards_software_calibration_is_applied_or_its_lack_is_shown)
{
    struct line in, out;
    struct card_survey survey;
    double volts;
    daq_prepare("pmac-comedi", false);
    fake.untrimmed_gain = 1.04;
    fake.untrimmed_offset_v = 0.2;
    fake.gate = true;
    ck_assert(open_line(&in, 0, FAKE_ANALOG_GATE) && line_read_v(&in, &volts));
    ck_assert_double_eq_tol(volts, 5 / 1.04, 0.005);
    ck_assert(card_survey("/dev/comedi0", &survey) && strstr(survey.subdevices, "not calibrated"));

    write_calibration("", 2047.5 - 0.2 * 204.75);
    ck_assert_msg(open_line(&in, 0, FAKE_ANALOG_GATE) && open_line(&out, 1, 0), "%s",
                  daq.error.text);
    ck_assert(line_read_v(&in, &volts) && line_write_v(&out, 0));
    ck_assert_double_eq_tol(volts, 5, 0.005);
    ck_assert_double_eq_tol(fake_drive_v(0), 0, 0.005);
    ck_assert(line_write_v(&out, -10) && fake.outputs[0] == 0);
    ck_assert(card_survey("/dev/comedi0", &survey) && !strstr(survey.subdevices, "not calibrated"));

    write_calibration("0,", 0);
    expect_bad_calibration(0, "lacks this channel");
    expect_bad_calibration(1, "far from the card's range");
    write_calibration("]]", 0);
    expect_bad_calibration(0, "cannot be read");
    cards_close(&cards);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "comedi", a_cards_software_calibration_is_applied_or_its_lack_is_shown,
        the_speed_loop_holds_speeds_both_ways_across_the_counters_wrap,
        the_speed_loop_bears_a_servo_that_is_only_roughly_known,
        a_build_lays_its_bead_and_sees_a_bubble, lost_reads_late_steps_and_strays_disturb_nothing,
        each_fault_stops_the_ram_names_its_cause_and_leaves_the_build_resumable,
        a_fault_from_the_start_never_lets_the_force_pass_its_limit,
        with_a_dead_encoder_the_force_stays_within_its_limit,
        the_speed_loop_has_a_force_limit_of_its_own, a_command_expires_when_the_tick_hangs,
        the_heartbeat_stops_when_a_drive_is_out_of_reach,
        an_alarm_cannot_be_cleared_while_its_cause_lasts,
        a_counter_that_restarts_is_not_taken_for_travel,
        a_ram_can_only_be_jogged_off_its_limit_switch, inverted_lines_mend_reversed_wiring,
        wiring_that_the_cards_lack_is_refused_with_a_remedy, a_second_fef_does_not_get_the_cards);
}
