/* The most likely unknowns, given both the readings and what is usual. */
#include "engine/calibrate/pattern_fit.h"

#include "engine/calibrate/pattern_model.h"
#include "engine/estimator/observer.h"

#include <cminpack.h>
#include <string.h>

/* What a reading is taken to be good to. The model's own faults are in the shares. */
#define RULER_MM 0.9
#define RULER_WIDTHS 0.4
#define WHOLE_MM 3.0 /* a bead that falls short of its row by less has not broken */
#define BREAKING_SD 0.15
#define RAISED_BREAKING_SD 0.5
#define SCALE_G 0.01
#define SCALE_SHARE 0.01
#define OOZED_SHARE 0.04

#define ROW_EXCESS 1.05 /* a fat bead's corners add to a row */
#define HEAVIEST_G_ML 10.0
#define LIGHTEST_G_ML 0.5

#define OUTLIER_SDS 2.5 /* beyond this, an error counts for less and less */
#define MOST_SDS 4.5
#define MOST_COST 35.0 /* without the worst reading */
#define MOST_STOP_SD 0.2
#define BEYOND_PUSHED 1.7
#define ROUGH_LENIENCY 2.5 /* a bead that hardly flows comes and goes at the least change */
#define LATE_SHARE 0.9
#define STOPPED_FLOW 0.1

#define START 10.0 /* the solver's steps are relative, so unknowns start here and not at 0 */
#define STEP 0.03  /* for derivatives, which must span the model's steps in time */
#define SCAN_STEP 0.25
enum { SCAN_POINTS = 12, STARTS = 3, PASSES = 3, ROUNDS = 8, MOST_SKIPPED = 2 };
enum { PUSHED_PIECES = 2 }; /* of a scale's; the others only ooze */
enum { MOST_RESIDUALS = MOST_PIECES + PATTERN_UNKNOWNS };

struct problem {
    const struct pattern *pattern;
    double readings[MOST_PIECES], sds[MOST_PIECES];
    double x[PATTERN_UNKNOWNS], cov[PATTERN_UNKNOWNS][MOST_RESIDUALS];
    double cost;
};

static void model_of(struct pattern_model *model, const struct pattern *pattern, const double *x)
{
    double unknowns[PATTERN_UNKNOWNS];
    for (int i = 0; i < PATTERN_UNKNOWNS; i++)
        unknowns[i] = x[i] - START;
    pattern_model_of(model, pattern, unknowns);
}

static double error_sds(const struct problem *problem, int piece, double modelled)
{
    double reading = problem->readings[piece];
    double span_mm = problem->pattern->pieces[piece].span_mm;
    if (problem->pattern->instrument == BY_RULER)
        modelled = clamp(modelled, reading > 0 ? -INFINITY : 0,
                         reading < span_mm - WHOLE_MM ? INFINITY : span_mm);
    return isnan(reading) ? 0 : (reading - modelled) / problem->sds[piece];
}

static double softened(double sds)
{
    return OUTLIER_SDS * asinh(clamp(sds, -1e6, 1e6) / OUTLIER_SDS);
}

static int find_residuals(void *context, int count, int unknowns, const double *x,
                          double *residuals, int flag)
{
    (void)count, (void)flag;
    const struct problem *problem = context;
    const struct pattern *pattern = problem->pattern;
    struct pattern_model model;
    float out_mm3[MOST_PATTERN_STEPS];
    model_of(&model, pattern, x);
    pattern_model_run(&model, pattern, out_mm3);
    for (int piece = 0; piece < pattern->piece_count; piece++) {
        double sds =
            error_sds(problem, piece, pattern_model_reading(&model, pattern, out_mm3, piece, 1));
        *residuals++ = softened(sds);
    }
    for (int i = 0; i < unknowns; i++)
        *residuals++ = x[i] - START;
    return 0;
}

static double cost_at(struct problem *problem, const double *x)
{
    double residuals[MOST_RESIDUALS];
    int count = problem->pattern->piece_count + PATTERN_UNKNOWNS;
    find_residuals(problem, count, PATTERN_UNKNOWNS, x, residuals, 1);
    return square(enorm(count, residuals));
}

/* Where a bead thins out slowly, it is the more unsure where it ends. */
static double length_sd_mm(const struct pattern_model *model, const struct pattern *pattern,
                           const float *out_mm3, int piece)
{
    double factor = exp(pattern->pieces[piece].lift > 1 ? RAISED_BREAKING_SD : BREAKING_SD);
    double spread_mm = pattern_model_reading(model, pattern, out_mm3, piece, 1 / factor) -
                       pattern_model_reading(model, pattern, out_mm3, piece, factor);
    return hypot(fmax(RULER_MM, RULER_WIDTHS * pattern->content.recipe.process.bead_width_mm),
                 spread_mm / 2);
}

