#include "tests/drivers/grbl/fake_settings.h"

#include "tests/drivers/grbl/fake_grbl.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define HAL (peer.kind == &fake_grbl_hal)
#define FLUID (peer.kind == &fake_fluidnc)

enum { UNKNOWN_COMMAND = 3, FIRST_EXTENDED = 33 };

static double *const settings = fake_grbl_setup.settings;

void fake_settings_install(void)
{
    static const double stock[][2] = {{0, 10},     {1, 25},     {10, 1},     {11, 0.01}, {13, 0},
                                      {20, 1},     {21, 1},     {22, 1},     {23, 3},    {24, 300},
                                      {25, 3000},  {27, 1},     {100, 80},   {101, 80},  {102, 400},
                                      {110, 6000}, {111, 6000}, {112, 1200}, {120, 250}, {121, 300},
                                      {122, 100},  {130, 205},  {131, 205},  {132, 20}};
    static const double extended[][2] = {{10, 511}, {39, 1}, {44, 4}, {45, 3}, {46, 0}};
    const char *banner = HAL     ? "GrblHAL 1.1f"
                         : FLUID ? "Grbl 4.0 [FluidNC v4.0.4 (esp32-wifi)"
                                 : "Grbl 1.1h";
    fake_grbl_setup =
        (struct fake_grbl_setup){.banner = banner, .phases = {4, 3}, .lowest_z_mm = INFINITY};
    for (size_t i = 0; i < COUNT_OF(fake_grbl_setup.settings); i++)
        settings[i] = NAN;
    for (size_t i = 0; i < COUNT_OF(stock); i++)
        settings[(int)stock[i][0]] = stock[i][1];
    for (size_t i = 0; HAL && i < COUNT_OF(extended); i++)
        settings[(int)extended[i][0]] = extended[i][1];
}

bool fake_settings_bit(int number, int bit)
{
    return !isnan(settings[number]) && (int)settings[number] >> bit & 1;
}

unsigned fake_settings_blocks(void)
{
    return HAL ? 100 : 15;
}

unsigned fake_settings_buffer_bytes(void)
{
    return HAL ? 1024 : FLUID ? 256 : 128;
}

static bool home_is_zero(void)
{
    return FLUID || fake_settings_bit(22, 3);
}

double fake_settings_home_mm(int axis)
{
    if (home_is_zero())
        return 0;
    double home_mm =
        fake_settings_bit(23, axis) ? settings[27] - settings[130 + axis] : -settings[27];
    return round(home_mm * settings[100 + axis]) / settings[100 + axis];
}

bool fake_settings_allow(int axis, double to_mm, bool homed)
{
    double margin_mm = HAL && settings[21] != 0 ? settings[27] : 0;
    double slop_mm = FLUID ? 1 / settings[100 + axis] : 0;
    double inwards_mm = home_is_zero() && fake_settings_bit(23, axis) ? to_mm : -to_mm;
    return settings[20] == 0 || (HAL && !homed) ||
           (inwards_mm >= (home_is_zero() ? -slop_mm : margin_mm) &&
            inwards_mm <= settings[130 + axis] - margin_mm + slop_mm);
}

static void list_build(bool extended)
{
    if (FLUID) {
        peer_say("[VER:4.0 FluidNC v4.0.4 (esp32-wifi) :]\r\n[OPT:PHS]\r\n");
        return;
    }
    peer_say("[VER:1.1h.20190830:not FluidNC]\r\n[OPT:V%s%s%s,%u,%u%s]\r\n",
             home_is_zero() ? "Z" : "", fake_settings_bit(22, 1) ? "H" : "",
             HAL && !fake_settings_bit(22, 2) ? "L" : "", fake_settings_blocks(),
             fake_settings_buffer_bytes(), extended ? ",4,0" : "");
    if (extended)
        peer_say("[FIRMWARE:grblHAL]\r\n");
}

static void list_numbers(bool all)
{
    for (int i = 0; i < (int)COUNT_OF(fake_grbl_setup.settings); i++) {
        bool hidden = (!all && i >= FIRST_EXTENDED && i < 100) || (FLUID && (i < 20 || i > 23));
        double value =
            i == 10 && fake_grbl_setup.compatibility > 1 ? fmod(settings[i], 4) : settings[i];
        if (!isnan(value) && !hidden)
            peer_say("$%d=%.*f\r\n", i, (i < 24 && i != 11) || (i > 27 && i < 100) ? 0 : 3, value);
    }
}

static const char *truth(bool holds)
{
    return holds ? "true" : "false";
}

static bool answer_for_axis(const char *line, int axis, const char *key)
{
    static const char *const numbered[] = {"steps_per_mm", "max_rate_mm_per_min",
                                           "acceleration_mm_per_sec2", "max_travel_mm"};
    const int *phases = fake_grbl_setup.phases;
    for (size_t i = 0; i < COUNT_OF(numbered); i++)
        if (strcmp(key, numbered[i]) == 0 && !isnan(settings[100 + 10 * i + (size_t)axis])) {
            peer_say("$%s=%.3f\r\n", line, settings[100 + 10 * i + (size_t)axis]);
            return true;
        }
    if (strcmp(key, "soft_limits") == 0)
        peer_say("$%s=%s\r\n", line, truth(settings[20] != 0));
    else if (strcmp(key, "homing/cycle") == 0)
        peer_say("$%s=%d\r\n", line, phases[0] >> axis & 1 ? 1 : 2 * (phases[1] >> axis & 1));
    else if (strcmp(key, "homing/positive_direction") == 0)
        peer_say("$%s=%s\r\n", line, truth(!fake_settings_bit(23, axis)));
    else if (strcmp(key, "homing/allow_single_axis") == 0)
        peer_say("$%s=true\r\n", line);
    else
        return false;
    return true;
}

static bool answer_path(const char *line)
{
    static const char axes[] = "/axes/";
    if (strncmp(line, axes, strlen(axes)) == 0 && strlen(line) > sizeof axes + 1)
        return strchr("xyz", line[strlen(axes)]) &&
               answer_for_axis(line, line[strlen(axes)] - 'x', line + sizeof axes + 1);
    if (strcmp(line, "/junction_deviation_mm") == 0)
        peer_say("$%s=%.3f\r\n", line, settings[11]);
    else if (strcmp(line, "/report_inches") == 0)
        peer_say("$%s=%s\r\n", line, truth(settings[13] != 0));
    else if (strcmp(line, "/planner_blocks") == 0)
        peer_say("$%s=16\r\n", line);
    else if (strcmp(line, "/stepping/segments") == 0)
        peer_say("$%s=12\r\n", line);
    else
        return false;
    return true;
}

int fake_settings_command(const char *line)
{
    char *end;
    unsigned long number = strtoul(line, &end, 10);
    if (strcmp(line, "I") == 0 || (HAL && strcmp(line, "I+") == 0))
        list_build(HAL && (line[1] || fake_grbl_setup.compatibility == 0));
    else if (strcmp(line, "$") == 0 || (HAL && strcmp(line, "+") == 0))
        list_numbers(line[0] == '+' || fake_grbl_setup.compatibility < 2);
    else if (end != line && *end == '=' && number < COUNT_OF(fake_grbl_setup.settings))
        settings[number] = strtod(end + 1, NULL);
    else if (!FLUID || !answer_path(line))
        return UNKNOWN_COMMAND;
    return 0;
}
