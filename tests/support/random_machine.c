#include "tests/support/random_machine.h"

#include "drivers/sim/flow_law.h"
#include "engine/base/maths.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"
#include "tests/support/test.h"

#include <string.h>

#define LEAST_FORCE_N 3.0
#define MOST_FORCE_N 3000.0
#define LEAST_TAU_S 1.0
#define MOST_TAU_S 30.0
#define LEAST_BEAD_MM 5000.0 /* from one syringe */
#define LEAST_AIR_N_MM 0.1   /* that a machine file can give */

enum { HALVINGS = 60 };

/* These give every key its default. The ram's sizes, the paste and the process are then drawn. */
static const char machine_text[] =
    "name = \"random\"; period_ms = 10;\n"
    "gantry = { driver = \"sim\"; travel_mm = [600.0, 600.0, 300.0];\n"
    "           max_speed_mm_s = 100.0; accel_mm_s2 = 250.0; };\n"
    "extruder = { driver = \"sim\"; rams = ({ bore_mm = 20.0; stroke_mm = 100.0;\n"
    "             max_force_n = 100.0; max_speed_mm_s = 1.0; unload_mm = 5.0; }); };\n"
    "sim = { batch_spread = 0.03; bubbles_per_ml = 0.0;\n"
    "        materials = ({ material = \"paste\"; consistency = 1.0; exponent = 1.0;\n"
    "                       air_n_mm = 1.0; }); };\n";
static const char recipe_text[] =
    "name = \"random\"; batch = \"random\";\n"
    "paste = { material = \"paste\"; solids_vol_pct = 45.0; };\n"
    "process = { table_speed_mm_s = 10.0; bead_width_mm = 1.0; layer_height_mm = 0.5; };\n";

/* Each factor of two in the range is as likely as any other. */
static double log_uniform(struct rng *rng, double low, double high)
{
    return low * pow(high / low, rng_uniform(rng, 0, 1));
}

/* Pastes are pushed at 0.1 to 1 MPa, and the larger machines at the higher pressures. */
static void draw_ram(struct ram_spec *ram, double force_n, struct rng *rng)
{
    double pressure_n_mm2 = 0.17 * pow(force_n / LEAST_FORCE_N, 0.2) * log_uniform(rng, 0.6, 1.6);
    ram->bore_mm = sqrt(force_n / pressure_n_mm2 * 4 / M_PI);
    ram->displacement_mm2 = ram_bore_area_mm2(ram);
    ram->stroke_mm = 20 * pow(ram->bore_mm, 0.6) * log_uniform(rng, 0.7, 1.4);
    ram->max_force_n = force_n * rng_uniform(rng, 1.8, 4);
    ram->max_speed_mm_s = log_uniform(rng, 1, 8);
    ram->accel_mm_s2 = log_uniform(rng, 10, 300);
    ram->force_resolution_n = force_n * log_uniform(rng, 1e-4, 5e-3);
    ram->encoder_mm = log_uniform(rng, 1e-4, 1.25e-3);
}

static void draw_process(struct process *process, const struct ram_spec *ram, struct rng *rng)
{
    process->bead_width_mm =
        clamp(0.1 * pow(ram->bore_mm, 0.8) * log_uniform(rng, 0.7, 1.6), 0.3, 6);
    process->layer_height_mm = process->bead_width_mm * rng_uniform(rng, 0.35, 0.7);
    process->table_speed_mm_s = log_uniform(rng, 5, 30);
    process->purge_ml = 300 * process->bead_width_mm * process_area_mm2(process) / MM3_PER_ML;
}

static void draw_gantry(struct gantry_spec *gantry, const struct process *process, struct rng *rng)
{
    gantry->accel_mm_s2 = log_uniform(rng, 200, 1000);
    gantry->travel_lift_mm = process->layer_height_mm;
    gantry->clearance_mm = gantry->purge_height_mm = 5 + 4 * process->bead_width_mm;
}

static struct flow_law true_law(const struct sim_spec *sim)
{
    const struct paste *paste = &sim->materials[0].paste;
    return (struct flow_law){paste->yield_n, paste->consistency, paste->exponent, sim->slip_mm_s};
}

/* The consistency is whatever makes slip and shear together pass the bead at the working force. */
static void draw_flow(struct sim_spec *sim, double force_n, double speed_mm_s, struct rng *rng)
{
    struct paste *paste = &sim->materials[0].paste;
    paste->yield_n = force_n * rng_uniform(rng, 0.1, 0.55);
    paste->exponent = rng_uniform(rng, 2, 4.5);
    double slip_mm_s = speed_mm_s * rng_uniform(rng, 0, 0.08);
    struct flow_law unit_slip = {.yield_n = paste->yield_n, .slip_mm_s = 1};
    sim->slip_mm_s = slip_mm_s / slip_at(&unit_slip, force_n).value;
    paste->consistency =
        (force_n - paste->yield_n) / pow(speed_mm_s - slip_mm_s, 1 / paste->exponent);
}

