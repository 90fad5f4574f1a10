/* A paste in its syringe. With F the force and u the ram speed:
 *
 *     outflow, as a ram speed    q(F) = ((F - yield) / consistency)^exponent
 *     travel stored in the load  s(F) = air (1/c - 1/(F + c)) + F compliance
 *     balance                    ds/dt = u - q(F)
 */
#ifndef FEF_PASTE_PASTE_H
#define FEF_PASTE_PASTE_H

struct paste {
    double yield_n;
    double consistency; /* N above yield at 1 mm/s */
    double exponent;
    double air_n_mm;
    double compliance_mm_n; /* 0 for a rigid syringe */
    double atmosphere_n;    /* c: the air's pressure on the bore */
    double friction_n;      /* of the seal */
    double creep_mm_n, creep_s;
    double friction_mm;   /* the travel over which the seal's friction reverses; 0 if not known */
    double channel_share; /* of the consistency, ahead of a mixer's manifold; 0 if not known */
};

double paste_outflow_mm_s(const struct paste *paste, double force_n);
double paste_steady_force_n(const struct paste *paste, double speed_mm_s);
double paste_stored_mm(const struct paste *paste, double force_n);
double paste_force_n(const struct paste *paste, double stored_mm);

/* The model linearised at a force. Both are infinite at and below yield. */
double paste_tau_s(const struct paste *paste, double force_n);
double paste_gain_n_s_mm(const struct paste *paste, double force_n);

#endif
