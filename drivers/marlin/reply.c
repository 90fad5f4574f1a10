#include "drivers/marlin/reply.h"

#include "drivers/remote/scan.h"

#include <math.h>
#include <string.h>

static const char *after_spaces(const char *at)
{
    return at + strspn(at, " ");
}

static bool read_three(const char *at, const char *const labels[AXES], double values[AXES])
{
    for (int axis = 0; axis < AXES; axis++) {
        at = after_spaces(at);
        if (!scan_word(&at, labels[axis]))
            return false;
        at = after_spaces(at);
        if (!scan_number(&at, &values[axis]))
            return false;
    }
    return *at == ' ' || *at == '\0';
}

/* Marlin labels its counts, and those of a CoreXY are the sum and the difference of X and Y. */
static bool read_place(const char *line, struct marlin_reply *reply)
{
    static const char *const axes[] = {"X:", "Y:", "Z:"}, *const core_xy[] = {"A:", "B:", "Z:"},
                             *const bare[] = {"", "", ""};
    const char *counts = strstr(line, " Count");
    double *steps = reply->steps;
    if (!counts || !read_three(line, axes, reply->place_mm))
        return false;
    counts += strlen(" Count");
    if (read_three(counts, core_xy, steps)) {
        steps[AXIS_X] = (steps[AXIS_X] + steps[AXIS_Y]) / 2;
        steps[AXIS_Y] = steps[AXIS_X] - steps[AXIS_Y];
    } else if (!read_three(counts, axes, steps) && !read_three(counts, bare, steps)) {
        steps[AXIS_X] = steps[AXIS_Y] = steps[AXIS_Z] = NAN;
    }
    return true;
}

static enum marlin_reply_kind kind_by_words(const char *text)
{
    static const struct {
        const char *words;
        enum marlin_reply_kind kind;
    } signs[] = {
        /* A request to resend follows these. Its line has two, as the link is then a bad one. */
        {"Last Line:", MARLIN_OTHER},
        {"Line Number", MARLIN_OTHER},
        {"hecksum", MARLIN_OTHER},

        {"busy: paused", MARLIN_WAITS_FOR_USER},
        {"//action:pause", MARLIN_WAITS_FOR_USER},
        {"//action:cancel", MARLIN_WAITS_FOR_USER},
        {"busy: processing", MARLIN_BUSY},
        {"Printer halted", MARLIN_HALTED},
        {"Emergency Stop!", MARLIN_HALTED},
        {"Printer stopped", MARLIN_STOPPED},
        {"endstops hit", MARLIN_SWITCH_HIT},
        {"extrusion prevented", MARLIN_REFUSED},
        {"Invalid extruder", MARLIN_REFUSED},
        {"was not driven", MARLIN_REFUSED},
    };
    for (size_t i = 0; i < COUNT_OF(signs); i++)
        if (strstr(text, signs[i].words))
            return signs[i].kind;
    bool unhomed = strstr(text, "Home ") && (strstr(text, " First") || strstr(text, " first"));
    return unhomed || scan_word(&text, "Error:") ? MARLIN_REFUSED : MARLIN_OTHER;
}

struct marlin_reply marlin_reply_read(const char *line)
{
    struct marlin_reply reply = {.text = line};
    const char *at = line;
    if (scan_word(&at, "ok") && (*at == ' ' || *at == '\0')) {
        reply.kind = MARLIN_OK;
    } else if (at = line, scan_word(&at, "Resend:")) {
        at = after_spaces(at);
        reply.kind = scan_whole(&at, &reply.number) && !*at ? MARLIN_RESEND : MARLIN_OTHER;
    } else if (strcmp(line + strspn(line, "?"), "start") == 0) {
        reply.kind = MARLIN_STARTED; /* a reset can put noise on the line before it */
    } else if (scan_word(&reply.text, "echo:Unknown command: \"")) {
        reply.kind = MARLIN_UNKNOWN_COMMAND;
    } else if (read_place(line, &reply)) {
        reply.kind = MARLIN_PLACE;
    } else {
        reply.kind = kind_by_words(line);
        if (scan_word(&reply.text, "echo:") || scan_word(&reply.text, "Error:"))
            reply.text = after_spaces(reply.text);
    }
    return reply;
}
