/* Answers as the stock AVR build of Marlin 2.1 was seen to under simavr. */
#include "tests/drivers/marlin/fake_printer.h"

#include <stdio.h>
#include <stdlib.h>

#define RUNS_ON_S 0.67 /* after M112 */

enum { COMMANDS = 4, COMMAND_BYTES = 96, INPUT_BYTES = 128, STEPS_FOR_A_MOVE = 2 };

static struct board {
    char input[INPUT_BYTES], line[COMMAND_BYTES], commands[COMMANDS][COMMAND_BYTES];
    size_t input_count, line_count;
    unsigned head, tail;
    long last_number;
    double moves_until_s, boots_at_s, running_s, busy_every_s;
    bool booted;
    int deaf_steps; /* while it plans a move */
} board;

static void install(void)
{
    fake_printer_install("Marlin bugfix-2.1.x");
}

static void power_on(void)
{
    board = (struct board){
        .boots_at_s = peer.now_s + peer.boot_s, .busy_every_s = 2, .moves_until_s = INFINITY};
    fake_printer_power_on(&(struct fake_planner_traits){
        .blocks = 15, .least_steps = 6, .starts_with = 3, .start_s = 0.1, .least_steps_s = 32});
}

static void hear(unsigned char byte)
{
    if (!board.booted)
        board.boots_at_s = peer.now_s + 5; /* the bootloader awaits more */
    else if (board.input_count < INPUT_BYTES)
        board.input[board.input_count++] = (char)byte;
}

static void ask_again(const char *why)
{
    board.input_count = 0;
    fake_printer.resends++;
    peer_say("Error:%s, Last Line: %ld\nResend: %ld\nok\n", why, board.last_number,
             board.last_number + 1);
}

static void take_line(char *line)
{
    char *command = line, *star = strrchr(line, '*');
    if (*line == 'N') {
        long number = strtol(line + 1, &command, 10), sum = 0;
        for (const char *at = line; star && at < star; at++)
            sum ^= *at;
        if (number == board.last_number || number == board.last_number - 1)
            return;
        const char *why = number != board.last_number + 1 ? "Line Number is not Last Line Number+1"
                          : !star                         ? "No Checksum with line number"
                          : strtol(star + 1, NULL, 10) != sum ? "checksum mismatch"
                                                              : NULL;
        if (why) {
            ask_again(why);
            return;
        }
        board.last_number = number;
    } else if (fake_is(line, "M410")) {
        board.moves_until_s = peer.now_s;
    } else if (fake_is(line, "M112")) {
        board.moves_until_s = fmin(board.moves_until_s, peer.now_s + RUNS_ON_S);
        peer_say("echo:M112 Shutdown\nError:Printer halted. kill() called!\n");
        fake_printer.halted = true;
    }
    command += strspn(command, " ");
    snprintf(board.commands[board.tail++ % COMMANDS], COMMAND_BYTES, "%.*s",
             (int)strcspn(command, "*"), command);
}

static void read_input(void)
{
    while (board.input_count && board.tail - board.head < COMMANDS) {
        char byte = board.input[0];
        memmove(board.input, board.input + 1, --board.input_count);
        if (byte != '\n') {
            peer.misuses += board.line_count == COMMAND_BYTES - 1 && !fake_printer.resends;
            if (board.line_count < COMMAND_BYTES - 1)
                board.line[board.line_count++] = byte;
        } else if (board.line_count) {
            board.line[board.line_count] = '\0';
            board.line_count = 0;
            take_line(board.line);
        }
    }
}

static void say_place(bool planned)
{
    const double *place_mm = fake_printer.place_mm;
    peer_say("X:%.2f Y:%.2f Z:%.2f E:%.2f Count X:%ld Y:%ld Z:%ld\n", place_mm[AXIS_X],
             place_mm[AXIS_Y], place_mm[AXIS_Z], place_mm[FAKE_E],
             fake_printer_steps(AXIS_X, planned), fake_printer_steps(AXIS_Y, planned),
             fake_printer_steps(AXIS_Z, planned));
}

static void say_axes(const char *before, const double *values, int count, const char *after)
{
    peer_say("%s", before);
    for (int axis = 0; axis < count; axis++)
        peer_say(" %c%.2f", "XYZE"[axis], values[axis]);
    peer_say("%s", after);
}

