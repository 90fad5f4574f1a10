/* Between an analog channel's raw values and volts. */
#ifndef FEF_DRIVERS_COMEDI_SCALE_H
#define FEF_DRIVERS_COMEDI_SCALE_H

#include "engine/base/error.h"

#include <comedilib.h>

/* Many cards, such as National Instruments' M series, have no trimmers. Their raw values are some
 * percent out, and a file that comedi_soft_calibrate writes holds the correction. */
enum scale_source { SCALE_TRIMMED, SCALE_FILE, SCALE_FILE_MISSING };
enum scale_source scale_source_of(comedi_t *card, unsigned subdevice);

/* The curve in that direction: the calibration file's if there is one, else the range's own. */
bool scale_find(comedi_t *card, unsigned subdevice, unsigned channel, unsigned range,
                enum comedi_conversion_direction direction, comedi_polynomial_t *curve,
                struct error *error);

/* Unlike comedilib's own, it does not wrap a raw value below 0 round to the highest. */
double scale_apply(const comedi_polynomial_t *curve, double value);

#endif
