#include "engine/identify/response.h"

#include "engine/base/maths.h"

#include <cminpack.h>
#include <stdlib.h>
#include <string.h>

#define TOLERANCE 1e-7
#define WILD_ERROR 1e12    /* stands for infinity, so that a descent can step back from it */
#define POOR_RESIDUAL 0.25 /* of the output's spread */

enum { MAX_STEPS = 40, WORK_VECTORS = 5 };

bool response_summarise(const struct response *response, const char *output_name,
                        struct response_summary *summary, struct error *error)
{
    double squares = 0;
    *summary = (struct response_summary){.least_input = INFINITY, .most_input = -INFINITY};
    for (size_t i = 0; i < response->count; i++) {
        double output = response->output[i];
        summary->least_input = fmin(summary->least_input, response->input[i ? i - 1 : 0]);
        summary->most_input = fmax(summary->most_input, response->input[i ? i - 1 : 0]);
        if (isnan(output))
            continue;
        double away = output - summary->mean;
        summary->first = summary->readings++ ? summary->first : output;
        summary->mean += away / (double)summary->readings;
        squares += away * (output - summary->mean);
    }
    if (summary->readings < MIN_RESPONSE_SAMPLES)
        return error_set(error, "a fit needs at least %d rows with a %s, and there are %zu",
                         MIN_RESPONSE_SAMPLES, output_name, summary->readings);
    summary->spread = sqrt(squares / (double)summary->readings);
    summary->duration_s = response->time_s[response->count - 1] - response->time_s[0];
    summary->period_s = summary->duration_s / (double)(response->count - 1);
    if (!(summary->duration_s > 0))
        return error_set(error, "the time never advances");
    return summary->spread > 0 || error_set(error, "the %s never changes", output_name);
}

static int find_errors(void *context, int count, int unknown_count, const double *unknowns,
                       double *errors, int purpose)
{
    const struct response_search *search = context;
    const double *measured = search->response->output;
    (void)unknown_count;
    (void)purpose;
    search->simulate(search, unknowns, errors);
    for (int i = 0; i < count; i++)
        errors[i] =
            isnan(measured[i]) ? 0 : clamp(errors[i] - measured[i], -WILD_ERROR, WILD_ERROR);
    return 0;
}

static double root_mean_square(const struct response *response, const double *errors)
{
    double squares = 0;
    double readings = 0;
    for (size_t i = 0; i < response->count; i++) {
        squares += square(errors[i]);
        readings += !isnan(response->output[i]);
    }
    return sqrt(squares / readings);
}

void response_descend(struct response_search *search, const double *start)
{
    int m = (int)search->response->count;
    int n = search->unknown_count;
    double unknowns[MAX_UNKNOWNS] = {0};
    double work[WORK_VECTORS][MAX_UNKNOWNS];
    int pivots[MAX_UNKNOWNS];
    int calls = 0;
    double *errors = calloc((size_t)m * (size_t)(n + 2), sizeof *errors);
    if (!errors)
        return;
    double *spare = errors + m;
    double *jacobian = spare + m;
    memcpy(unknowns, start, (size_t)n * sizeof *start);
    lmdif(find_errors, search, m, n, unknowns, errors, TOLERANCE, TOLERANCE, 0, MAX_STEPS * (n + 1),
          0, work[0], 1, 1, 0, &calls, jacobian, m, pivots, work[1], work[2], work[3], work[4],
          spare);
    double residual = root_mean_square(search->response, errors);
    if (residual < search->residual) {
        search->residual = residual;
        memcpy(search->best, unknowns, sizeof unknowns);
    }
    free(errors);
}

double response_trial_tau_s(const struct response_summary *summary, int n, int count)
{
    return summary->period_s * pow(summary->duration_s / summary->period_s, (double)n / count);
}

const char *response_doubt(const struct response_summary *summary, double tau_s, double residual)
{
    if (!(residual <= POOR_RESIDUAL * summary->spread))
        return "the model leaves much of the measurement unexplained";
    if (tau_s < summary->period_s / 3)
        return "the samples are too far apart to show so short a time constant";
    if (!(tau_s <= summary->duration_s))
        return "the record is shorter than the time constant";
    return NULL;
}

void response_thin(struct response *response, size_t most)
{
    size_t stride = (response->count + most - 1) / most;
    size_t kept = 0;
    for (size_t first = 0; stride > 1 && first < response->count; first += stride, kept++) {
        double travel = 0;
        size_t i = first;
        for (; i < first + stride && i + 1 < response->count; i++)
            travel += response->input[i] * (response->time_s[i + 1] - response->time_s[i]);
        double span_s = response->time_s[i] - response->time_s[first];
        response->input[kept] = span_s > 0 ? travel / span_s : response->input[first];
        response->output[kept] = response->output[first];
        response->time_s[kept] = response->time_s[first];
    }
    if (kept)
        response->count = kept;
}
