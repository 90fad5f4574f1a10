/* Its state, its G-code and its pseudo-terminal. */
#include "tests/drivers/klipper/fake_klipper.h"

#include "engine/base/maths.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define HOMING_S 2.0
#define AWAY_S 1.0    /* in a restart, with no socket */
#define STARTUP_S 0.5 /* after that */

enum { WAITING_LINES = 256 };

#define STEPPER(distance, most)                                                                    \
    "{'rotation_distance': " #distance ", 'microsteps': 16, 'full_steps_per_rotation': 200,"       \
    " 'gear_ratio': [], 'position_max': " #most ", 'homing_positive_dir': false}"
#define EXTRUDER                                                                                   \
    "{'rotation_distance': 8, 'microsteps': 16, 'full_steps_per_rotation': 200,"                   \
    " 'gear_ratio': [[80, 20]], 'filament_diameter': 14.5, 'min_extrude_temp': 0,"                 \
    " 'max_extrude_cross_section': 1e6, 'max_extrude_only_velocity': 3,"                           \
    " 'max_extrude_only_accel': 50, 'max_extrude_only_distance': 50,"                              \
    " 'instantaneous_corner_velocity': 0.5}"

/* clang-format off */
static const char usual_config[] =
    "{'printer': {'kinematics': 'cartesian', 'max_velocity': 300, 'max_accel': 3000,"
    "             'max_z_velocity': 5, 'max_z_accel': 100},"
    " 'stepper_x': " STEPPER(40, 235) ", 'stepper_y': " STEPPER(40, 220) ","
    " 'stepper_z': " STEPPER(8, 250) ", 'extruder': " EXTRUDER ", 'extruder1': " EXTRUDER ","
    " 'manual_stepper ram_a': " "{'rotation_distance': 2, 'microsteps': 16,"
    "                             'full_steps_per_rotation': 200, 'accel': 0},"
    " 'force_move': {'enable_force_move': true},"
    " 'load_cell Ram': {'counts_per_gram': '200', 'reference_tare_counts': '1000'}}";
/* clang-format on */

struct fake_klipper fake_klipper;

static struct interpreter {
    double feed_mm_s, accel_mm_s2, corner_mm_s;
    int extruder;
    bool has_axis, waits, homing[AXES];
    double homed_s;
} gcode;

static struct terminal {
    char lines[WAITING_LINES][CHANNEL_LINE_BYTES];
    unsigned heard, run;
    bool owes_ok;
} terminal;

static double restarted_s;

void fake_klipper_set(const char *section, const char *key, json_t *value)
{
    if (!json_object_get(fake_klipper.config, section))
        json_object_set_new(fake_klipper.config, section, json_object());
    if (value)
        json_object_set_new(json_object_get(fake_klipper.config, section), key, value);
    else
        json_object_del(json_object_get(fake_klipper.config, section), key);
}

double fake_klipper_setting(const char *section, const char *key)
{
    const json_t *value = json_object_get(json_object_get(fake_klipper.config, section), key);
    return json_is_true(value) ? 1 : json_number_value(value);
}

const char *fake_klipper_version(void)
{
    return fake_klipper.old ? "v0.13.0-0-g61c0c8d2e" : "v0.13.0-730-g84104bbbd";
}

static bool is_in(const char *state)
{
    return strcmp(fake_klipper.state, state) == 0;
}

static void say(const char *start, const char *text)
{
    char line[CHANNEL_LINE_BYTES];
    snprintf(line, sizeof line, "%s%.*s", start, (int)strcspn(text, "\n"), text);
    fake_api_say(line);
    channel_print(&fake_klipper.pty.device, line);
    channel_print(&fake_klipper.pty.device, "\n");
}

static void enter(const char *state, const char *message)
{
    fake_klipper.state = state;
    fake_klipper.state_message = message;
    fake_toolhead_reset();
    gcode = (struct interpreter){.accel_mm_s2 = 3000, .corner_mm_s = 5, .extruder = MOTOR_E};
    fake_klipper.relative = fake_klipper.relative_e = false;
    fake_klipper.speed_factor = 1;
    memset(fake_klipper.homed, 0, sizeof fake_klipper.homed);
    memset(fake_klipper.end_mm, 0, sizeof fake_klipper.end_mm);
    memcpy(fake_klipper.zero_mm, fake_klipper.at_mm, sizeof fake_klipper.zero_mm);
}

void fake_klipper_shut_down(const char *message)
{
    if (!is_in("ready"))
        return;
    enter("shutdown", message);
    say("// Klipper state: ", "Shutdown");
}

void fake_klipper_restart(void)
{
    say("// Klipper state: ", "Disconnect");
    enter("away", "Printer is not ready");
    restarted_s = fake_klipper.now_s;
    fake_klipper.clock_s = 0;
    fake_klipper.restarts++;
}

static double word(const char *line, const char *name, double otherwise)
{
    const char *at = strstr(line, name);
    return at ? strtod(at + strlen(name), NULL) : otherwise;
}

