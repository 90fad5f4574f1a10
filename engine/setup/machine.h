/* A machine, as its file describes it. Rams, nozzles and tools count from 0 in the code. */
#ifndef FEF_SETUP_MACHINE_H
#define FEF_SETUP_MACHINE_H

#include "engine/base/bounds.h"
#include "engine/paste/paste.h"
#include "engine/paste/ram_traits.h"
#include "engine/setup/material_spec.h"
#include "engine/setup/sim_spec.h"
#include "engine/setup/wiring.h"
#include "engine/setup/zones.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

enum { MAX_COMMAND_WORDS = 16 };

enum z_homing { Z_HOMES_AUTO, Z_HOMES_UP, Z_HOMES_DOWN };

struct gantry_spec {
    char driver[NAME_BYTES];
    char port[PATH_BYTES];
    int baud; /* 0 for the driver's own */
    double travel_mm[AXES];
    double max_speed_mm_s, accel_mm_s2;
    double z_speed_mm_s, z_accel_mm_s2; /* lower ones for Z, or 0 */
    double corner_speed_mm_s;           /* through a right angle; 5 by default */
    double steps_per_mm;                /* of a printer's X and Y */
    double travel_speed_mm_s, jog_speed_mm_s;
    double travel_lift_mm; /* between beads of a layer */
    double clearance_mm;   /* above the part, on the way to the purge place */
    double purge_at_mm[2]; /* also where the nozzle parks */
    double purge_height_mm;
    enum z_homing z_homes;
    struct pmac_wiring pmac;
};

/* tau du/dt + u = gain V - friction sign(u) */
struct servo_spec {
    bool fitted; /* the ram is a servo driven by voltage */
    double tau_s, gain_mm_s_v, friction_mm_s, max_v;
};

struct ram_spec {
    double bore_mm;
    double displacement_mm2; /* mm3 of paste for each mm of travel; the bore's area by default */
    double stroke_mm;
    double max_force_n, max_speed_mm_s, accel_mm_s2;
    double min_speed_mm_s; /* the slowest that it holds steadily; 0 by default */
    double force_resolution_n, force_lag_ms;
    double encoder_mm;
    double unload_mm;           /* the longest retraction of a stop */
    bool unload_given;          /* else a soft syringe gets more */
    double offset_mm[AXES];     /* its own nozzle's place, from the gantry's */
    char recipe[PATH_BYTES];    /* the default, or empty */
    double speed_jump_mm_s;     /* the most that a printer changes its speed by at once */
    char axis;                  /* the letter of a printer's G-code that moves it */
    char load_cell[NAME_BYTES]; /* Klipper's name for its load cell, or empty */
    struct servo_spec servo;
    struct board_ram_wiring board;
    struct daq_ram_wiring daq;

    /* No file gives these. The engine fills them in on its own copy. */
    struct ram_traits traits;
    double idle_noise_n; /* of the load cell while the ram stands off the paste */
};

struct extruder_spec {
    char driver[NAME_BYTES];
    char port[PATH_BYTES];
    int baud;
    int command_words;
    char command[MAX_COMMAND_WORDS][PATH_BYTES];
    double mixer_volume_mm3; /* above 0, all rams share nozzle 0 */
    double changeover_pct;   /* of the mixer's volume */
    int ram_count;
    struct ram_spec rams[MAX_RAMS];
    struct daq_wiring daq;
};

struct thermal_spec {
    char driver[NAME_BYTES]; /* empty when the machine has none */
    bool fitted[ZONES];
    struct modbus_wiring modbus;
};

struct machine {
    char name[NAME_BYTES];
    double period_ms;
    struct gantry_spec gantry;
    struct extruder_spec extruder;
    struct thermal_spec thermal;
    int material_count;
    struct material_spec materials[MAX_MATERIALS];
    struct sim_spec sim;
};

/* usually_down is what the driver knows, or must assume, when the file does not say. */
static inline bool gantry_homes_down(const struct gantry_spec *gantry, bool usually_down)
{
    return gantry->z_homes == Z_HOMES_AUTO ? usually_down : gantry->z_homes == Z_HOMES_DOWN;
}

static inline double machine_period_s(const struct machine *machine)
{
    return machine->period_ms / 1000;
}

