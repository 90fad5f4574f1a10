/* Fits a model's whole simulated response to a measured one. Unlike a fit of each sample to the
 * one before, this is not biased by noise on the output. */
#ifndef FEF_IDENTIFY_RESPONSE_H
#define FEF_IDENTIFY_RESPONSE_H

#include "engine/base/error.h"

#include <stddef.h>

enum { MAX_UNKNOWNS = 6, MIN_RESPONSE_SAMPLES = 10 };

/* Each input holds until the next sample. Time never falls, and an output may be NaN. */
struct response {
    double *time_s, *input, *output;
    size_t count;
};

struct response_summary {
    size_t readings;
    double duration_s, period_s;
    double first, mean, spread; /* of the output; the last is its standard deviation */
    double least_input, most_input;
};

struct response_search {
    const struct response *response;
    void (*simulate)(const struct response_search *search, const double *unknowns, double *output);
    const void *context;
    int unknown_count;

    /* The best so far. Start with an infinite residual. */
    double best[MAX_UNKNOWNS];
    double residual;
};

/* Fails if there is too little to fit; output_name is for the message. */
bool response_summarise(const struct response *response, const char *output_name,
                        struct response_summary *summary, struct error *error);

/* Descends from one start, and keeps the result if it is the best. */
void response_descend(struct response_search *search, const double *start);

/* The nth of count time constants, evenly spread in logarithm over all that the samples can show.
 */
double response_trial_tau_s(const struct response_summary *summary, int n, int count);

/* Why a fit is not to be trusted, or NULL. */
const char *response_doubt(const struct response_summary *summary, double tau_s, double residual);

/* Keeps at most that many samples, in place, with the mean input between them. */
void response_thin(struct response *response, size_t most);

#endif
