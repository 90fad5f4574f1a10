#include "tests/drivers/remote/gantry_bench.h"

#include "drivers/drivers.h"
#include "drivers/serial/driver_clock.h"
#include "engine/base/maths.h"

#include <stdio.h>
#include <string.h>

#define LONGEST_S 300.0
#define SHORT_PURGE_ML 0.005

enum { FORECASTS = 512, CLEARING_TICKS = 2000 };

struct gantry_bench gantry_bench;

static struct forecast {
    double at_mm[AXES];
    bool on_bead;
} forecasts[FORECASTS];
static size_t ticks;

static double period_s(void)
{
    return machine_period_s(&bench.setting.machine);
}

static void step_peer(void)
{
    peer_run(DRIVER_CLOCK_STEP_S);
}

void gantry_bench_prepare(const struct peer_kind *kind)
{
    bench_prepare("single");
    peer_start(kind, test_path("gantry"), test_seed());
    driver_clock_emulate(step_peer);
    peer_describe(&bench.setting.machine.gantry);
    bench.setting.machine.period_ms = 10;
    bench.setting.machine.thermal = (struct thermal_spec){0};
    bench.setting.contents[0].recipe.process.purge_ml = SHORT_PURGE_ML;
    bench.setting.contents[0].recipe.process.layer_wait_s = 0.5;
    gantry_bench = (struct gantry_bench){0};
    memset(forecasts, 0, sizeof forecasts);
}

void gantry_bench_open(void)
{
    bench_open(true);
}

void gantry_bench_expect_refusal(const char *words)
{
    struct error error;
    struct devices devices;
    ck_assert(drivers_find(&devices, &bench.setting.machine, &error));
    void *gantry = devices.gantry_driver->open(
        &(struct device_setup){.machine = &bench.setting.machine}, &error);
    ck_assert_ptr_null(gantry);
    ck_assert_msg(strstr(error.text, peer.pty.path), "the port is not named: %s", error.text);
    ck_assert_msg(strstr(error.text, words), "'%s' lacks '%s'", error.text, words);
    pty_unplug(&peer.pty);
}

void gantry_bench_close(void)
{
    ck_assert_int_eq(peer.misuses, 0);
    bench_close();
    pty_unplug(&peer.pty);
}

static struct forecast forecast(double ahead_s)
{
    struct motion_point point;
    motion_at(trial_motion(&bench.trial), ahead_s, &point);
    struct forecast forecast = {.on_bead = point.segment && point.segment->area_mm2 > 0};
    memcpy(forecast.at_mm, point.at_mm, sizeof forecast.at_mm);
    return forecast;
}

double gantry_bench_misplaced_mm(void)
{
    return distance_mm(forecast(0).at_mm, peer.at_mm);
}

static void compare(void)
{
    size_t ahead = (size_t)lround(GANTRY_BENCH_AHEAD_S / period_s());
    const struct forecast *old = &forecasts[ticks % FORECASTS];
    forecasts[(ticks++ + ahead) % FORECASTS] = forecast((double)ahead * period_s());
    if (!forecast(0).on_bead)
        return;
    gantry_bench.worst_now_mm = fmax(gantry_bench.worst_now_mm, gantry_bench_misplaced_mm());
    if (old->on_bead) {
        gantry_bench.worst_ahead_mm =
            fmax(gantry_bench.worst_ahead_mm, distance_mm(old->at_mm, peer.at_mm));
        gantry_bench.compared++;
    }
}

void gantry_bench_tick(void)
{
    peer_run(period_s());
    trial_tick(&bench.trial);
    compare();
}

void gantry_bench_run_s(double duration_s)
{
    for (long count = lround(duration_s / period_s()); count > 0; count--)
        gantry_bench_tick();
}

