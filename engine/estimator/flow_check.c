#include "engine/estimator/flow_check.h"

#define LEAST_SPAN_S 0.195
#define LULL_S 0.395
#define CLEAR_SDS 4.0

/* Of the usual flow. */
#define CLOG_SHARE 0.3
#define SEEP_SHARE 1.5 /* a leak in a mixer's idle syringe shows little more */
#define LEAK_SHARE 2.2
#define GUSH_SHARE 7.0

#define SEEP_WEIGHT 0.35
#define SURE_SEEP_S 4.5 /* a span this long weighs in full */
#define VERDICT_S 3.0
#define VERDICT_SPANS 5.0

/* One large bubble after another is a leak, or a load cell that reads far too low. */
#define LONGEST_GUSH_S 14.0
#define GUSH_FADES 0.2  /* seconds, for each second without */
#define FORGIVEN_S 10.0 /* without one, after which they are all forgotten */

#define MISSED_SHARE 1.2
enum { MISSED_SPANS = 3, VENTING_SPANS = 3 };

static bool weigh(double *time_s, double *spans, double weight, double duration_s)
{
    *time_s = positive(*time_s + weight * duration_s);
    *spans = positive(*spans + weight);
    return *time_s >= VERDICT_S && *spans >= VERDICT_SPANS;
}

static void count_miss(struct flow_check *check, const struct flows *span)
{
    int side = span->out_mm3 > MISSED_SHARE * span->model_mm3   ? 1
               : span->out_mm3 * MISSED_SHARE < span->model_mm3 ? -1
                                                                : 0;
    check->misses = side * check->misses > 0 ? check->misses + side : side;
    if (check->misses * side < MISSED_SPANS)
        return;
    check->misses = 0;
    check->missed = log(clamp(span->out_mm3 / span->model_mm3, 1 / GUSH_SHARE, GUSH_SHARE));
}

/* What left in a moment, and faster than any leak, was air. */
static double paste_mm3(const struct flows *span)
{
    bool air = 2 * span->jump_s < span->duration_s &&
               span->jump_mm3 * span->duration_s > GUSH_SHARE * span->most_mm3 * span->jump_s;
    return span->out_mm3 - (air ? span->jump_mm3 : 0);
}

static enum finding_kind judge(struct flow_check *check, const struct flows *span)
{
    check->gushes = span->out_mm3 > GUSH_SHARE * span->most_mm3 ? check->gushes + 1 : 0;
    double without_air_mm3 = paste_mm3(span);
    double gushed = without_air_mm3 > LEAK_SHARE * span->most_mm3 ? 1 : -GUSH_FADES;
    check->ungushed_s = gushed > 0 ? 0 : check->ungushed_s + span->duration_s;
    check->gushed_s =
        check->ungushed_s > FORGIVEN_S ? 0 : positive(check->gushed_s + gushed * span->duration_s);
    if (check->gushes > 0)
        return check->gushed_s > LONGEST_GUSH_S ? FOUND_LEAK : FOUND_NOTHING;
    if (!check->vented)
        count_miss(check, span);
    double dry = span->out_mm3 < CLOG_SHARE * span->least_mm3 ? 1 : -1;
    double seep = clamp(span->duration_s / SURE_SEEP_S, SEEP_WEIGHT, 1);
    double wet = without_air_mm3 > LEAK_SHARE * span->most_mm3   ? 1
                 : without_air_mm3 > SEEP_SHARE * span->most_mm3 ? seep
                                                                 : -1;
    if (weigh(&check->clog_s, &check->clog_spans, dry, span->duration_s))
        return FOUND_CLOG;
    return weigh(&check->leak_s, &check->leak_spans, wet, span->duration_s) ? FOUND_LEAK
                                                                            : FOUND_NOTHING;
}

enum finding_kind flow_check_add(struct flow_check *check, const struct flows *tick)
{
    struct flows *span = &check->span;
    span->duration_s += tick->duration_s;
    span->out_mm3 += tick->out_mm3;
    span->jump_mm3 += tick->jump_mm3;
    span->jump_s += tick->jump_s;
    span->model_mm3 += tick->model_mm3;
    span->least_mm3 += tick->least_mm3;
    span->most_mm3 += tick->most_mm3;
    check->missed = 0;

    /* Bubbles that follow one another are no single venting, however long a span takes. */
    if (span->duration_s > LULL_S && span->out_mm3 < GUSH_SHARE * span->most_mm3)
        check->gushes = 0;
    double clear_mm3 = CLEAR_SDS * hypot(span->doubt_mm3, tick->doubt_mm3);
    if (span->duration_s < LEAST_SPAN_S ||
        fmax(span->out_mm3, fmax(span->least_mm3, span->model_mm3)) < clear_mm3)
        return FOUND_NOTHING;
    enum finding_kind kind = judge(check, span);
    check->vented = false;
    *span = (struct flows){.doubt_mm3 = tick->doubt_mm3};
    return kind;
}

bool flow_check_vents(const struct flow_check *check)
{
    return check->gushes >= VENTING_SPANS;
}
