/* A Turbo PMAC as its User Manual and Software Reference describe it, wired as peer_describe says.
 */
#include "tests/drivers/pmac/fake_pmac.h"

#include "engine/base/maths.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOTORS = 8, LINE_BYTES = 255, MOVES = 256, HISTORY_MS = 64, HOMING_MS = 400 };
enum { RUNNING = 1, SYNTAX = 3, NO_BUFFER = 5, IN_USE = 7, OPEN_LOOP = 12, NO_PROGRAM = 15 };

static const int motors[AXES] = {2, 1, 4};
static const double true_counts_per_mm[AXES] = {400, -400, 1000};

struct fake_pmac_setup fake_pmac_setup;
static double *const variables = fake_pmac_setup.variables;

static struct {
    int boot_ms, motor;
    char line[LINE_BYTES + 1];
    size_t line_count;
    bool defined, pointed, open, running, held;
    double scale[AXES], counts[AXES];
    bool homed[AXES], fault;
    int homing_ms[AXES];

    /* Blending is the mean, over the acceleration time, of a path without any. */
    double moves[MOVES][AXES], stored[AXES], sharp[HISTORY_MS][AXES], velocity[AXES];
    unsigned head, tail, now_ms;
    int move_ms, accel_ms, left_ms, settling_ms;
} pmac;

static double *motor_variable(int motor, int number)
{
    return &variables[motor * 100 + number];
}

static void install(void)
{
    fake_pmac_setup = (struct fake_pmac_setup){.version = "1.947"};
    const double homing_counts_ms[AXES] = {-8, 8, 10};
    for (int axis = 0; axis < AXES; axis++) {
        *motor_variable(motors[axis], 0) = 1;
        *motor_variable(motors[axis], 23) = homing_counts_ms[axis];
    }
}

static void power_on(void)
{
    memset(&pmac, 0, sizeof pmac);
    pmac.boot_ms = (int)(peer.boot_s / PEER_STEP_S);
    fake_pmac_setup.loops_closed = false;
    variables[3] = 1;
    variables[6] = 3;
    variables[5113] = 0;
}

static void say_data(const char *text)
{
    peer_say("%s%s\r", variables[3] == 2 ? "" : "\n", text);
}

static void acknowledge(void)
{
    peer_say(variables[3] == 1 ? "\n" : "\6");
}

static void end_motion(void)
{
    pmac.running = pmac.held = false;
    pmac.head = pmac.tail;
    pmac.left_ms = pmac.settling_ms = 0;
    memset(pmac.homing_ms, 0, sizeof pmac.homing_ms);
    memset(pmac.velocity, 0, sizeof pmac.velocity);
}

static int axis_of(int motor)
{
    for (int axis = 0; axis < AXES; axis++)
        if (motors[axis] == motor)
            return axis;
    return -1;
}

static unsigned long long status_of(int motor)
{
    int axis = axis_of(motor);
    unsigned first = (unsigned)(*motor_variable(motor, 0) != 0) << 23, second = 0;
    if (axis >= 0) {
        first |= fake_pmac_setup.loops_closed ? 1U << 19 : 1U << 18;
        first |= pmac.homing_ms[axis] ? 1U << 10 : pmac.velocity[axis] == 0 ? 1U << 13 : 0;
        first |= (unsigned)(axis == AXIS_X && peer.on_limit) << 21;
        second = (unsigned)pmac.homed[axis] << 10 | (unsigned)(axis == AXIS_X && pmac.fault) << 3;
    }
    return (unsigned long long)first << 24 | second;
}

static void report(bool status)
{
    char text[MOTORS * 16];
    int count = 0;
    for (int motor = 1; motor <= MOTORS; motor++)
        count +=
            status ? sprintf(text + count, " %012llX", status_of(motor))
                   : sprintf(text + count, " %.8g",
                             axis_of(motor) < 0 ? 0 : round(pmac.counts[axis_of(motor)] * 32) / 32);
    say_data(text + 1);
    acknowledge();
}

static bool take(char **at, const char *word)
{
    bool found = strncmp(*at, word, strlen(word)) == 0;
    *at += found ? strlen(word) : 0;
    return found;
}

