/* The checks of a finished plan against the machine as it stands. */
#ifndef FEF_PREFLIGHT_PREFLIGHT_CHECKS_H
#define FEF_PREFLIGHT_PREFLIGHT_CHECKS_H

#include "engine/preflight/part_setting.h"
#include "engine/preflight/preflight.h"

/* Force, ram speeds and ratios, the paste needed and where it runs out. */
void preflight_rams(const struct plan *plan, const struct part_setting *setting,
                    struct preflight *preflight);

/* What a printer's rams lack for a good bead. Nothing on other machines. */
void preflight_printer(const struct plan *plan, const struct part_setting *setting,
                       struct preflight *preflight);

/* The travel, the bed, the purge place and idle nozzles. False without memory. */
bool preflight_space(const struct plan *plan, const struct part_setting *setting,
                     struct preflight *preflight);

#endif
