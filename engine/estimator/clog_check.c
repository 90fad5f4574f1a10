#include "engine/estimator/clog_check.h"

#include <math.h>

#define SPAN_S 3.0
#define SPAN_FLOW_S 8.0 /* of the working flow, so that noise and the seal count for little */
#define LOADED_SHARE 0.5
#define AS_LOADED_SHARE 0.9
#define DRY_SHARE 0.2
#define SUSPECT_FLOW_S 2.0
#define SUSPECT_SHARE 0.4

/* Creep can make one span look dry, but then gives the next one as much. */
enum { DRY_SPANS = 2 };

static void open_span(struct clog_check *clog, const struct plant *plant,
                      const double reading_n[MAX_RAMS], double top_n)
{
    for (int i = 0; i < plant->count; i++) {
        clog->rams[i] = plant->rams[i];
        clog->rams[i].force_n = reading_n[i];
    }
    clog->open = true;
    clog->first_n = top_n;
    clog->span_s = clog->due_mm3 = 0;
}

static double given_mm3(const struct clog_check *clog, const struct plant *plant,
                        const double reading_n[MAX_RAMS])
{
    double volume_mm3 = 0;
    for (int i = 0; i < plant->count; i++) {
        const struct plant_ram *first = &clog->rams[i];
        double stored_mm =
            plant_stored_mm(first, reading_n[i]) - plant_stored_mm(first, first->force_n);
        volume_mm3 +=
            (plant->rams[i].position_mm - first->position_mm - stored_mm) * first->area_mm2;
    }
    return volume_mm3;
}

/* -1 if a reading is missing. */
static int hardest_ram(const struct plant *plant, const double reading_n[MAX_RAMS])
{
    int ram = 0;
    for (int i = 0; i < plant->count; i++) {
        if (isnan(reading_n[i]))
            return -1;
        ram = reading_n[i] > reading_n[ram] ? i : ram;
    }
    return ram;
}

/* Returns the highest reading, or 0 if this tick does not count. */
static double count_tick(struct clog_check *clog, const struct plant *plant,
                         const struct resistance *resistance, const double reading_n[MAX_RAMS])
{
    int ram = hardest_ram(plant, reading_n);
    if (ram < 0)
        return 0;
    double top_n = reading_n[ram];
    double level = (top_n - plant->yield_n) / resistance_most_usual_n(resistance, plant, ram);
    if (level < LOADED_SHARE)
        return 0;
    if (!clog->open)
        open_span(clog, plant, reading_n, top_n);
    clog->span_s += resistance->period_s;
    clog->due_mm3 += plant->working_mm3_s * pow(level, plant->exponent) * resistance->period_s;
    return top_n;
}

bool clog_check_finds(struct clog_check *clog, const struct plant *plant,
                      const struct resistance *resistance, const double reading_n[MAX_RAMS])
{
    double top_n = count_tick(clog, plant, resistance, reading_n);
    double spans = clog->due_mm3 / (SPAN_FLOW_S * plant->working_mm3_s);
    bool as_loaded = top_n > AS_LOADED_SHARE * clog->first_n || spans > 2;
    if (top_n == 0 || clog->span_s < SPAN_S || spans < 1 || !as_loaded)
        return false;

    bool dry = given_mm3(clog, plant, reading_n) < DRY_SHARE * clog->due_mm3;
    clog->dry_spans = dry ? clog->dry_spans + 1 : 0;
    open_span(clog, plant, reading_n, top_n);
    return clog->dry_spans >= DRY_SPANS;
}

bool clog_check_confirms(struct clog_check *clog, const struct plant *plant,
                         const struct resistance *resistance, const double reading_n[MAX_RAMS])
{
    return count_tick(clog, plant, resistance, reading_n) > 0 &&
           clog->due_mm3 > SUSPECT_FLOW_S * plant->working_mm3_s &&
           given_mm3(clog, plant, reading_n) < SUSPECT_SHARE * clog->due_mm3;
}