static double number(char **at)
{
    char digits[LINE_BYTES + 1] = "";
    size_t count = strspn(*at, "-.0123456789");
    memcpy(digits, *at, count);
    *at += count;
    return strtod(digits, NULL);
}

static int store(char **at, bool *moves)
{
    if (take(at, "TA")) {
        pmac.accel_ms = (int)number(at);
    } else if (take(at, "TM")) {
        pmac.move_ms = (int)number(at);
    } else if (**at >= 'X' && **at <= 'Z') {
        int axis = *(*at)++ - 'X';
        pmac.stored[axis] = number(at) * pmac.scale[axis];
        *moves = true;
    } else if (!take(at, "TS0") && !take(at, "LINEAR") && !take(at, "ABS")) {
        peer.misuses += strchr("ABIPV", **at) != NULL;
        return SYNTAX;
    }
    return 0;
}

static int use_variable(char **at)
{
    char text[32];
    double *variable = &variables[(size_t)number(at) % COUNT_OF(fake_pmac_setup.variables)];
    snprintf(text, sizeof text, "%g", *variable);
    if (take(at, "="))
        *variable = number(at);
    else
        say_data(text);
    return 0;
}

static int run_program(void)
{
    if (!pmac.defined || !pmac.pointed)
        return NO_PROGRAM;
    if (!fake_pmac_setup.loops_closed)
        return OPEN_LOOP;
    for (int ms = 0; ms < HISTORY_MS && !pmac.running; ms++)
        memcpy(pmac.sharp[ms], pmac.counts, sizeof pmac.counts);
    pmac.running = true;
    return 0;
}

static int use_buffer(char **at)
{
    if (take(at, "DELETEROT")) {
        if (pmac.running || !pmac.defined)
            return pmac.running ? RUNNING : SYNTAX;
        pmac.defined = pmac.pointed = false;
    } else if (take(at, "DEFINEROT")) {
        if (pmac.defined)
            return SYNTAX;
        pmac.defined = number(at) > 0;
        pmac.head = pmac.tail;
    } else if (take(at, "OPENROT")) {
        pmac.open = pmac.defined;
    } else if (take(at, "B0")) {
        pmac.pointed = pmac.defined;
    } else if (!take(at, "DELETEGATHER") && !take(at, "DELETELOOKAHEAD")) {
        return **at >= 'X' && **at <= 'Z' ? NO_BUFFER : SYNTAX;
    }
    return 0;
}

static int obey(char **at)
{
    int axis = axis_of(pmac.motor);
    if (take(at, "VER")) {
        say_data(fake_pmac_setup.version);
    } else if (take(at, "I")) {
        return use_variable(at);
    } else if (take(at, "A")) {
        end_motion();
        pmac.fault = false;
        fake_pmac_setup.loops_closed = fake_pmac_setup.loops_closed || pmac.scale[AXIS_X] != 0;
    } else if (pmac.running && strchr("UH-", **at)) {
        return RUNNING;
    } else if (take(at, "UNDEFINE")) {
        memset(pmac.scale, 0, sizeof pmac.scale);
    } else if (axis >= 0 && take(at, "->")) {
        pmac.scale[axis] = number(at);
        return *(*at)++ == "XYZ"[axis] ? 0 : SYNTAX;
    } else if (axis >= 0 && take(at, "HOME")) {
        peer.misuses += axis != AXIS_Z && (!pmac.homed[AXIS_Z] || pmac.homing_ms[AXIS_Z]);
        pmac.homed[axis] = false;
        pmac.homing_ms[axis] = HOMING_MS;
    } else {
        return use_buffer(at);
    }
    return 0;
}

/* What cannot be a program line is obeyed even while the buffer is open. */
static int run_word(char **at, bool *moves)
{
    if (take(at, "&1") || take(at, "##0") || take(at, "%100"))
        return 0;
    if (take(at, "#"))
        pmac.motor = (int)strtol(*at, at, 10);
    else if (take(at, "CLOSE"))
        pmac.open = false;
    else if (take(at, "R"))
        return run_program();
    else if (pmac.open)
        return take(at, "OPEN") ? IN_USE : store(at, moves);
    else
        return obey(at);
    return 0;
}