/* These stay as they are through a pass, or the solver would raise them to win. coarseness is a
 * share of each reading's range, for passes that start far off. */
static void size_errors(struct problem *problem, double coarseness)
{
    const struct pattern *pattern = problem->pattern;
    struct pattern_model model;
    float out_mm3[MOST_PATTERN_STEPS];
    model_of(&model, pattern, problem->x);
    pattern_model_run(&model, pattern, out_mm3);
    for (int piece = 0; piece < pattern->piece_count; piece++) {
        double share = (piece < PUSHED_PIECES ? SCALE_SHARE : OOZED_SHARE) + 2 * coarseness;
        problem->sds[piece] = pattern->instrument == BY_SCALE
                                  ? hypot(SCALE_G, share * problem->readings[piece])
                                  : hypot(length_sd_mm(&model, pattern, out_mm3, piece),
                                          coarseness * pattern->pieces[piece].span_mm);
    }
}

static void descend(struct problem *problem)
{
    static const double coarseness[PASSES] = {0.04, 0.005, 0};
    int m = problem->pattern->piece_count + PATTERN_UNKNOWNS, n = PATTERN_UNKNOWNS;
    int calls, pivots[PATTERN_UNKNOWNS];
    double residuals[MOST_RESIDUALS], work[6][MOST_RESIDUALS];
    for (int pass = 0; pass < PASSES; pass++) {
        size_errors(problem, coarseness[pass]);
        for (int i = 0; i < n; i++)
            work[0][i] = 1;
        lmdif(find_residuals, problem, m, n, problem->x, residuals, 5e-3, 1e-5, 0, ROUNDS * (n + 1),
              square(STEP / START), work[0], 2, 0.05, 0, &calls, problem->cov[0], MOST_RESIDUALS,
              pivots, work[1], work[2], work[3], work[4], work[5]);
    }
    covar(n, problem->cov[0], MOST_RESIDUALS, pivots, 0, work[0]);
    problem->cost = square(enorm(m, residuals));
}

/* A bead that never breaks, or never comes, gives the solver no slope. So it starts from the best
 * of a wide range of stored travels. */
static void scan(struct problem *problem, double instrument)
{
    double x[PATTERN_UNKNOWNS], least = INFINITY;
    for (int i = 0; i < PATTERN_UNKNOWNS; i++)
        x[i] = problem->x[i] = START + (i == UNKNOWN_INSTRUMENT ? instrument : 0);
    size_errors(problem, 0.1);
    for (int point = -SCAN_POINTS; point <= SCAN_POINTS; point++) {
        x[UNKNOWN_STORED] = START + SCAN_STEP * point;
        double cost = cost_at(problem, x);
        if (cost < least)
            problem->x[UNKNOWN_STORED] = x[UNKNOWN_STORED];
        least = fmin(least, cost);
    }
}

/* A fit that matches as well as the errors allow needs no second start. */
static void solve(struct problem *problem)
{
    static const double instruments[STARTS] = {0, 1, -1};
    struct problem trial = *problem;
    problem->cost = INFINITY;
    for (int start = 0; start < STARTS && !(problem->cost < problem->pattern->piece_count);
         start++) {
        scan(&trial, instruments[start]);
        descend(&trial);
        if (trial.cost < problem->cost)
            *problem = trial;
    }
}

enum { STORED, TO_TRICKLE, STOP, TAU, PLAY, CREEP, STEEPNESS, FIGURES };

static void figures_of(const struct pattern *pattern, const double *x, double figures[FIGURES])
{
    struct pattern_model model;
    model_of(&model, pattern, x);
    const struct plant *plant = &model.plant;
    struct plant_ram ram = plant->rams[0];
    double force_n = ram.force_n = plant->nozzle_n;
    struct paste paste = plant_paste(plant, 0);
    ram.slide = 1;
    figures[STORED] = plant_stored_mm(&ram, force_n);
    figures[PLAY] = ram.play_mm;
    double trickle_n = force_n * paste_steady_force_n(&plant->law, STOPPED_FLOW);
    figures[TO_TRICKLE] = plant_stored_mm(&ram, trickle_n);
    figures[STOP] = ram.play_mm - plant_gap_mm(&ram, trickle_n);
    figures[TAU] = paste_tau_s(&paste, force_n);
    figures[CREEP] = (paste.creep_mm_n + paste.quick_creep_mm_n) * force_n;
    figures[STEEPNESS] = plant->steepness;
}

