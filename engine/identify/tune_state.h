/* The record that the tuning experiment leaves for the fit. */
#ifndef FEF_IDENTIFY_TUNE_STATE_H
#define FEF_IDENTIFY_TUNE_STATE_H

#include "engine/estimator/observer_state.h"
#include "engine/identify/tune.h"

struct tune_sample {
    double position_mm[MAX_RAMS]; /* when the readings were true */
    float step_s;
    float force_n[MAX_RAMS];  /* NaN where there is none to use */
    float noise_n2[MAX_RAMS]; /* of those */
    float model_n[MAX_RAMS], speed_mm_s[MAX_RAMS];
    bool jumping; /* a bubble is passing */
};

struct tune {
    struct observer observer;
    struct nozzle nozzle;
    struct plant first; /* from the fits that it started with */
    double blend[MAX_RAMS];
    double pace; /* shortens the experiment where it would use too much paste */
    double time_s, unrecorded_s;
    int part, phase;
    double phase_s;
    bool jumped;
    struct finding trouble; /* that ended it early */
    size_t count, capacity;
    struct tune_sample samples[];
};

#endif
