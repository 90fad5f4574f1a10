#include "drivers/grbl/reply.h"

#include "drivers/remote/scan.h"

#include <string.h>

static const struct {
    const char *word;
    enum grbl_state state;
    const char *why;
} states[] = {
    {"Idle", GRBL_IDLE, "it is idle"},
    {"Run", GRBL_MOVING, "it is moving"},
    {"Jog", GRBL_MOVING, "it is jogging"},
    {"Home", GRBL_HOMING, "it is homing"},
    {"Hold:0", GRBL_HELD, "it is in a feed hold"},
    {"Hold:1", GRBL_BRAKING, "it is in a feed hold"},
    {"Door:0", GRBL_HELD, "its safety door was opened"},
    {"Door:1", GRBL_HELD, "its safety door is open"},
    {"Door", GRBL_BRAKING, "its safety door was opened"},
    {"Alarm", GRBL_LOCKED, "it is locked by an alarm"},
    {"Check", GRBL_HELD, "it is in check mode"},
    {"Sleep", GRBL_HELD, "it is asleep"},
    {"Tool", GRBL_HELD, "it waits for a tool change"},
};

static bool ends_field(const char *at)
{
    return *at == '|' || *at == '>';
}

static bool scan_state(const char **at, struct grbl_status *status)
{
    int detail;
    for (size_t i = 0; i < COUNT_OF(states); i++)
        if (scan_word(at, states[i].word)) {
            status->state = states[i].state;
            status->why = states[i].why;
            return (!scan_word(at, ":") || scan_whole(at, &detail)) && ends_field(*at);
        }
    return false;
}

/* grblHAL may have more than three axes. */
static bool scan_place(const char **at, double place_mm[AXES])
{
    double other;
    for (int axis = 0; axis < AXES; axis++)
        if ((axis && !scan_word(at, ",")) || !scan_number(at, &place_mm[axis]))
            return false;
    while (scan_word(at, ","))
        if (!scan_number(at, &other))
            return false;
    return ends_field(*at);
}

static void scan_pins(const char **at, struct grbl_status *status)
{
    for (; **at && !ends_field(*at); ++*at) {
        if (strchr("XYZ", **at) && !status->limit)
            status->limit = **at;
        status->emergency_stop = status->emergency_stop || **at == 'E';
    }
}

static bool scan_status(const char *at, struct grbl_status *status)
{
    if (!scan_state(&at, status))
        return false;
    status->from_offset = scan_word(&at, "|WPos:");
    if (!(status->from_offset || scan_word(&at, "|MPos:")) || !scan_place(&at, status->place_mm))
        return false;
    while (scan_word(&at, "|")) {
        if (scan_word(&at, "WCO:"))
            status->offset_given = scan_place(&at, status->offset_mm);
        else if (scan_word(&at, "Pn:"))
            scan_pins(&at, status);
        at += strcspn(at, "|>");
    }
    return strcmp(at, ">") == 0;
}

static bool scan_options(const char *at, struct grbl_reply *reply)
{
    static const char letters[] = {
        [GRBL_HOME_IS_ZERO] = 'Z', [GRBL_HOMES_SINGLE_AXES] = 'H', [GRBL_STARTS_UNLOCKED] = 'L'};
    size_t length = strcspn(at, ",");
    for (size_t bit = 0; bit < sizeof letters; bit++)
        reply->options |= memchr(at, letters[bit], length) ? 1 << bit : 0;
    at += length;
    return scan_word(&at, ",") && scan_whole(&at, &reply->number) && scan_word(&at, ",") &&
           scan_number(&at, &reply->value) && (*at == ',' || *at == ']');
}

static bool scan_setting(const char *at, struct grbl_reply *reply)
{
    return scan_whole(&at, &reply->number) && scan_word(&at, "=") &&
           scan_number(&at, &reply->value) && (!*at || *at == ' ');
}

static bool scan_named_setting(const char *at, struct grbl_reply *reply)
{
    size_t length = strcspn(at, "=");
    if (length >= sizeof reply->name)
        return false;
    memcpy(reply->name, at, length);
    at += length;
    reply->value = scan_word(&at, "=true");
    return (reply->value != 0 || scan_word(&at, "=false") ||
            (scan_word(&at, "=") && scan_number(&at, &reply->value))) &&
           !*at;
}

