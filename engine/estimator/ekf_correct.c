/* How a reading corrects the filter, and what keeps it sane while its model is far off. */
#include "engine/estimator/ekf.h"

#define FLOOR_SD 0.3 /* relative, of a resistance: the flow is then as large as its doubt */

/* How long after the force last moved much that still tells of the syringe, and of its creep. */
#define STEADY_S 1.0
#define CREEP_SHOWS_TIMES 4.0

#define WANTED_SHARE 0.2 /* of a stroke's doubt, as a variance */
#define MOST_RATIO 8.0
#define WEIGHING_S 2.0
#define MOST_SCALE 4.0

#define LOST_VARIANCES 2.0 /* of a reading: a force that is known no better is lost */

double ekf_force_variance_n2(const struct ekf *ekf, int ram)
{
    int force = PLANT_FORCE + ram, friction = plant_shared(&ekf->plant, PLANT_FRICTION);
    double slide = ekf->plant.rams[ram].slide;
    return positive(ekf->cov[force][force] +
                    slide * (2 * ekf->cov[force][friction] + slide * ekf->cov[friction][friction]));
}

double ekf_variance_n2(const struct ekf *ekf, int ram)
{
    const double *misfit = ekf->cov[plant_misfit(&ekf->plant, ram)];
    return positive(ekf_force_variance_n2(ekf, ram) + 2 * misfit[PLANT_FORCE + ram] +
                    misfit[plant_misfit(&ekf->plant, ram)] +
                    2 * ekf->plant.rams[ram].slide *
                        misfit[plant_shared(&ekf->plant, PLANT_FRICTION)]);
}

/* The errors of a stroke keep to one side for many readings, and the filter takes each as new. So
 * they should stay well under the doubt. */
void ekf_weigh_doubts(struct ekf *ekf, int ram, double error_n, double noise_n2, double duration_s)
{
    int misfit = plant_misfit(&ekf->plant, ram);
    double stroke_n2 = ekf_timing_n2(ekf, ram) + ekf->cov[misfit][misfit];
    struct stroke_doubt *doubt = &ekf->doubts[ram];
    if (stroke_n2 < noise_n2)
        return;
    double excess_n2 = square(error_n) - noise_n2 - ekf_force_variance_n2(ekf, ram);
    double ratio = clamp(excess_n2 / (WANTED_SHARE * stroke_n2), -MOST_RATIO, MOST_RATIO);
    doubt->scale = clamp(
        doubt->scale * (1 + (ratio - 1) * duration_s / (WEIGHING_S + MOST_RATIO * duration_s)),
        doubt->least_scale, MOST_SCALE);
}

double ekf_flow_sd(const struct ekf *ekf, int ram)
{
    const struct plant *plant = &ekf->plant;
    int channel = plant_own(plant, ram, PLANT_CHANNEL);
    double own = plant->rams[ram].channel_n / plant_resistance_n(plant, ram), rest = 1 - own;
    double variance = rest * (rest * ekf->cov[PLANT_NOZZLE][PLANT_NOZZLE] +
                              2 * own * ekf->cov[PLANT_NOZZLE][channel]) +
                      own * own * ekf->cov[channel][channel];
    return plant->steepness * sqrt(positive(variance));
}

/* The model is linear in its parameters at a given force, not at a given travel. So while it is in
 * doubt, it is linearised again about the force that the reading will lead to. */
static void relinearise(struct ekf *ekf, int ram, double force_n)
{
    struct plant_ram *own = &ekf->plant.rams[ram];
    int force = PLANT_FORCE + ram;
    double give_mm_n = plant_compliance_mm_n(own, force_n), rise_n = own->force_n - force_n;
    double stored_mm = plant_stored_mm(own, own->force_n) - plant_stored_mm(own, force_n);
    struct plant_slopes slopes = {0};
    for (int i = 0; i < ekf->plant.count; i++)
        slopes.of[i][PLANT_FORCE + i] = 1;
    slopes.of[ram][force] = plant_compliance_mm_n(own, own->force_n) / give_mm_n;
    slopes.of[ram][plant_own(&ekf->plant, ram, PLANT_AIR)] =
        (plant_cushion_mm(own, own->force_n) - plant_cushion_mm(own, force_n)) / give_mm_n;
    slopes.of[ram][plant_own(&ekf->plant, ram, PLANT_COMPLIANCE)] = rise_n / give_mm_n;
    ekf_carry_forces(ekf, &slopes);
    own->force_n = force_n + stored_mm / give_mm_n;
}

/* The other states give back what they owe to a change that one cannot make. Were it only cut
 * off, they would drift without end. */
static void refuse(const struct ekf *ekf, int state, double excess, double change[PLANT_STATES])
{
    if (ekf->cov[state][state] > 0)
        ekf_add_row(change, ekf->cov[state], -excess / ekf->cov[state][state], ekf->states);
}

/* Less than nothing cannot flow, so an estimate of flow stays above its own doubt. */
static void keep_flowing(const struct ekf *ekf, int state, double change[PLANT_STATES])
{
    if (change[state] > 0 && ekf->cov[state][state] > square(FLOOR_SD))
        refuse(ekf, state, change[state], change);
}

