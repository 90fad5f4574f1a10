/* The part of the Grbl family's protocol that a sender of straight moves meets. */
#include "tests/drivers/grbl/fake_grbl.h"

#include "engine/base/maths.h"
#include "tests/drivers/grbl/fake_planner.h"
#include "tests/drivers/grbl/fake_settings.h"

#include <stdlib.h>
#include <string.h>

enum { RESET_MS = 2, ALARM_MS = 500, HOMING_MS = 700, PARSE_MS = 2, BOOTLOADER_MS = 7000 };
enum { LINE_BYTES = 80, RING_BYTES = 1024, OFFSET_EVERY = 30, NO_ANSWER = -1, ALL_AXES = 7 };

/* From LOCKED on, it takes no G-code. */
enum state { IDLE, RUN, BRAKING, HELD, LOCKED, CRITICAL, HOMING, STARTING };

struct fake_grbl_setup fake_grbl_setup;
static double *const settings = fake_grbl_setup.settings;
static bool hal, fluid;

static struct {
    enum state state;
    bool lock_on_start, asked, was_on_limit;
    int busy_ms, parse_ms; /* for the first, it attends to nothing */
    int reports, alarm, homing_axes, homed_axes;
    bool in_bootloader;
    struct planner planner;
    double feed_mm_s, target_mm[AXES];
    unsigned char ring[RING_BYTES];
    unsigned taken, received;
    char line[LINE_BYTES + 1];
    size_t line_count;
} grbl;

static void install(void)
{
    hal = peer.kind == &fake_grbl_hal;
    fluid = peer.kind == &fake_fluidnc;
    fake_settings_install();
}

/* For which Grbl attends to nothing after it has stopped. */
static int idle_delay_ms(void)
{
    return hal || fluid || settings[1] == 255 ? 0 : (int)settings[1];
}

static void power_on(void)
{
    memset(&grbl, 0, sizeof grbl);
    planner_reset(&grbl.planner, settings, (double[AXES]){0});
    grbl.state = STARTING;
    grbl.busy_ms = (int)(peer.boot_s / PEER_STEP_S);
    grbl.in_bootloader = fake_grbl_setup.mega;
    grbl.lock_on_start = settings[22] != 0 && !fake_grbl_setup.holds_unhomed;
    if (fluid)
        peer_say("[MSG:INFO: FluidNC v4.0.4]\r\n");
}

static void start(void)
{
    planner_reset(&grbl.planner, settings, grbl.planner.at_mm);
    memcpy(grbl.target_mm, grbl.planner.at_mm, sizeof grbl.target_mm);
    grbl.taken = grbl.received;
    grbl.line_count = 0;
    grbl.feed_mm_s = grbl.reports = grbl.parse_ms = 0;
    grbl.asked = grbl.in_bootloader = false;
    grbl.state = grbl.lock_on_start ? LOCKED : IDLE;
    peer_say("\r\n%s ['$' for help]\r\n", fake_grbl_setup.banner);
    if (grbl.lock_on_start)
        peer_say("[MSG:'$H'|'$X' to unlock]\r\n");
}

/* It says so once its motors are idle. */
static void raise_alarm(int number, enum state then)
{
    grbl.alarm = number;
    grbl.lock_on_start = true;
    grbl.state = then;
    grbl.busy_ms = ALARM_MS + (number == 2 ? 0 : idle_delay_ms());
}

static void announce_alarm(void)
{
    if (grbl.alarm && grbl.busy_ms == ALARM_MS)
        peer_say("ALARM:%d\r\n", grbl.alarm);
    if (grbl.alarm && grbl.busy_ms == 1 && grbl.state == CRITICAL)
        peer_say("[MSG:Reset to continue]\r\n");
    grbl.alarm = grbl.busy_ms > 1 ? grbl.alarm : 0;
}

static void reset(void)
{
    bool moving = grbl.state == RUN || grbl.state == BRAKING;
    peer.misuses += moving;
    if (moving || grbl.state == HOMING) {
        raise_alarm(moving ? 3 : 6, STARTING);
        return;
    }
    grbl.lock_on_start = grbl.state >= LOCKED && grbl.lock_on_start;
    grbl.state = STARTING;
    grbl.busy_ms = (int)fmax(grbl.busy_ms, RESET_MS + idle_delay_ms());
}

static void hold(void)
{
    grbl.planner.braking = grbl.state < LOCKED;
    if (grbl.state <= RUN)
        grbl.state = grbl.state == RUN ? BRAKING : HELD;
}

static unsigned free_blocks(void)
{
    return fake_settings_blocks() - (grbl.planner.tail - grbl.planner.head);
}

