/* Every key of a machine file, but for those of the sim group. */
#include "recipes/keys.h"
#include "recipes/machine_file.h"
#include "recipes/sim_keys.h"

#define OWNER struct pmac_wiring
static const struct field pmac[] = {
    {ARRAY(motor, "The motors of X, Y and Z", .type = FIELD_INTEGER, RANGE(1, 8, 0, "")), REQUIRED},
    {ARRAY(counts_per_mm, "Encoder counts; negative reverses", OF_NUMBERS(-1e7, 1e7, 0, "/mm")),
     REQUIRED},
    {0},
};
#undef OWNER

#define OWNER struct gantry_spec
static const struct field gantry[] = {
    {TEXT(driver, "What moves the nozzle"),
     ONE_OF("sim", "grbl", "pmac", "marlin", "klipper", "reprapfirmware", "external"), REQUIRED},
    {TEXT(port, "Serial port, best by its /dev/serial/by-id name")},
    {INTEGER(baud, 0, 4e6, 0, "Baud rate; 0 for the driver's own")},
    {ARRAY(travel_mm, "X, Y and Z run from 0 to this", OF_NUMBERS(1, 1e4, 0, "mm")), REQUIRED},
    {NUMBER(max_speed_mm_s, 0.1, 2000, 0, "mm/s", "Top speed"), REQUIRED},
    {NUMBER(accel_mm_s2, 1, 1e5, 0, "mm/s2", "Top acceleration"), REQUIRED},
    {NUMBER(z_speed_mm_s, 0, 2000, 0, "mm/s", "A lower top speed for Z; 0 for none")},
    {NUMBER(z_accel_mm_s2, 0, 1e5, 0, "mm/s2", "A lower acceleration for Z; 0 for none")},
    {NUMBER(corner_speed_mm_s, 0, 2000, 5, "mm/s", "Speed through a right angle")},
    {NUMBER(steps_per_mm, 1, 1e5, 80, "/mm", "A printer's steps in X and Y")},
    {NUMBER(travel_speed_mm_s, 0.1, 2000, 50, "mm/s", "Speed between beads")},
    {NUMBER(jog_speed_mm_s, 0.1, 2000, 20, "mm/s", "Speed of a jog")},
    {NUMBER(travel_lift_mm, 0, 100, 0.5, "mm", "Lift between the beads of a layer")},
    {NUMBER(clearance_mm, 0, 100, 5, "mm", "Height over the part on the way to park")},
    {ARRAY(purge_at_mm, "X and Y for purging and parking", OF_NUMBERS(0, 1e4, 5, "mm"))},
    {NUMBER(purge_height_mm, 0, 1e4, 5, "mm", "Z for purging")},
    {KEY("z_homes", z_homes, FIELD_CHOICE,
         "Where homing takes the nozzle; auto is down on a printer"),
     ONE_OF("auto", "up", "down")},
    {GROUP(pmac, pmac, "For the pmac driver")},
    {0},
};
#undef OWNER

#define OWNER struct servo_spec
static const struct field servo[] = {
    {NUMBER(tau_s, 1e-4, 1, 0, "s", "Time constant"), REQUIRED},
    {NUMBER(gain_mm_s_v, 1e-3, 1e4, 0, "mm/s/V", "Speed for each volt"), REQUIRED},
    {NUMBER(friction_mm_s, 0, 100, 0, "mm/s", "Speed lost to Coulomb friction")},
    {NUMBER(max_v, 1e-3, 10, 0, "V", "The most that the amplifier may be given"), REQUIRED},
    {0},
};
#undef OWNER

#define OWNER struct board_ram_wiring
static const struct field board[] = {
    {NUMBER(steps_per_mm, -1e5, 1e5, 1600, "/mm", "Motor steps; negative reverses")},
    {NUMBER(cell_n_per_count, -100, 100, 2.328306e-4, "N", "Load cell scale; negative reverses")},
    {NUMBER(cell_zero_counts, -8388607, 8388607, 0, "", "Load cell reading at no force")},
    {0},
};
#undef OWNER

#define OWNER struct daq_channel
#define CARD                                                                                       \
    {TEXT(device, "Comedi device, such as /dev/comedi0"), REQUIRED},                               \
        {INTEGER(subdevice, 0, 255, 0, "Its subdevice")},                                          \
    {                                                                                              \
        INTEGER(channel, 0, 255, 0, "Its channel")                                                 \
    }
#define VOLTAGE_RANGE INTEGER(range, 0, 255, 0, "Index of the voltage range")
#define INVERTED(meaning) KEY("inverted", inverted, FIELD_FLAG, meaning)
static const struct field analog_in[] = {
    CARD,
    {VOLTAGE_RANGE},
    {KEY("reference", reference, FIELD_CHOICE, "What the voltage is measured against"),
     ONE_OF("ground", "common", "differential")},
    {0},
};
static const struct field analog_out[] = {
    CARD,
    {VOLTAGE_RANGE},
    {INVERTED("A negative voltage pushes")},
    {0},
};
static const struct field counter[] = {CARD, {INVERTED("Pushing counts down")}, {0}};
static const struct field digital_out[] = {CARD, {0}};
static const struct field digital_in[] = {
    CARD,
    {INVERTED("It is on when low")},
    {NUMBER(threshold_v, 0, 10, 0, "V", "Above 0, it is an analog input that is high from here")},
    {0},
};
#undef OWNER

