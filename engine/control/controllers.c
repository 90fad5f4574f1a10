#include "engine/control/controllers.h"

#include <stdio.h>
#include <string.h>

extern const struct controller velocity_controller, on_off_controller, adaptive_controller,
    tracking_controller, hybrid_controller, flow_controller;

const struct controller *const controllers[] = {
    &flow_controller,
    &velocity_controller,
    &on_off_controller,
    &adaptive_controller,
    &tracking_controller,
    &hybrid_controller,
    NULL,
};

const struct controller *controller_find(const char *name, struct error *error)
{
    if (!name || !*name)
        name = DEFAULT_CONTROLLER;
    char names[NAME_BYTES] = "";
    for (const struct controller *const *each = controllers; *each; each++) {
        if (strcmp((*each)->name, name) == 0)
            return *each;
        size_t used = strlen(names);
        snprintf(names + used, sizeof names - used, "%s%s", used ? ", " : "", (*each)->name);
    }
    error_set(error, "there is no controller '%s'; choose from %s", name, names);
    return NULL;
}