static bool report(const char *command)
{
    const struct fake_printer *printer = &fake_printer;
    if (fake_is(command, "M115")) {
        peer_say("FIRMWARE_NAME:%s (Dec 25 2026 05:14:06) PROTOCOL_VERSION:1.0 MACHINE_TYPE:3D "
                 "Printer KINEMATICS:Cartesian EXTRUDER_COUNT:%d\n",
                 printer->name, printer->extruders);
        peer_say("Cap:AUTOREPORT_POS:0\nCap:EMERGENCY_PARSER:0\n");
    } else if (fake_is(command, "M503")) {
        say_axes("echo:; Steps per unit:\necho:  M92", printer->steps_per_mm, FAKE_AXES, "\n");
        say_axes("echo:  M203", printer->speed_mm_s, FAKE_AXES, "\n");
        say_axes("echo:  M201", printer->accel_mm_s2, FAKE_AXES, "\n");
        peer_say("echo:  M204 P3000.00 R3000.00 T3000.00\n");
        peer_say("echo:  M205 B20000.00 S0.00 T0.00 J0.01\necho:  M206 X0.00 Y0.00 Z0.00\n");
    } else if (strcmp(command, "M211") == 0) {
        say_axes("  M211 S1 ; ON\n  Min: ", printer->min_mm, AXES, "  ");
        say_axes(" Max: ", printer->max_mm, AXES, "\n");
    } else if (fake_is(command, "M119")) {
        peer_say("Reporting endstop status\nx_min: open\ny_min: open\nz_min: open\n");
    } else if (fake_is(command, "M114") || fake_is(command, "G92")) {
        if (strcmp(command, "G92 E0") == 0)
            fake_printer_call_place(FAKE_E, 0);
        say_place(*command == 'M');
    } else {
        return false;
    }
    return true;
}

static bool set(const char *command)
{
    static const char *const idle[] = {"G21", "M84", "M200", "M220", "M221", "M999", "T0"};
    for (size_t i = 0; i < COUNT_OF(idle); i++)
        if (fake_is(command, idle[i]))
            return true;
    if (fake_is(command, "M110"))
        board.last_number = lround(fake_word(command, 'N'));
    else if (fake_is(command, "M113"))
        board.busy_every_s = fake_word(command, 'S');
    else if (fake_is(command, "M205"))
        fake_printer.deviation_mm = fake_word(command, 'J');
    else if (fake_is(command, "M211"))
        fake_printer.limits_on = fake_word(command, 'S') == 1;
    else
        return fake_printer_set(command);
    return true;
}

static bool move(const char *command)
{
    bool dropped = fake_printer.cold && !isnan(fake_word(command, 'E'));
    if (!fake_printer_move(command, dropped))
        return false;
    if (dropped)
        peer_say("echo: cold extrusion prevented\n");
    board.deaf_steps = STEPS_FOR_A_MOVE - 1;
    return true;
}

/* True once it is done. */
static bool run(const char *command)
{
    if (fake_is(command, "G1"))
        return move(command);
    if (fake_is_wait(command))
        return fake_printer_dwell(command);
    if (fake_is(command, "G28") && !fake_printer_home(command))
        return false;
    if (fake_is(command, "G28"))
        say_place(false);
    else if (!report(command) && !set(command))
        peer_say("echo:Unknown command: \"%s\"\n", command);
    return true;
}

static void step(void)
{
    if (!board.booted && peer.now_s >= board.boots_at_s) {
        board.booted = true;
        peer_say("start\nPowerUp\n%s\necho:Hardcoded Default Settings Loaded\n", fake_printer.name);
    }
    const char *command = board.commands[board.head % COMMANDS];
    if (fake_printer.halted && peer.now_s < board.moves_until_s && fake_is(command, "G28"))
        fake_printer_home(command);
    if (!board.booted || fake_printer.halted)
        return;
    fake_printer_step();
    if (board.deaf_steps-- > 0)
        return;
    board.deaf_steps = 0;
    read_input();
    if (board.head == board.tail || fake_printer.halted)
        return;
    if (!fake_printer.busy_with && run(command)) {
        peer_say("ok\n");
        board.head++;
        board.running_s = 0;
    } else if ((board.running_s += PEER_STEP_S) >= board.busy_every_s) {
        peer_say("echo:busy: %s\n", fake_printer.busy_with ? fake_printer.busy_with : "processing");
        board.running_s = 0;
    }
}

const struct peer_kind fake_marlin = {.name = "Marlin",
                                      .driver = "marlin",
                                      .baud = 250000,
                                      .line_ends = "\n",
                                      .install = install,
                                      .power_on = power_on,
                                      .hear = hear,
                                      .step = step};
