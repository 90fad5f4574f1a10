#include "engine/setup/memory.h"

#include "engine/setup/machine.h"

#include <math.h>

void memory_init(struct memory *memory, const struct machine *machine)
{
    *memory = (struct memory){.bed.nozzle_mm = NAN};
    for (int ram = 0; ram < MAX_RAMS; ram++)
        memory->rams[ram].cell_scale = 1;
    for (int ram = 0; ram < machine->extruder.ram_count; ram++)
        memory->rams[ram].paste_left_ml = ram_capacity_ml(&machine->extruder.rams[ram]);
    mixer_fill(&memory->mixer, machine->extruder.mixer_volume_mm3, (double[MAX_RAMS]){1});
}

void bed_memory_empty(struct bed_memory *bed)
{
    *bed = (struct bed_memory){.height_made_up = bed->height_made_up, .nozzle_mm = NAN};
}

double ram_used_mm(const struct ram_spec *ram, double paste_ml)
{
    return (ram_capacity_ml(ram) - paste_ml) * MM3_PER_ML / ram->displacement_mm2;
}