/* Not any line that holds the name, as $I also repeats a note of the owner's. */
static enum grbl_firmware firmware_of(const char *at)
{
    double version;
    if (scan_word(&at, "GrblHAL ") || scan_word(&at, "[FIRMWARE:grblHAL]"))
        return FIRMWARE_HAL;
    bool versioned =
        (scan_word(&at, "Grbl ") || scan_word(&at, "[VER:")) && scan_number(&at, &version);
    if (versioned ? scan_word(&at, " [FluidNC") || scan_word(&at, " FluidNC")
                  : scan_word(&at, "[MSG:INFO: FluidNC"))
        return FIRMWARE_FLUID;
    return FIRMWARE_GRBL;
}

static enum grbl_reply_kind scan_reply(const char *at, struct grbl_reply *reply)
{
    if (strcmp(at, "ok") == 0)
        return GRBL_OK;
    if (scan_word(&at, "<"))
        return scan_status(at, &reply->status) ? GRBL_STATUS : GRBL_OTHER;
    if (scan_word(&at, "error:"))
        return scan_whole(&at, &reply->number) ? GRBL_ERROR : GRBL_OTHER;
    if (scan_word(&at, "ALARM:"))
        return scan_whole(&at, &reply->number) ? GRBL_ALARM : GRBL_OTHER;
    if (strncmp(at, "$/", 2) == 0)
        return scan_named_setting(at + 1, reply) ? GRBL_NAMED_SETTING : GRBL_OTHER;
    if (scan_word(&at, "$"))
        return scan_setting(at, reply) ? GRBL_SETTING : GRBL_OTHER;
    if (scan_word(&at, "[OPT:"))
        return scan_options(at, reply) ? GRBL_OPTIONS : GRBL_OTHER;
    if (scan_word(&at, "GrblHAL ") || scan_word(&at, "Grbl "))
        return scan_number(&at, &reply->value) ? GRBL_BANNER : GRBL_OTHER;
    return GRBL_OTHER;
}

struct grbl_reply grbl_parse(const char *line)
{
    struct grbl_reply reply = {.firmware = firmware_of(line)};
    reply.kind = scan_reply(line, &reply);
    return reply;
}

const char *grbl_error_text(int number)
{
    switch (number) {
    case 5:
        return "homing is switched off; set $22=1";
    case 8:
        return "it was not idle";
    case 9:
        return "it is locked by an alarm";
    case 13:
        return "its safety door is open";
    case 1:
    case 2:
    case 3:
    case 11:
    case 20:
    case 21:
    case 22:
    case 24:
    case 25:
    case 36:
        return "a line reached it garbled; check the cable";
    default:
        return "it refused a line";
    }
}

const char *grbl_alarm_text(int number, enum grbl_firmware firmware)
{
    static const char *const texts[] = {
        [1] = "a limit switch was hit",
        [2] = "a move went past its soft limits",
        [3] = "it was reset in motion",
        [6] = "it was reset while homing",
        [7] = "its safety door was opened while homing",
        [8] = "homing did not get off a switch; raise its pull-off",
        [9] = "homing found no switch; check the switches and the directions",
    };
    static const char *const hal_texts[] = {
        [10] = "its emergency stop input is open",
        [11] = "it must be homed",
        [12] = "a limit switch is pressed",
        [17] = "a motor driver has a fault",
    };
    static const char *const fluid_texts[] = {
        [11] = "an input was active as it started",
        [12] = "a switch was pressed as homing began",
        [13] = "its emergency stop or fault input is active",
        [14] = "it must be homed",
        [17] = "it refused a line",
    };
    const char *text = NULL;
    if (number < (int)COUNT_OF(texts))
        text = texts[number];
    else if (firmware == FIRMWARE_HAL && number < (int)COUNT_OF(hal_texts))
        text = hal_texts[number];
    else if (firmware == FIRMWARE_FLUID && number < (int)COUNT_OF(fluid_texts))
        text = fluid_texts[number];
    return text ? text : "it has stopped";
}
