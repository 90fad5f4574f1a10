/* Serves a fake gantry controller on a pseudo-terminal in real time, until its input ends. Then it
 * prints a line of JSON with where it is.
 *
 *     live_gantry grbl|grblhal|fluidnc|pmac|marlin|reprapfirmware PORT
 *
 * A printer suits its template. Any other suits a machine file with a travel of 200, 200 and 12 mm,
 * 100 mm/s and 250 mm/s2. Each line of input is one of: limit, hold, reset, unplug, plug. */
#include "engine/base/clock.h"
#include "tests/drivers/marlin/fake_printer.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

static const struct peer_kind *find_kind(const char *name)
{
    static const struct peer_kind *const kinds[] = {&fake_grbl, &fake_grbl_hal, &fake_fluidnc,
                                                    &fake_pmac, &fake_marlin,   &fake_reprap};
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strcasecmp(kinds[i]->name, name) == 0)
            return kinds[i];
    return NULL;
}

static void obey(const char *line)
{
    if (strcmp(line, "limit") == 0)
        peer.on_limit = true;
    else if (strcmp(line, "hold") == 0)
        peer.hold = true;
    else if (strcmp(line, "reset") == 0)
        peer.kind->power_on();
    else if (strcmp(line, "unplug") == 0)
        pty_unplug(&peer.pty);
    else if (strcmp(line, "plug") == 0 && peer.pty.port_fd < 0)
        pty_plug(&peer.pty, peer.pty.path);
    else
        fprintf(stderr, "live_gantry: '%s' is not understood\n", line);
}

int main(int argc, char **argv)
{
    if (argc != 3 || !find_kind(argv[1])) {
        fputs("usage: live_gantry grbl|grblhal|fluidnc|pmac|marlin|reprapfirmware PORT\n", stderr);
        return 2;
    }
    struct channel input;
    channel_init(&input, STDIN_FILENO, -1);
    peer_start(find_kind(argv[1]), argv[2], 1);
    for (double start_s = clock_now_s(); !input.gone; clock_sleep_until(start_s + peer.now_s)) {
        const char *line = channel_line(&input);
        if (line)
            obey(line);
        peer_run(PEER_STEP_S);
    }
    printf("{\"at_mm\":[%.3f,%.3f,%.3f],\"misuses\":%d}\n", peer.at_mm[AXIS_X], peer.at_mm[AXIS_Y],
           peer.at_mm[AXIS_Z], peer.misuses);
    pty_unplug(&peer.pty);
    return 0;
}
