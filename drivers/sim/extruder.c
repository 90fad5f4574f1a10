/* Puts drives, syringes, outlets and load cells together, and runs them up to each read. */
#include "drivers/sim/extruder.h"

#include "engine/base/maths.h"

#include <stdio.h>
#include <stdlib.h>

#define LONGEST_STEP_S 0.01
#define LONGEST_CATCH_UP_S 60.0
#define EXPIRY_S 0.1
#define EXPIRY_PERIODS 1.5
#define BUBBLE_SPREAD 0.3 /* of the logarithm of a random one's size */

enum stream { STREAM_FILLING, STREAM_BUBBLES, STREAM_CELL, STREAM_LUMPS = STREAM_CELL + MAX_RAMS };

static struct rng stream(const struct device_setup *setup, int number)
{
    struct rng rng;
    rng_seed(&rng, setup->seed, (uint64_t)number);
    return rng;
}

static void await_random_bubble(struct extruder *self)
{
    double per_mm3 = self->machine->sim.bubbles_per_ml / MM3_PER_ML;
    self->random_bubble_mm3 = INFINITY;
    if (per_mm3 > 0)
        self->random_bubble_mm3 =
            self->total_mm3 - log(1 - rng_uniform(&self->bubble_rng, 0, 1)) / per_mm3;
}

static void open_ram(struct extruder *self, const struct device_setup *setup, int ram)
{
    const struct machine *machine = setup->machine;
    const struct ram_spec *spec = &machine->extruder.rams[ram];
    drive_init(&self->rams[ram].drive, spec, &machine->sim, self->step_s);
    screw_init(&self->rams[ram].screw, spec, &machine->sim);
    cell_init(&self->rams[ram].cell, spec, &machine->sim, self->step_s,
              stream(setup, STREAM_CELL + ram));
    syringe_fill(&self->syringes[ram], machine, ram, &setup->contents[ram],
                 setup->memory->rams[ram].paste_left_ml, &self->filling_rng);
    syringe_age(&self->syringes[ram]);
    outlet_init(&self->outlets[ram], machine, ram, &self->syringes[ram],
                stream(setup, STREAM_LUMPS + ram));
    self->nozzles[ram].mix[ram] = 1;
}

static void *extruder_open(const struct device_setup *setup, struct error *error)
{
    struct extruder *self = calloc(1, sizeof *self);
    if (!self) {
        error_set(error, "no memory for the simulated extruder");
        return NULL;
    }
    const struct machine *machine = self->machine = setup->machine;
    double period_s = machine_period_s(machine);
    self->ram_count = machine->extruder.ram_count;
    self->nozzle_count = machine_nozzles(machine);
    self->step_s = period_s / ceil(period_s / LONGEST_STEP_S - 1e-6);
    self->time_s = NAN;
    self->filling_rng = stream(setup, STREAM_FILLING);
    self->bubble_rng = stream(setup, STREAM_BUBBLES);
    for (int ram = 0; ram < self->ram_count; ram++)
        open_ram(self, setup, ram);
    if (machine_mixes(machine)) {
        tube_init(&self->tube, machine->extruder.mixer_volume_mm3, machine->extruder.changeover_pct,
                  &setup->memory->mixer);
        self->outlets[0].tube = &self->tube;
        self->outlets[0].count = self->ram_count;
    }
    await_random_bubble(self);
    return self;
}

/* What the machine file says will befall the nozzle that is flowing when a volume is passed. */
static void pass_volume(struct extruder *self, int nozzle, double volume_mm3)
{
    const struct sim_spec *sim = &self->machine->sim;
    double from_mm3 = self->total_mm3, to_mm3 = self->total_mm3 += volume_mm3;
    for (int i = 0; i < sim->bubble_count; i++)
        if (from_mm3 <= sim->bubbles_at_mm3[i] && sim->bubbles_at_mm3[i] < to_mm3)
            sim_bubble(self, nozzle, sim->bubble_mm3);
    if (to_mm3 > self->random_bubble_mm3) {
        sim_bubble(self, nozzle,
                   sim->bubble_mm3 * exp(BUBBLE_SPREAD * rng_gauss(&self->bubble_rng)));
        await_random_bubble(self);
    }
    const double at_ml[] = {
        [SIM_CLOG] = sim->clog_at_ml, [SIM_LEAK] = sim->leak_at_ml, [SIM_EMPTY] = sim->empty_at_ml};
    for (enum sim_fault fault = 0; fault < COUNT_OF(at_ml); fault++)
        if (from_mm3 < at_ml[fault] * MM3_PER_ML && at_ml[fault] * MM3_PER_ML <= to_mm3)
            sim_fault(self, fault, nozzle, true);
}

