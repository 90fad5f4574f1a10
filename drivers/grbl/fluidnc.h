/* FluidNC speaks Grbl's protocol, but keeps its settings in a tree. Its $$ lists only some. */
#ifndef FEF_DRIVERS_GRBL_FLUIDNC_H
#define FEF_DRIVERS_GRBL_FLUIDNC_H

#include "drivers/grbl/settings.h"

/* The path of an enum grbl_setting. Empty for one that fef does not read from FluidNC. */
struct grbl_name fluidnc_name(int number);

#endif
