/* Answers as the source of RepRapFirmware 3.5.3 says that it does on USB. Its planner is Marlin's,
 * without the limits of an AVR. */
#include "tests/drivers/marlin/fake_printer.h"

#include <stdio.h>
#include <stdlib.h>

enum { LINE_BYTES = 256, INPUT_BYTES = 1024 };

static struct board {
    char input[INPUT_BYTES], line[LINE_BYTES];
    size_t input_count;
    const char *rest; /* of the line that it runs, or NULL */
    bool moves_unhomed;
} board;

static void install(void)
{
    fake_printer_install("3.5.3");
    fake_printer.accel_mm_s2[FAKE_E] = 50;
}

static void power_on(void)
{
    board = (struct board){0};
    fake_printer_power_on(&(struct fake_planner_traits){
        .blocks = 40, .least_steps = 1, .starts_with = 40, .start_s = 0.02});
    fake_printer.least_mm_s = 0.5;
    fake_printer.deviation_mm = 0.02;
}

static void hear(unsigned char byte)
{
    peer.misuses += board.input_count == INPUT_BYTES;
    if (board.input_count < INPUT_BYTES)
        board.input[board.input_count++] = (char)byte;
}

/* A line with a bad sum gets no answer at all. */
static void read_line(void)
{
    const char *end = memchr(board.input, '\n', board.input_count);
    if (!end)
        return;
    size_t length = (size_t)(end - board.input);
    peer.misuses += length >= LINE_BYTES;
    snprintf(board.line, sizeof board.line, "%.*s", (int)length, board.input);
    memmove(board.input, end + 1, board.input_count -= length + 1);
    char *star = strchr(board.line, '*');
    long sum = 0;
    for (const char *at = board.line; star && at < star; at++)
        sum ^= *at;
    if (!length || (star && strtol(star + 1, NULL, 10) != sum))
        return;
    if (star)
        *star = '\0';
    board.rest = board.line + (*board.line == 'N' ? strspn(board.line, "N0123456789 ") : 0);
}

static void say_axes(const char *before, const double values[FAKE_AXES], double scale)
{
    peer_say("%s: X: %.1f, Y: %.1f, Z: %.1f, E:", before, scale * values[AXIS_X],
             scale * values[AXIS_Y], scale * values[AXIS_Z]);
    for (int number = 0; number < fake_printer.extruders; number++)
        peer_say("%c%.1f", number ? ':' : ' ', scale * values[FAKE_E]);
    peer_say("\n");
}

static void report(const char *command)
{
    const struct fake_printer *printer = &fake_printer;
    const double *at_mm = printer->place_mm;
    double tool = fake_word(command, 'P');
    if (fake_is(command, "M115"))
        peer_say("FIRMWARE_NAME: RepRapFirmware for Duet 2 WiFi/Ethernet FIRMWARE_VERSION: %s "
                 "ELECTRONICS: Duet WiFi 1.02 or later\n",
                 printer->name);
    else if (strcmp(command, "M92") == 0)
        say_axes("Steps/mm", printer->steps_per_mm, 1);
    else if (strcmp(command, "M201") == 0)
        say_axes("Accelerations (mm/sec^2)", printer->accel_mm_s2, 1);
    else if (strcmp(command, "M203") == 0)
        say_axes("Max speeds (mm/min)", printer->speed_mm_s, 60);
    else if (strcmp(command, "M208") == 0)
        peer_say("Axis limits (mm) X%.1f:%.1f, Y%.1f:%.1f, Z%.1f:%.1f\n", printer->min_mm[AXIS_X],
                 printer->max_mm[AXIS_X], printer->min_mm[AXIS_Y], printer->max_mm[AXIS_Y],
                 printer->min_mm[AXIS_Z], printer->max_mm[AXIS_Z]);
    else if (fake_is(command, "M563") && tool < printer->tools)
        peer_say("Tool %.0f - drives: %.0f; no heaters; xmap: X; ymap: Y\n", tool, tool);
    else if (fake_is(command, "M563"))
        peer_say("Error: M563: Error: Attempt to print details of non-existent tool.\n");
    else if (fake_is(command, "M114"))
        peer_say("X:%.3f Y:%.3f Z:%.3f E:0.000 E0:0.0 Count %ld %ld %ld Machine %.3f %.3f %.3f "
                 "Bed comp 0.000\n",
                 at_mm[AXIS_X], at_mm[AXIS_Y], at_mm[AXIS_Z], fake_printer_steps(AXIS_X, false),
                 fake_printer_steps(AXIS_Y, false), fake_printer_steps(AXIS_Z, false),
                 at_mm[AXIS_X], at_mm[AXIS_Y], at_mm[AXIS_Z]);
}

static bool move(const char *command)
{
    const struct fake_printer *printer = &fake_printer;
    for (int axis = 0; axis < AXES; axis++)
        if (!printer->homed[axis] && !board.moves_unhomed && strchr(command, "XYZ"[axis])) {
            peer_say("Error: G0/G1: insufficient axes homed\n");
            return true;
        }
    bool dropped = strchr(command, 'E') && (printer->cold || !printer->tool_chosen);
    if (!fake_printer_move(command, dropped))
        return false;
    if (dropped && printer->tool_chosen)
        peer_say("Warning: Tool 0 was not driven because its heater temperatures were not high "
                 "enough or it has a heater fault\n");
    else if (dropped)
        peer_say("Error: Attempting to extrude with no tool selected.\n");
    return true;
}

/* True once it is done. */
static bool run(const char *command)
{
    if (fake_is(command, "G28"))
        return fake_printer_home(command);
    if (fake_is_wait(command))
        return fake_printer_dwell(command);
    if (fake_is(command, "G1"))
        return move(command);
    if (fake_is(command, "G92") && strchr(command, 'Z')) {
        fake_printer_call_place(AXIS_Z, fake_word(command, 'Z'));
        fake_printer.homed[AXIS_Z] = true;
    } else if (fake_is(command, "M564")) {
        board.moves_unhomed = fake_word(command, 'H') == 0;
    } else if (fake_is(command, "M203") && strchr(command, 'I')) {
        fake_printer.least_mm_s = fake_word(command, 'I') / 60;
    } else if (fake_is(command, "T0")) {
        fake_printer.tool_chosen = true;
    } else if (!fake_printer_set(command)) {
        report(command);
    }
    return true;
}

/* A G or an M begins the next command of a line, and only the last gets an ok. */
static void step(void)
{
    if (fake_printer.halted)
        return;
    fake_printer_step();
    if (!board.rest)
        read_line();
    while (board.rest) {
        char command[LINE_BYTES];
        size_t length = 1 + strcspn(board.rest + 1, "GM");
        snprintf(command, sizeof command, "%.*s", (int)length, board.rest);
        if (!run(command))
            return;
        board.rest = board.rest[length] ? board.rest + length : NULL;
        if (!board.rest)
            peer_say("ok\n");
    }
}

const struct peer_kind fake_reprap = {.name = "RepRapFirmware",
                                      .driver = "reprapfirmware",
                                      .baud = 4000000,
                                      .line_ends = "\n",
                                      .install = install,
                                      .power_on = power_on,
                                      .hear = hear,
                                      .step = step};
