/* A paste in its syringe. With F the force on the paste and u the ram's speed:
 *
 *     outflow, as a ram speed    q(F) = ((F - yield) / consistency)^exponent + slip (F - onset)
 *     travel stored in the load  s(F) = air (1/c - 1/(F + c)) + tip F / (F + k) + F compliance
 *     balance                    ds/dt = u - q(F)
 */
#ifndef FEF_PASTE_PASTE_H
#define FEF_PASTE_PASTE_H

/* From friction_mm on, a figure is 0 if it is not known. */
struct paste {
    double yield_n;
    double consistency; /* N above yield at 1 mm/s */
    double exponent;
    double air_n_mm;
    double compliance_mm_n; /* 0 for a rigid syringe */
    double atmosphere_n;    /* c: the air's pressure on the bore */
    double friction_n;      /* of the seal, under no load */
    double creep_mm_n, creep_s;
    double friction_mm;   /* the travel over which the seal's friction reverses */
    double channel_share; /* of the consistency, ahead of a mixer's manifold */

    double slip_mm_s_n, slip_onset_n; /* the paste slides along the wall before it yields */
    double tip_mm, tip_n;  /* the plunger's rubber tip gives this far, and half of it at k */
    double frame_mm_n;     /* the part of the compliance that bears the seal's friction too */
    double grip;           /* the friction that each N of force adds */
    double seal_sharpness; /* from 0, for a friction that reverses gradually, to 1 */
    double stick, stick_s; /* the share that a long rest adds to the friction, and its pace */
    double stick_waits;    /* from 0 to 1: how far that waits for the seal to be moved */
    double quick_creep_mm_n, quick_creep_s;
    double tip_creep_n; /* the tip creeps too, as this much more force would make the rest do */

    /* A long rest adds this share to the force that a flow needs. Flow takes it away again. */
    double stiffening, stiffening_s, stiffening_mm3;
};

double paste_outflow_mm_s(const struct paste *paste, double force_n);
double paste_steady_force_n(const struct paste *paste, double speed_mm_s);
double paste_stored_mm(const struct paste *paste, double force_n);
double paste_force_n(const struct paste *paste, double stored_mm);

/* The travel stored for each N more. */
double paste_compliance_mm_n(const struct paste *paste, double force_n);

/* The model linearised at a force. Both are infinite where nothing flows. */
double paste_tau_s(const struct paste *paste, double force_n);
double paste_gain_n_s_mm(const struct paste *paste, double force_n);

/* For a bore of that multiple of the area, with the same volume of air. */
void paste_rescale(struct paste *paste, double area);

/* Of a seal that slides. */
static inline double paste_friction_n(const struct paste *paste, double force_n)
{
    return paste->friction_n + paste->grip * (force_n > 0 ? force_n : 0);
}

#endif