static void keep_positive(const struct ekf *ekf, int state, double value,
                          double change[PLANT_STATES])
{
    if (value + change[state] < 0)
        refuse(ekf, state, value + change[state], change);
}

static void keep_physical(const struct ekf *ekf, double change[PLANT_STATES])
{
    const struct plant *plant = &ekf->plant;
    keep_flowing(ekf, PLANT_NOZZLE, change);
    keep_positive(ekf, plant_shared(plant, PLANT_FRICTION), plant->rams[0].paste.friction_n,
                  change);
    for (int i = 0; i < plant->count; i++) {
        keep_flowing(ekf, plant_own(plant, i, PLANT_CHANNEL), change);
        keep_positive(ekf, plant_own(plant, i, PLANT_COMPLIANCE),
                      plant->rams[i].paste.compliance_mm_n - plant->rams[i].paste.frame_mm_n,
                      change);
    }
}

/* Off the paste it is the gap that is wrong, which the load does not show. */
static double error_n(const struct ekf *ekf, int ram, double reading_n)
{
    const struct plant_ram *own = &ekf->plant.rams[ram];
    return reading_n - ekf->cells[ram].behind_n - own->force_n - plant_seal_n(own, own->force_n) -
           own->misfit_n;
}

static double likely_force_n(const struct ekf *ekf, int ram, double reading_n, double noise_n2)
{
    const struct plant *plant = &ekf->plant;
    const struct plant_ram *own = &plant->rams[ram];
    const double *cov = ekf->cov[PLANT_FORCE + ram];
    double link_n2 = cov[PLANT_FORCE + ram] + cov[plant_misfit(plant, ram)] +
                     own->slide * cov[plant_shared(plant, PLANT_FRICTION)];
    return own->force_n +
           error_n(ekf, ram, reading_n) * link_n2 / (ekf_variance_n2(ekf, ram) + noise_n2);
}

/* States that are allowed for but not learnt, as in Schmidt's filter. Under a steady force only
 * noise moves the model, and what that seems to teach would lead these ever further astray. The
 * exponent is left to tuning: a build's strokes are so brief that they show it far less than they
 * show the seal, whose every flaw would be taken for it. */
static int held_states(const struct ekf *ekf, int held[PLANT_STATES])
{
    const struct plant *plant = &ekf->plant;
    int count = 0;
    bool steady = ekf->steady_s > STEADY_S;
    held[count++] = plant_shared(plant, PLANT_EXPONENT);
    if (steady)
        held[count++] = plant_shared(plant, PLANT_FRICTION);
    for (int mode = 0; mode < CREEP_MODES; mode++)
        if (ekf->steady_s > CREEP_SHOWS_TIMES * plant->rams[0].creep[mode].time_s)
            held[count++] = plant_shared(plant, PLANT_CREEP) + mode;
    for (int i = 0; i < plant->count && steady; i++) {
        held[count++] = plant_own(plant, i, PLANT_AIR);
        held[count++] = plant_own(plant, i, PLANT_COMPLIANCE);
    }
    return count;
}

static void weigh(struct ekf *ekf, int ram, double reading_n, double noise_n2,
                  double change[PLANT_STATES])
{
    const struct plant_ram *own = &ekf->plant.rams[ram];
    int states = ekf->states, friction = plant_shared(&ekf->plant, PLANT_FRICTION);
    double spread_n = sqrt(ekf_variance_n2(ekf, ram) + noise_n2);

    /* Scaled so that its outer product, which is exactly symmetric, is what is learnt. */
    double link[PLANT_STATES] = {0};
    ekf_add_row(link, ekf->cov[PLANT_FORCE + ram], 1 / spread_n, states);
    ekf_add_row(link, ekf->cov[plant_misfit(&ekf->plant, ram)], 1 / spread_n, states);
    ekf_add_row(link, ekf->cov[friction], own->slide / spread_n, states);
    for (int k = 0; k < states; k++)
        ekf_add_row(ekf->cov[k], link, -link[k], states);
    ekf_add_row(change, link, error_n(ekf, ram, reading_n) / spread_n, states);

    int held[PLANT_STATES], count = ekf_learns_parameters(ekf) ? held_states(ekf, held) : 0;
    for (int j = 0; j < count; j++) {
        change[held[j]] = 0;
        for (int k = 0; k < count; k++)
            ekf->cov[held[j]][held[k]] += link[held[j]] * link[held[k]];
    }
}

void ekf_correct(struct ekf *ekf, int ram, double reading_n, double noise_n2)
{
    int force = PLANT_FORCE + ram;

    /* Doubt that the force shares with the misfit is none that a reading could settle. To
     * linearise again for it would turn noise into a stiffer and stiffer syringe. */
    double lost_n2 = fmin(ekf->cov[force][force], ekf_variance_n2(ekf, ram));
    if (lost_n2 > LOST_VARIANCES * noise_n2 && ekf_learns_parameters(ekf))
        relinearise(ekf, ram, positive(likely_force_n(ekf, ram, reading_n, noise_n2)));

    double change[PLANT_STATES] = {0};
    weigh(ekf, ram, reading_n, noise_n2, change);
    keep_physical(ekf, change);
    plant_correct(&ekf->plant, change);
}
