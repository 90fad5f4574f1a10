/* What only a simulator can give: the truth, and faults on demand. Call these between ticks. */
#ifndef FEF_DRIVERS_SIM_SIM_H
#define FEF_DRIVERS_SIM_SIM_H

#include "engine/api/device.h"

extern const struct gantry_driver sim_gantry_driver;
extern const struct extruder_driver sim_extruder_driver;
extern const struct extruder_driver
    sim_printer_driver; /* the same, moved by the simulated gantry */
extern const struct thermal_driver sim_thermal_driver;

struct sim_ram_truth {
    /* As it is now, with drift, shrunken air and the frame's compliance, but without lumps, slip,
     * rest or drying. */
    struct paste paste;
    double force_n, peak_force_n;
    double load_n;                  /* on the load cell: the force, and the seal's friction */
    double position_mm, speed_mm_s; /* of the motor, as its encoder should give them */
    double skipped_mm;              /* of that position */
    double tau_s, gain_n_s_mm;      /* of that paste at force_n, with slip */
    double paste_left_ml;
};

struct sim_nozzle_truth {
    double volume_mm3; /* between the last two reads */
    double total_mm3;
    double mix[MAX_RAMS];
    double rest_share;  /* by which a rest has raised the force for any flow */
    double dried_share; /* of its diameter */
};

/* As at the extruder's last read, which is what moves the simulation on to now_s. */
struct sim_truth {
    struct sim_ram_truth rams[MAX_RAMS];
    struct sim_nozzle_truth nozzles[MAX_RAMS];
    unsigned bubbles;     /* begun so far */
    double bubble_at_s;   /* when the last one began */
    double bubble_drop_n; /* the force that it took away */
};

enum sim_fault {
    SIM_CLOG,  /* the ram's nozzle passes almost nothing */
    SIM_LEAK,  /* paste escapes past the plunger, several times as fast as through the nozzle */
    SIM_EMPTY, /* the air cushion blows out: the force collapses, and pushing does not restore it */
    SIM_CELL_STUCK,
    SIM_CELL_SATURATED,
    SIM_CELL_SILENT,
    SIM_CELL_REVERSED,
    SIM_RAM_STALLED,
    SIM_RAM_LIMIT,
    SIM_EMERGENCY_STOP,
    SIM_EXTRUDER_MUTE, /* readings are not fresh, and commands do not arrive */
    SIM_GATE,          /* no fault: an outside motion controller asks for paste */
    SIM_FAULTS
};

/* In all of these, extruder is the device that sim_extruder_driver opened. */
struct sim_truth sim_truth(const void *extruder);

/* One that the driver reports stays reported until it is off and the driver has recovered. */
void sim_fault(void *extruder, enum sim_fault fault, int ram, bool on);

void sim_bubble(void *extruder, int nozzle, double volume_mm3);

/* The size of bubble that would take drop_n off the nozzle's present force. */
double sim_bubble_mm3(const void *extruder, int nozzle, double drop_n);

/* The next volume_mm3 of paste is stiffer by this factor. */
void sim_lump(void *extruder, int nozzle, double factor, double volume_mm3);

/* The next reading, and only that, is off by this much. */
void sim_stray_reading(void *extruder, int ram, double error_n);
void sim_stray_position(void *extruder, int ram, double error_mm);

/* From now on the load cell reads that share of what it should. */
void sim_cell_gain(void *extruder, int ram, double gain);

/* Stops the gantry dead, as ALARM_GANTRY_STALLED or _LIMIT, until the driver has recovered. */
void sim_gantry_fault(void *gantry, enum alarm alarm);

/* As after a power cut: it is no longer homed, and Z sinks by that much. */
void sim_gantry_lose_place(void *gantry, double sink_mm);

/* The nozzle's true Z, whatever the gantry has been told. */
double sim_gantry_height_mm(const void *gantry);

/* Without power, every zone drifts to the room's temperature. */
void sim_thermal_power(void *thermal, bool on);

#endif
