/* Whether this computer wakes in time for the machine's loops. */
#include "src/doctor/doctor.h"

#include <math.h>
#include <string.h>

#define USUAL_SHARE 0.99
#define SPEED_LOOP_MOST_S 1.0

static json_t *judge(struct doctor *doctor, const char *loop, const struct lateness *lateness,
                     double period_s)
{
    double usual_s = lateness_within_s(lateness, USUAL_SHARE);
    double alarm_s = lateness_alarm_s(machine_period_s(&doctor->setup.machine));
    enum verdict verdict = usual_s > period_s / 2 ? VERDICT_WARNING : VERDICT_OK;

    /* A simulation counts its time in ticks, so lateness cannot harm it. */
    if (lateness->worst_s + period_s > alarm_s)
        verdict = doctor->simulated ? VERDICT_WARNING : VERDICT_PROBLEM;
    doctor_say(doctor, verdict, "timing",
               verdict == VERDICT_OK ? NULL
                                     : "Close other programs and turn power saving off, or use a "
                                       "real-time kernel or a slower loop.",
               "the %s, every %g ms: 99 %% woke within %.2f ms, the worst in %.2f ms", loop,
               1000 * period_s, 1000 * usual_s, 1000 * lateness->worst_s);
    return json_pack("{sf sf sf}", "period_s", period_s, "late_99_pct_s", usual_s, "late_worst_s",
                     lateness->worst_s);
}

static json_t *judge_speed_loop(struct doctor *doctor)
{
    static struct lateness lateness;
    const struct extruder_spec *extruder = &doctor->setup.machine.extruder;
    if (strcmp(extruder->driver, "comedi") != 0)
        return json_null();
    double period_s = 1 / extruder->daq.speed_loop_hz;
    lateness_measure(&lateness, period_s, fmin(doctor->listen_s, SPEED_LOOP_MOST_S));
    return judge(doctor, "speed loop", &lateness, period_s);
}

void doctor_judge_timing(struct doctor *doctor, const struct lateness *tick, bool real_time)
{
    json_t *of_tick = judge(doctor, "control loop", tick, machine_period_s(&doctor->setup.machine));
    json_object_set_new(doctor->report, "timing",
                        json_pack("{sb so so}", "real_time", real_time, "tick", of_tick,
                                  "speed_loop", judge_speed_loop(doctor)));
    if (real_time)
        doctor_say(doctor, VERDICT_OK, "timing", NULL, "real-time priority is allowed");
    else if (!doctor->simulated)
        doctor_say(doctor, VERDICT_WARNING, "timing",
                   "Put the lines \"NAME - rtprio 60\" and \"NAME - memlock unlimited\", with your "
                   "user's name, in /etc/security/limits.d/fef.conf, and log in again.",
                   "real-time priority is not allowed, so other programs can hold the loop up");
}
