#include "drivers/sim/sim.h"
