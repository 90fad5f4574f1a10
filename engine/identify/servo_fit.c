#include "engine/identify/servo_fit.h"

#include "engine/base/maths.h"

enum { TAU_STARTS = 5, FRICTION_STARTS = 4 };
enum { LOG_TAU, GAIN, FRICTION, FIRST_SPEED, UNKNOWNS };

#define MIN_LEVEL_SPREAD 0.05 /* of the highest voltage */

/* Exact for a held voltage. A ram that comes to rest sticks unless the drive beats friction. */
static double next_speed_mm_s(double speed_mm_s, double drive_mm_s, double friction_mm_s,
                              double left)
{
    if (speed_mm_s != 0) {
        double steady_mm_s = drive_mm_s - copysign(friction_mm_s, speed_mm_s);
        double next_mm_s = steady_mm_s + left * (speed_mm_s - steady_mm_s);
        if (next_mm_s * speed_mm_s >= 0)
            return next_mm_s;
        left *= (steady_mm_s - speed_mm_s) / steady_mm_s; /* what remains after the stop */
    }
    return copysign(fmax(fabs(drive_mm_s) - friction_mm_s, 0), drive_mm_s) * (1 - left);
}

static void simulate(const struct response_search *search, const double *unknowns,
                     double *speed_mm_s)
{
    const struct response *response = search->response;
    double rate_per_s = exp(-unknowns[LOG_TAU]);
    speed_mm_s[0] = unknowns[FIRST_SPEED];
    for (size_t i = 1; i < response->count; i++) {
        double left = exp((response->time_s[i - 1] - response->time_s[i]) * rate_per_s);
        speed_mm_s[i] = next_speed_mm_s(speed_mm_s[i - 1], unknowns[GAIN] * response->input[i - 1],
                                        fabs(unknowns[FRICTION]), left);
    }
}

/* One voltage cannot tell gain from friction. */
static bool moves_at_two_levels(const struct response *response, double stuck_v, double top_v)
{
    for (size_t i = 0; i + 1 < response->count; i++) {
        double level_v = fabs(response->input[i]);
        if (level_v > stuck_v + MIN_LEVEL_SPREAD * top_v &&
            level_v < (1 - MIN_LEVEL_SPREAD) * top_v)
            return true;
    }
    return false;
}

static double rough_gain_mm_s_v(const struct response *response)
{
    double products = 0;
    double squares = 0;
    for (size_t i = 1; i < response->count; i++)
        if (!isnan(response->output[i])) {
            products += response->input[i - 1] * response->output[i];
            squares += square(response->input[i - 1]);
        }
    return products / squares;
}

/* Sticking makes flats and kinks in the error, where one descent could end. So there is one from
 * every cell of a grid over all the time constants and frictions that the record could show. */
static void search_all(struct response_search *search, const struct response_summary *summary,
                       double top_v)
{
    double rough_mm_s_v = rough_gain_mm_s_v(search->response);
    for (int i = 0; i < TAU_STARTS; i++)
        for (int j = 0; j < FRICTION_STARTS; j++) {
            double stuck_share = (j + 0.5) / FRICTION_STARTS;
            double gain_mm_s_v = rough_mm_s_v / (1 - stuck_share);
            double start[] = {[LOG_TAU] = log(response_trial_tau_s(summary, i, TAU_STARTS)),
                              [GAIN] = gain_mm_s_v,
                              [FRICTION] = gain_mm_s_v * stuck_share * top_v,
                              [FIRST_SPEED] = summary->first};
            response_descend(search, start);
        }
}

bool servo_fit(struct servo_fit *fit, const struct response *response, struct error *error)
{
    struct response_summary summary;
    struct response_search search = {.response = response,
                                     .simulate = simulate,
                                     .unknown_count = UNKNOWNS,
                                     .residual = INFINITY};
    if (!response_summarise(response, "speed", &summary, error))
        return false;
    double top_v = fmax(summary.most_input, -summary.least_input);
    if (top_v == 0)
        return error_set(error, "the voltage is 0 throughout");
    search_all(&search, &summary, top_v);
    if (!isfinite(search.residual))
        return error_set(error, "there is not enough memory for the fit");
    *fit = (struct servo_fit){
        .tau_s = exp(search.best[LOG_TAU]),
        .gain_mm_s_v = search.best[GAIN],
        .friction_mm_s = fabs(search.best[FRICTION]),
        .residual_mm_s = search.residual,
    };
    fit->doubt = response_doubt(&summary, fit->tau_s, fit->residual_mm_s);
    if (!moves_at_two_levels(response, fit->friction_mm_s / fabs(fit->gain_mm_s_v), top_v))
        fit->doubt = "the ram moves at only one voltage, which cannot tell gain from friction";
    return true;
}
