#include "engine/control/flow/volume_error.h"

#include "engine/base/maths.h"

/* The seconds of working flow over which a shortfall is made good. The total's is long beside a
 * lump's, or each lump would mark the bead twice. */
#define SHARE_S 7.0
#define TOTAL_S 54.0
#define MOST_SHARE_TRIM 0.1
#define MOST_TOTAL_TRIM 0.03

void volume_error_start(struct volume_error *volume_error, const struct control_input *input,
                        double wanted_mm3)
{
    *volume_error = (struct volume_error){.wanted_mm3 = wanted_mm3};
    for (int i = 0; i < input->nozzle->ram_count; i++)
        volume_error->given_mm3[i] = observer_given_mm3(input->observer, i);
}

static double take(double *last_mm3, double now_mm3)
{
    double change_mm3 = now_mm3 - *last_mm3;
    *last_mm3 = now_mm3;
    return change_mm3;
}

static double bounded(double volume_mm3, double most_mm3)
{
    return clamp(volume_mm3, -most_mm3, most_mm3);
}

void volume_error_update(struct volume_error *volume_error, const struct control_input *input,
                         double wanted_mm3, const double mix[MAX_RAMS], double shares[MAX_RAMS])
{
    int count = input->nozzle->ram_count;
    double due_mm3 = take(&volume_error->wanted_mm3, wanted_mm3);
    shares[0] = 1;
    if (count == 1)
        return;

    double working_mm3_s = observer_plant(input->observer)->working_mm3_s;
    double share_mm3 = SHARE_S * working_mm3_s, whole_mm3 = TOTAL_S * working_mm3_s;
    double given_mm3[MAX_RAMS], total_mm3 = 0, mean_mm3 = 0;
    for (int i = 0; i < count; i++)
        total_mm3 += given_mm3[i] =
            take(&volume_error->given_mm3[i], observer_given_mm3(input->observer, i));
    for (int i = 0; i < count; i++) {
        volume_error->short_mm3[i] =
            bounded(volume_error->short_mm3[i] + mix[i] * total_mm3 - given_mm3[i],
                    MOST_SHARE_TRIM * share_mm3);
        mean_mm3 += volume_error->short_mm3[i] / count;
    }
    for (int i = 0; i < count; i++) {
        volume_error->short_mm3[i] -= mean_mm3;
        shares[i] = mix[i] + volume_error->short_mm3[i] / share_mm3;
    }
    volume_error->behind_mm3 =
        bounded(volume_error->behind_mm3 + due_mm3 - total_mm3, MOST_TOTAL_TRIM * whole_mm3);
    volume_error->trim = volume_error->behind_mm3 / whole_mm3;
}
