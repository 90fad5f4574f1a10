/* The wiring of an Arduino Uno or Nano. Each ram takes the next bit after the first's. */
#ifndef FEF_DRIVERS_FIRMWARE_PINS_H
#define FEF_DRIVERS_FIRMWARE_PINS_H

/* Port D: D2 to D4, D5 to D7. */
enum { PIN_STEP = 2, PIN_DIRECTION = 5 };

/* Port B: D8, low to enable; D9 to D11 and D12, closed to ground when all is well; D13. */
enum { PIN_ENABLE = 0, PIN_LIMIT = 1, PIN_EMERGENCY_STOP = 4, PIN_LAMP = 5 };

/* Port C: A0 to A2, A3 to A5. */
enum { PIN_CELL_DATA = 0, PIN_CELL_CLOCK = 3 };

#endif
