#include "drivers/firmware/avr/chip.h"
#include "drivers/firmware/board.h"

#include <avr/interrupt.h>
#include <avr/sleep.h>

/* Some bootloaders clear these bits before the firmware can see them. */
static const char *reset_cause(uint8_t bits)
{
    if (bits & _BV(PORF))
        return "power";
    if (bits & _BV(BORF))
        return "brown-out";
    if (bits & _BV(WDRF))
        return "watchdog";
    return "reset";
}

static void feed_watchdog(void)
{
    __asm__ volatile("wdr");
}

/* For 32 ms. The second write must follow the first within four cycles. */
static void start_watchdog(void)
{
    feed_watchdog();
    WDTCSR = _BV(WDCE) | _BV(WDE);
    WDTCSR = _BV(WDE) | _BV(WDP0);
}

/* The interrupt would step on if this loop hung, so the chip's watchdog then resets it. Each
 * millisecond that is due comes before the next byte, so no flood of lines can starve the safety
 * checks. */
int main(void)
{
    static struct board board;
    uint8_t reset_bits = MCUSR;
    MCUSR = 0;
    start_watchdog();
    steppers_start();
    inputs_start();
    uart_start();
    set_sleep_mode(SLEEP_MODE_IDLE);
    sleep_enable();
    sei();
    board_start(&board, reset_cause(reset_bits));

    for (uint8_t done_ms = 0;;) {
        char byte;
        if (done_ms != steppers_clock_ms) {
            done_ms++;
            board_millisecond(&board);
            feed_watchdog();
        } else if (uart_receive(&byte)) {
            board_hear(&board, byte);
        } else {
            sleep_cpu();
        }
    }
}
