/* The gantry drivers marlin and reprapfirmware: their setting up, homing and faults. */
#include "drivers/marlin/stream.h"
#include "engine/base/maths.h"

#include <stdio.h>
#include <stdlib.h>

#define SETUP_LINE_S 2.0
#define HOMING_S 180.0
#define MENDING_S 30.0
#define BUSY_TOO_LONG_S 1.0
#define LONGEST_TICK_S 0.1 /* a host that was held up does not blame the printer for it */

enum { MOST_LINES_A_TICK = 64, MOST_PLACE_ASKS = 20 };

static void fail(struct marlin *marlin, enum alarm alarm, const char *detail)
{
    marlin->needs_reset = marlin->needs_reset || alarm == ALARM_GANTRY_LOST;
    marlin->stage = MARLIN_DOWN;
    printer_core_fail(&marlin->core, alarm, "%s", detail);
}

static void add(struct marlin *marlin, const char *text, double may_take_s)
{
    sender_add(marlin_sender(marlin), SENT_ALONE, text)->may_take_s = may_take_s;
}

static void begin_stage(struct marlin *marlin, enum marlin_stage stage)
{
    marlin->stage = stage;
    marlin->place_mm[AXIS_X] = NAN;
    marlin->place_agreed = false;
    marlin->strays = marlin->place_asks = 0;
}

static void greet(struct marlin *marlin, bool may_boot)
{
    marlin->stage = MARLIN_GREETS;
    marlin->mend_by_s = marlin->time_s + MENDING_S;
    marlin->needs_reset = false;
    marlin->last_error[0] = '\0';
    greeting_start(&marlin->greeting, serial_channel(marlin->serial), may_boot, marlin->time_s);
}

/* Before version 2, Marlin comes to rest for each report of its place. */
static bool counts_live(const struct printer_settings *settings)
{
    return settings->firmware == FIRMWARE_REPRAP || strstr(settings->name, "Marlin 2.") ||
           strstr(settings->name, "Marlin bugfix-2.");
}

static double ram_step_mm(const struct printer_settings *settings, const struct machine *machine)
{
    double most_mm = 0;
    for (int ram = 0; machine_queues_rams(machine) && ram < machine->extruder.ram_count; ram++)
        most_mm = fmax(most_mm, fmax(1 / printer_settings_ram(settings, machine, ram)->steps_per_mm,
                                     machine->extruder.rams[ram].encoder_mm));
    return most_mm;
}

static void set_up(struct marlin *marlin)
{
    const struct printer_settings *settings = &marlin->greeting.settings;
    const struct machine *machine = marlin->core.machine;
    struct error error;
    if (!printer_settings_suit(settings, machine, &error)) {
        fail(marlin, ALARM_GANTRY_ERROR,
             "its settings do not suit the machine file; run fef doctor");
        return;
    }
    begin_stage(marlin, MARLIN_SETS_UP);
    marlin->counts_live = counts_live(settings);
    marlin->core.traits.ram_step_mm = marlin_is_reprap(marlin) ? 0 : ram_step_mm(settings, machine);
    marlin->core.homes_down = gantry_homes_down(&machine->gantry, settings->z_homes != Z_HOMES_UP);
    if (marlin->needs_m999)
        add(marlin, "M999 S1", SETUP_LINE_S);
    marlin->needs_m999 = false;

    /* RepRapFirmware is to move before it is homed, and Marlin to show each second that it lives.
     */
    add(marlin, marlin_is_reprap(marlin) ? "M564 H0" : "M113 S1", SETUP_LINE_S);
    if (settings->reports_unasked)
        add(marlin, "M154 S0", SETUP_LINE_S);
    struct gcode_lines lines;
    dialect_setup(machine, &lines);
    for (int i = 0; i < lines.count; i++)
        add(marlin, lines.text[i], SETUP_LINE_S);

    /* When Marlin asks for a line again it throws its input away. What is left of the next line may
     * then run unchecked, and so twice. With an absolute E that does no lasting harm. */
    if (!marlin_is_reprap(marlin))
        add(marlin, "M82", SETUP_LINE_S);
    add(marlin, "M400", HOMING_S);
}

