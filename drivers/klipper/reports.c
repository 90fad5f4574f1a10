#include "drivers/klipper/reports.h"

#include "drivers/serial/driver_clock.h"
#include "engine/base/maths.h"

#include <stdlib.h>

/* Far more than two clocks drift apart between two reports. */
#define DRIFT_S 0.0002

void klipper_reports_forget(struct klipper_reports *reports)
{
    reports->offset_s = reports->now_s = reports->end_s = NAN;
    for (int ram = 0; ram < MAX_RAMS; ram++)
        reports->cells[ram].taken = reports->cells[ram].kept;
}

/* A report can only be late, so the promptest of the recent ones is trusted. */
void klipper_reports_date(struct klipper_reports *reports, double made_s, double heard_s)
{
    reports->offset_s = fmax(made_s - heard_s, reports->offset_s - DRIFT_S);
}

/* A bed mesh bends Z, so on a level move only X and Y tell the time. */
static double ahead_by_place_s(const struct printer_core *core, const double at_mm[AXES],
                               double age_s)
{
    struct motion_point now;
    motion_at(&core->motion, 0, &now);
    double place_mm[AXES] = {at_mm[AXIS_X], at_mm[AXIS_Y], at_mm[AXIS_Z]};
    if (now.segment && now.segment->to_mm[AXIS_Z] == now.at_mm[AXIS_Z])
        place_mm[AXIS_Z] = now.at_mm[AXIS_Z] + core->origin_mm[AXIS_Z];
    return printer_core_ahead_by_place_s(core, place_mm, age_s);
}

void klipper_reports_follow(struct klipper_reports *reports, struct printer_core *core,
                            const struct klipper_status *status, double flushed_clock_s)
{
    double age_s = driver_clock_now_s() + reports->offset_s - status->now_s;
    double left_s = status->planned_until_s - status->now_s;
    if (!isnan(flushed_clock_s))
        reports->end_s = status->planned_until_s;
    if (isnan(flushed_clock_s))
        printer_core_shift(core, ahead_by_place_s(core, status->at_mm, age_s));
    else if (left_s > 0 && core->pieces_done < core->pieces)
        printer_core_shift(core,
                           printer_core_ahead_by_clock_s(core, flushed_clock_s - left_s, age_s));
}

void klipper_reports_keep(struct klipper_reports *reports, const struct klipper_sample *sample)
{
    struct klipper_samples *cell = &reports->cells[sample->ram];
    cell->taken += cell->kept - cell->taken == KLIPPER_KEPT_SAMPLES;
    cell->list[cell->kept++ % KLIPPER_KEPT_SAMPLES] = *sample;
}

bool klipper_reports_take(struct klipper_reports *reports, const struct printer_core *core, int ram,
                          struct cell_sample *sample)
{
    struct klipper_samples *cell = &reports->cells[ram];
    if (cell->taken == cell->kept || isnan(reports->now_s))
        return false;
    const struct klipper_sample *oldest = &cell->list[cell->taken++ % KLIPPER_KEPT_SAMPLES];
    *sample =
        (struct cell_sample){.force_n = oldest->force_n,
                             .age_s = positive(reports->now_s - oldest->time_s - core->owed_s)};
    return true;
}

void klipper_read_place(const char *line, double place_mm[AXES])
{
    double read_mm[AXES];
    for (int axis = 0; axis < AXES; axis++) {
        char *end;
        if (line[0] != "XYZ"[axis] || line[1] != ':')
            return;
        read_mm[axis] = strtod(line + 2, &end);
        if (end == line + 2 || !isfinite(read_mm[axis]))
            return;
        line = end + strspn(end, " ");
    }
    memcpy(place_mm, read_mm, sizeof read_mm);
}
