/* What a machine's keys must satisfy together. */
#include "recipes/machine_file.h"

#include "recipes/settings.h"
#include "recipes/source.h"

#include <math.h>
#include <string.h>

/* The coarsest load cell in the papers has steps of 7 N. A smaller machine has a smaller cell. */
#define COARSEST_STEP_N 7.0
#define USUAL_STEP_SHARE 0.007 /* of the force limit */

/* A default gives way to the machine's limit; a value that someone wrote is refused. */
static bool keep_within(struct settings at, const char *key, double *value, const char *limit_name,
                        double limit)
{
    if (*value > limit && settings_given(at, key))
        return settings_fail(at, key, "%s = %g is beyond %s; use at most %g", key, *value,
                             limit_name, limit);
    *value = fmin(*value, limit);
    return true;
}

/* When the driver is that one, the key must be given. */
static bool driver_needs(struct settings at, const char *driver, const char *name, const char *key)
{
    if (strcmp(driver, name) != 0 || settings_given(at, key))
        return true;
    return settings_fail(at, "driver", "the %s driver needs %s; add it (see fef template)", name,
                         key);
}

static bool not_zero(struct settings at, const char *key, double scale)
{
    return scale != 0 || !settings_given(at, key) ||
           settings_fail(at, key, "%s cannot be 0; give the device's scale", key);
}

static bool finish_pmac(const struct gantry_spec *gantry, struct settings at)
{
    const struct pmac_wiring *pmac = &gantry->pmac;
    for (int axis = 0; axis < AXES && settings_given(at, "pmac"); axis++) {
        if (pmac->motor[axis] == pmac->motor[(axis + 1) % AXES])
            return settings_fail(at, "pmac.motor",
                                 "motor %d is named twice; give each axis its own",
                                 pmac->motor[axis]);
        if (!not_zero(at, "pmac.counts_per_mm", pmac->counts_per_mm[axis]))
            return false;
    }
    return driver_needs(at, gantry->driver, "pmac", "pmac");
}

static bool finish_gantry(struct gantry_spec *gantry, struct settings at)
{
    const double top = gantry->max_speed_mm_s, *travel = gantry->travel_mm;
    if (!gantry->port[0] && strcmp(gantry->driver, "sim") != 0 &&
        strcmp(gantry->driver, "external") != 0)
        return settings_fail(at, "driver", "the %s driver needs a port; add port = \"/dev/...\";",
                             gantry->driver);
    return keep_within(at, "corner_speed_mm_s", &gantry->corner_speed_mm_s, "the top speed", top) &&
           keep_within(at, "travel_speed_mm_s", &gantry->travel_speed_mm_s, "the top speed", top) &&
           keep_within(at, "z_speed_mm_s", &gantry->z_speed_mm_s, "the top speed", top) &&
           keep_within(at, "z_accel_mm_s2", &gantry->z_accel_mm_s2, "the top acceleration",
                       gantry->accel_mm_s2) &&
           keep_within(at, "jog_speed_mm_s", &gantry->jog_speed_mm_s, "the top speed", top) &&
           keep_within(at, "purge_at_mm", &gantry->purge_at_mm[0], "X's travel", travel[AXIS_X]) &&
           keep_within(at, "purge_at_mm", &gantry->purge_at_mm[1], "Y's travel", travel[AXIS_Y]) &&
           keep_within(at, "purge_height_mm", &gantry->purge_height_mm, "Z's travel",
                       travel[AXIS_Z]) &&
           keep_within(at, "clearance_mm", &gantry->clearance_mm, "Z's travel", travel[AXIS_Z]) &&
           keep_within(at, "travel_lift_mm", &gantry->travel_lift_mm, "Z's travel",
                       travel[AXIS_Z]) &&
           finish_pmac(gantry, at);
}

static bool finish_ram_wiring(struct ram_spec *ram, const char *driver, struct settings at)
{
    ram->servo.fitted = settings_given(at, "servo");
    if (ram->servo.fitted && ram->servo.gain_mm_s_v * ram->servo.max_v <= ram->servo.friction_mm_s)
        return settings_fail(at, "servo",
                             "at max_v this servo cannot beat its friction; "
                             "check gain_mm_s_v and friction_mm_s");
    if (!not_zero(at, "board.steps_per_mm", ram->board.steps_per_mm) ||
        !not_zero(at, "board.cell_n_per_count", ram->board.cell_n_per_count) ||
        !not_zero(at, "daq.cell_n_per_v", ram->daq.cell_n_per_v))
        return false;
    if (settings_given(at, "board") && !settings_given(at, "encoder_mm"))
        ram->encoder_mm = 1 / fabs(ram->board.steps_per_mm);
    return driver_needs(at, driver, "comedi", "daq") &&
           driver_needs(at, driver, "comedi", "servo") &&
           driver_needs(at, driver, "comedi", "encoder_mm");
}

