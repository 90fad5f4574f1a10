/* The tuning experiment's state, and the record that it leaves for the fit. */
#ifndef FEF_IDENTIFY_TUNE_STATE_H
#define FEF_IDENTIFY_TUNE_STATE_H

#include "engine/identify/tune.h"
#include "engine/identify/tune_ram.h"

struct tune_sample {
    double time_s; /* at which it was read */
    double position_mm[MAX_RAMS];
    float force_n[MAX_RAMS];    /* NaN where there is none */
    float model_n[MAX_RAMS];    /* after the fit */
    float speed_mm_s[MAX_RAMS]; /* commanded for the period before */
    float calm_s;               /* since the last stroke ended */
};

struct tune {
    struct nozzle nozzle;
    struct tune_ram rams[MAX_RAMS];
    double fill[MAX_RAMS], blend[MAX_RAMS]; /* as it began */

    double working_n;  /* the reading at the working flow; 0 until that is found */
    double flow_share; /* of the recipe's flow, that the force limit allows */
    double pace;       /* shortens the experiment where it would use too much paste */
    double target_n;
    double feed_share; /* of the recipe's flow */
    int part;          /* the ram that feeds */
    int step, repeat, round;
    int turns; /* in feeling up, from too low a force to too high a one or back */
    bool rising;
    int long_looks;
    double checked_mm3, due_mm3; /* given by the last check of the flow, and expected since */
    double step_s, calm_s, hold_s;
    int corrections; /* of this step's stroke */

    double time_s, done;
    struct finding trouble; /* that ended it early */
    size_t count, capacity;
    struct tune_sample samples[];
};

#endif
