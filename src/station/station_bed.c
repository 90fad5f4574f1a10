/* What is on the bed, and the nozzle's height, from one run of fef to the next. The store holds a
 * height only while no fef drives the machine, so a crash or a power cut leaves it in doubt. */
#include "src/station/station.h"

#include "db/tables/machines.h"
#include "engine/api/homing.h"

#include <math.h>

const struct cli_option bed_options[] = {
    {"bed-empty", NULL, "No part is on the bed, so a gantry that homes downwards may do so"},
    {0},
};

/* Read afresh, as another fef may have moved the machine since the setup was read. */
bool station_take_bed(struct station *station, struct error *error)
{
    struct store *store = station->host.store;
    struct setup *setup = &station->setup;
    struct bed_memory *bed = &setup->memory.bed;
    struct memory stored = setup->memory;
    if (!machine_recall(store, setup->machine.name, &stored, error))
        return false;
    *bed = stored.bed;
    bool emptied = bed->occupied && cli_flag(station->cli, "bed-empty");
    if (emptied)
        bed_memory_empty(bed);
    stored.bed = *bed;
    stored.bed.nozzle_mm = NAN;
    return (!emptied && isnan(bed->nozzle_mm)) ||
           machine_remember(store, setup->machine.name, &stored, error);
}

bool station_leave_bed(struct station *station, struct error *error)
{
    const struct snapshot *last = &station->last;
    return !homing_is_barred(last) || isnan(last->memory.bed.nozzle_mm) ||
           machine_remember(station->host.store, station->setup.machine.name, &last->memory, error);
}