static void estimate(const struct problem *problem, struct found estimates[FIGURES])
{
    double figures[FIGURES], slopes[PATTERN_UNKNOWNS][FIGURES], x[PATTERN_UNKNOWNS];
    figures_of(problem->pattern, problem->x, figures);
    for (int i = 0; i < PATTERN_UNKNOWNS; i++) {
        memcpy(x, problem->x, sizeof x);
        x[i] += STEP;
        figures_of(problem->pattern, x, slopes[i]);
        for (int k = 0; k < FIGURES; k++)
            slopes[i][k] = log(slopes[i][k] / figures[k]) / STEP;
    }
    for (int k = 0; k < FIGURES; k++) {
        double variance = 0;
        for (int i = 0; i < PATTERN_UNKNOWNS; i++)
            for (int j = 0; j < PATTERN_UNKNOWNS; j++)
                variance += slopes[i][k] * problem->cov[i][j] * slopes[j][k];
        estimates[k] = (struct found){figures[k], sqrt(variance)};
    }
}

/* Each of a mixer's rams gets the paste with which it would pass the whole flow alone. */
static struct fit fit_of(const struct pattern *pattern, const struct plant *joined, int ram)
{
    struct plant plant = *joined;
    struct plant_ram *own = &plant.rams[0];
    double area = pattern->atmospheres_n[ram] / pattern->atmospheres_n[0];
    own->area_mm2 = pattern->areas_mm2[0];
    struct fit fit = {.source = pattern->instrument == BY_RULER ? FIT_RULER : FIT_SCALE,
                      .paste = plant_batch(&plant, 0, (const double[MAX_RAMS]){1}),
                      .traits.play_mm = own->play_mm};
    paste_rescale(&fit.paste, area);
    fit.paste.air_n_mm *= area;
    own->area_mm2 = pattern->areas_mm2[ram];
    observer_working_point(&fit, &plant, 0);
    return fit;
}

static void describe(const struct problem *problem, struct calibration *calibration)
{
    const struct pattern *pattern = problem->pattern;
    struct pattern_model model;
    struct found estimates[FIGURES];
    float out_mm3[MOST_PATTERN_STEPS];
    model_of(&model, pattern, problem->x);
    estimate(problem, estimates);
    *calibration = (struct calibration){.stored_mm = estimates[STORED],
                                        .start_mm = estimates[TO_TRICKLE],
                                        .stop_mm = estimates[STOP],
                                        .tau_s = estimates[TAU],
                                        .play_mm = estimates[PLAY],
                                        .creep_mm = estimates[CREEP],
                                        .breaking_share = model.breaking_share,
                                        .density_g_ml = model.density_g_ml,
                                        .to_touch_mm = pattern_model_run(&model, pattern, out_mm3)};
    for (int piece = 0; piece < pattern->piece_count; piece++)
        calibration->modelled[piece] =
            clamp(pattern_model_reading(&model, pattern, out_mm3, piece, 1), 0,
                  pattern->instrument == BY_RULER ? pattern->pieces[piece].span_mm : INFINITY);
    for (int ram = 0; ram < pattern->ram_count; ram++) {
        struct fit *fit = &calibration->fits[ram];
        *fit = fit_of(pattern, &model.plant, ram);
        fit->consistency_sd = 1; /* nothing has measured the force */
        fit->exponent_sd = estimates[STEEPNESS].sd;
        fit->stored_sd = estimates[STORED].sd;
    }
}

bool pattern_check_reading(const struct pattern *pattern, int piece, double value,
                           struct error *error)
{
    bool ruler = pattern->instrument == BY_RULER;
    double most = ruler
                      ? ROW_EXCESS * pattern->row_mm + pattern->content.recipe.process.bead_width_mm
                      : HEAVIEST_G_ML * pattern->most_ml;
    if (value < 0)
        return error_set(error, "%c cannot be under 0", 'A' + piece);
    if (value > most && ruler)
        return error_set(error, "%c cannot be %g mm, as the rows are %g mm long", 'A' + piece,
                         value, pattern->row_mm);
    return !(value > most) ||
           error_set(error, "%c cannot be %g g, as the whole pattern is at most %.2g ml",
                     'A' + piece, value, pattern->most_ml);
}

