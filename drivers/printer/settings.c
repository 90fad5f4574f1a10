#include "drivers/printer/settings.h"

#include "engine/printer/dialect.h"

void printer_settings_init(struct printer_settings *settings, enum firmware firmware)
{
    const struct printer_axis unknown = {.letter = 'E',
                                         .steps_per_mm = NAN,
                                         .speed_mm_s = NAN,
                                         .accel_mm_s2 = NAN,
                                         .jump_mm_s = NAN,
                                         .min_mm = NAN,
                                         .max_mm = NAN,
                                         .least_celsius = NAN,
                                         .longest_mm = NAN,
                                         .most_per_xy_mm = NAN};
    *settings = (struct printer_settings){.firmware = firmware,
                                          .tool_count = -1,
                                          .mixed_count = -1,
                                          .accel_mm_s2 = NAN,
                                          .deviation_mm = NAN,
                                          .least_steps_s = NAN,
                                          .least_mm_s = NAN};
    for (int axis = 0; axis < AXES; axis++) {
        settings->axes[axis] = unknown;
        settings->axes[axis].letter = "XYZ"[axis];
    }
    for (int i = 0; i < PRINTER_EXTRA_AXES; i++)
        settings->extras[i] = unknown;
    for (int i = 0; i < PRINTER_EXTRUDERS; i++)
        settings->extruders[i] = unknown;
}

const struct printer_axis *printer_settings_axis(const struct printer_settings *settings,
                                                 char letter)
{
    if (letter >= 'X' && letter <= 'Z')
        return &settings->axes[letter - 'X'];
    for (int i = 0; i < settings->extra_count; i++)
        if (settings->extras[i].letter == letter)
            return &settings->extras[i];
    return NULL;
}

const struct printer_axis *printer_settings_ram(const struct printer_settings *settings,
                                                const struct machine *machine, int ram)
{
    char letter = machine->extruder.rams[ram].axis;
    if (letter != 'E')
        return printer_settings_axis(settings, letter);

    /* Marlin's mixer is one extruder, however many motors it has. */
    bool shared = settings->firmware == FIRMWARE_MARLIN && machine_mixes(machine);
    int number = shared ? 0 : dialect_extruder(machine, ram);
    return number < settings->extruder_count ? &settings->extruders[number] : NULL;
}
