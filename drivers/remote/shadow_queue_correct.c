/* What a reported place does to the mirror's clock, and when it shows a fault. */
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
static void heed(struct mirror *mirror, double ahead_s)
{
    double *last_s = mirror->ahead_s, agreed_s = ahead_s;
    memmove(last_s + 1, last_s, (MIRROR_WITNESSES - 1) * sizeof *last_s);
    last_s[0] = ahead_s;
    for (int i = 1; i < MIRROR_WITNESSES; i++)
        agreed_s = clamp(agreed_s, fmin(last_s[i], 0), fmax(last_s[i], 0));
    for (int i = 0; i < MIRROR_WITNESSES; i++)
        last_s[i] -= agreed_s;
    mirror->owed_s += agreed_s;
    mirror->slip_s += agreed_s;
}

static bool has_slipped(const struct mirror *mirror)
{
    struct motion_point now;
    motion_at(&mirror->motion, 0, &now);
    bool dry = !now.segment || now.segment->move == NO_MOVE;
    return fabs(mirror->slip_s) > (dry ? MOST_DRY_SLIP_S : MOST_SLIP_S);
}

enum mirror_verdict mirror_correct(struct mirror *mirror, const double at_mm[AXES], double age_s,
                                   bool resting)
{
    double then_s = mirror->motion.now_s + mirror->owed_s - age_s;
    struct trail_match match = trail_find(&mirror->trail, &mirror->motion, at_mm, then_s);
    if (!(match.off_mm <= ON_PATH_MM + distance_mm(mirror->traits.step_mm, (double[AXES]){0})))
        return ++mirror->strays < LASTING_STRAYS ? MIRROR_IN_DOUBT : MIRROR_OFF_PATH;
    mirror->strays = 0;
    heed(mirror, match.ahead_s);

    double over_s = then_s - mirror->moves_until_s;
    if (resting && over_s > 0)
        mirror->unconfirmed = false;
    if (has_slipped(mirror) || (mirror->unconfirmed && over_s > OVERRUN_S))
        return MIRROR_OUT_OF_STEP;
    bool awaited = mirror->unconfirmed && motion_left_s(&mirror->motion) <= 0;
    return fabs(mirror->ahead_s[0]) > DOUBTFUL_S || awaited ? MIRROR_IN_DOUBT : MIRROR_IN_STEP;
}
