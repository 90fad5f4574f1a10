#include "src/doctor/doctor.h"

#include "drivers/drivers.h"
#include "engine/base/clock.h"
#include "engine/run/sensing/printer_readings.h"
#include "src/station/signals.h"

#include <math.h>
#include <string.h>

/* The first answers are still on their way. */
#define SETTLING_S 0.3
#define THERMAL_MOST_S 60.0

enum { LEAST_TICKS = 4 };

struct observations {
    struct gantry_reading gantry;
    struct extruder_reading extruder;
    struct thermal_reading thermal;
    struct device_fault gantry_fault, extruder_fault; /* the first of each */
    struct cell_record cells[MAX_RAMS];
    struct delay_line past_n[MAX_RAMS]; /* of a printer's load cells */
    struct lateness lateness;
};

static void *opened(struct doctor *doctor, const char *part, void *device,
                    const struct error *error)
{
    if (!device)
        doctor_say(doctor, VERDICT_PROBLEM, part, NULL, "%s", error->text);
    return device;
}

/* In the order of drivers_open, but one that fails must not hide the others. */
static void open_each(struct doctor *doctor)
{
    struct devices *devices = &doctor->devices;
    struct error error;
    const struct device_setup setup = {.machine = &doctor->setup.machine,
                                       .contents = doctor->setup.contents,
                                       .memory = &doctor->setup.memory,
                                       .devices = devices,
                                       .seed = 1};
    if (devices->thermal_driver)
        devices->thermal =
            opened(doctor, "temperature", devices->thermal_driver->open(&setup, &error), &error);
    if (doctor_check_printer(doctor))
        devices->gantry =
            opened(doctor, "gantry", devices->gantry_driver->open(&setup, &error), &error);
    if (devices->gantry || !machine_queues_rams(setup.machine))
        devices->extruder =
            opened(doctor, "extruder", devices->extruder_driver->open(&setup, &error), &error);
}

static void keep_first(struct device_fault *kept, const struct device_fault *fault)
{
    if (kept->alarm == ALARM_NONE)
        *kept = *fault;
}

static void tick(const struct devices *devices, struct observations *heard, double now_s,
                 uint64_t number)
{
    if (devices->extruder) {
        devices->extruder_driver->read(devices->extruder, now_s, &heard->extruder);
        devices->extruder_driver->write(devices->extruder, now_s, number, (double[MAX_RAMS]){0});
        keep_first(&heard->extruder_fault, &heard->extruder.fault);
    }
    if (devices->gantry) {
        devices->gantry_driver->read(devices->gantry, now_s, &heard->gantry);
        devices->gantry_driver->write(devices->gantry, now_s);
        keep_first(&heard->gantry_fault, &heard->gantry.fault);
    }
    if (devices->thermal)
        devices->thermal_driver->read(devices->thermal, now_s, &heard->thermal);
}

static bool awaits_temperatures(const struct doctor *doctor, const struct thermal_reading *thermal)
{
    for (enum zone zone = 0; zone < ZONES && doctor->devices.thermal; zone++)
        if (doctor->setup.machine.thermal.fitted[zone] && isnan(thermal->celsius[zone]))
            return thermal->fault.alarm == ALARM_NONE;
    return false;
}

static bool has_printer_cells(const struct doctor *doctor)
{
    const struct devices *devices = &doctor->devices;
    return machine_queues_rams(&doctor->setup.machine) && devices->gantry &&
           devices->gantry_driver->cell;
}

/* False if a signal cut it short. */
static bool run_loop(struct doctor *doctor, struct observations *heard)
{
    double period_s = machine_period_s(&doctor->setup.machine), deadline_s = clock_now_s();
    double settling_s = SETTLING_S + (has_printer_cells(doctor) ? PRINTER_READING_S : 0);
    long settled = lround(fmax(settling_s / period_s, 2));
    long enough = settled + lround(fmax(doctor->listen_s / period_s, LEAST_TICKS));
    long most = enough + lround(THERMAL_MOST_S / period_s);
    for (long n = 0; n < (awaits_temperatures(doctor, &heard->thermal) ? most : enough); n++) {
        if (signals_seen(SIGNALLED_TERMINATE) || signals_seen(SIGNALLED_HANG_UP) ||
            signals_seen(SIGNALLED_END_BUILD))
            return false;
        clock_sleep_until(deadline_s);
        double now_s = clock_now_s();
        lateness_add(&heard->lateness, now_s - deadline_s);
        deadline_s = clock_next_deadline_s(deadline_s, now_s, period_s);
        now_s = doctor->simulated ? (double)n * period_s : now_s;
        tick(&doctor->devices, heard, now_s, (uint64_t)n);
        for (int ram = 0; ram < MAX_RAMS && has_printer_cells(doctor); ram++)
            heard->extruder.rams[ram].force_n =
                printer_readings_cell_n(&doctor->devices, ram, &heard->past_n[ram], now_s);
        for (int ram = 0; ram < MAX_RAMS && n >= settled; ram++)
            doctor_note_force(&heard->cells[ram],
                              heard->extruder.fresh ? heard->extruder.rams[ram].force_n : NAN);
    }
    return true;
}

