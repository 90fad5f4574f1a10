/* What a test may see of the simulated extruder, and do to it. */
#include "drivers/sim/extruder.h"

static double true_gain_n_s_mm(const struct syringe *syringe, const struct sim_spec *sim)
{
    const struct paste *paste = &syringe->paste;
    struct flow_law law = {paste->yield_n, paste->consistency, paste->exponent, sim->slip_mm_s};
    double slope_mm_s_n = flow_at(&law, syringe->force_n).slope;
    return slope_mm_s_n > 0 ? 1 / slope_mm_s_n : INFINITY;
}

static struct sim_ram_truth ram_truth(const struct ram *ram, const struct syringe *syringe,
                                      const struct sim_spec *sim)
{
    double gain_n_s_mm = true_gain_n_s_mm(syringe, sim);
    struct paste paste = syringe->paste;
    paste.compliance_mm_n += syringe->frame_mm_n;
    return (struct sim_ram_truth){
        .paste = paste,
        .force_n = syringe->force_n,
        .peak_force_n = ram->peak_force_n,
        .load_n = syringe_load_n(syringe),
        .position_mm = ram->drive.position_mm,
        .skipped_mm = ram->screw.skipped_mm,
        .speed_mm_s = ram->drive.speed_mm_s,
        .tau_s = gain_n_s_mm *
                 (syringe_compliance_mm_n(syringe, syringe->force_n) + syringe->frame_mm_n),
        .gain_n_s_mm = gain_n_s_mm,
        .paste_left_ml = syringe->left_mm * syringe->area_mm2 / MM3_PER_ML,
    };
}

struct sim_truth sim_truth(const void *extruder)
{
    const struct extruder *self = extruder;
    struct sim_truth truth = {.bubbles = self->bubbles,
                              .bubble_at_s = self->bubble_at_s,
                              .bubble_drop_n = self->bubble_drop_n};
    for (int ram = 0; ram < self->ram_count; ram++) {
        truth.rams[ram] = ram_truth(&self->rams[ram], &self->syringes[ram], &self->machine->sim);
        truth.nozzles[ram] = self->nozzles[ram];
        truth.nozzles[ram].rest_share = self->outlets[ram].stiffening.rest_share;
        truth.nozzles[ram].dried_share = self->outlets[ram].stiffening.dried_share;
    }
    if (self->outlets[0].tube)
        tube_outlet(&self->tube, truth.nozzles[0].mix);
    return truth;
}

void sim_fault(void *extruder, enum sim_fault fault, int ram, bool on)
{
    struct extruder *self = extruder;
    bool *const switches[SIM_FAULTS] = {
        [SIM_CLOG] = &self->outlets[machine_nozzle_of(self->machine, ram)].clogged,
        [SIM_LEAK] = &self->syringes[ram].leaking,
        [SIM_EMPTY] = &self->syringes[ram].emptied,
        [SIM_CELL_STUCK] = &self->rams[ram].cell.stuck,
        [SIM_CELL_SATURATED] = &self->rams[ram].cell.saturated,
        [SIM_CELL_SILENT] = &self->rams[ram].cell.silent,
        [SIM_CELL_REVERSED] = &self->rams[ram].cell.reversed,
        [SIM_RAM_STALLED] = &self->rams[ram].stalled,
        [SIM_RAM_LIMIT] = &self->rams[ram].at_limit,
        [SIM_EMERGENCY_STOP] = &self->emergency_stop,
        [SIM_EXTRUDER_MUTE] = &self->mute,
        [SIM_GATE] = &self->gate,
    };
    *switches[fault] = on;
}

void sim_bubble(void *extruder, int nozzle, double volume_mm3)
{
    struct extruder *self = extruder;
    self->bubbles++;
    self->bubble_at_s = self->time_s;
    self->bubble_drop_n = outlet_bubble_drop_n(&self->outlets[nozzle], volume_mm3);
    outlet_bubble(&self->outlets[nozzle], volume_mm3);
}

double sim_bubble_mm3(const void *extruder, int nozzle, double drop_n)
{
    return outlet_bubble_mm3(&((const struct extruder *)extruder)->outlets[nozzle], drop_n);
}

void sim_lump(void *extruder, int nozzle, double factor, double volume_mm3)
{
    struct outlet *outlet = &((struct extruder *)extruder)->outlets[nozzle];
    outlet->plug_factor = factor;
    outlet->plug_mm3 = volume_mm3;
}

void sim_stray_reading(void *extruder, int ram, double error_n)
{
    ((struct extruder *)extruder)->rams[ram].cell.stray_n = error_n;
}

void sim_stray_position(void *extruder, int ram, double error_mm)
{
    ((struct extruder *)extruder)->rams[ram].stray_mm = error_mm;
}

void sim_cell_gain(void *extruder, int ram, double gain)
{
    ((struct extruder *)extruder)->rams[ram].cell.lost_share = 1 - gain;
}
