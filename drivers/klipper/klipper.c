/* The klipper gantry driver. One script is out at a time, so none runs behind a refused one. */
#include "drivers/klipper/feed.h"
#include "drivers/klipper/reports.h"
#include "drivers/serial/driver_clock.h"
#include "engine/base/maths.h"

#include <stdlib.h>

#define SILENT_S 3.0
#define ANSWER_S 5.0   /* beyond the motion that is sent */
#define HOMING_S 300.0 /* also the wait for another program's moves */
#define POLL_S 1.0     /* of a link without reports */
#define SAME_PLACE_MM 0.005

enum { EVENTS_IN_A_TICK = 2048, WARMING_MS = 400 };

enum errand {
    ERRAND_NONE,
    ERRAND_LINK, /* no script, but the link's own opening or shutdown */
    ERRAND_SETUP,
    ERRAND_HEIGHT,
    ERRAND_HOMING,
    ERRAND_MOTION,
    ERRAND_REST,
};

struct klipper {
    struct printer_core core;
    struct klipper_link *link;
    struct klipper_traits traits;
    struct klipper_feed feed;
    struct klipper_reports reports;
    struct klipper_script script;

    enum errand errand;
    double asked_s, heard_s, patience_s; /* the first two by driver_clock_now_s */
    uint64_t asked_pieces;
    double told_mm[AXES]; /* by the errand's M114; NaN until then */
    double z_shift_mm;
    bool scaled; /* by another program, which is undone before the rams are unloaded */
};

static struct klipper *klipper_of(struct printer_core *core)
{
    return (struct klipper *)core;
}

static void begin_errand(struct klipper *klipper, enum errand errand, double patience_s)
{
    klipper->errand = errand;
    klipper->asked_s = driver_clock_now_s();
    klipper->patience_s = patience_s;
}

static void send_script(struct klipper *klipper, enum errand errand, double patience_s)
{
    begin_errand(klipper, errand, patience_s);
    klipper->asked_pieces = klipper->core.pieces;
    klipper->told_mm[AXIS_X] = NAN;
    klipper->reports.end_s = NAN;
    klipper->link->send(klipper->link, klipper->script.text);
    klipper->script.length = 0;
}

static void send_and_ask_place(struct klipper *klipper, enum errand errand, double patience_s)
{
    klipper_script_add(&klipper->script, "M400\nM114");
    send_script(klipper, errand, patience_s);
}

static void set_up(struct klipper *klipper, const struct klipper_traits *traits)
{
    struct printer_core *core = &klipper->core;
    struct gcode_lines lines;
    klipper->traits = *traits;
    klipper_reports_forget(&klipper->reports);
    core->homes_down = gantry_homes_down(&core->machine->gantry, !traits->homes_up);
    core->cannot_home_xy = traits->cannot_home_xy;
    dialect_setup(core->machine, &lines);
    klipper_script_add_lines(&klipper->script, &lines);

    /* Meanwhile its clock gets known, and the load cells give their first samples. */
    if (traits->reports)
        klipper_script_add(&klipper->script, "G4 P%d", WARMING_MS);
    send_and_ask_place(klipper, ERRAND_SETUP, KLIPPER_START_S);
}

/* A homing script may leave any mode behind. */
static void send_homing(struct klipper *klipper)
{
    struct printer_core *core = &klipper->core;
    struct klipper_script *script = &klipper->script;
    klipper_script_add(script, "M204 S%.2f", core->machine->gantry.accel_mm_s2);
    core->writer.accel_mm_s2 = INFINITY;
    if (core->homing.xy_only && core->homing.lift_mm > 0)
        klipper_script_add(script, "G91\nG1 Z%.3f F%.1f\nG90", core->homing.lift_mm,
                           60 * fmin(core->machine->gantry.jog_speed_mm_s,
                                     core->motion.limits.speed_mm_s[AXIS_Z]));
    klipper_script_add(script, "G28%s\nG90\nM83", core->homing.xy_only ? " X Y" : "");
    send_and_ask_place(klipper, ERRAND_HOMING, HOMING_S);
}

/* The height goes in a script of its own, as nothing may move if Klipper does not know the word. */
static void begin_homing(struct klipper *klipper)
{
    klipper->z_shift_mm = 0;
    if (!klipper->core.homing.xy_only) {
        send_homing(klipper);
        return;
    }
    klipper_script_add(&klipper->script, "SET_KINEMATIC_POSITION Z=%.3f SET_HOMED=z",
                       klipper->core.homing.z_mm);
    send_and_ask_place(klipper, ERRAND_HEIGHT, ANSWER_S);
}

/* Klipper has other users, such as a web page with buttons. */
static void check_place(struct klipper *klipper, const double end_mm[AXES])
{
    struct printer_core *core = &klipper->core;
    if (core->phase == PRINTER_READY && distance_mm(end_mm, core->writer.at_mm) > SAME_PLACE_MM)
        printer_core_fail(core, ALARM_GANTRY_STALLED, "another program has moved the printer");
}

