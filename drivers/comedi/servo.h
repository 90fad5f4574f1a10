/* One servo ram on a card: its sensors, its speed loop, and what it refuses to do. */
#ifndef FEF_DRIVERS_COMEDI_SERVO_H
#define FEF_DRIVERS_COMEDI_SERVO_H

#include "drivers/comedi/line.h"
#include "engine/control/shared/speed_loop.h"
#include "engine/setup/memory.h"

enum { CELL_READINGS = 3 };

/* A digital input that counts once it has read the same twice. */
struct input {
    struct line line;
    bool on, last;
};

struct servo {
    const struct ram_spec *spec;
    double period_s;
    double cut_off_n; /* as the machine file scales it */
    struct line cell, drive, encoder;
    struct input limit;

    double force_n; /* NaN when there is none */
    double readings_n[CELL_READINGS];
    double railed_s;

    double position_mm;
    lsampl_t count;
    double counted_s;   /* since count was read; NaN before the first */
    double behind_mm;   /* follows the ram on a short leash, and so shows whence it came */
    double limit_side;  /* above 0 ahead, under 0 behind, 0 if not known */
    double speed_mm_s;  /* as measured */
    double ramp_mm_s;   /* the command, after the limit of acceleration */
    double straining_s; /* at full voltage without moving that way */
    bool running;
    bool cut_off; /* the last push was refused for its force */
    struct speed_loop loop;
};

void servo_init(struct servo *servo, const struct ram_spec *spec, const struct ram_memory *memory,
                double period_s);

/* Sets the output to 0 V. The position carries on from where it was. */
bool servo_open(struct servo *servo, struct cards *cards, struct error *error);

/* Each once a step. They give NULL, or the part that failed. */
const char *servo_sense(struct servo *servo, double step_s);
const char *servo_drive(struct servo *servo, double wanted_mm_s, double step_s);

/* Drops the speed at once; the next drive starts from rest. */
void servo_halt(struct servo *servo);

bool servo_stalled(const struct servo *servo);
bool input_read(struct input *input);

#endif
