/* Force references for trying a controller. */
#ifndef FEF_CONTROL_SHARED_REFERENCE_H
#define FEF_CONTROL_SHARED_REFERENCE_H

enum reference_shape { REFERENCE_STEP, REFERENCE_SINE, REFERENCE_TRIANGLE, REFERENCE_SQUARE };

/* Each holds low_n for lead_in_s first. A step then rises once, and falls half way to the end. */
struct reference {
    enum reference_shape shape;
    double low_n, high_n, frequency_hz;
    double lead_in_s, duration_s; /* the duration includes the lead-in */
};

double reference_force_n(const struct reference *reference, double time_s);

#endif
