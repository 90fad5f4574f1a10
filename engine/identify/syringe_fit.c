#include "engine/identify/syringe_fit.h"

#include "engine/base/maths.h"
#include "engine/paste/paste.h"

enum { TAU_STARTS = 6, MOST_LINEAR_SAMPLES = 100000, MOST_SYRINGE_SAMPLES = 20000 };
enum { LOG_TAU, GAIN, FIRST_FORCE, OFFSET, LINEAR_UNKNOWNS };
enum { LOG_OUTFLOW, LOG_AIR, LOG_COMPLIANCE, FRICTION, FIRST_LOAD, LOG_EXPONENT, ALL_UNKNOWNS };

/* On the usual 26.6 mm bore. It only shapes the air's spring, so another bore matters little. */
#define ATMOSPHERE_N 56.3
#define USUAL_EXPONENT 3.5 /* the papers' pastes have 3.3 to 3.9, taken without a yield force */
#define MIN_EXPONENT 0.9   /* outside these, the power is standing in for creep or drift */
#define MAX_EXPONENT 4.5
#define BETTER 0.9         /* of the residual with that exponent */
#define GOOD_RESIDUAL 0.01 /* of the force's spread: no other model need be tried */
#define CLEARLY_BETTER 0.7 /* of the line's residual */
#define CONTACT_SHARE 0.25 /* of the mean force; below it the ram may not touch the paste yet */

/* tau dF/dt + F = gain u + offset. One steady speed cannot tell gain from offset, so the offset is
 * then left out, and the syringe taken to be at rest before. */
static void simulate_linear(const struct response_search *search, const double *unknowns,
                            double *force_n)
{
    const struct response *response = search->response;
    double offset_n = unknowns[search->unknown_count > OFFSET ? OFFSET : FIRST_FORCE];
    double rate_per_s = exp(-unknowns[LOG_TAU]);
    force_n[0] = unknowns[FIRST_FORCE];
    for (size_t i = 1; i < response->count; i++) {
        double steady_n = unknowns[GAIN] * response->input[i - 1] + offset_n;
        double left = exp((response->time_s[i - 1] - response->time_s[i]) * rate_per_s);
        force_n[i] = steady_n + left * (force_n[i - 1] - steady_n);
    }
}

static void fit_linear(struct syringe_fit *fit, const struct response *response,
                       const struct response_summary *summary)
{
    bool steady = summary->most_input == summary->least_input;
    double range_mm_s = steady ? summary->most_input : summary->most_input - summary->least_input;
    struct response_search search = {
        .response = response,
        .simulate = simulate_linear,
        .unknown_count = steady ? OFFSET : LINEAR_UNKNOWNS,
        .residual = INFINITY,
    };
    for (int i = 0; i < TAU_STARTS; i++) {
        double start[] = {[LOG_TAU] = log(response_trial_tau_s(summary, i, TAU_STARTS)),
                          [GAIN] = summary->spread / range_mm_s,
                          [FIRST_FORCE] = summary->first,
                          [OFFSET] = summary->mean};
        response_descend(&search, start);
    }
    *fit = (struct syringe_fit){.linear = true, .force_n = summary->mean};
    fit->tau_s = exp(search.best[LOG_TAU]);
    fit->gain_n_s_mm = search.best[GAIN];
    fit->residual_n = search.residual;
}

/* The outflow is that at the working force, where it hardly depends on the exponent. */
static struct paste paste_of(const struct response_search *search, const double *unknowns)
{
    double working_n = *(const double *)search->context;
    double exponent =
        search->unknown_count > LOG_EXPONENT ? exp(unknowns[LOG_EXPONENT]) : USUAL_EXPONENT;
    return (struct paste){
        .consistency = working_n * exp(-unknowns[LOG_OUTFLOW] / exponent),
        .exponent = exponent,
        .air_n_mm = exp(unknowns[LOG_AIR]),
        .compliance_mm_n = exp(unknowns[LOG_COMPLIANCE]),
        .atmosphere_n = ATMOSPHERE_N,
    };
}

/* Each step is exact for the model linearised at its start, so a long one is stable. */
static void simulate_syringe(const struct response_search *search, const double *unknowns,
                             double *force_n)
{
    const struct response *response = search->response;
    struct paste paste = paste_of(search, unknowns);
    double load_n = force_n[0] = unknowns[FIRST_LOAD];
    double stored_mm = paste_stored_mm(&paste, load_n);
    double drag_n = 0;
    for (size_t i = 1; i < response->count; i++) {
        double speed_mm_s = response->input[i - 1];
        double step_s = response->time_s[i] - response->time_s[i - 1];
        double tau_s = paste_tau_s(&paste, load_n);
        double settled_s = isfinite(tau_s) ? -tau_s * expm1(-step_s / tau_s) : step_s;
        stored_mm += (speed_mm_s - paste_outflow_mm_s(&paste, load_n)) * settled_s;
        load_n = paste_force_n(&paste, stored_mm);
        if (speed_mm_s != 0)
            drag_n = speed_mm_s > 0 ? 0 : unknowns[FRICTION];
        force_n[i] = load_n - drag_n;
    }
}

