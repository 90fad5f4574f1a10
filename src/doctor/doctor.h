/* fef doctor: what it finds, and the parts that find it. */
#ifndef FEF_SRC_DOCTOR_DOCTOR_H
#define FEF_SRC_DOCTOR_DOCTOR_H

#include "drivers/klipper/survey.h"
#include "engine/api/device.h"
#include "engine/base/lateness.h"
#include "src/options/setup.h"

enum verdict { VERDICT_OK, VERDICT_WARNING, VERDICT_PROBLEM };

struct doctor {
    const struct cli *cli;
    struct setup setup;
    struct devices devices;
    bool simulated;
    double listen_s;
    json_t *report; /* the object of --json */
};

/* doctor_report.c. part is such as "gantry" or "ram 2"; advice may be NULL. */
void doctor_say(struct doctor *doctor, enum verdict verdict, const char *part, const char *advice,
                const char *format, ...) PRINTF_LIKE(5);
void doctor_say_alarm(struct doctor *doctor, const char *part, const struct device_fault *fault);
void doctor_begin(struct doctor *doctor);
void doctor_end(struct doctor *doctor);
size_t doctor_problems(const struct doctor *doctor);

/* Takes the item over. */
void doctor_list(struct doctor *doctor, const char *key, json_t *item);

/* doctor_ports.c: serial ports and Comedi cards. Disturbs none that is in use. */
void doctor_list_ports(struct doctor *doctor);

/* doctor_printer.c. Marlin and RepRapFirmware fill in only the settings of Klipper's survey. */
struct printer_survey {
    struct klipper_survey klipper;
    int baud; /* 0 to try the usual ones, and for Klipper */
};
bool doctor_read_printer(struct doctor *doctor, const char *port, enum firmware expected,
                         struct printer_survey *survey);

/* False if the driver would refuse to open. */
bool doctor_compare_printer(struct doctor *doctor, const struct printer_survey *survey,
                            const struct machine *machine);

/* Both, for the doctor's machine. True if its gantry is no printer. */
bool doctor_check_printer(struct doctor *doctor);

/* doctor_first_file.c. Without a path, the printer's settings are only shown. */
void doctor_write_first_file(struct doctor *doctor, const char *port, const char *path);

/* Warns of each value of such a file that the operator has still to set. */
void doctor_list_edits(struct doctor *doctor, const char *text);

/* doctor_devices.c: opens each device on its own, and runs the loop with everything standing. */
void doctor_listen(struct doctor *doctor);

/* doctor_cell.c: a load cell's readings, one for each tick. */
enum { CELL_LONGEST_HOLD = 256 };
struct cell_record {
    unsigned ticks, readings, changes;
    double mean_n, squares_n2, last_n;
    unsigned held, holds[CELL_LONGEST_HOLD]; /* how often a value stood for so many ticks */
};
void doctor_note_force(struct cell_record *record, double force_n);
void doctor_judge_cell(struct doctor *doctor, int ram, const struct cell_record *record);

/* doctor_timing.c */
void doctor_judge_timing(struct doctor *doctor, const struct lateness *tick, bool real_time);

/* doctor_move.c: through the engine, so within all its limits. It takes the store's lock. */
void doctor_move(struct doctor *doctor);

#endif
