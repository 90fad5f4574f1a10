/* Rams behind the ram link: a board on a serial port, or a program that stands in for one. */
#ifndef FEF_DRIVERS_LINK_LINK_H
#define FEF_DRIVERS_LINK_LINK_H

#include "engine/api/device.h"

/* The first read has no answer to give yet: it is not fresh, and its forces are NaN. */
extern const struct extruder_driver link_driver;

#endif