static void draw_seal(struct sim_spec *sim, double force_n, double friction_n, struct rng *rng)
{
    double loaded_n = friction_n * rng_uniform(rng, 0, 0.6);
    sim->materials[0].paste.friction_n = friction_n - loaded_n;
    sim->seal_load_share = loaded_n / force_n;
    sim->seal_flex_mm = log_uniform(rng, 0.015, 0.08);
    sim->seal_stick_share = rng_uniform(rng, 0, 0.5);
    sim->seal_stick_s = log_uniform(rng, 3, 20);
}

/* The stored travel is shared among the air, the frame and the syringe. */
static void draw_springs(struct sim_spec *sim, double force_n, double load_n, struct rng *rng)
{
    struct paste *paste = &sim->materials[0].paste;
    double stored_mm = log_uniform(rng, 0.3, 3), air_mm = stored_mm * rng_uniform(rng, 0.1, 0.7);
    double frame_mm = (stored_mm - air_mm) * rng_uniform(rng, 0.15, 0.8);
    paste->air_n_mm = air_mm * paste->atmosphere_n * (force_n + paste->atmosphere_n) / force_n;
    paste->compliance_mm_n = (stored_mm - air_mm - frame_mm) / force_n;
    paste->creep_mm_n = paste->compliance_mm_n * rng_uniform(rng, 0, 0.15);
    paste->creep_s = log_uniform(rng, 2, 20);
    sim->frame_mm_n = frame_mm / load_n;
}

static void draw_screw(struct sim_spec *sim, const struct ram_spec *ram, struct rng *rng)
{
    sim->slack_mm = rng_uniform(rng, 0.1, 1);
    sim->play_mm = log_uniform(rng, 0.002, 0.04);
    sim->stall_force_n = ram->max_force_n * rng_uniform(rng, 1.15, 1.8);
    sim->skip_mm = 4 * 16 * ram->encoder_mm; /* four full steps of 16 microsteps */
}

/* The pure delay and the filter share the lag. */
static void draw_cell(struct sim_spec *sim, double force_n, struct rng *rng)
{
    double lag_ms = rng_uniform(rng, 0, 100);
    sim->cell_lag_ms = lag_ms * rng_uniform(rng, 0, 1);
    sim->cell_filter_ms = lag_ms - sim->cell_lag_ms;
    sim->cell_hold_ms = log_uniform(rng, 5, 100);
    sim->cell_noise_n = force_n * log_uniform(rng, 5e-4, 4e-3);
    sim->cell_gain = rng_uniform(rng, 0.97, 1.03);
    sim->cell_drift_n = force_n * rng_uniform(rng, 0, 5e-3);
}

/* Volumes go with the cube of the bead's width, as the nozzle's does. */
static void draw_changes(struct sim_spec *sim, const struct ram_spec *ram,
                         const struct process *process, struct rng *rng)
{
    double width_of_bead_mm3 = process->bead_width_mm * process_area_mm2(process);
    sim->rest_share = rng_uniform(rng, 0, 0.25);
    sim->rest_s = log_uniform(rng, 8, 40);
    sim->nozzle_mm3 = width_of_bead_mm3 * log_uniform(rng, 0.5, 2.5);
    sim->lump_spread = rng_uniform(rng, 0.002, 0.006);
    sim->lump_mm3 = width_of_bead_mm3 * log_uniform(rng, 40, 120);
    sim->bubble_mm3 = width_of_bead_mm3 * 10;
    sim->drift_per_ml = rng_uniform(rng, 0, 0.15) / ram_capacity_ml(ram);
}

static double working_speed_mm_s(const struct trial_setting *setting)
{
    return process_flow_mm3_s(&setting->contents[0].recipe.process) /
           setting->machine.extruder.rams[0].displacement_mm2;
}

static void draw(struct trial_setting *setting, double force_n, struct rng *rng)
{
    struct machine *machine = &setting->machine;
    struct ram_spec *ram = &machine->extruder.rams[0];
    struct ram_contents *content = &setting->contents[0];
    struct sim_spec *sim = &machine->sim;
    double friction_n = force_n * rng_uniform(rng, 0.02, 0.12);

    draw_ram(ram, force_n, rng);
    draw_process(&content->recipe.process, ram, rng);
    draw_gantry(&machine->gantry, &content->recipe.process, rng);
    content->fit.paste = machine_paste(machine, 0, content->recipe.material);
    sim->materials[0].paste.atmosphere_n = content->fit.paste.atmosphere_n;
    draw_flow(sim, force_n, working_speed_mm_s(setting), rng);
    draw_seal(sim, force_n, friction_n, rng);
    draw_springs(sim, force_n, force_n + friction_n, rng);
    draw_screw(sim, ram, rng);
    draw_cell(sim, force_n, rng);
    draw_changes(sim, ram, &content->recipe.process, rng);
}