/* Marlin's limits for Z would not move with a G92. So its Z is left as it is, the driver keeps the
 * difference, and the limits are off until Z is homed. */
static void rise_unhomed(struct marlin *marlin)
{
    const struct printer_core *core = &marlin->core;
    double z_mm = marlin_is_reprap(marlin) ? core->homing.z_mm : core->writer.at_mm[AXIS_Z];
    marlin->z_shift_mm = z_mm - core->homing.z_mm;
    struct gcode_lines lines = {0};
    gcode_lines_add(&lines, marlin_is_reprap(marlin) ? "G92" : "M211 S0");
    if (marlin_is_reprap(marlin))
        gcode_lines_word(&lines, 'Z', z_mm, 3);
    gcode_lines_add(&lines, "G1");
    gcode_lines_word(&lines, 'Z', z_mm + core->homing.lift_mm, 3);
    gcode_lines_word(
        &lines, 'F',
        60 * fmin(core->motion.limits.speed_mm_s[AXIS_Z], core->machine->gantry.jog_speed_mm_s), 1);
    gcode_lines_add(&lines, "M400");
    for (int i = 0; i < lines.count; i++)
        add(marlin, lines.text[i], HOMING_S);
}

/* The axes are named, or a ram that is an extra axis would be homed too. R0 leaves Z alone. */
static void home(struct printer_core *core)
{
    struct marlin *marlin = (struct marlin *)core;
    bool reprap = marlin_is_reprap(marlin);
    begin_stage(marlin, MARLIN_HOMES);
    marlin->z_shift_mm = 0;
    if (core->homing.xy_only)
        rise_unhomed(marlin);
    add(marlin, !core->homing.xy_only ? "G28 X Y Z" : reprap ? "G28 X Y" : "G28 X Y R0", HOMING_S);
    marlin->homing_line = marlin_sender(marlin)->added;
    if (!core->homing.xy_only && !reprap)
        add(marlin, "M211 S1", SETUP_LINE_S);
}

/* After M112 alone, Marlin's motors run on for 0.7 s. After M410 alone, it may take the axis as
 * homed and go on to the next. It sees them at once only without a number.
 * RepRapFirmware reads nothing from USB until it has homed. */
static void stop_homing(struct printer_core *core)
{
    struct marlin *marlin = (struct marlin *)core;
    struct sender *sender = marlin_sender(marlin);
    if (marlin->stage != MARLIN_HOMES)
        return;
    if (!marlin_is_reprap(marlin) && sender->furthest >= marlin->homing_line &&
        sender->answered < marlin->homing_line) {
        channel_print(sender->channel, "\nM410\nM112\n");
        marlin->needs_reset = true;
        fail(marlin, ALARM_GANTRY_ERROR,
             "homing was ended with M112; if this will not clear, switch the printer off and on");
        return;
    }
    sender_cancel(sender);
    add(marlin, "M400", HOMING_S);
    begin_stage(marlin, MARLIN_GIVES_UP_HOMING);
}

static void end_stage(struct marlin *marlin)
{
    enum marlin_stage stage = marlin->stage;
    marlin->stage = MARLIN_STREAMS;
    if (stage == MARLIN_SETS_UP) {
        printer_core_ready(&marlin->core, marlin->place_mm);
        marlin->core.writer.absolute_e = !marlin_is_reprap(marlin);
    } else if (stage == MARLIN_HOMES) {
        printer_core_homed(&marlin->core, marlin->place_mm, marlin->z_shift_mm);
    } else {
        printer_core_place(&marlin->core, marlin->place_mm);
    }
}

/* While it streams, the printer still obeys, so the rams can be unloaded. */
static void complain(struct marlin *marlin, const char *before, const char *text)
{
    char detail[sizeof marlin->core.fault.detail];
    snprintf(detail, sizeof detail, "%s%s", before, text);
    if (marlin->stage == MARLIN_STREAMS)
        printer_core_alarm(&marlin->core, ALARM_GANTRY_ERROR, "%s", detail);
    else
        fail(marlin, ALARM_GANTRY_ERROR, detail);
}

