/* The part of Grbl 1.1h's and grblHAL's protocol that a sender of straight moves meets. */
#include "tests/drivers/grbl/fake_grbl.h"

#include "engine/base/maths.h"
#include "tests/drivers/grbl/fake_planner.h"

#include <stdlib.h>
#include <string.h>

enum { RESET_MS = 2, ALARM_MS = 500, HOMING_MS = 700, PARSE_MS = 2 };
enum { LINE_BYTES = 80, RING_BYTES = 1024, OFFSET_EVERY = 30, NO_ANSWER = -1 };

/* From LOCKED on, it takes no G-code. */
enum state { IDLE, RUN, BRAKING, HELD, LOCKED, CRITICAL, HOMING, STARTING };

struct fake_grbl_setup fake_grbl_setup;
static double *const settings = fake_grbl_setup.settings;
static bool hal;

static struct {
    enum state state;
    bool lock_on_start, asked, was_on_limit;
    int busy_ms, parse_ms; /* for the first, it attends to nothing */
    int reports, alarm;
    struct planner planner;
    double feed_mm_s, target_mm[AXES];
    unsigned char ring[RING_BYTES];
    unsigned taken, received;
    char line[LINE_BYTES + 1];
    size_t line_count;
} grbl;

static void install(void)
{
    static const double stock[][2] = {{0, 10},     {1, 25},     {10, 1},     {11, 0.01}, {13, 0},
                                      {20, 1},     {21, 1},     {22, 1},     {23, 3},    {24, 300},
                                      {25, 3000},  {27, 1},     {100, 80},   {101, 80},  {102, 400},
                                      {110, 6000}, {111, 6000}, {112, 1200}, {120, 250}, {121, 300},
                                      {122, 100},  {130, 205},  {131, 205},  {132, 20}};
    hal = peer.kind == &fake_grbl_hal;
    fake_grbl_setup = (struct fake_grbl_setup){.banner = hal ? "GrblHAL 1.1f" : "Grbl 1.1h"};
    for (size_t i = 0; i < COUNT_OF(fake_grbl_setup.settings); i++)
        settings[i] = NAN;
    for (size_t i = 0; i < COUNT_OF(stock); i++)
        settings[(int)stock[i][0]] = stock[i][1];
}

static void power_on(void)
{
    memset(&grbl, 0, sizeof grbl);
    planner_reset(&grbl.planner, settings, (double[AXES]){0});
    grbl.state = STARTING;
    grbl.busy_ms = (int)(peer.boot_s / PEER_STEP_S);
    grbl.lock_on_start = settings[22] != 0;
}

static void start(void)
{
    planner_reset(&grbl.planner, settings, grbl.planner.at_mm);
    memcpy(grbl.target_mm, grbl.planner.at_mm, sizeof grbl.target_mm);
    grbl.taken = grbl.received;
    grbl.line_count = 0;
    grbl.feed_mm_s = grbl.reports = grbl.parse_ms = 0;
    grbl.asked = false;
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
    grbl.busy_ms = ALARM_MS + (hal || number == 2 ? 0 : (int)settings[1]);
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
    grbl.busy_ms = (int)fmax(grbl.busy_ms, RESET_MS + (hal ? 0 : settings[1]));
}

static void hold(void)
{
    grbl.planner.braking = grbl.state < LOCKED;
    if (grbl.state <= RUN)
        grbl.state = grbl.state == RUN ? BRAKING : HELD;
}

static unsigned buffer_bytes(void)
{
    return hal ? RING_BYTES : 128;
}

static unsigned free_blocks(void)
{
    return (hal ? 100 : 15) - (grbl.planner.tail - grbl.planner.head);
}

