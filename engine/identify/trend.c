#include "engine/identify/trend.h"

#include <math.h>

/* Welford's running sums, which lose nothing to a large mean. */
struct moments {
    double count, mean_x, mean_y, xx, xy, yy;
};

static void add_point(struct moments *sums, double x, double y)
{
    double dx = x - sums->mean_x;
    double dy = y - sums->mean_y;
    sums->count++;
    sums->mean_x += dx / sums->count;
    sums->mean_y += dy / sums->count;
    sums->xx += dx * (x - sums->mean_x);
    sums->xy += dx * (y - sums->mean_y);
    sums->yy += dy * (y - sums->mean_y);
}

static bool fit(struct trend *trend, const double *x, const double *y, size_t count, bool in_logs)
{
    struct moments sums = {0};
    for (size_t i = 0; i < count; i++)
        if (!isnan(y[i]))
            add_point(&sums, in_logs ? log(x[i]) : x[i], in_logs ? log(y[i]) : y[i]);
    if (!(sums.xx > 0))
        return false;
    double slope = sums.xy / sums.xx;
    double intercept = sums.mean_y - slope * sums.mean_x;
    double unexplained = fmax(sums.yy - slope * sums.xy, 0);
    *trend = (struct trend){
        .factor = in_logs ? exp(intercept) : intercept,
        .slope = slope,
        .slope_sd = sums.count > 2 ? sqrt(unexplained / (sums.count - 2) / sums.xx) : NAN,
        .r2 = sums.yy > 0 ? 1 - unexplained / sums.yy : NAN,
        .points = (size_t)sums.count,
    };
    return isfinite(trend->factor) && isfinite(slope);
}

bool trend_line(struct trend *trend, const double *x, const double *y, size_t count)
{
    return fit(trend, x, y, count, false);
}

bool trend_power(struct trend *trend, const double *x, const double *y, size_t count)
{
    return fit(trend, x, y, count, true);
}