/* Marlin gives the cause first, in a line of its own. */
static void hear_halt(struct marlin *marlin)
{
    char detail[sizeof marlin->core.fault.detail];
    snprintf(detail, sizeof detail, "it has halted, and must be reset%s%.60s",
             marlin->last_error[0] ? ": " : "", marlin->last_error);
    marlin->needs_reset = true;
    fail(marlin, ALARM_GANTRY_ERROR, detail);
}

static void hear(struct marlin *marlin, const char *text)
{
    const struct marlin_reply reply = marlin_reply_read(text);
    const struct sent_line *line = sender_hear(marlin_sender(marlin), &reply, marlin->time_s);
    switch (reply.kind) {
    case MARLIN_OK:
        marlin->last_error[0] = '\0';
        if (line)
            marlin_stream_answered(marlin, line);
        break;
    case MARLIN_PLACE:
        if (line)
            marlin_stream_placed(marlin, line, &reply);
        break;
    case MARLIN_UNKNOWN_COMMAND:
        if (line && marlin->stage == MARLIN_STREAMS)
            complain(marlin, "it does not know ", line->text);
        break;
    case MARLIN_BUSY:
        if (marlin->stage == MARLIN_STREAMS &&
            sender_late_s(marlin_sender(marlin), marlin->time_s) > BUSY_TOO_LONG_S)
            printer_core_alarm(&marlin->core, ALARM_GANTRY_STALLED,
                               "it is busy with something else, and takes no moves");
        break;
    case MARLIN_WAITS_FOR_USER:
        complain(marlin, "it has been paused at its own panel", "");
        break;
    case MARLIN_REFUSED:
        snprintf(marlin->last_error, sizeof marlin->last_error, "%s", reply.text);
        complain(marlin, "", reply.text);
        break;
    case MARLIN_SWITCH_HIT:
        if (marlin->stage == MARLIN_STREAMS)
            fail(marlin, ALARM_GANTRY_LIMIT, reply.text);
        break;
    case MARLIN_STOPPED:
        marlin->needs_m999 = true;
        fail(marlin, ALARM_GANTRY_ERROR, "it has stopped for an error of its own");
        break;
    case MARLIN_HALTED:
        hear_halt(marlin);
        break;
    case MARLIN_STARTED:
        fail(marlin, ALARM_GANTRY_RESET, "it has lost its place and its settings");
        break;
    default:
        break;
    }
}

static void listen(struct printer_core *core)
{
    struct marlin *marlin = (struct marlin *)core;
    marlin->time_s += clamp(core->now_s - marlin->last_now_s, 0,
                            fmax(LONGEST_TICK_S, 2 * machine_period_s(core->machine)));
    marlin->last_now_s = core->now_s;
    const char *text;
    for (int i = 0; i < MOST_LINES_A_TICK && (text = channel_line(serial_channel(marlin->serial)));
         i++) {
        if (marlin->stage == MARLIN_GREETS)
            greeting_hear(&marlin->greeting, text, marlin->time_s);
        else if (marlin->stage > MARLIN_GREETS)
            hear(marlin, text);
        else if (marlin_reply_read(text).kind == MARLIN_HALTED)
            marlin->needs_reset = true;
    }
    enum serial_state state = serial_poll(marlin->serial);
    if (state == SERIAL_GONE)
        fail(marlin, ALARM_GANTRY_LOST, serial_cause(marlin->serial));
    else if (state == SERIAL_REOPENED)
        greet(marlin, true);
}

static void watch_sender(struct marlin *marlin)
{
    enum sender_trouble trouble = marlin_sender(marlin)->trouble;
    if (trouble == SENDER_SILENT)
        fail(marlin, ALARM_GANTRY_LOST, "it has stopped answering");
    else if (trouble == SENDER_GARBLED)
        fail(marlin, ALARM_GANTRY_LOST, "it keeps asking for the same line again");
    else if (trouble == SENDER_COUNT_LOST)
        fail(marlin, ALARM_GANTRY_RESET, "it has lost its count of the lines");
    else if (marlin->place_asks > MOST_PLACE_ASKS && marlin->stage != MARLIN_STREAMS)
        fail(marlin, ALARM_GANTRY_ERROR, "it does not say where it is");
}

