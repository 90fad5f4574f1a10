/* What the files for the ATmega328P ask of each other. */
#ifndef FEF_DRIVERS_FIRMWARE_AVR_CHIP_H
#define FEF_DRIVERS_FIRMWARE_AVR_CHIP_H

#include "drivers/firmware/hardware.h"
#include "drivers/firmware/pins.h"

/* The three pins that start at first. */
#define RAM_PINS(first) (((1 << BOARD_RAMS) - 1) << (first))

extern volatile uint8_t steppers_clock_ms;
void steppers_start(void);

void uart_start(void);
bool uart_receive(char *byte);

void inputs_start(void);

#endif
