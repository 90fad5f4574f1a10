#include "drivers/sim/operator.h"

#include "drivers/sim/extruder.h"
#include "engine/base/maths.h"
#include "engine/calibrate/pattern_reading.h"

#define LONGEST_STEP_S 0.02
#define TOUCH_SD_MM 0.05

/* The share of the recipe's area at which this operator says that this paste's bead has ended. */
#define LEAST_BREAKING 0.2
#define MOST_BREAKING 0.55
#define BREAKING_SD 0.1 /* from one reading to the next */
#define RULER_SD_MM 0.75
#define RULER_SD_WIDTHS 0.3

#define LEAST_DENSITY_G_ML 1.0
#define MOST_DENSITY_G_ML 2.4
#define SCALE_G 0.01      /* both its step and its error */
#define SCRAPING_SD 0.005 /* of a patch */

enum { OPERATOR_STREAM = 100 };

static double press(struct extruder *extruder, const struct pattern *pattern, double travel_mm,
                    double step_s)
{
    for (int ram = pattern->first_ram; ram < pattern->first_ram + pattern->ram_count; ram++) {
        struct syringe *syringe = &extruder->syringes[ram];
        struct ram *it = &extruder->rams[ram];
        syringe_press(syringe, screw_turn(&it->screw, travel_mm, syringe_load_n(syringe)), step_s);
        it->peak_force_n = fmax(it->peak_force_n, syringe_load_n(syringe));
    }
    return outlet_step(&extruder->outlets[pattern->nozzle], step_s);
}

static void lay(struct extruder *extruder, const struct pattern *pattern, float *out_mm3)
{
    double ram_mm = 0;
    for (size_t i = 0; i < pattern->step_count; i++) {
        const struct pattern_step *step = &pattern->steps[i];
        int parts = (int)ceil(step->duration_s / LONGEST_STEP_S);
        out_mm3[i] = 0;
        for (int part = 0; part < parts; part++)
            out_mm3[i] += (float)press(extruder, pattern, (step->ram_mm - ram_mm) / parts,
                                       (double)step->duration_s / parts);
        ram_mm = step->ram_mm;
    }
}

static void read_pieces(const struct pattern *pattern, const float *out_mm3, struct rng *rng,
                        double readings[MOST_PIECES])
{
    double breaking = rng_uniform(rng, LEAST_BREAKING, MOST_BREAKING);
    double density_g_ml = rng_uniform(rng, LEAST_DENSITY_G_ML, MOST_DENSITY_G_ML);
    double sd_mm =
        fmax(RULER_SD_MM, RULER_SD_WIDTHS * pattern->content.recipe.process.bead_width_mm);
    for (int piece = 0; piece < pattern->piece_count; piece++) {
        double by_share = rng_gauss(rng), by_step = rng_gauss(rng);
        if (pattern->instrument == BY_RULER) {
            double length_mm =
                pattern_length_mm(pattern, out_mm3, piece, breaking * exp(BREAKING_SD * by_share));
            readings[piece] = length_mm > 0
                                  ? positive(round(fmin(length_mm, pattern->pieces[piece].span_mm) +
                                                   sd_mm * by_step))
                                  : 0;
        } else {
            double weight_g = density_g_ml * pattern_volume_ml(pattern, out_mm3, piece) *
                              (1 + SCRAPING_SD * by_share);
            readings[piece] = SCALE_G * positive(round(weight_g / SCALE_G + by_step));
        }
    }
}

bool operator_read(const struct device_setup *setup, const struct pattern *pattern,
                   struct operator_report *report, struct error *error)
{
    struct extruder *extruder = sim_extruder_driver.open(setup, error);
    if (!extruder)
        return false;
    const struct sim_spec *sim = &setup->machine->sim;
    struct rng rng;
    rng_seed(&rng, setup->seed, OPERATOR_STREAM + pattern->segment_count);
    float out_mm3[MOST_PATTERN_STEPS];
    press(extruder, pattern, sim->slack_mm + sim->play_mm / 2 + TOUCH_SD_MM * rng_gauss(&rng),
          LONGEST_STEP_S);
    lay(extruder, pattern, out_mm3);
    *report =
        (struct operator_report){.peak_force_n = extruder->rams[pattern->first_ram].peak_force_n};
    read_pieces(pattern, out_mm3, &rng, report->readings);
    sim_extruder_driver.close(extruder);
    return true;
}