static void speak(struct printer_core *core)
{
    struct marlin *marlin = (struct marlin *)core;
    struct sender *sender = marlin_sender(marlin);
    if ((marlin->stage == MARLIN_GREETS || marlin->stage == MARLIN_SETS_UP) &&
        marlin->time_s > marlin->mend_by_s)
        fail(marlin, ALARM_GANTRY_LOST, "it keeps restarting, or is busy with a job of its own");
    if (marlin->stage == MARLIN_GREETS) {
        greeting_speak(&marlin->greeting, marlin->time_s);
        if (marlin->greeting.stage == GREETING_FAILED)
            fail(marlin, ALARM_GANTRY_LOST, marlin->greeting.failure);
        else if (marlin->greeting.stage == GREETING_DONE)
            set_up(marlin);
    }
    if (marlin->stage <= MARLIN_GREETS)
        return;
    if (marlin->stage != MARLIN_STREAMS && sender_idle(sender)) {
        if (marlin->place_agreed)
            end_stage(marlin);
        else if (marlin->place_asks++ < MOST_PLACE_ASKS)
            sender_add(sender, SENT_REST, "M114");
    }
    if (marlin->stage == MARLIN_STREAMS)
        marlin_stream_feed(marlin);
    sender_speak(sender, marlin->time_s);
    watch_sender(marlin);
}

/* Opening the port afresh resets a Mega 2560, and revives an adapter that has hung. */
static void mend(struct printer_core *core)
{
    struct marlin *marlin = (struct marlin *)core;
    if (!marlin->needs_reset && !serial_channel(marlin->serial)->gone) {
        greet(marlin, false);
        return;
    }
    marlin->stage = MARLIN_REOPENS;
    serial_reopen(marlin->serial);
}

/* The guards that the driver has lifted are put back for the next host. */
static void close_printer(void *device)
{
    struct marlin *marlin = device;
    stop_homing(&marlin->core);
    if (marlin->stage == MARLIN_STREAMS)
        channel_print(serial_channel(marlin->serial),
                      marlin_is_reprap(marlin) ? "M564 H1\n" : "M211 S1\n");
    serial_close(marlin->serial);
    free(marlin);
}

static void *open_printer(const struct device_setup *setup, struct error *error)
{
    static const struct printer_protocol protocol = {
        .listen = listen, .speak = speak, .home = home, .stop_homing = stop_homing, .mend = mend};
    const struct gantry_spec *gantry = &setup->machine->gantry;
    struct marlin *marlin = calloc(1, sizeof *marlin);
    if (!marlin) {
        error_set(error, "out of memory");
        return NULL;
    }
    const struct printer_traits traits = marlin_stream_traits(setup->machine);
    printer_core_init(&marlin->core, setup->machine, &protocol, &traits);
    int baud = marlin_is_reprap(marlin) ? MARLIN_OTHER_BAUD : MARLIN_BAUD;
    marlin->serial = serial_open(
        &(struct port_settings){.path = gantry->port, .baud = gantry->baud ? gantry->baud : baud},
        error);
    if (!marlin->serial) {
        free(marlin);
        return NULL;
    }
    marlin->core.moves_unhomed = true;
    marlin->last_now_s = NAN;
    greet(marlin, true);
    if (printer_core_await_ready(&marlin->core, error)) {
        marlin->last_now_s = NAN;
        return marlin;
    }

    /* A mismatch needs more words than a fault has room for. */
    if (marlin->greeting.stage == GREETING_DONE)
        printer_settings_suit(&marlin->greeting.settings, setup->machine, error);
    close_printer(marlin);
    return NULL;
}

#define PRINTER_DRIVER(driver_name)                                                                \
    {                                                                                              \
        .name = (driver_name), .open = open_printer, .close = close_printer,                       \
        .read = printer_core_read, .motion = printer_core_motion, .queue = printer_core_queue,     \
        .home = printer_core_home, .home_xy = printer_core_home_xy, .halt = printer_core_halt,     \
        .recover = printer_core_recover, .write = printer_core_write,                              \
    }

const struct gantry_driver marlin_gantry_driver = PRINTER_DRIVER("marlin");
const struct gantry_driver reprap_gantry_driver = PRINTER_DRIVER("reprapfirmware");