static void end_errand(struct klipper *klipper)
{
    struct printer_core *core = &klipper->core;
    enum errand errand = klipper->errand;
    klipper->errand = ERRAND_NONE;
    if (errand == ERRAND_MOTION || errand == ERRAND_NONE)
        return;
    if (isnan(klipper->told_mm[AXIS_X])) {
        printer_core_fail(core, ALARM_GANTRY_ERROR, "Klipper gives no place for M114");
    } else if (errand == ERRAND_SETUP) {
        klipper_feed_start(&klipper->feed, core, klipper->traits.long_queue);
        printer_core_ready(core, klipper->told_mm);
    } else if (errand == ERRAND_HEIGHT) {
        klipper->z_shift_mm = klipper->told_mm[AXIS_Z] - core->homing.z_mm;
        send_homing(klipper);
    } else if (errand == ERRAND_HOMING) {
        printer_core_homed(core, klipper->told_mm, klipper->z_shift_mm);
    } else {
        printer_core_rested(core, klipper->asked_pieces);
        check_place(klipper, klipper->told_mm);
    }
}

static void hear_output(struct klipper *klipper, const char *line)
{
    if (klipper->errand == ERRAND_HEIGHT && strstr(line, "Unknown command")) {
        klipper->core.cannot_home_xy = true;
        printer_core_fail(&klipper->core, ALARM_GANTRY_ERROR,
                          "Klipper needs [force_move] with enable_force_move: True in printer.cfg");
    }

    /* A script that a shutdown cuts short is answered as if it had run. The cause comes with
     * the next status, and the mirror stands until then. */
    if (strcmp(line, "// Klipper state: Shutdown") == 0) {
        begin_errand(klipper, ERRAND_LINK, SILENT_S);
        printer_core_shift(&klipper->core, -SILENT_S);
    }
    klipper_read_place(line, klipper->told_mm);
}

static void hear_status(struct klipper *klipper, const struct klipper_event *event)
{
    struct printer_core *core = &klipper->core;
    const struct klipper_status *status = &event->status;
    bool settled = klipper->errand == ERRAND_NONE; /* it has taken all that was sent */
    klipper_reports_date(&klipper->reports, status->now_s, event->heard_s);
    if (core->phase != PRINTER_READY)
        return;
    if (core->homed && !status->homed)
        printer_core_fail(core, ALARM_GANTRY_RESET, "Klipper has switched its motors off");
    else if (status->modes_changed)
        printer_core_fail(core, ALARM_GANTRY_ERROR,
                          "another program has changed Klipper's G90 or M83");
    else if (settled)
        check_place(klipper, status->end_mm);
    if (status->scaled)
        printer_core_alarm(core, ALARM_GANTRY_ERROR,
                           "another program changed Klipper's speed or flow; use fef's overrides");
    klipper->scaled = status->scaled;
    if (core->phase == PRINTER_READY)
        klipper_reports_follow(&klipper->reports, core, status,
                               settled && klipper->feed.flushed ? klipper->feed.flushed_clock_s
                                                                : NAN);
}

static void hear(struct klipper *klipper, const struct klipper_event *event)
{
    struct printer_core *core = &klipper->core;
    klipper->heard_s = event->heard_s;
    if (event->kind == KLIPPER_SAMPLE)
        klipper_reports_keep(&klipper->reports, &event->sample);
    if (core->phase == PRINTER_DOWN)
        return;
    switch (event->kind) {
    case KLIPPER_READY:
        set_up(klipper, &event->traits);
        break;
    case KLIPPER_ACCEPTED:
        if (klipper->errand != ERRAND_LINK)
            end_errand(klipper);
        break;
    case KLIPPER_REFUSED:
        if (klipper->errand != ERRAND_LINK)
            printer_core_fail(
                core, strstr(event->text, "out of range") ? ALARM_GANTRY_LIMIT : ALARM_GANTRY_ERROR,
                "Klipper: %s", event->text);
        break;
    case KLIPPER_OUTPUT:
        hear_output(klipper, event->text);
        break;
    case KLIPPER_STATUS:
        hear_status(klipper, event);
        break;
    case KLIPPER_SAMPLE:
        break;
    case KLIPPER_SHUTDOWN:
        printer_core_fail(core,
                          strstr(event->text, "M112") || strstr(event->text, "webhooks request")
                              ? ALARM_EMERGENCY_STOP
                              : ALARM_GANTRY_ERROR,
                          "Klipper has shut down: %s", event->text);
        break;
    case KLIPPER_GONE:
        printer_core_fail(core, ALARM_GANTRY_LOST, "%s", event->text);
        break;
    }
}

