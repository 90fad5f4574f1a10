/* Whatever a printer says to its greeting, the lines are answered in order, and its settings can
 * be compared with a machine file. Each line of the input is a tick's reply. */
#include "drivers/marlin/greeting.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

static const struct machine machine = {
    .gantry = {.driver = "marlin", .travel_mm = {100, 100, 100}, .accel_mm_s2 = 200},
    .extruder = {.driver = "printer", .ram_count = 2, .rams = {{.axis = 'E'}, {.axis = 'B'}}},
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct channel channel;
    static struct greeting greeting;
    const struct sender *sender = &greeting.sender;
    channel_init(&channel, -1, channel.out_fd ? channel.out_fd : open("/dev/null", O_WRONLY));
    greeting_start(&greeting, &channel, false, 0);
    for (int tick = 0; size; tick++) {
        char line[CHANNEL_LINE_BYTES];
        const uint8_t *end = memchr(data, '\n', size);
        size_t length = end ? (size_t)(end - data) : size;
        snprintf(line, sizeof line, "%.*s", (int)length, (const char *)data);
        data += length + !!end;
        size -= length + !!end;
        greeting_hear(&greeting, line, 0.1 * tick);
        greeting_speak(&greeting, 0.1 * tick);
        if (sender->answered < 0 || sender->answered > sender->sent ||
            sender->sent > sender->furthest || sender->furthest > sender->added)
            abort();
    }
    struct error error;
    if (greeting.stage == GREETING_DONE)
        printer_settings_suit(&greeting.settings, &machine, &error);
    return 0;
}
