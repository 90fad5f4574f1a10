#include "engine/run/sensing/temperature_bands.h"

#include "engine/run/state/alarm_latch.h"

/* A door opened for a moment is no alarm. */
#define OUT_OF_BAND_MOST_S 10.0

void temperature_set(struct engine *engine, enum zone zone, double celsius)
{
    engine->devices.thermal_driver->set(engine->devices.thermal, zone, celsius);
    engine->view.set_c[zone] = celsius;
}

static bool fitted(const struct engine *engine, enum zone zone)
{
    return engine->devices.thermal_driver && engine->machine->thermal.fitted[zone];
}

void temperature_set_from_recipes(struct engine *engine)
{
    for (int ram = 0; ram < ram_count(engine); ram++)
        for (enum zone zone = 0; zone < ZONES && engine->contents[ram].used; zone++) {
            double set_c = engine->contents[ram].recipe.temperature[zone].set_c;
            if (fitted(engine, zone) && isnan(engine->view.set_c[zone]) && !isnan(set_c))
                temperature_set(engine, zone, set_c);
        }
}

/* A band that the zone is outside, or NULL. */
static const struct band *broken_band(const struct engine *engine, enum zone zone)
{
    double celsius = engine->thermal.celsius[zone];
    for (int ram = 0; ram < ram_count(engine) && fitted(engine, zone); ram++) {
        const struct band *band = &engine->contents[ram].recipe.temperature[zone];
        if (engine->contents[ram].used && (celsius < band->low_c || celsius > band->high_c))
            return band;
    }
    return NULL;
}

void temperature_watch_bands(struct engine *engine)
{
    enum zone zone = 0;
    while (zone < ZONES && !broken_band(engine, zone))
        zone++;
    engine->view.in_band = zone == ZONES && engine->thermal.fault.alarm == ALARM_NONE;
    bool matters = zone < ZONES && snapshot_has_build(&engine->view) && !engine->view.dry_run;
    engine->out_of_band_s = matters ? engine->out_of_band_s + engine->period_s : 0;
    if (!matters || engine->out_of_band_s < OUT_OF_BAND_MOST_S)
        return;
    const struct band *band = broken_band(engine, zone);
    double celsius = engine->thermal.celsius[zone];
    bool low = celsius < band->low_c;
    alarm_raise(engine, ALARM_TEMPERATURE, -1, "the %s is at %.1f C, %s %.1f C", zone_name(zone),
                celsius, low ? "under" : "over", low ? band->low_c : band->high_c);
}