static void listen(struct printer_core *core)
{
    struct klipper *klipper = klipper_of(core);
    struct klipper_event event;
    for (int i = 0; i < EVENTS_IN_A_TICK && klipper->link->next(klipper->link, &event); i++)
        hear(klipper, &event);
    double now_s = driver_clock_now_s();
    klipper->reports.now_s = now_s + klipper->reports.offset_s;
    if (klipper->reports.now_s >= klipper->reports.end_s)
        printer_core_rested(core, klipper->asked_pieces);
    if (klipper->errand != ERRAND_NONE && now_s - klipper->asked_s > klipper->patience_s)
        printer_core_fail(core, ALARM_GANTRY_LOST, "Klipper has not answered for %.0f s",
                          klipper->patience_s);
    else if (klipper->traits.reports && core->phase != PRINTER_MENDING &&
             now_s - klipper->heard_s > SILENT_S)
        printer_core_fail(core, ALARM_GANTRY_LOST, "Klipper has been silent for %.0f s", SILENT_S);
}

/* Without reports, this also shows whether Klipper is still there. */
static bool must_ask_for_rest(const struct klipper *klipper)
{
    const struct printer_core *core = &klipper->core;
    bool awaited = printer_core_awaits_rest(core);
    bool long_ago = driver_clock_now_s() - klipper->asked_s > POLL_S;
    if (klipper->traits.reports)
        return awaited && long_ago && isnan(klipper->reports.end_s);
    return awaited || (long_ago && !(motion_left_s(&core->motion) > 0));
}

static void speak(struct printer_core *core)
{
    struct klipper *klipper = klipper_of(core);
    if (klipper->errand != ERRAND_NONE)
        return;
    if (core->phase == PRINTER_HOMING)
        begin_homing(klipper);
    if (core->phase != PRINTER_READY)
        return;
    if (klipper->scaled)
        klipper_script_add(&klipper->script, "M220 S100\nM221 S100");
    klipper->scaled = false;
    klipper_feed_fill(&klipper->feed, core, &klipper->script);
    if (klipper->script.length > 0)
        send_script(klipper, ERRAND_MOTION,
                    ANSWER_S + printer_core_sent_clock_s(core) - core->motion.now_s);
    else if (must_ask_for_rest(klipper))
        send_and_ask_place(klipper, ERRAND_REST, ANSWER_S);
}

/* It begins in speak, once no script is out. */
static void home(struct printer_core *core)
{
    if (core->homing.xy_only && core->cannot_home_xy)
        printer_core_fail(core, ALARM_GANTRY_ERROR,
                          "this Klipper cannot home X and Y alone; fef doctor says why");
}

/* Nothing but a shutdown interrupts a G28. */
static void stop_homing(struct printer_core *core)
{
    struct klipper *klipper = klipper_of(core);
    klipper->link->stop(klipper->link);
    printer_core_fail(core, ALARM_GANTRY_RESET, "Klipper was shut down to stop its homing");
}

static void mend(struct printer_core *core)
{
    struct klipper *klipper = klipper_of(core);
    begin_errand(klipper, ERRAND_LINK, 2 * KLIPPER_START_S);
    klipper->link->reopen(klipper->link);
}

static const struct printer_protocol protocol = {
    .listen = listen, .speak = speak, .home = home, .stop_homing = stop_homing, .mend = mend};

static void close_klipper(void *device)
{
    struct klipper *klipper = device;
    if (klipper->link && klipper->core.phase == PRINTER_HOMING)
        stop_homing(&klipper->core);
    if (klipper->link)
        klipper->link->close(klipper->link);
    free(klipper);
}

static bool open_link(struct klipper *klipper, const struct machine *machine, struct error *error)
{
    const char *port = machine->gantry.port;
    struct klipper_survey survey;
    if (!klipper_is_terminal(port)) {
        klipper->link = klipper_socket_open(machine, error);
        return klipper->link;
    }
    klipper->link = klipper_terminal_open(port, true, &survey, error);
    return klipper->link && klipper_suits(&survey, machine, error);
}

static void *open_klipper(const struct device_setup *setup, struct error *error)
{
    struct klipper *klipper = calloc(1, sizeof *klipper);
    if (!klipper) {
        error_set(error, "out of memory");
        return NULL;
    }
    printer_core_init(&klipper->core, setup->machine, &protocol, &(struct printer_traits){0});
    klipper_reports_forget(&klipper->reports);
    if (open_link(klipper, setup->machine, error) &&
        printer_core_await_ready(&klipper->core, error))
        return klipper;
    close_klipper(klipper);
    return NULL;
}

static bool take_sample(void *device, int ram, struct cell_sample *sample)
{
    struct klipper *klipper = device;
    return klipper_reports_take(&klipper->reports, &klipper->core, ram, sample);
}

const struct gantry_driver klipper_gantry_driver = {
    .name = "klipper",
    .open = open_klipper,
    .close = close_klipper,
    .read = printer_core_read,
    .motion = printer_core_motion,
    .queue = printer_core_queue,
    .home = printer_core_home,
    .home_xy = printer_core_home_xy,
    .halt = printer_core_halt,
    .recover = printer_core_recover,
    .write = printer_core_write,
    .cell = take_sample,
};