static void judge_gantry(struct doctor *doctor, const struct observations *heard)
{
    const double *at_mm = heard->gantry.at_mm;
    if (heard->gantry_fault.alarm != ALARM_NONE)
        doctor_say_alarm(doctor, "gantry", &heard->gantry_fault);
    else if (!machine_follows(&doctor->setup.machine))
        doctor_say(doctor, VERDICT_OK, "gantry", NULL, "%s answers: at X %.2f Y %.2f Z %.2f, %s",
                   doctor->devices.gantry_driver->name, at_mm[AXIS_X], at_mm[AXIS_Y], at_mm[AXIS_Z],
                   heard->gantry.homed ? "homed" : "not homed");
    else if (heard->extruder.gate)
        doctor_say(doctor, VERDICT_WARNING, "gantry",
                   "If its program is not running, check the wire, or set inverted in daq.gate.",
                   "the outside controller asks for paste");
    else if (doctor->devices.extruder)
        doctor_say(doctor, VERDICT_OK, "gantry", NULL, "the outside controller asks for no paste");
}

static void judge_extruder(struct doctor *doctor, const struct observations *heard)
{
    const struct extruder_spec *spec = &doctor->setup.machine.extruder;
    if (heard->extruder_fault.alarm != ALARM_NONE)
        doctor_say_alarm(doctor, "extruder", &heard->extruder_fault);
    else
        doctor_say(doctor, VERDICT_OK, "extruder", NULL, "%s is open, with %d ram%s", spec->driver,
                   spec->ram_count, spec->ram_count == 1 ? "" : "s");
    if (strcmp(spec->driver, "comedi") == 0 && !spec->daq.emergency_stop.device[0])
        doctor_say(doctor, VERDICT_WARNING, "extruder",
                   "Wire a second contact of the button, and name it in daq.emergency_stop.",
                   "fef cannot see the emergency stop");
    for (int ram = 0; ram < spec->ram_count; ram++)
        if (machine_has_cell(&doctor->setup.machine, ram))
            doctor_judge_cell(doctor, ram, &heard->cells[ram]);
        else
            doctor_say(doctor, VERDICT_OK, "extruder", NULL,
                       "ram %d has no load cell, so its force is an estimate, and bubbles and "
                       "clogs go unseen",
                       ram + 1);
}

static void judge_thermal(struct doctor *doctor, const struct thermal_reading *thermal)
{
    if (thermal->fault.alarm != ALARM_NONE)
        doctor_say_alarm(doctor, "temperature", &thermal->fault);
    for (enum zone zone = 0; zone < ZONES; zone++) {
        if (!doctor->setup.machine.thermal.fitted[zone])
            continue;
        bool read = !isnan(thermal->celsius[zone]);
        if (read)
            doctor_say(doctor, VERDICT_OK, "temperature", NULL, "the %s is at %.1f C",
                       zone_name(zone), thermal->celsius[zone]);
        else if (!strstr(thermal->fault.detail, zone_name(zone)))
            doctor_say(doctor, VERDICT_PROBLEM, "temperature", NULL, "the %s gives no reading",
                       zone_name(zone));
    }
}

static void judge_devices(struct doctor *doctor, const struct observations *heard)
{
    if (doctor->devices.gantry)
        judge_gantry(doctor, heard);
    if (doctor->devices.extruder)
        judge_extruder(doctor, heard);
    if (doctor->devices.thermal)
        judge_thermal(doctor, &heard->thermal);
}

void doctor_listen(struct doctor *doctor)
{
    static struct observations heard;
    open_each(doctor);
    bool real_time = clock_ask_for_real_time();
    if (run_loop(doctor, &heard)) {
        judge_devices(doctor, &heard);
        drivers_close(&doctor->devices);
        doctor_judge_timing(doctor, &heard.lateness, real_time);
    } else {
        drivers_close(&doctor->devices);
        doctor_say(doctor, VERDICT_PROBLEM, "doctor", NULL, "it was stopped before it had done");
    }
    clock_give_up_real_time();
}