static inline bool machine_mixes(const struct machine *machine)
{
    return machine->extruder.mixer_volume_mm3 > 0;
}

/* An outside motion controller runs the path, and signals when it wants paste. */
static inline bool machine_follows(const struct machine *machine)
{
    return strcmp(machine->gantry.driver, "external") == 0;
}

enum firmware { FIRMWARE_NONE, FIRMWARE_MARLIN, FIRMWARE_KLIPPER, FIRMWARE_REPRAP };

/* The name of its driver, and of its template. */
const char *firmware_driver(enum firmware firmware);

/* Of the gantry, if that is a printer. */
enum firmware machine_firmware(const struct machine *machine);

/* The rams are a printer's motors. Their travel is queued with the gantry's moves. */
static inline bool machine_queues_rams(const struct machine *machine)
{
    return strcmp(machine->extruder.driver, "printer") == 0;
}

/* How much motion a printer's driver needs in hand. Klipper plans far ahead, and stops by itself
 * when it has too little. */
static inline double machine_queue_s(const struct machine *machine)
{
    enum firmware firmware = machine_firmware(machine);
    return firmware == FIRMWARE_KLIPPER ? 3 : firmware || machine_queues_rams(machine) ? 1.2 : 0;
}

/* Without a load cell, the force is a model's estimate. */
static inline bool machine_has_cell(const struct machine *machine, int ram)
{
    return !machine_queues_rams(machine) || machine->extruder.rams[ram].load_cell[0];
}

static inline int machine_nozzles(const struct machine *machine)
{
    return machine_mixes(machine) ? 1 : machine->extruder.ram_count;
}

static inline int machine_nozzle_of(const struct machine *machine, int ram)
{
    return machine_mixes(machine) ? 0 : ram;
}

/* A mixer's rams have no offsets of their own. */
static inline const double *nozzle_offset_mm(const struct machine *machine, int nozzle)
{
    return machine->extruder.rams[nozzle].offset_mm;
}

static inline double ram_capacity_ml(const struct ram_spec *ram)
{
    return ram->stroke_mm * ram->displacement_mm2 / MM3_PER_ML;
}

/* Of one purge by hand. More is likelier a slip of the finger. */
static inline double ram_most_purge_ml(const struct ram_spec *ram)
{
    return fmax(10, round(ram_capacity_ml(ram) / 10));
}

/* With which its forces are printed. */
static inline int ram_decimals(const struct ram_spec *spec)
{
    return spec->max_force_n < 20 ? 2 : spec->max_force_n < 200;
}

/* One standard deviation of a reading. Until tuning has measured it, it is roughly known. */
static inline double ram_noise_n(const struct ram_spec *spec)
{
    return traits_measured(&spec->traits) ? spec->traits.cell_noise_n
                                          : fmax(spec->idle_noise_n, spec->force_resolution_n / 2);
}

/* Under this, a reading may be noise or a zero that has drifted, and no load at all. */
double ram_rest_n(const struct ram_spec *spec);

/* Over this, the plunger has met the paste. */
static inline double ram_contact_n(const struct ram_spec *spec)
{
    return 1.5 * ram_rest_n(spec);
}

/* From a force to the first command that can answer it. */
static inline double ram_delay_s(const struct ram_spec *spec, double period_s, double age_s)
{
    return period_s + age_s + spec->force_lag_ms / 1000;
}

/* The same for the observer's force, once tuning has told it the lag. Only its doubt remains. */
static inline double ram_observed_delay_s(const struct ram_spec *spec, double period_s,
                                          double age_s)
{
    double share = traits_measured(&spec->traits) ? 0.1 : 1;
    return period_s + age_s + share * spec->force_lag_ms / 1000;
}

double ram_bore_area_mm2(const struct ram_spec *ram);

/* The air's pressure on the bore. */
double ram_atmosphere_n(const struct ram_spec *ram);

/* What tuning has measured takes the place of what the file says. */
struct ram_spec ram_as_measured(const struct ram_spec *spec, const struct ram_traits *traits);

bool machine_lists(const struct machine *machine, const char *material);

/* The file's entry for the material, else that for alumina, else 45 % alumina scaled to this ram.
 */
struct paste machine_paste(const struct machine *machine, int ram, const char *material);

#endif
