/* A recipe's settings for the papers' controllers. NaN leaves one to the controller. */
#ifndef FEF_SETUP_TUNING_H
#define FEF_SETUP_TUNING_H

enum timing { TIMING_AUTO, TIMING_DWELL, TIMING_TRAJECTORY, TIMING_DWELL_START };

/* How `tracking` and `hybrid` make a step: through their poles, or as fast as the ram goes. */
enum step_shape { STEP_SHAPE_POLES, STEP_SHAPE_JUMP };

/* Where Zhao's estimator starts: at the batch's fit, or at the values in his paper. */
enum start_from { START_FROM_FIT, START_FROM_PAPER };

struct tuning {
    double start_force_n, stop_force_n;
    enum timing timing;
    enum step_shape step_shape;
    double start_lead_s, stop_lead_s;

    struct {
        double ramp_under_n, band_n;
        double ramp_mm_s, low_mm_s, over_mm_s;
    } on_off;
    struct {
        double tau_s, rise_n_s, corner_force_n;
        enum start_from start_from;
    } adaptive;
    struct {
        double tau1_s, tau2_s;
    } tracking;
    struct {
        double tau1_s, tau2_s, start_s, bubble_n;
    } hybrid;
};

#endif
