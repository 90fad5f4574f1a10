#include "engine/paste/paste.h"

#include "engine/base/maths.h"

#include <stddef.h>

#define NEAR_SHARE 1e-7
enum { MOST_ROUNDS = 20 };

static double sheared_mm_s(const struct paste *paste, double force_n)
{
    if (force_n <= paste->yield_n)
        return 0;
    return pow((force_n - paste->yield_n) / paste->consistency, paste->exponent);
}

double paste_outflow_mm_s(const struct paste *paste, double force_n)
{
    return sheared_mm_s(paste, force_n) +
           paste->slip_mm_s_n * positive(force_n - paste->slip_onset_n);
}

double paste_gain_n_s_mm(const struct paste *paste, double force_n)
{
    double slope = force_n > paste->slip_onset_n ? paste->slip_mm_s_n : 0;
    if (force_n > paste->yield_n)
        slope += paste->exponent * sheared_mm_s(paste, force_n) / (force_n - paste->yield_n);
    return slope > 0 ? 1 / slope : INFINITY;
}

/* Either way of flowing alone needs more force than both, and Newton's method comes down from
 * there. */
double paste_steady_force_n(const struct paste *paste, double speed_mm_s)
{
    speed_mm_s = fmax(speed_mm_s, 0);
    double force_n = paste->yield_n + paste->consistency * pow(speed_mm_s, 1 / paste->exponent);
    if (!(paste->slip_mm_s_n > 0))
        return force_n;
    force_n = fmin(force_n, paste->slip_onset_n + speed_mm_s / paste->slip_mm_s_n);
    for (int round = 0; round < MOST_ROUNDS; round++) {
        double excess_mm_s = paste_outflow_mm_s(paste, force_n) - speed_mm_s;
        if (!(fabs(excess_mm_s) > NEAR_SHARE * speed_mm_s) || speed_mm_s == 0)
            break;
        force_n -= excess_mm_s * paste_gain_n_s_mm(paste, force_n);
    }
    return force_n;
}

double paste_stored_mm(const struct paste *paste, double force_n)
{
    double c_n = paste->atmosphere_n;
    double tip_mm_n = paste->tip_mm > 0 ? paste->tip_mm / (positive(force_n) + paste->tip_n) : 0;
    return force_n *
           (paste->air_n_mm / (c_n * (force_n + c_n)) + tip_mm_n + paste->compliance_mm_n);
}

double paste_compliance_mm_n(const struct paste *paste, double force_n)
{
    double tip_mm_n = paste->tip_mm > 0
                          ? paste->tip_mm * paste->tip_n / square(positive(force_n) + paste->tip_n)
                          : 0;
    return paste->air_n_mm / square(force_n + paste->atmosphere_n) + tip_mm_n +
           paste->compliance_mm_n;
}

/* Without the tip, s(F) = stored is a quadratic in F. This form of its root also holds for a rigid
 * syringe, whose air cannot store more than air / c: beyond that the force is infinite. */
static double force_without_tip_n(const struct paste *paste, double stored_mm)
{
    if (stored_mm <= 0)
        return 0;
    double c_n = paste->atmosphere_n;
    double linear_mm = paste->air_n_mm / c_n + paste->compliance_mm_n * c_n - stored_mm;
    double root_mm = sqrt(square(linear_mm) + 4 * paste->compliance_mm_n * stored_mm * c_n);
    return linear_mm + root_mm > 0 ? 2 * stored_mm * c_n / (linear_mm + root_mm) : INFINITY;
}

/* With the tip taken as fully pressed the force is too low, and Newton's method rises from there.
 */
double paste_force_n(const struct paste *paste, double stored_mm)
{
    double force_n = force_without_tip_n(paste, stored_mm - paste->tip_mm);
    for (int round = 0; round < MOST_ROUNDS && paste->tip_mm > 0 && isfinite(force_n); round++) {
        double short_mm = stored_mm - paste_stored_mm(paste, force_n);
        if (!(short_mm > NEAR_SHARE * fabs(stored_mm)))
            break;
        force_n += short_mm / paste_compliance_mm_n(paste, force_n);
    }
    return force_n;
}

double paste_tau_s(const struct paste *paste, double force_n)
{
    return paste_compliance_mm_n(paste, force_n) * paste_gain_n_s_mm(paste, force_n);
}

/* The nozzle passes the same volume at the same pressure, so the flow law carries over exactly.
 * Nothing says how far the other syringe and frame give. They are taken to give as far at the same
 * pressure, as pumps are built for their syringes, and the seal to rub along its rim. */
void paste_rescale(struct paste *paste, double area)
{
    double *const forces_n[] = {&paste->yield_n, &paste->slip_onset_n, &paste->atmosphere_n,
                                &paste->tip_n, &paste->tip_creep_n};
    double *const gives_mm_n[] = {&paste->compliance_mm_n, &paste->frame_mm_n, &paste->creep_mm_n,
                                  &paste->quick_creep_mm_n};
    for (size_t i = 0; i < COUNT_OF(forces_n); i++)
        *forces_n[i] *= area;
    for (size_t i = 0; i < COUNT_OF(gives_mm_n); i++)
        *gives_mm_n[i] /= area;
    paste->consistency *= area * pow(area, 1 / paste->exponent);
    paste->slip_mm_s_n /= square(area);
    paste->friction_n *= sqrt(area);
    paste->grip /= sqrt(area);
}