static void hear(unsigned char byte)
{
    bool in_command = grbl.state == HOMING || (grbl.line_count && grbl.line[0] == '$');
    bool as_text = settings[39] == 0 && in_command;
    if (grbl.in_bootloader) {
        grbl.busy_ms = BOOTLOADER_MS;
    } else if ((byte == '?' && !as_text) || (byte == 0x80 && hal)) {
        grbl.asked = true;
    } else if (byte == '!') {
        hold();
    } else if (byte == '~') {
        grbl.planner.braking = grbl.planner.braking && grbl.state != HELD;
        grbl.state = grbl.state == HELD ? IDLE : grbl.state;
    } else if (byte == 0x18) {
        if (!(hal && fake_grbl_setup.emergency_stop))
            reset();
    } else if (grbl.received - grbl.taken == fake_settings_buffer_bytes()) {
        peer.misuses++;
    } else if (byte < 0x80) {
        grbl.ring[grbl.received++ % RING_BYTES] = byte;
    }
}

static void report(void)
{
    static const char *const names[] = {"Idle",  "Run",   "Hold:1", "Hold:0",
                                        "Alarm", "Alarm", "Home"};
    const double *at_mm = grbl.planner.at_mm, *offset_mm = fake_grbl_setup.offset_mm;
    int mask = (int)settings[10], work = !(mask & 1);
    peer_say("<%s|%cPos:%.3f,%.3f,%.3f%s", names[grbl.state], work ? 'W' : 'M',
             at_mm[0] - work * offset_mm[0], at_mm[1] - work * offset_mm[1],
             at_mm[2] - work * offset_mm[2], hal ? ",0.000" : "");
    if (mask & 2)
        peer_say("|Bf:%u,%u", free_blocks(),
                 fake_settings_buffer_bytes() - (grbl.received - grbl.taken));
    peer_say("%s|FS:%.0f,0", hal ? "|Ln:0" : "", grbl.planner.speed_mm_s * 60);
    if ((peer.on_limit || fake_grbl_setup.emergency_stop) && (!hal || fake_settings_bit(10, 4)))
        peer_say("|Pn:%s", peer.on_limit ? "X" : "E");
    if (grbl.reports % OFFSET_EVERY == 0 && (!hal || fake_settings_bit(10, 5)))
        peer_say("|WCO:%.3f,%.3f,%.3f", offset_mm[0], offset_mm[1], offset_mm[2]);
    peer_say(grbl.reports++ % OFFSET_EVERY == 1 ? "|Ov:100,100,100>\r\n" : ">\r\n");
    grbl.asked = false;
}

static int move(double to_mm[AXES])
{
    for (int axis = 0; axis < AXES; axis++)
        if (!fake_settings_allow(axis, to_mm[axis], grbl.homed_axes >> axis & 1)) {
            raise_alarm(2, CRITICAL);
            return NO_ANSWER;
        }
    memcpy(grbl.target_mm, to_mm, sizeof grbl.target_mm);
    planner_add(&grbl.planner, to_mm, grbl.feed_mm_s);
    return 0;
}

static bool known_code(double code)
{
    return code == 1 || code == 21 || code == 53 || code == 90 || code == 91 || code == 94;
}

static int run_gcode(char *at)
{
    double to_mm[AXES], offset_share = strstr(at, "G53") ? 0 : 1;
    bool moves = false, relative = strstr(at, "G91");
    memcpy(to_mm, grbl.target_mm, sizeof to_mm);
    while (*at) {
        char letter = *at++, digits[LINE_BYTES] = "";
        size_t count = strspn(at, "-.0123456789");
        if (letter < 'A' || letter > 'Z' || !count)
            return count || letter < 'A' ? 1 : 2;
        double value = strtod(memcpy(digits, at, count), NULL);
        at += count;
        if (letter >= 'X' && relative)
            to_mm[letter - 'X'] += value;
        else if (letter >= 'X')
            to_mm[letter - 'X'] = value + offset_share * fake_grbl_setup.offset_mm[letter - 'X'];
        else if (letter == 'F')
            grbl.feed_mm_s = value / 60;
        else if (letter != 'G' || !known_code(value))
            return 20;
        moves = moves || letter >= 'X';
    }
    return !moves ? 0 : grbl.feed_mm_s > 0 ? move(to_mm) : 22;
}

static int begin_homing(int axes)
{
    if (settings[22] == 0 || (axes && !fluid && !fake_settings_bit(22, 1)))
        return 5;
    int all = hal ? (int)settings[44] | (int)settings[45] | (int)settings[46]
                  : fake_grbl_setup.phases[0] | fake_grbl_setup.phases[1];
    grbl.homing_axes = axes ? axes : all;
    grbl.state = HOMING;
    grbl.busy_ms = HOMING_MS;
    return NO_ANSWER;
}

static int unlock(void)
{
    if (grbl.state != LOCKED)
        return 0;
    if (hal && fake_settings_bit(22, 2) && grbl.homed_axes != ALL_AXES)
        return 46;
    peer_say("[MSG:Caution: Unlocked]\r\n");
    fake_grbl_setup.holds_unhomed = false;
    grbl.state = IDLE;
    return 0;
}

static int run_command(char *line)
{
    if (grbl.state == RUN)
        return 8;
    if (strcmp(line, "H") == 0)
        return begin_homing(0);
    if (strcmp(line, "HX") == 0 || strcmp(line, "HY") == 0)
        return begin_homing(1 << (line[1] - 'X'));
    if (strncmp(line, "J=", 2) == 0)
        return grbl.state == IDLE ? run_gcode(line + 2) : 8;
    return strcmp(line, "X") == 0 ? unlock() : fake_settings_command(line);
}