static bool plausible(const struct trial_setting *setting)
{
    const struct machine *machine = &setting->machine;
    double tau_s = random_machine_working_point(setting).tau_s;
    double bead_mm = ram_capacity_ml(&machine->extruder.rams[0]) * MM3_PER_ML /
                     process_area_mm2(&setting->contents[0].recipe.process);
    return tau_s >= LEAST_TAU_S && tau_s <= MOST_TAU_S && bead_mm >= LEAST_BEAD_MM &&
           machine->sim.materials[0].paste.air_n_mm >= LEAST_AIR_N_MM;
}

void random_machine(struct trial_setting *setting, struct rng *rng)
{
    struct error error;
    memset(setting->contents, 0, sizeof setting->contents);
    setting->contents[0].used = true;
    ck_assert_msg(machine_parse(&setting->machine, "random", machine_text, &error) &&
                      recipe_parse(&setting->contents[0].recipe, "random", recipe_text, &error),
                  "%s", error.text);

    /* The force is drawn once, so that refusing the implausible favours no size. */
    double force_n = log_uniform(rng, LEAST_FORCE_N, MOST_FORCE_N);
    do
        draw(setting, force_n, rng);
    while (!plausible(setting));
}

static double steady_force_n(const struct flow_law *law, double speed_mm_s, double limit_n)
{
    double low_n = 0, high_n = limit_n;
    for (int i = 0; i < HALVINGS; i++) {
        double middle_n = (low_n + high_n) / 2;
        if (flow_at(law, middle_n).value > speed_mm_s)
            high_n = middle_n;
        else
            low_n = middle_n;
    }
    return low_n;
}

struct working_point random_machine_working_point(const struct trial_setting *setting)
{
    const struct sim_spec *sim = &setting->machine.sim;
    const struct paste *paste = &sim->materials[0].paste;
    struct flow_law law = true_law(sim);
    double speed_mm_s = working_speed_mm_s(setting);
    double force_n =
        steady_force_n(&law, speed_mm_s, setting->machine.extruder.rams[0].max_force_n);
    double friction_n = paste->friction_n + sim->seal_load_share * force_n;
    double give_mm_n = paste->air_n_mm / square(force_n + paste->atmosphere_n) +
                       paste->compliance_mm_n + sim->frame_mm_n;
    return (struct working_point){
        .speed_mm_s = speed_mm_s,
        .force_n = force_n,
        .friction_n = friction_n,
        .stored_mm = paste_stored_mm(paste, force_n) + sim->frame_mm_n * (force_n + friction_n),
        .tau_s = give_mm_n / flow_at(&law, force_n).slope,
    };
}

void random_machine_print(const struct trial_setting *setting, FILE *out)
{
    const struct ram_spec *ram = &setting->machine.extruder.rams[0];
    const struct process *process = &setting->contents[0].recipe.process;
    const struct sim_spec *sim = &setting->machine.sim;
    struct flow_law law = true_law(sim);
    struct working_point at = random_machine_working_point(setting);
    double pct_n = 100 / at.force_n;
    fprintf(out, "%.4g N of %.4g; bore %.3g x %.3g mm; bead %.2f x %.2f mm at %.3g mm/s; ",
            at.force_n, ram->max_force_n, ram->bore_mm, ram->stroke_mm, process->bead_width_mm,
            process->layer_height_mm, process->table_speed_mm_s);
    fprintf(out, "ram %.2g of %.2g mm/s, %.0f mm/s2, play %.3f mm; ", at.speed_mm_s,
            ram->max_speed_mm_s, ram->accel_mm_s2, sim->play_mm);
    fprintf(out, "stored %.2f mm, frame %.2f mm, tau %.1f s; ", at.stored_mm,
            sim->frame_mm_n * (at.force_n + at.friction_n), at.tau_s);
    fprintf(out, "exponent %.2f, yield %.0f %%, slip %.1f %%, rest %.0f %% in %.0f s; ",
            law.exponent, pct_n * law.yield_n,
            100 * slip_at(&law, at.force_n).value / at.speed_mm_s, 100 * sim->rest_share,
            sim->rest_s);
    fprintf(out, "friction %.1f %% in %.3f mm, stick %.0f %%; ", pct_n * at.friction_n,
            sim->seal_flex_mm, 100 * sim->seal_stick_share);
    fprintf(out, "noise %.2f %%, step %.2f %%, gain %.3f, lag %.0f + %.0f ms, hold %.0f ms\n",
            pct_n * sim->cell_noise_n, pct_n * ram->force_resolution_n, sim->cell_gain,
            sim->cell_lag_ms, sim->cell_filter_ms, sim->cell_hold_ms);
}
