/* The fakes' settings, and how each firmware lists them. */
#ifndef FEF_TESTS_DRIVERS_GRBL_FAKE_SETTINGS_H
#define FEF_TESTS_DRIVERS_GRBL_FAKE_SETTINGS_H

#include <stdbool.h>

void fake_settings_install(void);
bool fake_settings_bit(int number, int bit);

/* Answers a $ line, given without its $. Returns 0, or the number of an error. */
int fake_settings_command(const char *line);

unsigned fake_settings_blocks(void);
unsigned fake_settings_buffer_bytes(void);

/* Where homing leaves that axis, and what the soft limits allow, in the machine's coordinates. */
double fake_settings_home_mm(int axis);
bool fake_settings_allow(int axis, double to_mm, bool homed);

#endif
