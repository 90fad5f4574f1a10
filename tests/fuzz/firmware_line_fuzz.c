/* The board's logic, built for this computer. Whatever it hears, it answers in sealed lines, no
 * motor runs too fast, and all stand still once the host has fallen silent. */
// NOLINTBEGIN(bugprone-suspicious-include): the firmware is in no library
#include "drivers/firmware/board.c"
#include "drivers/firmware/cell.c"
#include "drivers/firmware/host_command.c"
#include "drivers/firmware/ram.c"
// NOLINTEND(bugprone-suspicious-include)
#include "tests/fuzz/sealed_lines.h"

static int32_t rates[BOARD_RAMS];
static uint8_t last_byte;

void hardware_set_rate(uint8_t ram, int32_t rate, bool reversed)
{
    (void)reversed;
    if (fabs((double)rate) > 1.001 * RATE_ONE_STEP * MOST_STEPS_PER_S / INTERRUPTS_PER_S)
        abort();
    rates[ram] = rate;
}

int32_t hardware_steps(uint8_t ram)
{
    return rates[ram] / 64;
}

bool hardware_read_cell(uint8_t ram, int32_t *counts)
{
    *counts = (last_byte - 48) * 1000 * ram;
    return true;
}

bool hardware_limit_open(uint8_t ram)
{
    return last_byte == 'a' + ram;
}

bool hardware_emergency_stop_open(void)
{
    return last_byte == '!';
}

void hardware_enable_motors(void)
{
}

void hardware_set_lamp(bool lit)
{
    (void)lit;
}

void hardware_send(const char *text)
{
    if (text[0] != '\n' && !link_unseal(text, strlen(text) - 1))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct board board;
    char line[SEALED_LINE_BYTES];
    board_start(&board, "power");
    while (size) {
        size_t length = next_sealed_line(&data, &size, line);
        for (size_t i = 0; i < length; i++)
            board_hear(&board, line[i]);
        last_byte = (uint8_t)line[0];
        board_millisecond(&board);
    }
    for (unsigned i = 0; i < board.watchdog_ms; i++)
        board_millisecond(&board);
    if (rates[0] || rates[1] || rates[2])
        abort();
    return 0;
}