static struct response from_contact(const struct response *response, double mean_n)
{
    size_t first = 0;
    while (first < response->count && !(response->output[first] > CONTACT_SHARE * mean_n))
        first++;
    return (struct response){response->time_s + first, response->input + first,
                             response->output + first, response->count - first};
}

/* The mean force, weighted as the outflow roughly is, so that rests and unloading do not count. */
static double working_force_n(const struct response *response)
{
    double weights = 0;
    double sum_n = 0;
    for (size_t i = 0; i < response->count; i++) {
        double force_n = fmax(response->output[i], 0);
        weights += square(force_n) * force_n;
        sum_n += square(square(force_n));
    }
    return sum_n / weights;
}

/* Between the first and the last moment at the working force, so that loading and unloading,
 * which are strokes far longer than a minute's flow, cancel out. */
static double mean_speed_mm_s(const struct response *response, double working_n)
{
    size_t first = 0, last = response->count - 1;
    double travel_mm = 0;
    while (first < last && !(response->output[first] >= working_n))
        first++;
    while (first < last && !(response->output[last] >= working_n))
        last--;
    for (size_t i = first; i < last; i++)
        travel_mm += response->input[i] * (response->time_s[i + 1] - response->time_s[i]);
    return travel_mm / (response->time_s[last] - response->time_s[first]);
}

static struct response_search search_syringe(const struct response *response,
                                             const double *working_n, int unknown_count)
{
    static const struct {
        double air_n_mm, compliance_mm_n;
    } guesses[] = {{100, 1e-3}, {100, 1e-5}, {10, 1e-3}};
    double speed_mm_s = mean_speed_mm_s(response, *working_n);
    struct response_search search = {
        .response = response,
        .simulate = simulate_syringe,
        .context = working_n,
        .unknown_count = unknown_count,
        .residual = INFINITY,
    };
    for (size_t i = 0; speed_mm_s > 0 && i < COUNT_OF(guesses); i++) {
        double start[] = {[LOG_OUTFLOW] = log(speed_mm_s),
                          [LOG_AIR] = log(guesses[i].air_n_mm),
                          [LOG_COMPLIANCE] = log(guesses[i].compliance_mm_n),
                          [FRICTION] = 1,
                          [FIRST_LOAD] = response->output[0],
                          [LOG_EXPONENT] = log(USUAL_EXPONENT)};
        response_descend(&search, start);
    }
    return search;
}

/* A build at one flow hardly shows the exponent, and lumps would then decide it. So it is only
 * taken from the record where that fits better. */
static void try_syringe(struct syringe_fit *fit, const struct response *response)
{
    double working_n = working_force_n(response);
    struct response_search usual = search_syringe(response, &working_n, LOG_EXPONENT);
    struct response_search own = search_syringe(response, &working_n, ALL_UNKNOWNS);
    double exponent = exp(own.best[LOG_EXPONENT]);
    bool believable = exponent >= MIN_EXPONENT && exponent <= MAX_EXPONENT;
    const struct response_search *best =
        believable && own.residual < BETTER * usual.residual ? &own : &usual;
    if (!(best->residual < CLEARLY_BETTER * fit->residual_n))
        return;
    struct paste paste = paste_of(best, best->best);
    *fit = (struct syringe_fit){.force_n = working_n, .residual_n = best->residual};
    fit->assumed_exponent = best == &usual ? USUAL_EXPONENT : 0;
    fit->tau_s = paste_tau_s(&paste, working_n);
    fit->gain_n_s_mm = paste_gain_n_s_mm(&paste, working_n);
}

bool syringe_fit(struct syringe_fit *fit, struct response *response, struct error *error)
{
    struct response_summary summary;
    response_thin(response, MOST_LINEAR_SAMPLES);
    if (!response_summarise(response, "force", &summary, error))
        return false;
    if (summary.least_input == 0 && summary.most_input == 0)
        return error_set(error, "the ram never moves");
    fit_linear(fit, response, &summary);
    if (fit->residual_n > GOOD_RESIDUAL * summary.spread && summary.mean > 0) {
        response_thin(response, MOST_SYRINGE_SAMPLES);
        struct response loaded = from_contact(response, summary.mean);
        if (loaded.count >= MIN_RESPONSE_SAMPLES)
            try_syringe(fit, &loaded);
    }
    if (!isfinite(fit->residual_n))
        return error_set(error, "there is not enough memory for the fit");
    fit->doubt = fit->gain_n_s_mm > 0 ? response_doubt(&summary, fit->tau_s, fit->residual_n)
                                      : "the force falls as the speed rises";
    return true;
}
