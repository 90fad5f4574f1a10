#include "drivers/pmac/script.h"

#include "drivers/pmac/rotary_buffer.h"

#include <stdarg.h>
#include <stdio.h>

#define ANSWER_S 0.3
#define CLEAR_PORT "\x18"
#define SET_UP_PORT "CLOSE I3=2 I4=0 I6=1 I9=2"

/* Enough for a board that has just been switched on. */
enum { MOST_TRIES = 10 };
enum { ROTARY_WORDS = 1000, SEGMENT_MS = 5 };

static struct pmac_step *add(struct pmac_script *script, const char *format, ...) PRINTF_LIKE(2);

static struct pmac_step *add(struct pmac_script *script, const char *format, ...)
{
    struct pmac_step *step = &script->steps[script->count++];
    *step = (struct pmac_step){0};
    va_list args;
    va_start(args, format);
    vsnprintf(step->command, sizeof step->command, format, args);
    va_end(args);
    return step;
}

void pmac_script_drop(struct pmac_script *script)
{
    script->count = script->at = script->tries = 0;
    script->homing = false;
}

/* While a buffer is open, a setting would be stored in it as a program line. A board that is
 * starting may hear only the end of the first line, and answer that, so it is sent again. */
void pmac_script_greet(struct pmac_script *script, const struct pmac_wiring *wiring)
{
    pmac_script_drop(script);
    add(script, SET_UP_PORT)->may_fail = true;
    add(script, SET_UP_PORT);
    add(script, "VER")->value = &script->version;
    add(script, "##0")->may_fail = true;
    for (int axis = 0; axis < AXES; axis++)
        add(script, "I%d23", wiring->motor[axis])->value = &script->homing_counts_ms[axis];
}

/* In segmentation mode without look-ahead, the PMAC keeps to the times that it is given, and
 * blends a move that comes as late as the end of the one before. */
static void add_rotary_buffer(struct pmac_script *script)
{
    add(script, "DELETE GATHER")->may_fail = true;
    add(script, "DELETE LOOKAHEAD")->may_fail = true;
    add(script, "DELETE ROT")->may_fail = true;
    add(script, "DEFINE ROT %d", ROTARY_WORDS);
    add(script, "I5113=%d I5120=0 I5192=0 %%100", SEGMENT_MS);
    add(script, "B0");
    add(script, "OPEN ROT");
    add(script, "LINEAR ABS TA%d TS0 TM%d", PMAC_SAMPLE_MS, PMAC_SAMPLE_MS);
    add(script, "&1R");
}

/* The second abort closes the loops of the motors that have just joined. Z homes first, and so
 * lifts the nozzle off a part. */
void pmac_script_home(struct pmac_script *script, const struct pmac_wiring *wiring)
{
    const int *motor = wiring->motor;
    pmac_script_drop(script);
    add(script, "CLOSE &1A");
    add(script, "UNDEFINE");
    for (int axis = 0; axis < AXES; axis++)
        add(script, "#%d->%.4f%c", motor[axis], wiring->counts_per_mm[axis], "XYZ"[axis]);
    add(script, "A");
    add(script, "#%dHOME", motor[AXIS_Z])->homes = 1U << AXIS_Z;
    add(script, "#%dHOME #%dHOME", motor[AXIS_X], motor[AXIS_Y])->homes =
        1U << AXIS_X | 1U << AXIS_Y;
    add_rotary_buffer(script);
}

const struct pmac_step *pmac_script_step(const struct pmac_script *script)
{
    return script->at < script->count ? &script->steps[script->at] : NULL;
}

void pmac_script_next(struct pmac_script *script)
{
    script->at++;
    script->tries = 0;
    script->homing = false;
}

void pmac_script_speak(struct pmac_script *script, struct remote *remote)
{
    const struct pmac_step *step = pmac_script_step(script);
    if (!step || script->homing || (script->tries && remote->now_s < script->sent_s + ANSWER_S))
        return;
    if (script->tries == MOST_TRIES) {
        remote_fail(remote, ALARM_GANTRY_LOST, "the PMAC does not answer \"%s\"", step->command);
        return;
    }
    if (script->tries++ || script->at == 0)
        channel_print(remote->channel, CLEAR_PORT);
    channel_print(remote->channel, step->command);
    channel_print(remote->channel, "\r");
    script->sent_s = remote->now_s;
}

/* A command that is sent again may be refused because the first one did get through. */
void pmac_script_hear(struct pmac_script *script, struct remote *remote,
                      const struct pmac_reply *reply)
{
    const struct pmac_step *step = pmac_script_step(script);
    if (!step || !script->tries || script->homing)
        return;
    bool excused = step->may_fail || (script->tries > 1 && !step->value && !step->homes);
    if (reply->kind == PMAC_ERROR && !excused) {
        remote_fail(remote, ALARM_GANTRY_ERROR, "%s (ERR%03d for %s)",
                    pmac_error_text(reply->error), reply->error, step->command);
    } else if (step->value && reply->kind == PMAC_VALUE) {
        *step->value = reply->values[0];
        pmac_script_next(script);
    } else if (step->homes && reply->kind == PMAC_DONE) {
        script->homing = true;
        remote_forget_asks(remote);
    } else if (!step->value && (reply->kind == PMAC_DONE || reply->kind == PMAC_ERROR)) {
        pmac_script_next(script);
    }
}