static bool finish_ram(struct extruder_spec *extruder, int n, struct settings at)
{
    struct ram_spec *ram = &extruder->rams[n];
    ram->unload_given = settings_given(at, "unload_mm");
    if (isnan(ram->displacement_mm2))
        ram->displacement_mm2 = ram_bore_area_mm2(ram);
    if (isnan(ram->force_resolution_n))
        ram->force_resolution_n = fmin(COARSEST_STEP_N, USUAL_STEP_SHARE * ram->max_force_n);
    if (n > 0 && extruder->mixer_volume_mm3 > 0) {
        if (settings_given(at, "offset_mm"))
            return settings_fail(at, "offset_mm",
                                 "a mixer's rams share one nozzle; "
                                 "give offset_mm for the first ram only");
        memcpy(ram->offset_mm, extruder->rams[0].offset_mm, sizeof ram->offset_mm);
    }
    if (n > 0 && ram->recipe[0] && !extruder->rams[n - 1].recipe[0])
        return settings_fail(at, "recipe", "the rams in use come first; give ram %d a recipe too",
                             n);
    return keep_within(at, "min_speed_mm_s", &ram->min_speed_mm_s, "the top speed",
                       ram->max_speed_mm_s) &&
           keep_within(at, "force_resolution_n", &ram->force_resolution_n, "the force limit",
                       ram->max_force_n) &&
           keep_within(at, "unload_mm", &ram->unload_mm, "the stroke", ram->stroke_mm) &&
           finish_ram_wiring(ram, extruder->driver, at);
}

static bool check_link(const struct extruder_spec *extruder, struct settings at)
{
    if (strcmp(extruder->driver, "link") != 0)
        return true;
    if (extruder->port[0] && extruder->command_words)
        return settings_fail(at, "command", "both port and command are given; remove one");
    if (!extruder->port[0] && !extruder->command[0][0])
        return settings_fail(at, "driver",
                             "the link driver needs a port or a command; add "
                             "port = \"/dev/...\"; or command = [\"program\"];");
    return true;
}

static bool same_channel(const struct daq_channel *a, const struct daq_channel *b)
{
    return a->device[0] && strcmp(a->device, b->device) == 0 && a->subdevice == b->subdevice &&
           a->channel == b->channel;
}

struct wired {
    size_t count;
    const struct daq_channel *channels[4 * MAX_RAMS + 3];
};

static bool claim(struct wired *wired, const struct daq_channel *channel, struct settings at,
                  const char *key)
{
    for (size_t i = 0; i < wired->count; i++)
        if (same_channel(wired->channels[i], channel))
            return settings_fail(at, key, "%s names a channel that is taken; give each its own",
                                 key);
    wired->channels[wired->count++] = channel;
    return true;
}

/* A copied group that still names the first ram's channels would drive one ram by another's
 * sensors. Limit switches may share an input. */
static bool check_daq(const struct machine *machine, struct settings at)
{
    const struct extruder_spec *extruder = &machine->extruder;
    struct wired wired = {0};
    if (strcmp(extruder->driver, "comedi") != 0)
        return true;
    for (int n = 0; n < extruder->ram_count; n++) {
        const struct daq_ram_wiring *daq = &extruder->rams[n].daq;
        struct settings ram = settings_item(at, "rams", n);
        if (!claim(&wired, &daq->cell, ram, "daq.cell") ||
            !claim(&wired, &daq->drive, ram, "daq.drive") ||
            !claim(&wired, &daq->encoder, ram, "daq.encoder"))
            return false;
    }
    double least_hz = 2 / machine_period_s(machine);
    if (extruder->daq.speed_loop_hz < least_hz)
        return settings_fail(at, "daq.speed_loop_hz",
                             "the speed loop must run twice in each period_ms; set "
                             "daq.speed_loop_hz to %g or more",
                             least_hz);
    for (int n = 0; n < extruder->ram_count; n++)
        wired.channels[wired.count++] = &extruder->rams[n].daq.limit;
    return claim(&wired, &extruder->daq.emergency_stop, at, "daq.emergency_stop") &&
           claim(&wired, &extruder->daq.gate, at, "daq.gate") &&
           claim(&wired, &extruder->daq.heartbeat, at, "daq.heartbeat");
}

static bool finish_extruder(struct extruder_spec *extruder, struct settings at)
{
    for (int n = 0; n < extruder->ram_count; n++)
        if (!finish_ram(extruder, n, settings_item(at, "rams", n)))
            return false;
    return check_link(extruder, at);
}