static const char *refusal(const double to_mm[MOTORS])
{
    static const char *const steppers[AXES] = {"stepper_x", "stepper_y", "stepper_z"};
    for (int axis = 0; axis < AXES; axis++) {
        if (to_mm[axis] == fake_klipper.end_mm[axis])
            continue;
        if (!fake_klipper.homed[axis])
            return "Must home axis first: 0.000 0.000 0.000 [0.000]";
        if (to_mm[axis] < 0 || to_mm[axis] > fake_klipper_setting(steppers[axis], "position_max"))
            return "Move out of range: 0.000 0.000 0.000 [0.000]";
    }
    if (to_mm[gcode.extruder] != fake_klipper.end_mm[gcode.extruder] &&
        fake_klipper_setting("extruder", "min_extrude_temp") > 0)
        return "Extrude below minimum temp\nSee the 'min_extrude_temp' config option for details";
    return NULL;
}

static const char *move(const char *line)
{
    const double *from_mm = fake_klipper.end_mm;
    struct fake_move move = {
        .deviation_mm = square(gcode.corner_mm_s) * (M_SQRT2 - 1) / gcode.accel_mm_s2,
        .jump_mm_s = fake_klipper_setting("extruder", "instantaneous_corner_velocity")};
    const char *words[MOTORS] = {" X", " Y", " Z", [MOTOR_A] = gcode.has_axis ? " A" : NULL};
    words[gcode.extruder] = " E";
    for (int motor = 0; motor < MOTORS; motor++) {
        bool relative =
            fake_klipper.relative || (motor == gcode.extruder && fake_klipper.relative_e);
        double value = words[motor] ? word(line, words[motor], NAN) : NAN;
        move.to_mm[motor] = isnan(value) ? from_mm[motor] : value + (relative ? from_mm[motor] : 0);
    }
    gcode.feed_mm_s = word(line, " F", 60 * gcode.feed_mm_s) / 60;
    bool alone = distance_mm(from_mm, move.to_mm) == 0;
    move.speed_mm_s = gcode.feed_mm_s * fake_klipper.speed_factor;
    move.accel_mm_s2 =
        alone ? fake_klipper_setting("extruder", "max_extrude_only_accel") : gcode.accel_mm_s2;
    const char *refused = refusal(move.to_mm);
    if (!refused)
        fake_toolhead_move(&move);
    return refused;
}

static void count_as(int motor, double place_mm)
{
    fake_klipper.zero_mm[motor] += fake_klipper.end_mm[motor] - place_mm;
    fake_klipper.end_mm[motor] = place_mm;
}

static void begin_homing(const char *line)
{
    fake_toolhead_dwell(0);
    gcode.homed_s = fake_klipper.planned_s + HOMING_S;
    for (int axis = 0; axis < AXES; axis++)
        gcode.homing[axis] = !strpbrk(line, "XYZ") || strchr(line, "XYZ"[axis]);
}

static void end_homing(void)
{
    for (int axis = 0; axis < AXES; axis++) {
        if (!gcode.homing[axis])
            continue;
        fake_klipper.at_mm[axis] = fake_klipper.end_mm[axis] = fake_klipper.zero_mm[axis] = 0;
        fake_klipper.homed[axis] = true;
    }
    gcode.homed_s = 0;
}

static void tell_place(void)
{
    char text[CHANNEL_LINE_BYTES];
    const double *end_mm = fake_klipper.end_mm;
    snprintf(text, sizeof text, "X:%.3f Y:%.3f Z:%.3f E:%.3f", end_mm[0], end_mm[1], end_mm[2],
             end_mm[gcode.extruder]);
    say("", text);
}

static bool is(const char *line, const char *command)
{
    return strcspn(line, " ") == strlen(command) && strncmp(line, command, strlen(command)) == 0;
}

static bool set_mode(const char *line)
{
    if (is(line, "G90") || is(line, "G91")) {
        fake_klipper.relative = is(line, "G91");
    } else if (is(line, "M82") || is(line, "M83")) {
        fake_klipper.relative_e = is(line, "M83");
    } else if (is(line, "M220")) {
        fake_klipper.speed_factor = word(line, " S", 100) / 100;
    } else if (is(line, "M204")) {
        gcode.accel_mm_s2 = word(line, " S", NAN);
    } else if (is(line, "SET_VELOCITY_LIMIT")) {
        gcode.accel_mm_s2 = word(line, " ACCEL=", gcode.accel_mm_s2);
        gcode.corner_mm_s = word(line, " SQUARE_CORNER_VELOCITY=", gcode.corner_mm_s);
        if (!strchr(line, '='))
            say("// max_velocity: ", "300.000000");
    } else {
        return !line[0] || is(line, "G21") || is(line, "M221") || is(line, "SET_IDLE_TIMEOUT") ||
               is(line, "SET_PRESSURE_ADVANCE");
    }
    return true;
}

static const char *set_stepper(const char *line)
{
    const char *axis = strstr(line, "GCODE_AXIS=");
    bool adds = axis && axis[strlen("GCODE_AXIS=")];
    if (gcode.has_axis && (adds || !axis))
        return "Must unregister from gcode axis first";
    fake_toolhead_flush();
    gcode.has_axis = adds;
    count_as(MOTOR_A, word(line, "SET_POSITION=", fake_klipper.end_mm[MOTOR_A]));
    return NULL;
}

