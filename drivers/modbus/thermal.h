/* The thermal driver for Modbus RTU. */
#ifndef FEF_DRIVERS_MODBUS_THERMAL_H
#define FEF_DRIVERS_MODBUS_THERMAL_H

#include "engine/api/device.h"

extern const struct thermal_driver rtu_thermal_driver;

/* Talks once to each controller. The driver's thread calls it; on virtual time there is no thread,
 * and whoever keeps the time does. */
void rtu_thermal_round(void *device);

#endif