static void run_line(void)
{
    grbl.line[grbl.line_count] = '\0';
    int status = grbl.line_count == LINE_BYTES          ? 11
                 : grbl.line[0] == '$'                  ? run_command(grbl.line + 1)
                 : grbl.line[0] && grbl.state == LOCKED ? 9
                                                        : run_gcode(grbl.line);
    grbl.line_count = 0;
    if (status > 0)
        peer_say("error:%d\r\n", status);
    else if (status == 0)
        peer_say("ok\r\n");
}

/* Returns whether it is still at work on a line. */
static bool parse(void)
{
    if (grbl.parse_ms == 1 && !free_blocks())
        return false;
    if (grbl.parse_ms && --grbl.parse_ms == 0)
        run_line();
    while (!grbl.parse_ms && grbl.taken != grbl.received) {
        char byte = (char)grbl.ring[grbl.taken++ % RING_BYTES];
        if (byte == '\n' || byte == '\r')
            grbl.parse_ms = hal ? 1 : PARSE_MS;
        else if (byte > ' ' && grbl.line_count < LINE_BYTES)
            grbl.line[grbl.line_count++] = byte;
    }
    return grbl.parse_ms > 0;
}

static void finish_homing(void)
{
    double at_mm[AXES];
    if (fake_grbl_setup.switch_broken) {
        raise_alarm(9, STARTING);
        return;
    }
    memcpy(at_mm, grbl.planner.at_mm, sizeof at_mm);
    for (int axis = 0; axis < AXES; axis++) {
        if (!(grbl.homing_axes >> axis & 1))
            continue;
        at_mm[axis] = fake_settings_home_mm(axis);
        peer.at_mm[axis] = fake_settings_bit(23, axis) ? 0 : ((double[AXES])PEER_TRAVEL_MM)[axis];
    }
    grbl.homed_axes |= grbl.homing_axes;
    planner_reset(&grbl.planner, settings, at_mm);
    memcpy(grbl.target_mm, at_mm, sizeof at_mm);
    peer.on_limit = false;
    if (grbl.asked)
        report();
    peer_say("ok\r\n");
    grbl.state = fake_grbl_setup.holds_unhomed && grbl.homed_axes != ALL_AXES ? LOCKED : IDLE;
}

static void run_motors(void)
{
    double was_mm[AXES];
    memcpy(was_mm, grbl.planner.at_mm, sizeof was_mm);
    if (peer.jammed && grbl.state == RUN)
        return;
    if (!planner_step(&grbl.planner, hal ? 85 : fluid ? 105 : 45)) {
        grbl.state = grbl.state == RUN ? IDLE : HELD;
        grbl.busy_ms = idle_delay_ms();
    }
    for (int axis = 0; axis < AXES; axis++)
        peer.at_mm[axis] += grbl.planner.at_mm[axis] - was_mm[axis];
}

static void watch_inputs(void)
{
    if (peer.hold)
        hold();
    peer.hold = false;
    if (peer.on_limit && !grbl.was_on_limit && settings[21] != 0 && grbl.state < LOCKED)
        raise_alarm(1, CRITICAL);
    if (fake_grbl_setup.emergency_stop && grbl.state < (hal ? CRITICAL : LOCKED))
        raise_alarm(fluid ? 13 : 10, CRITICAL);
    grbl.was_on_limit = peer.on_limit;
}

static void step(void)
{
    watch_inputs();
    announce_alarm();
    fake_grbl_setup.lowest_z_mm = fmin(fake_grbl_setup.lowest_z_mm, peer.at_mm[AXIS_Z]);
    bool reports_homing = fluid || (hal && fake_settings_bit(10, 12));
    if (grbl.asked &&
        (grbl.state == HOMING ? reports_homing : grbl.state == CRITICAL && (hal || fluid)))
        report();
    if (grbl.busy_ms > 0 && --grbl.busy_ms > 0)
        return;
    if (grbl.state == STARTING)
        start();
    else if (grbl.state == HOMING)
        finish_homing();
    if (grbl.state > LOCKED)
        return;
    if (grbl.asked)
        report();
    bool parsing = grbl.state != BRAKING && grbl.state != HELD && parse();
    if (grbl.state == IDLE && (fluid || !parsing) && grbl.planner.head != grbl.planner.tail)
        grbl.state = RUN;
    else if (grbl.state == RUN || grbl.state == BRAKING)
        run_motors();
}

#define FAKE_GRBL(its_name)                                                                        \
    {                                                                                              \
        .name = (its_name), .driver = "grbl", .baud = 115200, .line_ends = "\n",                   \
        .install = install, .power_on = power_on, .hear = hear, .step = step                       \
    }

const struct peer_kind fake_grbl = FAKE_GRBL("Grbl"), fake_grbl_hal = FAKE_GRBL("grblHAL"),
                       fake_fluidnc = FAKE_GRBL("FluidNC");
