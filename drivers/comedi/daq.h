/* Servo rams and their load cells on Comedi cards. */
#ifndef FEF_DRIVERS_COMEDI_DAQ_H
#define FEF_DRIVERS_COMEDI_DAQ_H

#include "engine/api/device.h"

#include <sys/types.h>

extern const struct extruder_driver daq_driver;

/* One step of the speed loop. The driver's thread calls it; on virtual time there is no thread,
 * and whoever keeps the time does. */
void daq_step(void *device, double now_s);

/* Likewise only between steps. */
pid_t daq_guard_pid(const void *device);

#endif