static bool take_readings(struct problem *problem, const double *readings, struct error *error)
{
    const struct pattern *pattern = problem->pattern;
    int skipped = 0, most_skipped = pattern->instrument == BY_RULER ? MOST_SKIPPED : 1;
    for (int piece = 0; piece < pattern->piece_count; piece++) {
        double reading = readings[piece], span_mm = pattern->pieces[piece].span_mm;
        if (!pattern_check_reading(pattern, piece, reading, error))
            return false;
        skipped += isnan(reading) != 0;
        problem->readings[piece] =
            pattern->instrument == BY_RULER && reading > span_mm ? span_mm : reading;
    }
    return skipped <= most_skipped ||
           error_set(error, "at most %d of the readings may be left out", most_skipped);
}

static bool has_paste(const struct problem *problem)
{
    double least = problem->pattern->instrument == BY_SCALE ? 2 * SCALE_G : 0;
    for (int piece = 0; piece < problem->pattern->piece_count; piece++)
        if (problem->readings[piece] > least)
            return true;
    return false;
}

/* A slow ram may not have pushed as far as its syringe stores. Otherwise something is wrong, and to
 * push further would be rash. */
static bool bound_from_below(struct problem *problem, struct error *error)
{
    const struct pattern *pattern = problem->pattern;
    double pushed = pattern->furthest_mm / pattern->guess.stored_mm;
    if (pattern->guess.doubt < MOST_DOUBT || !(pushed < MOST_DOUBT))
        return error_set(error, "no paste came. See that the nozzle is clear and primed, and that "
                                "the ram just touches the plunger at the start");
    for (int i = 0; i < PATTERN_UNKNOWNS; i++) {
        problem->x[i] = START;
        problem->cov[i][i] = 1;
    }
    problem->x[UNKNOWN_STORED] += log(BEYOND_PUSHED * pushed) / PATTERN_STORED_SPREAD;
    problem->cov[UNKNOWN_STORED][UNKNOWN_STORED] =
        square(log(BEYOND_PUSHED) / 2 / PATTERN_STORED_SPREAD);
    return true;
}

/* A first pattern that loaded the syringe too little tells hardly more than how much it stores. */
static bool came_late(const struct pattern *pattern, const double *readings,
                      const struct calibration *calibration)
{
    double least = pattern->instrument == BY_SCALE ? 2 * SCALE_G : 0;
    return pattern->guess.doubt >= MOST_DOUBT && readings[0] <= least &&
           calibration->start_mm.value > LATE_SHARE * pattern->loaded_mm;
}

static bool check_match(const struct problem *problem, const struct calibration *calibration,
                        bool rough, struct error *error)
{
    const struct pattern *pattern = problem->pattern;
    double leniency = rough ? ROUGH_LENIENCY : 1;
    double density = calibration->density_g_ml, worst_sds = 0;
    int worst = 0;
    for (int piece = 0; piece < pattern->piece_count; piece++) {
        double sds = fabs(error_sds(problem, piece, calibration->modelled[piece]));
        worst = sds > worst_sds ? piece : worst;
        worst_sds = fmax(worst_sds, sds);
    }
    if (pattern->instrument == BY_SCALE && !(density > LIGHTEST_G_ML && density < HEAVIEST_G_ML))
        return error_set(error, "no paste weighs so much or so little. Give the weights in g, and "
                                "check the bore and the ram's steps per mm");
    if (!(problem->cost - square(softened(worst_sds)) < leniency * MOST_COST))
        return error_set(error,
                         "no paste would give these readings. Check their order, and that "
                         "they are in %s",
                         pattern_unit(pattern));
    return worst_sds < MOST_SDS || (rough && problem->cost < leniency * MOST_COST) ||
           error_set(
               error,
               "%c does not agree with the other readings, which call for about %.3g. See that "
               "all are in %s; read it again, or leave it out if a bubble spoilt it",
               'A' + worst, calibration->modelled[worst], pattern_unit(pattern));
}

bool pattern_fit(const struct pattern *pattern, const double readings[MOST_PIECES],
                 struct calibration *calibration, struct error *error)
{
    struct problem problem = {.pattern = pattern};
    if (!take_readings(&problem, readings, error))
        return false;
    bool no_paste = !has_paste(&problem);
    if (no_paste && !bound_from_below(&problem, error))
        return false;
    if (!no_paste)
        solve(&problem);
    describe(&problem, calibration);
    calibration->no_paste = no_paste;
    bool rough = no_paste || came_late(pattern, readings, calibration);
    for (int ram = 0; ram < pattern->ram_count; ram++) {
        struct fit *fit = &calibration->fits[ram];
        fit->poor = rough || !(calibration->stop_mm.sd < MOST_STOP_SD);
        fit->flaw = fit->poor ? FLAW_COMPLIANCE : FLAW_NONE;
    }
    return no_paste || check_match(&problem, calibration, rough, error);
}