static void run_other(const char *line)
{
    if (is(line, "G4")) {
        fake_toolhead_dwell(word(line, " P", 0) / 1000);
    } else if (is(line, "M400")) {
        fake_toolhead_flush();
        gcode.waits = true;
    } else if (is(line, "G28")) {
        begin_homing(line);
    } else if (is(line, "M84")) {
        memset(fake_klipper.homed, 0, sizeof fake_klipper.homed);
    } else if (is(line, "ACTIVATE_EXTRUDER")) {
        fake_toolhead_flush();
        gcode.extruder = strstr(line, "extruder1") ? MOTOR_E1 : MOTOR_E;
    } else if (is(line, "SET_KINEMATIC_POSITION") &&
               fake_klipper_setting("force_move", "enable_force_move") > 0) {
        count_as(AXIS_Z, word(line, " Z=", 0));
        fake_klipper.homed[AXIS_Z] = true;
    } else if (!set_mode(line)) {
        say("// Unknown command:", line);
    }
}

const char *fake_klipper_run(const char *line)
{
    const char *error = NULL;
    if (is(line, "FIRMWARE_RESTART"))
        fake_klipper_restart();
    else if (is(line, "M114"))
        tell_place();
    else if (!is_in("ready"))
        error = fake_klipper.state_message;
    else if (is(line, "G1"))
        error = move(line);
    else if (is(line, "MANUAL_STEPPER"))
        error = set_stepper(line);
    else
        run_other(line);
    if (error)
        say("!! ", error);
    return error;
}

bool fake_klipper_is_held(void)
{
    gcode.waits = gcode.waits && fake_klipper.clock_s <= fake_klipper.planned_s;
    return gcode.waits || gcode.homed_s > 0 || fake_toolhead_is_full();
}

/* M112 jumps the queue. A line behind an error still runs. */
static void serve_terminal(void)
{
    struct channel *channel = &fake_klipper.pty.device;
    for (const char *line;
         terminal.heard - terminal.run < WAITING_LINES && (line = channel_line(channel));) {
        if (is(line, "M112"))
            fake_klipper_shut_down("Shutdown due to M112 command");
        snprintf(terminal.lines[terminal.heard++ % WAITING_LINES], CHANNEL_LINE_BYTES, "%s", line);
    }
    while (!fake_klipper_is_held() && !is_in("away")) {
        if (terminal.owes_ok)
            channel_print(channel, "ok\n");
        terminal.owes_ok = terminal.run < terminal.heard;
        if (!terminal.owes_ok)
            return;
        const char *line = terminal.lines[terminal.run++ % WAITING_LINES];
        terminal.owes_ok = !is(line, "M115");
        if (terminal.owes_ok) {
            fake_klipper_run(line);
        } else {
            channel_print(channel, "ok FIRMWARE_NAME:Klipper FIRMWARE_VERSION:");
            channel_print(channel, fake_klipper_version());
            channel_print(channel, "\n");
        }
    }
}

static void come_back(void)
{
    double since_s = fake_klipper.now_s - restarted_s;
    if (is_in("away") && since_s < AWAY_S) {
        fake_api_close();
    } else if (is_in("away")) {
        enter("startup", "Printer is not ready");
        fake_api_listen();
    } else if (is_in("startup") && since_s > AWAY_S + STARTUP_S) {
        enter(fake_klipper.stays_down ? "error" : "ready",
              fake_klipper.stays_down ? "mcu 'mcu': Unable to connect\nOnce the underlying issue..."
                                      : "Printer is ready");
    }
}

void fake_klipper_step(void)
{
    fake_klipper.now_s += FAKE_KLIPPER_STEP_S;
    fake_klipper.clock_s += FAKE_KLIPPER_STEP_S;
    fake_toolhead_step();
    if (gcode.homed_s > 0 && fake_klipper.clock_s > gcode.homed_s)
        end_homing();
    fake_klipper.lowest_z_mm = fmin(fake_klipper.lowest_z_mm, fake_klipper.at_mm[AXIS_Z]);
    if (fake_klipper.frozen)
        return;
    come_back();
    fake_api_step();
    serve_terminal();
}

void fake_klipper_start(const char *socket_path, const char *terminal_path)
{
    char config[sizeof usual_config];
    for (size_t i = 0; i < sizeof config; i++)
        config[i] = (char)(usual_config[i] == '\'' ? '"' : usual_config[i]);
    fake_klipper = (struct fake_klipper){
        .config = json_loads(config, 0, NULL), .pace = 1, .clock_s = 1000, .at_mm = {60, 70, 30}};
    terminal.heard = terminal.run = 0;
    terminal.owes_ok = false;
    snprintf(fake_klipper.socket_path, PATH_BYTES, "%s", socket_path);
    pty_plug(&fake_klipper.pty, terminal_path);
    enter("ready", "Printer is ready");
    fake_api_listen();
}

void fake_klipper_end(void)
{
    fake_api_close();
    unlink(fake_klipper.socket_path);
    pty_unplug(&fake_klipper.pty);
    json_decref(fake_klipper.config);
}
