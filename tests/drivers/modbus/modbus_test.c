#include "drivers/modbus/thermal.h"

#include "engine/base/clock.h"
#include "engine/textfile/text.h"
#include "recipes/machine_file.h"
#include "recipes/source.h"
#include "tests/drivers/modbus/fake_controllers.h"
#include "tests/support/test.h"

#include <limits.h>
#include <math.h>

#define CHAMBER (fake.units[ZONE_CHAMBER])

#define ROUNDS_UNTIL(condition)                                                                    \
    for (int left = 10; !(condition); left--) {                                                    \
        ck_assert_msg(left > 0, "never " #condition ": %s", reading.fault.detail);                 \
        run_round();                                                                               \
    }

static const double celsius[ZONES] = {-10.2, 20.5, 5};
static struct fake_controllers fake;
static struct machine machine;
static struct thermal_reading reading;
static struct error error;
static void *device;

static void prepare(const char *example)
{
    ck_assert(machine_parse(&machine, example, source_shipped(shipped_examples, example), &error));
    for (enum zone zone = 0; zone < ZONES; zone++)
        fake.units[zone].celsius = celsius[zone];
    fake_controllers_plug(&fake, test_path("bus"));
    text_copy(machine.thermal.modbus.port, PATH_BYTES, fake.pty.path);
    machine.thermal.modbus.parity = 'N'; /* a pseudo-terminal refuses any other */
}

static void *open_driver(bool threaded)
{
    return rtu_thermal_driver.open(&(struct device_setup){.machine = &machine, .fast = !threaded},
                                   &error);
}

/* Whatever goes wrong, no zone ever shows another's temperature, or a garbled one. */
static void run_round(void)
{
    rtu_thermal_round(device);
    rtu_thermal_driver.read(device, 0, &reading);
    for (enum zone zone = 0; zone < ZONES; zone++)
        ck_assert(!(fabs(reading.celsius[zone] - celsius[zone]) > 1e-5));
}

static bool is_sound(void)
{
    for (enum zone zone = 0; zone < ZONES; zone++)
        if (isnan(reading.celsius[zone]) == machine.thermal.fitted[zone])
            return false;
    return reading.fault.alarm == ALARM_NONE;
}

static bool reports(const char *text)
{
    return reading.fault.alarm == ALARM_THERMAL_LOST && strstr(reading.fault.detail, text);
}

static void start(const char *example)
{
    prepare(example);
    device = open_driver(false);
    ck_assert_msg(device, "%s", error.text);
    run_round();
    ROUNDS_UNTIL(is_sound());
}

static void finish(void)
{
    rtu_thermal_driver.close(device);
    fake_controllers_unplug(&fake);
}

START_TEST(both_example_maps_read_and_set_but_write_nothing_unasked)
{
    static const char *const examples[] = {"omega-platinum", "omega-cn7800"};
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        CHAMBER.set_c = 0;
        CHAMBER.set_points_written = 0;
        start(examples[i]);
        ck_assert(!CHAMBER.set_points_written && !CHAMBER.writable && !CHAMBER.running);
        rtu_thermal_driver.set(device, ZONE_CHAMBER, -12.5);
        ROUNDS_UNTIL(CHAMBER.set_c == -12.5 && CHAMBER.running == (i == 1));
        for (int round = 0; round < 10; round++)
            run_round();
        ck_assert_int_le(CHAMBER.set_points_written, 3);
        ck_assert_int_eq(fake.units[ZONE_SLEEVE].set_points_written, 0);
        finish();
    }
}
END_TEST

START_TEST(one_bad_reply_disturbs_nothing)
{
    start("omega-cn7800");
    for (enum fake_mishap mishap = FAKE_GARBLED; mishap < FAKE_MISHAPS; mishap++) {
        CHAMBER.mishap = mishap;
        CHAMBER.mishaps_left = 1;
        for (int round = 0; round < 3; round++) {
            run_round();
            ck_assert_msg(is_sound(), "mishap %d: %s", mishap, reading.fault.detail);
        }
    }
    finish();
}
END_TEST

START_TEST(a_lasting_fault_is_named_and_ends_with_its_cause)
{
    static const char *const says[FAKE_MISHAPS] = {
        [FAKE_GARBLED] = "chamber's controller (unit 1) answers garbled",
        [FAKE_MISSING] = "(unit 1) does not answer",
        [FAKE_LATE] = "(unit 1) does not answer",
        [FAKE_NO_SENSOR] = "(unit 1) reports a sensor fault",
    };
    start("omega-cn7800");
    for (enum fake_mishap mishap = 0; mishap < FAKE_MISHAPS; mishap++) {
        if (!says[mishap])
            continue;
        CHAMBER.mishap = mishap;
        CHAMBER.mishaps_left = INT_MAX;
        ROUNDS_UNTIL(reports(says[mishap]) && isfinite(reading.celsius[ZONE_NOZZLE]));
        ck_assert(isnan(reading.celsius[ZONE_CHAMBER]));
        CHAMBER.mishap = FAKE_SOUND;
        ROUNDS_UNTIL(is_sound());
    }
    finish();
}
END_TEST

START_TEST(a_replugged_bus_gets_its_set_points_again)
{
    start("omega-cn7800");
    rtu_thermal_driver.set(device, ZONE_CHAMBER, -20);
    ROUNDS_UNTIL(CHAMBER.running);
    fake_controllers_unplug(&fake);
    ROUNDS_UNTIL(reports("unplugged"));
    CHAMBER.set_c = 0;
    CHAMBER.writable = false;
    CHAMBER.running = false;
    fake_controllers_plug(&fake, fake.pty.path);
    ROUNDS_UNTIL(is_sound() && CHAMBER.set_c == -20 && CHAMBER.running);
    finish();
}
END_TEST

START_TEST(a_refusal_is_reported)
{
    start("omega-platinum");
    rtu_thermal_driver.set(device, ZONE_CHAMBER, 70);
    ROUNDS_UNTIL(reports("refuses the set point") && isfinite(reading.celsius[ZONE_CHAMBER]));
    rtu_thermal_driver.set(device, ZONE_CHAMBER, 7);
    ROUNDS_UNTIL(is_sound() && CHAMBER.set_c == 7);
    CHAMBER.mishap = FAKE_NO_SENSOR;
    CHAMBER.mishaps_left = INT_MAX;
    ROUNDS_UNTIL(reports("sensor fault"));
    machine.thermal.modbus.reading_register++;
    ROUNDS_UNTIL(reports("check reading_register"));
    finish();
}
END_TEST

START_TEST(the_thread_does_the_talking_and_holds_the_port)
{
    prepare("omega-cn7800");
    device = open_driver(true);
    ck_assert_msg(device, "%s", error.text);
    ck_assert_ptr_null(open_driver(true));
    ck_assert_ptr_nonnull(strstr(error.text, "in use"));
    rtu_thermal_driver.set(device, ZONE_NOZZLE, 4);
    do {
        clock_sleep(0.01);
        rtu_thermal_driver.read(device, 0, &reading);
    } while (!is_sound() || fake.units[ZONE_NOZZLE].set_c != 4);
    ck_assert_double_eq(reading.celsius[ZONE_SLEEVE], 20.5);
    finish();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("modbus", both_example_maps_read_and_set_but_write_nothing_unasked,
                    one_bad_reply_disturbs_nothing,
                    a_lasting_fault_is_named_and_ends_with_its_cause,
                    a_replugged_bus_gets_its_set_points_again, a_refusal_is_reported,
                    the_thread_does_the_talking_and_holds_the_port);
}