static void run_line(void)
{
    int error = 0;
    bool moves = false;
    pmac.line[pmac.line_count] = '\0';
    pmac.line_count = 0;
    for (char *at = pmac.line; *at && !error;)
        error = run_word(&at, &moves);
    if (error) {
        peer_say("\7ERR%03d\r", error);
        return;
    }
    if (moves)
        memcpy(pmac.moves[pmac.tail++ % MOVES], pmac.stored, sizeof pmac.stored);
    acknowledge();
}

static void hear(unsigned char byte)
{
    if (pmac.boot_ms)
        return;
    if (byte == 0x02 || byte == 0x10)
        report(byte == 0x02);
    else if (byte == 0x18)
        pmac.line_count = 0;
    else if (byte == '\r')
        run_line();
    else if (byte > ' ' && pmac.line_count < LINE_BYTES)
        pmac.line[pmac.line_count++] = (char)byte;
}

/* A move blends only if it is there when the last one would start to brake. Outside segmentation
 * mode the PMAC would want it two moves sooner, and would stretch it to keep within Ixx17. */
static void run_sharp_path(double now[AXES])
{
    if (!pmac.left_ms && pmac.settling_ms)
        pmac.settling_ms--;
    else if (!pmac.left_ms && pmac.head != pmac.tail)
        pmac.left_ms = pmac.move_ms > pmac.accel_ms ? pmac.move_ms : pmac.accel_ms;
    if (!pmac.left_ms)
        return;
    peer.misuses += variables[5113] == 0;
    for (int axis = 0; axis < AXES; axis++)
        now[axis] += (pmac.moves[pmac.head % MOVES][axis] - now[axis]) / pmac.left_ms;
    if (--pmac.left_ms == 0 && ++pmac.head == pmac.tail)
        pmac.settling_ms = pmac.accel_ms;
}

static void run_moves(void)
{
    double *now = pmac.sharp[(pmac.now_ms + 1) % HISTORY_MS];
    memcpy(now, pmac.sharp[pmac.now_ms++ % HISTORY_MS], sizeof pmac.counts);
    run_sharp_path(now);
    const double *then = pmac.sharp[(pmac.now_ms - (unsigned)pmac.accel_ms) % HISTORY_MS];
    for (int axis = 0; axis < AXES; axis++) {
        double counts = (now[axis] - then[axis]) / pmac.accel_ms;
        double velocity = counts / true_counts_per_mm[axis] / PEER_STEP_S;
        fake_pmac_setup.peak_accel_mm_s2 = fmax(fake_pmac_setup.peak_accel_mm_s2,
                                                fabs(velocity - pmac.velocity[axis]) / PEER_STEP_S);
        pmac.velocity[axis] = velocity;
        pmac.counts[axis] += counts;
        peer.at_mm[axis] += velocity * PEER_STEP_S;
    }
}

static void run_homing(int axis)
{
    peer.on_limit = peer.on_limit && axis != AXIS_X;
    if (--pmac.homing_ms[axis] > 0 || fake_pmac_setup.switch_broken)
        return;
    pmac.homed[axis] = true;
    pmac.counts[axis] = 0;
    peer.at_mm[axis] = (double[AXES])PEER_HOME_MM[axis];
}

static void step(void)
{
    pmac.boot_ms -= pmac.boot_ms > 0;
    pmac.held = pmac.held || peer.hold;
    peer.hold = false;
    if (fake_pmac_setup.amplifier_fault) {
        pmac.fault = true;
        fake_pmac_setup.loops_closed = false;
    }
    if (pmac.fault || (peer.on_limit && pmac.running))
        end_motion();
    for (int axis = 0; axis < AXES; axis++)
        if (pmac.homing_ms[axis])
            run_homing(axis);
    if (pmac.running && !pmac.held && !peer.jammed)
        run_moves();
}

const struct peer_kind fake_pmac = {.name = "PMAC",
                                    .driver = "pmac",
                                    .baud = 38400,
                                    .line_ends = "\r\n\6",
                                    .install = install,
                                    .power_on = power_on,
                                    .hear = hear,
                                    .step = step};
