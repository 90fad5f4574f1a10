/* The list of controllers. */
#ifndef FEF_CONTROL_CONTROLLERS_H
#define FEF_CONTROL_CONTROLLERS_H

#include "engine/control/shared/controller.h"

#define DEFAULT_CONTROLLER "flow"

/* Ends in NULL. */
extern const struct controller *const controllers[];

/* For NULL or an empty name, the default. */
const struct controller *controller_find(const char *name, struct error *error);

#endif
