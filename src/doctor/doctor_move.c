/* fef doctor --move: each ram and axis goes a short way and back. */
#include "src/doctor/doctor.h"

#include "engine/base/clock.h"
#include "src/station/signals.h"
#include "src/station/station.h"

#include <math.h>
#include <stdio.h>

#define RAM_MM 0.5
#define AXIS_MM 10.0
#define TOLERANCE_SHARE 0.1
#define POLL_S 0.02

enum { SETTLING_TICKS = 3 };

struct mover {
    struct doctor *doctor;
    struct station *station;
    struct snapshot view;
};

static bool is_ended(void)
{
    return signals_seen(SIGNALLED_TERMINATE) || signals_seen(SIGNALLED_HANG_UP) ||
           signals_seen(SIGNALLED_END_BUILD);
}

/* Some ticks longer, so that the last reading is of a machine that stands. */
static void await_rest(struct mover *mover)
{
    struct worker *worker = mover->station->host.worker;
    worker_snapshot(worker, &mover->view);
    for (uint64_t busy_at = mover->view.sample.tick;
         mover->view.sample.tick < busy_at + SETTLING_TICKS && !is_ended();) {
        clock_sleep(POLL_S);
        worker_snapshot(worker, &mover->view);
        busy_at = mover->view.busy ? mover->view.sample.tick : busy_at;
    }
}

static bool carry_out(struct mover *mover, const char *part, const struct request *request)
{
    struct error error;
    bool taken = is_ended() ? error_set(&error, "it was stopped")
                            : worker_ask(mover->station->host.worker, request, &error);
    await_rest(mover);
    const struct active_alarm *alarm = snapshot_chief_alarm(&mover->view);
    if (alarm)
        doctor_say(mover->doctor, VERDICT_PROBLEM, part, alarm_info(alarm->alarm)->advice, "%s",
                   alarm->text);
    else if (!taken)
        doctor_say(mover->doctor, VERDICT_PROBLEM, part, NULL, "%s", error.text);
    return taken && !alarm;
}

static double place_mm(const struct mover *mover, const struct request *jog)
{
    const struct sample *sample = &mover->view.sample;
    return jog->kind == REQUEST_JOG ? sample->at_mm[jog->axis] : sample->rams[jog->ram].position_mm;
}

static bool there_and_back(struct mover *mover, const char *part, struct request jog)
{
    double from_mm = place_mm(mover, &jog), sent_mm = jog.value;
    if (!carry_out(mover, part, &jog))
        return false;
    double went_mm = place_mm(mover, &jog) - from_mm;
    jog.value = -went_mm;
    if (went_mm != 0 && !carry_out(mover, part, &jog))
        return false;
    bool follows = fabs(went_mm - sent_mm) < TOLERANCE_SHARE * fabs(sent_mm);
    doctor_say(mover->doctor, follows ? VERDICT_OK : VERDICT_PROBLEM, part,
               follows ? NULL : "Check that it is free to move, and not at an end of its travel.",
               "sent %+.2f mm, it reported %+.2f mm and went back", sent_mm, went_mm);
    return follows;
}

static bool move_rams(struct mover *mover)
{
    for (int ram = 0; ram < mover->station->setup.machine.extruder.ram_count; ram++) {
        char part[16];
        snprintf(part, sizeof part, "ram %d", ram + 1);
        if (!there_and_back(mover, part,
                            (struct request){.kind = REQUEST_JOG_RAM, .ram = ram, .value = RAM_MM}))
            return false;
    }
    return true;
}

/* Each axis goes toward the middle of its travel. */
static void move_gantry(struct mover *mover)
{
    static const char *const parts[AXES] = {"axis X", "axis Y", "axis Z"};
    const double *travel_mm = mover->station->setup.machine.gantry.travel_mm;
    bool sound = carry_out(mover, "gantry", &(struct request){.kind = REQUEST_HOME});
    for (int axis = 0; axis < AXES && sound; axis++) {
        double way_mm = copysign(fmin(AXIS_MM, travel_mm[axis] / 4),
                                 travel_mm[axis] / 2 - mover->view.sample.at_mm[axis]);
        sound =
            there_and_back(mover, parts[axis],
                           (struct request){.kind = REQUEST_JOG, .axis = axis, .value = way_mm});
    }
}

void doctor_move(struct doctor *doctor)
{
    static struct mover mover;
    struct error error;
    struct station *station = station_open(doctor->cli, NULL, SETUP_EMPTY, &error);
    mover = (struct mover){.doctor = doctor, .station = station};
    if (station && station_connect(station, false, &error) && station_tick(station, &error)) {
        await_rest(&mover);
        if (move_rams(&mover) && !machine_follows(&station->setup.machine))
            move_gantry(&mover);
    } else {
        doctor_say(doctor, VERDICT_PROBLEM, "doctor", NULL, "%s", error.text);
    }
    station_close(station);
}