#define OWNER struct daq_ram_wiring
static const struct field ram_daq[] = {
    {GROUP(cell, analog_in, "Analog input from the load cell"), REQUIRED},
    {GROUP(drive, analog_out, "Analog output to the amplifier"), REQUIRED},
    {GROUP(encoder, counter, "Counter of the encoder"), REQUIRED},
    {GROUP(limit, digital_in, "Digital input from the limit switches")},
    {NUMBER(cell_n_per_v, -1e7, 1e7, 0, "N/V", "Load cell scale; negative reverses"), REQUIRED},
    {NUMBER(cell_zero_v, -10, 10, 0, "V", "Load cell reading at no force")},
    {0},
};
#undef OWNER

#define OWNER struct ram_spec
static const struct field ram[] = {
    {NUMBER(bore_mm, 1, 300, 0, "mm", "The syringe's inside diameter"), REQUIRED},
    {NUMBER(displacement_mm2, 0.1, 1e5, NAN, "mm3/mm", "Paste for each mm of travel"),
     .preset_text = "the bore's area"},
    {NUMBER(stroke_mm, 0.01, 1e5, 0, "mm", "Travel from full to empty"), REQUIRED},
    {NUMBER(max_force_n, 1, 1e5, 0, "N", "The force limit"), REQUIRED},
    {NUMBER(max_speed_mm_s, 1e-4, 500, 0, "mm/s", "Top speed"), REQUIRED},
    {NUMBER(accel_mm_s2, 0.01, 1e6, 200, "mm/s2", "Top acceleration")},
    {NUMBER(min_speed_mm_s, 0, 500, 0, "mm/s", "The slowest that it holds steadily")},
    {NUMBER(force_resolution_n, 1e-4, 1000, NAN, "N", "One step of the load cell"),
     .preset_text = "0.7 % of max_force_n, at most 7"},
    {NUMBER(force_lag_ms, 0, 500, 0, "ms", "How late the load cell reads, until it is tuned")},
    {NUMBER(encoder_mm, 1e-9, 1, 1e-6, "mm", "One count of position; one step if board is given")},
    {NUMBER(unload_mm, 0.001, 1000, 3, "mm", "The longest retraction of a stop"),
     .preset_text = "3, or more if soft"},
    {ARRAY(offset_mm, "Its own nozzle's place, from the gantry's", OF_NUMBERS(-1e3, 1e3, 0, "mm"))},
    {TEXT(recipe, "Without --recipe: a file beside this one, shipped name or batch")},
    {NUMBER(speed_jump_mm_s, 0.001, 500, 0.5, "mm/s",
            "On a printer: the most that its speed may jump")},
    {KEY("axis", axis, FIELD_LETTER, "On a printer: the letter that moves it"),
     ONE_OF("E", "A", "B", "C", "U", "V", "W")},
    {TEXT(load_cell, "On a Klipper printer: the name of its load cell")},
    {GROUP(servo, servo, "For a servo driven by voltage")},
    {GROUP(board, board, "For the link driver on a ram board")},
    {GROUP(daq, ram_daq, "For the comedi driver")},
    {0},
};
#undef OWNER

#define OWNER struct daq_wiring
static const struct field daq[] = {
    {GROUP(gate, digital_in, "Digital input: an outside controller asks for paste")},
    {GROUP(emergency_stop, digital_in, "Digital input from the emergency stop")},
    {GROUP(heartbeat, digital_out, "Digital output that feeds a hardware watchdog")},
    {NUMBER(speed_loop_hz, 10, 1e4, 1000, "Hz", "Rate of the servos' speed loop")},
    {0},
};
#undef OWNER

#define OWNER struct extruder_spec
static const struct field extruder[] = {
    {TEXT(driver, "What drives the rams"), ONE_OF("sim", "link", "comedi", "printer"), REQUIRED},
    {TEXT(port, "Serial port of the ram board")},
    {INTEGER(baud, 300, 4e6, 250000, "Its baud rate")},
    {LIST(command, command_words, "In place of port: a program that speaks the link",
          .type = FIELD_TEXT),
     .least = 1},
    {NUMBER(mixer_volume_mm3, 0, 1e5, 0, "mm3", "Above 0, all rams share one nozzle")},
    {NUMBER(changeover_pct, 0, 100, 20, "%", "Length of a change, of the mixer's volume")},
    {LIST(rams, ram_count, "One group for each ram", OF_GROUPS(ram)), .least = 1, REQUIRED},
    {GROUP(daq, daq, "For the comedi driver")},
    {0},
};
#undef OWNER

#define OWNER struct modbus_wiring
#define UNIT(name, zone)                                                                           \
    KEY(name, unit[zone], FIELD_INTEGER, "Its controller's address"), RANGE(1, 247, (zone) + 1, "")