static void step(struct extruder *self)
{
    bool expired = self->time_s + self->step_s / 2 > self->expiry_s;
    for (int i = 0; i < self->ram_count; i++) {
        struct ram *ram = &self->rams[i];
        double motor_mm =
            ram->stalled || ram->at_limit || self->emergency_stop ? drive_block(&ram->drive)
            : self->printer.motion ? drive_follow(&ram->drive, ram->command_mm_s)
                                   : drive_step(&ram->drive, expired ? 0 : ram->command_mm_s);
        double travel_mm = screw_turn(&ram->screw, motor_mm, syringe_load_n(&self->syringes[i]));
        syringe_press(&self->syringes[i], travel_mm, self->step_s);
    }
    self->time_s += self->step_s;
    for (int nozzle = 0; nozzle < self->nozzle_count; nozzle++) {
        double volume_mm3 = outlet_step(&self->outlets[nozzle], self->step_s);
        self->nozzles[nozzle].volume_mm3 += volume_mm3;
        self->nozzles[nozzle].total_mm3 += volume_mm3;
        if (volume_mm3 > 0)
            pass_volume(self, nozzle, volume_mm3);
    }
    for (int i = 0; i < self->ram_count; i++) {
        cell_bear(&self->rams[i].cell, syringe_load_n(&self->syringes[i]));
        if (self->syringes[i].force_n > self->rams[i].peak_force_n)
            self->rams[i].peak_force_n = self->syringes[i].force_n;
    }
}

static void advance(struct extruder *self, double now_s)
{
    if (isnan(self->time_s))
        self->time_s = self->read_s = now_s;
    for (int nozzle = 0; nozzle < self->nozzle_count; nozzle++)
        self->nozzles[nozzle].volume_mm3 = 0;
    double give_up_s = self->time_s + LONGEST_CATCH_UP_S;
    while (self->time_s + self->step_s / 2 < now_s) {
        step(self);
        if (self->time_s > give_up_s)
            self->time_s = now_s;
    }
}

static void report(struct extruder *self, enum alarm alarm, int ram)
{
    struct device_fault *fault = &self->reading.fault;
    if (fault->alarm != ALARM_NONE)
        return;
    fault->alarm = alarm;
    if (ram >= 0)
        snprintf(fault->detail, sizeof fault->detail, "ram %d", ram + 1);
}

static void measure(struct extruder *self)
{
    if (self->emergency_stop)
        report(self, ALARM_EMERGENCY_STOP, -1);
    for (int i = 0; i < self->ram_count; i++) {
        struct ram *ram = &self->rams[i];
        self->reading.rams[i].force_n = cell_read_n(&ram->cell);
        self->reading.rams[i].position_mm = drive_encoder_mm(&ram->drive) + ram->stray_mm;
        ram->stray_mm = 0;
        if (ram->at_limit)
            report(self, ALARM_RAM_LIMIT, i);
    }
    self->reading.gate = self->gate;
}

static void extruder_read(void *device, double now_s, struct extruder_reading *reading)
{
    struct extruder *self = device;
    if (self->printer.motion)
        printer_drive(self, now_s);
    advance(self, now_s);
    if (!self->mute) {
        measure(self);
        self->read_s = now_s;
    }
    self->reading.fresh = !self->mute;
    self->reading.age_s = now_s - self->read_s;
    if (self->printer.motion)
        printer_sample(self, now_s);
    *reading = self->reading;
}

static void extruder_write(void *device, double now_s, uint64_t tick,
                           const double speed_mm_s[MAX_RAMS])
{
    (void)tick;
    struct extruder *self = device;
    if (self->mute)
        return;
    for (int ram = 0; ram < self->ram_count; ram++)
        self->rams[ram].command_mm_s = isfinite(speed_mm_s[ram]) ? speed_mm_s[ram] : 0;
    self->expiry_s = now_s + fmax(EXPIRY_S, EXPIRY_PERIODS * machine_period_s(self->machine));
}

static void extruder_recover(void *device)
{
    ((struct extruder *)device)->reading.fault = (struct device_fault){.alarm = ALARM_NONE};
}

/* An operator who changes a syringe also clears its nozzle. */
static void extruder_refill(void *device, int ram, const struct ram_contents *content,
                            double volume_ml)
{
    struct extruder *self = device;
    syringe_fill(&self->syringes[ram], self->machine, ram, content, volume_ml, &self->filling_rng);
    if (self->printer.motion)
        syringe_close_slack(&self->syringes[ram]);
    outlet_clean(&self->outlets[machine_nozzle_of(self->machine, ram)]);
}

static bool extruder_simulated(const struct machine *machine)
{
    (void)machine;
    return true;
}

static void *printer_open(const struct device_setup *setup, struct error *error)
{
    struct extruder *self = extruder_open(setup, error);
    if (self)
        printer_attach(self, setup);
    return self;
}

const struct extruder_driver sim_printer_driver = {
    .name = "printer",
    .simulated = extruder_simulated,
    .open = printer_open,
    .close = free,
    .read = extruder_read,
    .write = extruder_write,
    .recover = extruder_recover,
    .refill = extruder_refill,
};

const struct extruder_driver sim_extruder_driver = {
    .name = "sim",
    .simulated = extruder_simulated,
    .open = extruder_open,
    .close = free,
    .read = extruder_read,
    .write = extruder_write,
    .recover = extruder_recover,
    .refill = extruder_refill,
};
