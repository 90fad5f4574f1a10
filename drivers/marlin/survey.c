#include "drivers/marlin/survey.h"

#include "drivers/marlin/greeting.h"
#include "drivers/serial/driver_clock.h"
#include "drivers/serial/port.h"

#include <stdlib.h>

#define TICK_S 0.005
#define LONGEST_S 30.0 /* for a board that keeps restarting, or stays busy */

static void greet(struct greeting *greeting, int fd)
{
    struct channel channel;
    channel_init(&channel, fd, fd);
    double start_s = driver_clock_now_s(), now_s = start_s;
    greeting_start(greeting, &channel, true, now_s);
    while (greeting->stage < GREETING_DONE && !channel.gone && now_s < start_s + LONGEST_S) {
        const char *line = channel_line(&channel);
        if (line)
            greeting_hear(greeting, line, now_s);
        else
            driver_clock_sleep(TICK_S);
        now_s = driver_clock_now_s();
        greeting_speak(greeting, now_s);
    }
    greeting->sender.channel = NULL;
}

static bool survey_at(struct greeting *greeting, const char *path, int baud, struct error *error)
{
    struct port port;
    if (!port_open(&port, &(struct port_settings){.path = path, .baud = baud}, error))
        return false;
    greet(greeting, port.fd);
    port_close(&port);
    return greeting->stage == GREETING_DONE ||
           error_at(error, path, 0, "%s",
                    greeting->stage == GREETING_FAILED
                        ? greeting->failure
                        : "the printer was unplugged, or keeps restarting, or is busy");
}

bool marlin_survey(const char *port, int *baud, struct printer_settings *settings,
                   struct error *error)
{
    struct greeting *greeting = calloc(1, sizeof *greeting);
    if (!greeting)
        return error_set(error, "out of memory");
    int tried = *baud ? *baud : MARLIN_BAUD;
    greeting->unanswered = true; /* as when the port cannot be set to that baud */
    bool done = survey_at(greeting, port, tried, error);
    if (!done && !*baud && greeting->unanswered)
        done = survey_at(greeting, port, tried = MARLIN_OTHER_BAUD, error);
    if (done)
        *baud = tried;
    *settings = greeting->settings;
    free(greeting);
    return done;
}