static bool finish_thermal(struct thermal_spec *thermal, struct settings at)
{
    if (!at.group) {
        memset(thermal->fitted, 0, sizeof thermal->fitted);
        return true;
    }
    for (enum zone zone = 0; zone < ZONES; zone++) {
        enum zone other = (zone + 1) % ZONES;
        if (thermal->fitted[zone] && thermal->fitted[other] &&
            thermal->modbus.unit[zone] == thermal->modbus.unit[other])
            return settings_fail(at, "modbus",
                                 "%s_unit and %s_unit are the same; give each its own",
                                 zone_name(zone), zone_name(other));
    }
    return driver_needs(at, thermal->driver, "modbus", "modbus");
}

static bool check_materials(const struct material_spec *materials, int count, struct settings at)
{
    for (int n = 0; n < count; n++)
        for (int earlier = 0; earlier < n; earlier++)
            if (!strcasecmp(materials[n].material, materials[earlier].material))
                return settings_fail(settings_item(at, "materials", n), "material",
                                     "this material is listed twice; remove one");
    return true;
}

/* Without the outside controller's signal, the rams would never be asked for paste. */
static bool check_gate(const struct machine *machine, struct settings file)
{
    bool has_gate =
        machine->extruder.daq.gate.device[0] && strcmp(machine->extruder.driver, "comedi") == 0;
    if (!machine_follows(machine) || has_gate)
        return true;
    return settings_fail(file, "gantry.driver",
                         "an external gantry signals start and stop on an input of the comedi "
                         "driver; add extruder.daq.gate");
}

static bool check_printer_ram(const struct machine *machine, int n, struct settings at)
{
    const struct ram_spec *rams = machine->extruder.rams, *ram = &rams[n];
    enum firmware firmware = machine_firmware(machine);
    if (ram->load_cell[0] && firmware != FIRMWARE_KLIPPER && firmware != FIRMWARE_NONE)
        return settings_fail(
            at, "load_cell",
            "only Klipper reads a load cell; remove load_cell, or use a ram board");
    if (machine_mixes(machine) && !ram->load_cell[0] != !rams[0].load_cell[0])
        return settings_fail(at, "load_cell",
                             "give a load cell for all of a mixer's rams, or none");
    for (int earlier = 0; earlier < n; earlier++) {
        if (ram->axis == rams[earlier].axis && ram->axis != 'E')
            return settings_fail(at, "axis", "ram %d has axis %c too; give each its own",
                                 earlier + 1, ram->axis);
        if (ram->axis == rams[earlier].axis && machine_mixes(machine) &&
            firmware == FIRMWARE_KLIPPER)
            return settings_fail(at, "axis",
                                 "Klipper moves one extruder at a time; make ram %d an extra axis, "
                                 "such as axis = \"A\";",
                                 n + 1);
        if (ram->load_cell[0] && strcmp(ram->load_cell, rams[earlier].load_cell) == 0)
            return settings_fail(at, "load_cell",
                                 "ram %d has that load cell too; give each its own", earlier + 1);
    }
    return true;
}

static bool check_printer(const struct machine *machine, struct settings at)
{
    if (!machine_queues_rams(machine))
        return true;
    if (machine_firmware(machine) == FIRMWARE_NONE && strcmp(machine->gantry.driver, "sim") != 0)
        return settings_fail(at, "driver",
                             "the printer driver needs a gantry.driver of marlin, klipper, "
                             "reprapfirmware or sim");
    for (int n = 0; n < machine->extruder.ram_count; n++)
        if (!check_printer_ram(machine, n, settings_item(at, "rams", n)))
            return false;
    return true;
}

static bool finish(void *base, struct settings file)
{
    struct machine *machine = base;
    return finish_gantry(&machine->gantry, settings_group(file, "gantry")) &&
           finish_extruder(&machine->extruder, settings_group(file, "extruder")) &&
           check_daq(machine, settings_group(file, "extruder")) &&
           check_printer(machine, settings_group(file, "extruder")) &&
           finish_thermal(&machine->thermal, settings_group(file, "thermal")) &&
           check_materials(machine->materials, machine->material_count, file) &&
           check_materials(machine->sim.materials, machine->sim.material_count,
                           settings_group(file, "sim")) &&
           check_gate(machine, file);
}

bool machine_parse(struct machine *machine, const char *name, const char *text, struct error *error)
{
    static const struct settings_kind kind = {.fields = machine_fields, .finish = finish};
    memset(machine, 0, sizeof *machine);
    return settings_parse(&kind, machine, name, text, error);
}

bool machine_read(struct machine *machine, const char *name, char **text, struct error *error)
{
    char *read = source_read(shipped_machines, name, error);
    return read && source_hand_over(read, machine_parse(machine, name, read, error), text);
}