static const struct field modbus[] = {
    {TEXT(port, "Serial port of the bus"), REQUIRED},
    {INTEGER(baud, 300, 4e6, 9600, "Its baud rate")},
    {KEY("parity", parity, FIELD_LETTER, "Even, none or odd"), ONE_OF("E", "N", "O")},
    {INTEGER(stop_bits, 1, 2, 1, "Stop bits")},
    {KEY("timeout_ms", timeout_ms, FIELD_INTEGER, "How long a reply may take"),
     RANGE(20, 5000, 500, "ms")},
    {UNIT("chamber_unit", ZONE_CHAMBER)},
    {UNIT("sleeve_unit", ZONE_SLEEVE)},
    {UNIT("nozzle_unit", ZONE_NOZZLE)},
    {KEY("format", format, FIELD_CHOICE, "0.1 degree in one register, or a float in two"),
     ONE_OF("tenths", "float")},
    {INTEGER(reading_register, 0, 0xFFFF, 0, "Where the temperature is read"), REQUIRED},
    {INTEGER(set_point_register, 0, 0xFFFF, 0, "Where the set point is written"), REQUIRED},
    {INTEGER(run_coil, -1, 0xFFFF, -1, "Starts control; -1 for none")},
    {INTEGER(write_enable_coil, -1, 0xFFFF, -1, "Allows writes; -1 for none")},
    {0},
};
#undef OWNER

#define OWNER struct thermal_spec
static const struct field thermal[] = {
    {TEXT(driver, "What reads and sets temperatures"), ONE_OF("sim", "modbus"), REQUIRED},
    {KEY("chamber", fitted[ZONE_CHAMBER], FIELD_FLAG, "The chamber has a controller"), .preset = 1},
    {KEY("sleeve", fitted[ZONE_SLEEVE], FIELD_FLAG, "The syringes' sleeve has one")},
    {KEY("nozzle", fitted[ZONE_NOZZLE], FIELD_FLAG, "The nozzle has one")},
    {GROUP(modbus, modbus, "For the modbus driver")},
    {0},
};
#undef OWNER

#define OWNER struct material_spec
#define PASTE(member, from, to, usual, units, meaning)                                             \
    KEY(#member, paste.member, FIELD_NUMBER, meaning), RANGE(from, to, usual, units)
/* clang-format off */
#define MATERIAL                                                                                   \
    {TEXT(material, "As recipes name it"), REQUIRED},                                              \
    {PASTE(yield_n, 0, 1e5, 0, "N", "Force under which nothing flows")},                           \
    {PASTE(consistency, 1, 1e6, 0, "N", "Force above yield at 1 mm/s"), REQUIRED},                 \
    {PASTE(exponent, 1, 10, 0, "", "Flow goes with this power of force"), REQUIRED},               \
    {PASTE(air_n_mm, 0.1, 1e6, 0, "N mm", "Air in a full syringe"), REQUIRED},                     \
    {PASTE(compliance_mm_n, 0, 1, 0, "mm/N", "Compliance of syringe and frame; 0 for rigid")},     \
    {PASTE(friction_n, 0, 1e3, 0, "N", "Friction of the seal")},                                   \
    {PASTE(creep_mm_n, 0, 1, 0, "mm/N", "Further compliance that comes slowly")},                  \
    {PASTE(creep_s, 0.01, 1e4, 10, "s", "Its time constant")}
/* clang-format on */

/* The simulator has laws and keys of its own for slip and stiffening, and would ignore these. */
const struct field material_fields[] = {MATERIAL, {0}};
static const struct field first_guess[] = {
    MATERIAL,
    {PASTE(slip_mm_s_n, 0, 10, 0, "mm/s/N",
           "Wall slip, as a ram speed, for each N over its onset")},
    {PASTE(slip_onset_n, 0, 1e5, 0, "N", "Force at which the paste starts to slip")},
    {PASTE(stiffening, 0, 2, 0, "", "Share that a long rest adds to the force of a flow")},
    {PASTE(stiffening_s, 0, 1e4, 0, "s", "Its time constant; 0 if not known")},
    {PASTE(stiffening_mm3, 0, 1e5, 0, "mm3", "Outflow that undoes most of it; 0 if not known")},
    {0},
};
#undef OWNER

#define OWNER struct machine
const struct field machine_fields[] = {
    {TEXT(name, "The store keeps fits and calibration under this name"), REQUIRED},
    {NUMBER(period_ms, 1, 1000, 10, "ms", "Length of one cycle of the control loop")},
    {GROUP(gantry, gantry, "The X, Y and Z axes"), REQUIRED},
    {GROUP(extruder, extruder, "The rams and their load cells"), REQUIRED},
    {GROUP(thermal, thermal, "Temperature controllers, if there are any")},
    {LIST(materials, material_count, "How untuned pastes are taken to behave",
          OF_GROUPS(first_guess))},
    {GROUP(sim, sim_fields, "What the simulator adds to the model")},
    {0},
};
