/* Temperature controllers on a Modbus RTU line. Every call may block. */
#ifndef FEF_DRIVERS_MODBUS_BUS_H
#define FEF_DRIVERS_MODBUS_BUS_H

#include "drivers/serial/port.h"
#include "engine/setup/wiring.h"

#include <modbus.h>

enum bus_result {
    BUS_DONE,
    BUS_UNPLUGGED,
    BUS_SILENT,
    BUS_GARBLED,
    BUS_READ_REFUSED,
    BUS_SENSOR_FAULT,
    BUS_WRITE_REFUSED,
};

struct bus {
    const struct modbus_wiring *wiring;
    struct port port;
    modbus_t *context;
};

/* Close it whether or not it opened. A port that is unplugged later is reopened as needed. */
bool bus_open(struct bus *bus, const struct modbus_wiring *wiring, struct error *error);
void bus_close(struct bus *bus);

/* celsius is left alone unless it is done. */
enum bus_result bus_read(struct bus *bus, enum zone zone, double *celsius);

/* Allows writes, gives the set point and starts control, as far as the map has coils for that. */
enum bus_result bus_set(struct bus *bus, enum zone zone, double celsius);

#endif
