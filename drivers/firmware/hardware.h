/* What the board's logic asks of the chip. All else in this folder also builds on a computer. */
#ifndef FEF_DRIVERS_FIRMWARE_HARDWARE_H
#define FEF_DRIVERS_FIRMWARE_HARDWARE_H

#include <stdbool.h>
#include <stdint.h>

#define BOARD_RAMS 3

/* A rate is the part of a step that one interrupt adds, so the least is 2e-5 steps a second. */
#define INTERRUPTS_PER_S 20000
#define RATE_ONE_STEP 1073741824.0F
#define MOST_STEPS_PER_S 16000.0F

/* A positive rate pushes, and sets the direction pin high unless reversed. */
void hardware_set_rate(uint8_t ram, int32_t rate, bool reversed);

/* Those pushed less those retracted, since the chip started. Ask at least every 4 s. */
int32_t hardware_steps(uint8_t ram);

/* False when the HX711 has no new sample. */
bool hardware_read_cell(uint8_t ram, int32_t *counts);

bool hardware_limit_open(uint8_t ram);
bool hardware_emergency_stop_open(void);
void hardware_enable_motors(void);
void hardware_set_lamp(bool lit);
void hardware_send(const char *text);

#endif
