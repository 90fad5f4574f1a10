#include "drivers/sim/stiffening.h"

/* A nozzle is idle while its flow would take longer than this to flush it. */
#define IDLE_FLUSH_S 10.0

/* A pinhole stays open, which keeps the law finite. */
#define MOST_DRIED 0.95

/* The nozzle is taken to be well stirred: what leaves is of the mean age, and what enters is new.
 */
static void rest(struct stiffening *stiffening, const struct sim_spec *sim, double volume_mm3,
                 double step_s)
{
    stiffening->age_s = (stiffening->age_s + step_s) / (1 + volume_mm3 / sim->nozzle_mm3);
    stiffening->rest_share =
        sim->rest_share * stiffening->age_s / (stiffening->age_s + sim->rest_s);
}

static void dry(struct stiffening *stiffening, double share)
{
    stiffening->dried_share = fmin(stiffening->dried_share + share, MOST_DRIED);
}

void stiffening_step(struct stiffening *stiffening, const struct sim_spec *sim, double volume_mm3,
                     double step_s)
{
    if (sim->rest_share > 0)
        rest(stiffening, sim, volume_mm3, step_s);
    if (sim->dry_s > 0)
        dry(stiffening, step_s / sim->dry_s);
    if (sim->dry_idle_s > 0 && volume_mm3 * IDLE_FLUSH_S < sim->nozzle_mm3 * step_s)
        dry(stiffening, step_s / sim->dry_idle_s);
}

/* In a tube, the stress at the wall goes with the diameter. At one stress, the flow by shear goes
 * with the diameter's cube, and the flow by slip with its square. */
void stiffening_apply(const struct stiffening *stiffening, struct flow_law *law)
{
    double open = 1 - stiffening->dried_share, harder = (1 + stiffening->rest_share) / open;
    law->yield_n *= harder;
    law->consistency *= harder;
    law->slip_mm_s *= open * open;
    if (open < 1)
        law->consistency *= pow(open, -3 / law->exponent);
}