void gantry_bench_run_to_bead_mm(double bead_mm)
{
    const struct snapshot *view = bench.trial.view;
    double end_s = bench.trial.now_s + LONGEST_S;
    do
        gantry_bench_tick();
    while (view->busy && !view->alarm_count && view->progress.bead_mm < bead_mm &&
           bench.trial.now_s < end_s);
    ck_assert_msg(!view->alarm_count, "%s at %.2f s: %s", peer.kind->name, bench.trial.now_s,
                  view->alarms[0].text);
    ck_assert_msg(isinf(bead_mm) ? !view->busy : view->progress.bead_mm >= bead_mm, "%s: %s, %s",
                  peer.kind->name, state_name(view->state), view->activity);
}

void gantry_bench_run_to_rest(void)
{
    gantry_bench_run_to_bead_mm(INFINITY);
}

void gantry_bench_spoil(char byte, char into)
{
    peer.spoil[0] = byte;
    peer.spoil[1] = into;
    while (peer.spoil[0] && bench.trial.view->busy)
        gantry_bench_tick();
    ck_assert(!peer.spoil[0]);
}

void gantry_bench_finish(void)
{
    gantry_bench_run_to_rest();
    ck_assert_int_eq(bench.trial.view->outcome, OUTCOME_DONE);
    ck_assert_double_eq_tol(bench.trial.view->progress.bead_mm, bench.trial.part.plan.bead_mm, 0.1);
    ck_assert_double_lt(gantry_bench_misplaced_mm(), 0.02);
}

double gantry_bench_expect_alarm(enum alarm alarm, const char *words, double within_s)
{
    const struct snapshot *view = bench.trial.view;
    double since_s = bench.trial.now_s;
    while (!view->alarm_count && bench.trial.now_s < since_s + within_s - 1e-6)
        gantry_bench_tick();
    ck_assert_msg(view->alarm_count, "%s: no alarm for '%s' in %g s", peer.kind->name, words,
                  within_s);
    ck_assert_msg(view->alarms[0].alarm == alarm && strstr(view->alarms[0].text, words),
                  "%s: '%s', not '%s'", peer.kind->name, view->alarms[0].text, words);
    return bench.trial.now_s - since_s;
}

void gantry_bench_clear(void)
{
    const struct snapshot *view = bench.trial.view;
    for (int tick = 0; tick < CLEARING_TICKS && (view->alarm_count || view->busy); tick++) {
        if (tick % 100 == 0)
            BENCH_DO(.kind = REQUEST_CLEAR);
        gantry_bench_tick();
    }
    ck_assert_msg(!view->alarm_count, "%s: %s", peer.kind->name, view->alarms[0].text);
}

void gantry_bench_start_building(void)
{
    gantry_bench_open();
    bench_build(gantry_bench_raster(), NULL);
    gantry_bench_run_to_bead_mm(3);
}

void gantry_bench_resume_and_finish(void)
{
    gantry_bench_run_s(1);
    gantry_bench_clear();
    BENCH_DO(.kind = REQUEST_RESUME);
    gantry_bench_finish();
    gantry_bench_close();
}

const char *gantry_bench_raster(void)
{
#define LAYER(z) "G0 X20 Y20 Z" z "\nG1 X32\nG1 Y21.1\nG1 X20\nG0 Y22.2\nG1 X32\nG1 Y23.3\nG1 X20\n"
    return LAYER("0.4") LAYER("0.8");
}

const char *gantry_bench_rings(double radius_mm, double chord_mm)
{
    static char gcode[1 << 17];
    size_t count = 0;
    int chords = (int)lround(2 * M_PI * radius_mm / chord_mm);
    for (int layer = 1; layer <= 2; layer++)
        for (int i = 0; i <= chords && count < sizeof gcode - 64; i++)
            count += (size_t)sprintf(gcode + count, "G%d X%.4f Y%.4f Z%.1f\n", i > 0,
                                     20 + radius_mm * cos(2 * M_PI * i / chords),
                                     20 + radius_mm * sin(2 * M_PI * i / chords), 0.4 * layer);
    return gcode;
}