static void hear(unsigned char byte)
{
    if (byte == '?') {
        grbl.asked = true;
    } else if (byte == '!') {
        hold();
    } else if (byte == '~') {
        grbl.planner.braking = grbl.planner.braking && grbl.state != HELD;
        grbl.state = grbl.state == HELD ? IDLE : grbl.state;
    } else if (byte == 0x18) {
        reset();
    } else if (grbl.received - grbl.taken == buffer_bytes()) {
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
        peer_say("|Bf:%u,%u", free_blocks(), buffer_bytes() - (grbl.received - grbl.taken));
    peer_say("%s|FS:%.0f,0", hal ? "|Ln:0" : "", grbl.planner.speed_mm_s * 60);
    if (peer.on_limit || fake_grbl_setup.emergency_stop)
        peer_say("|Pn:%s", peer.on_limit ? "X" : "E");
    if (grbl.reports % OFFSET_EVERY == 0)
        peer_say("|WCO:%.3f,%.3f,%.3f", offset_mm[0], offset_mm[1], offset_mm[2]);
    peer_say(grbl.reports++ % OFFSET_EVERY == 1 ? "|Ov:100,100,100>\r\n" : ">\r\n");
    grbl.asked = false;
}

static int move(double to_mm[AXES])
{
    for (int axis = 0; axis < AXES && settings[20] != 0; axis++)
        if (to_mm[axis] > 0 || to_mm[axis] < -settings[130 + axis]) {
            raise_alarm(2, CRITICAL);
            return NO_ANSWER;
        }
    memcpy(grbl.target_mm, to_mm, sizeof grbl.target_mm);
    planner_add(&grbl.planner, to_mm, grbl.feed_mm_s);
    return 0;
}

static bool known_code(double code)
{
    return code == 1 || code == 21 || code == 53 || code == 90 || code == 94;
}

static int run_gcode(char *at)
{
    double to_mm[AXES], offset_share = strstr(at, "G53") ? 0 : 1;
    bool moves = false;
    memcpy(to_mm, grbl.target_mm, sizeof to_mm);
    while (*at) {
        char letter = *at++, digits[LINE_BYTES] = "";
        size_t count = strspn(at, "-.0123456789");
        if (letter < 'A' || letter > 'Z' || !count)
            return count || letter < 'A' ? 1 : 2;
        double value = strtod(memcpy(digits, at, count), NULL);
        at += count;
        if (letter >= 'X')
            to_mm[letter - 'X'] = value + offset_share * fake_grbl_setup.offset_mm[letter - 'X'];
        else if (letter == 'F')
            grbl.feed_mm_s = value / 60;
        else if (letter != 'G' || !known_code(value))
            return 20;
        moves = moves || letter >= 'X';
    }
    return !moves ? 0 : grbl.feed_mm_s > 0 ? move(to_mm) : 22;
}

static int run_command(const char *line)
{
    char *end;
    unsigned long number = strtoul(line, &end, 10);
    if (grbl.state == RUN)
        return 8;
    if (strcmp(line, "I") == 0) {
        peer_say("[VER:1.1h.20190830:]\r\n[OPT:%s]\r\n", hal ? "VNMSL,100,1024,4,0" : "V,15,128");
    } else if (strcmp(line, "$") == 0) {
        for (int i = 0; i < (int)COUNT_OF(fake_grbl_setup.settings); i++)
            if (!isnan(settings[i]))
                peer_say("$%d=%.*f\r\n", i, i < 24 && i != 11 ? 0 : 3, settings[i]);
    } else if (strcmp(line, "H") == 0) {
        if (settings[22] == 0)
            return 5;
        grbl.state = HOMING;
        grbl.busy_ms = HOMING_MS;
        return NO_ANSWER;
    } else if (strcmp(line, "X") == 0) {
        peer_say("[MSG:Caution: Unlocked]\r\n");
        grbl.state = IDLE;
    } else if (*end == '=' && number < COUNT_OF(fake_grbl_setup.settings)) {
        settings[number] = strtod(end + 1, NULL);
    } else {
        return 3;
    }
    return 0;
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
    for (int axis = 0; axis < AXES; axis++)
        at_mm[axis] =
            (int)settings[23] >> axis & 1 ? settings[27] - settings[130 + axis] : -settings[27];
    planner_reset(&grbl.planner, settings, at_mm);
    memcpy(grbl.target_mm, at_mm, sizeof at_mm);
    memcpy(peer.at_mm, (double[AXES])PEER_HOME_MM, sizeof peer.at_mm);
    peer.on_limit = false;
    if (grbl.asked)
        report();
    peer_say("ok\r\n");
    grbl.state = IDLE;
}

static void run_motors(void)
{
    double was_mm[AXES];
    memcpy(was_mm, grbl.planner.at_mm, sizeof was_mm);
    if (peer.jammed && grbl.state == RUN)
        return;
    if (!planner_step(&grbl.planner, hal ? 85 : 45)) {
        grbl.state = grbl.state == RUN ? IDLE : HELD;
        grbl.busy_ms = hal || settings[1] == 255 ? 0 : (int)settings[1];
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
    if (fake_grbl_setup.emergency_stop && grbl.state < LOCKED)
        raise_alarm(10, CRITICAL);
    grbl.was_on_limit = peer.on_limit;
}

static void step(void)
{
    watch_inputs();
    announce_alarm();
    if (grbl.asked && hal && (grbl.state == HOMING || grbl.state == CRITICAL))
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
    if (grbl.state == IDLE && !parsing && grbl.planner.head != grbl.planner.tail)
        grbl.state = RUN;
    else if (grbl.state == RUN || grbl.state == BRAKING)
        run_motors();
}

#define FAKE_GRBL(its_name)                                                                        \
    {                                                                                              \
        .name = (its_name), .driver = "grbl", .baud = 115200, .line_ends = "\n",                   \
        .install = install, .power_on = power_on, .hear = hear, .step = step                       \
    }

const struct peer_kind fake_grbl = FAKE_GRBL("Grbl"), fake_grbl_hal = FAKE_GRBL("grblHAL");
