#include "engine/paste/paste.h"

#include "engine/base/maths.h"

double paste_outflow_mm_s(const struct paste *paste, double force_n)
{
    if (force_n <= paste->yield_n)
        return 0;
    return pow((force_n - paste->yield_n) / paste->consistency, paste->exponent);
}

double paste_steady_force_n(const struct paste *paste, double speed_mm_s)
{
    return paste->yield_n + paste->consistency * pow(fmax(speed_mm_s, 0), 1 / paste->exponent);
}

double paste_stored_mm(const struct paste *paste, double force_n)
{
    double c_n = paste->atmosphere_n;
    return force_n * (paste->air_n_mm / (c_n * (force_n + c_n)) + paste->compliance_mm_n);
}

/* s(F) = stored is a quadratic in F. This form of its root also holds for a rigid syringe,
 * whose air cannot store more than air / c: beyond that the force is infinite. */
double paste_force_n(const struct paste *paste, double stored_mm)
{
    if (stored_mm <= 0)
        return 0;
    double c_n = paste->atmosphere_n;
    double linear_mm = paste->air_n_mm / c_n + paste->compliance_mm_n * c_n - stored_mm;
    double root_mm = sqrt(square(linear_mm) + 4 * paste->compliance_mm_n * stored_mm * c_n);
    return linear_mm + root_mm > 0 ? 2 * stored_mm * c_n / (linear_mm + root_mm) : INFINITY;
}

double paste_gain_n_s_mm(const struct paste *paste, double force_n)
{
    double outflow_mm_s = paste_outflow_mm_s(paste, force_n);
    if (outflow_mm_s <= 0)
        return INFINITY;
    return (force_n - paste->yield_n) / (paste->exponent * outflow_mm_s);
}

double paste_tau_s(const struct paste *paste, double force_n)
{
    double give_mm_n =
        paste->air_n_mm / square(force_n + paste->atmosphere_n) + paste->compliance_mm_n;
    return give_mm_n * paste_gain_n_s_mm(paste, force_n);
}
