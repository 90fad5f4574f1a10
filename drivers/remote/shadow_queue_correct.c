/* What a reported place does to the shadow queue's clock, and when it shows a fault. */
#include "drivers/remote/shadow_queue.h"

#include "engine/base/maths.h"

#include <string.h>

#define ON_PATH_MM 0.2
#define DOUBTFUL_S 0.004
#define OVERRUN_S 1.0

/* Jogs are queued so late that some controllers brake between the pieces. No paste flows then. */
#define MOST_SLIP_S 0.1
#define MOST_DRY_SLIP_S 0.5

/* No report has a checksum, and a wrong digit is a wrong place. */
enum { LASTING_STRAYS = 5 };

/* Moves the clock by as much as all of the last reports agree on, so that a wrong one does
 * nothing. */
static void heed(struct shadow_queue *shadow, double ahead_s)
{
    double *last_s = shadow->ahead_s, agreed_s = ahead_s;
    memmove(last_s + 1, last_s, (SHADOW_REPORTS - 1) * sizeof *last_s);
    last_s[0] = ahead_s;
    for (int i = 1; i < SHADOW_REPORTS; i++)
        agreed_s = clamp(agreed_s, fmin(last_s[i], 0), fmax(last_s[i], 0));
    for (int i = 0; i < SHADOW_REPORTS; i++)
        last_s[i] -= agreed_s;
    shadow->owed_s += agreed_s;
    shadow->slip_s += agreed_s;
}

static bool has_slipped(const struct shadow_queue *shadow)
{
    struct motion_point now;
    motion_at(&shadow->motion, 0, &now);
    bool dry = !now.segment || now.segment->move == NO_MOVE;
    return fabs(shadow->slip_s) > (dry ? MOST_DRY_SLIP_S : MOST_SLIP_S);
}

enum shadow_verdict shadow_queue_correct(struct shadow_queue *shadow, const double at_mm[AXES],
                                         double age_s, bool resting)
{
    double then_s = shadow->motion.now_s + shadow->owed_s - age_s;
    struct position_match match =
        position_history_find(&shadow->history, &shadow->motion, at_mm, then_s);
    if (!(match.off_mm <= ON_PATH_MM + distance_mm(shadow->traits.step_mm, (double[AXES]){0})))
        return ++shadow->strays < LASTING_STRAYS ? SHADOW_QUEUE_IN_DOUBT : SHADOW_QUEUE_OFF_PATH;
    shadow->strays = 0;
    heed(shadow, match.ahead_s);

    double over_s = then_s - shadow->moves_until_s;
    if (resting && over_s > 0)
        shadow->unconfirmed = false;
    if (has_slipped(shadow) || (shadow->unconfirmed && over_s > OVERRUN_S))
        return SHADOW_QUEUE_OUT_OF_STEP;
    bool awaited = shadow->unconfirmed && motion_left_s(&shadow->motion) <= 0;
    return fabs(shadow->ahead_s[0]) > DOUBTFUL_S || awaited ? SHADOW_QUEUE_IN_DOUBT
                                                            : SHADOW_QUEUE_IN_STEP;
}
