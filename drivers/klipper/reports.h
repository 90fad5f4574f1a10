/* What Klipper reports, put on one clock with the mirror: its progress, and its load cells. */
#ifndef FEF_DRIVERS_KLIPPER_REPORTS_H
#define FEF_DRIVERS_KLIPPER_REPORTS_H

#include "drivers/klipper/link.h"
#include "drivers/printer/core.h"

enum { KLIPPER_KEPT_SAMPLES = 512 };

struct klipper_samples {
    struct klipper_sample list[KLIPPER_KEPT_SAMPLES];
    uint64_t kept, taken;
};

/* Times are on Klipper's clock, and NaN while they are not known. */
struct klipper_reports {
    double offset_s; /* from driver_clock_now_s */
    double now_s;    /* at this tick */
    double end_s;    /* of all that has been sent */
    struct klipper_samples cells[MAX_RAMS];
};

/* A restart gives Klipper another clock. */
void klipper_reports_forget(struct klipper_reports *reports);

/* A report that Klipper made at made_s was heard at heard_s, by driver_clock_now_s. */
void klipper_reports_date(struct klipper_reports *reports, double made_s, double heard_s);

/* Corrects the mirror's clock. flushed_clock_s is when the mirror ends all that was sent, or NaN
 * unless Klipper had planned all of that when it made the report. */
void klipper_reports_follow(struct klipper_reports *reports, struct printer_core *core,
                            const struct klipper_status *status, double flushed_clock_s);

/* The oldest samples give way if none is taken. */
void klipper_reports_keep(struct klipper_reports *reports, const struct klipper_sample *sample);
bool klipper_reports_take(struct klipper_reports *reports, const struct printer_core *core, int ram,
                          struct cell_sample *sample);

/* Leaves the place alone unless the line is an answer to M114. */
void klipper_read_place(const char *line, double place_mm[AXES]);

#endif
