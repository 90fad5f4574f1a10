/* Whatever Grbl says, the gantry's place stays finite, and nothing is queued under a fault. */
#include "drivers/grbl/grbl.h"
#include "tests/fuzz/gantry_ticks.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct grbl grbl;
    grbl = (struct grbl){.settings.firmware = size % 3};
    for (int number = 0; number < GRBL_SETTINGS; number++)
        grbl.settings.values[number] = number < GRBL_STEPS_PER_MM ? 1 : 200;
    gantry_attach(&grbl.remote);
    grbl_start(&grbl, &gantry_machine);
    gantry_ticks(&grbl_gantry_driver, &grbl.remote, data, size, '\n');
    return 0;
}
