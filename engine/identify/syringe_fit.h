/* The time constant and gain of a syringe, from a record of ram speed and force. */
#ifndef FEF_IDENTIFY_SYRINGE_FIT_H
#define FEF_IDENTIFY_SYRINGE_FIT_H

#include "engine/identify/response.h"

struct syringe_fit {
    bool linear; /* else the force ranged too widely, and the syringe model was fitted */
    double tau_s, gain_n_s_mm;
    double force_n; /* at which those hold */
    double residual_n;
    double assumed_exponent; /* of a flow law that the record does not show; else 0 */
    const char *doubt;       /* or NULL */
};

/* The input is speed in mm/s and the output force in N. A long record is thinned in place. */
bool syringe_fit(struct syringe_fit *fit, struct response *response, struct error *error);

#endif
