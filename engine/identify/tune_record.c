#include "engine/identify/tune_record.h"

#include "engine/base/maths.h"

#define CALM_S 1.0
#define BLOCK_SHARE 0.3 /* of the time since the last stroke */
#define LONGEST_BLOCK_S 0.25
#define CLEAR_STEPS 3.0
#define LONGEST_SAMPLE_S 0.5
#define OUTLIER_SDS 5.0
#define SHORT_SHARE 0.85 /* of what a ram was told, under which it has not kept up */
enum { SPEED_SAMPLES = 2, ROUNDS = 3 };

static double period_s(const struct tune *tune)
{
    return (tune->samples[tune->count - 1].time_s - tune->samples[0].time_s) /
           (double)(tune->count - 1);
}

static double finest_step_n(const struct tune *tune, int ram)
{
    double step_n = INFINITY;
    for (const struct tune_sample *at = tune->samples + 1; at < tune->samples + tune->count; at++)
        if (at->force_n[ram] != at[-1].force_n[ram])
            step_n = fmin(step_n, fabsf(at->force_n[ram] - at[-1].force_n[ram]));
    return isfinite(step_n) ? step_n : tune->nozzle.specs[ram].force_resolution_n;
}

/* Between two clear changes in a row, the force was moving and only the cell stood still. Each
 * round leaves out the gaps that are long beside the last round's mean. */
static double sample_s(const struct tune *tune, int ram, double step_n)
{
    double mean_s = LONGEST_SAMPLE_S / 2;
    for (int round = 0; round < ROUNDS; round++) {
        double sum_s = 0, gaps = 0, changed_s = -INFINITY;
        for (const struct tune_sample *at = tune->samples + 1; at < tune->samples + tune->count;
             at++) {
            double change_n = fabsf(at->force_n[ram] - at[-1].force_n[ram]);
            if (change_n == 0)
                continue;
            bool clear = change_n > CLEAR_STEPS * step_n;
            if (clear && at->time_s - changed_s < 2.2 * mean_s) {
                sum_s += at->time_s - changed_s;
                gaps++;
            }
            changed_s = clear ? at->time_s : -INFINITY;
        }
        mean_s = gaps > 0 ? sum_s / gaps : period_s(tune);
    }
    return mean_s > 1.05 * period_s(tune) ? mean_s : fmin(period_s(tune), tune->nozzle.period_s);
}

/* The second difference of calm readings holds six variances of noise, and none of the drift. Each
 * round leaves out what the last shows to be bubbles. */
static double noise_n(const struct tune *tune, int ram, size_t apart)
{
    double variance_n2 = INFINITY;
    for (int round = 0; round < ROUNDS; round++) {
        double sum_n2 = 0, count = 0;
        for (size_t i = 2 * apart; i < tune->count; i++) {
            const struct tune_sample *at = &tune->samples[i];
            double bend_n2 = square(at->force_n[ram] - 2.0 * (at - apart)->force_n[ram] +
                                    (at - 2 * apart)->force_n[ram]) /
                             6;
            if (at->calm_s > CALM_S && bend_n2 <= square(OUTLIER_SDS) * variance_n2) {
                sum_n2 += bend_n2;
                count++;
            }
        }
        variance_n2 = count > 0 ? sum_n2 / count : 0;
    }
    return sqrt(variance_n2);
}

struct peaks {
    double speed_mm_s, accel_mm_s2;
    double speeds_mm_s[SPEED_SAMPLES];
};

/* The ram may be under way when the record begins, so the first speeds show no acceleration. */
static void note_speed(struct peaks *peaks, size_t index, double speed_mm_s, double step_s)
{
    double *before_mm_s = &peaks->speeds_mm_s[index % SPEED_SAMPLES];
    peaks->speed_mm_s = fmax(peaks->speed_mm_s, fabs(speed_mm_s));
    if (index > SPEED_SAMPLES)
        peaks->accel_mm_s2 =
            fmax(peaks->accel_mm_s2, fabs(speed_mm_s - *before_mm_s) / (SPEED_SAMPLES * step_s));
    *before_mm_s = speed_mm_s;
}

/* The ram is held against one that does just what its file says. */
static void measure_ram(const struct tune *tune, int ram, struct ram_traits *traits)
{
    const struct ram_spec *spec = &tune->nozzle.specs[ram];
    struct peaks real = {0}, ideal = {0};
    double ideal_mm_s = 0;
    for (size_t i = 1; i < tune->count; i++) {
        const struct tune_sample *at = &tune->samples[i];
        double step_s = at->time_s - at[-1].time_s, most_mm_s = spec->accel_mm_s2 * step_s;
        double change_mm_s = clamp(at->speed_mm_s[ram] - ideal_mm_s, -most_mm_s, most_mm_s);
        ideal_mm_s += change_mm_s;
        note_speed(&ideal, i, ideal_mm_s - change_mm_s * fabs(change_mm_s) / (2 * most_mm_s),
                   step_s);
        note_speed(&real, i, (at->position_mm[ram] - at[-1].position_mm[ram]) / step_s, step_s);
    }
    if (real.speed_mm_s < SHORT_SHARE * ideal.speed_mm_s)
        traits->speed_mm_s = real.speed_mm_s;
    if (real.accel_mm_s2 < SHORT_SHARE * ideal.accel_mm_s2)
        traits->accel_mm_s2 = real.accel_mm_s2;
}

struct ram_traits tune_record_traits(const struct tune *tune, int ram)
{
    double step_n = finest_step_n(tune, ram);
    struct ram_traits traits = {.cell_sample_s = sample_s(tune, ram, step_n)};
    size_t apart = (size_t)ceil(traits.cell_sample_s / period_s(tune) - 0.05);
    traits.cell_noise_n = fmax(noise_n(tune, ram, apart > 0 ? apart : 1), step_n / sqrt(12));
    measure_ram(tune, ram, &traits);
    return traits;
}

/* The shift at which the reading's changes best match the ram's. */
double tune_record_lag_s(const struct tune *tune)
{
    double step_s = period_s(tune), best = 0;
    size_t best_shift = 0;
    for (size_t shift = 0; (double)shift * step_s < LONGEST_SAMPLE_S; shift++) {
        double match = 0;
        for (const struct tune_sample *at = tune->samples + 1;
             at + shift < tune->samples + tune->count; at++)
            match += (at->position_mm[0] - at[-1].position_mm[0]) *
                     (at[shift].force_n[0] - (at + shift - 1)->force_n[0]);
        if (match > best)
            best_shift = shift;
        best = fmax(best, match);
    }
    return (double)best_shift * step_s;
}

/* The force changes slowly once a stroke is over, so the blocks grow longer from there. */
size_t tune_record_blocks(const struct tune *tune, const struct ram_traits traits[MAX_RAMS],
                          struct tune_block *blocks)
{
    double new_s[MAX_RAMS] = {0}, step_s = period_s(tune);
    size_t count = 0;
    for (size_t first = 1; first < tune->count; first = blocks[count++].end) {
        const struct tune_sample *from = &tune->samples[first], *at = from;
        double until_s = from->time_s + fmin(BLOCK_SHARE * from->calm_s, LONGEST_BLOCK_S) - step_s;
        double sum_n[MAX_RAMS] = {0}, sum_s = 0, readings = 0;
        struct tune_block *block = &blocks[count];
        *block = (struct tune_block){0};
        do {
            for (int i = 0; i < tune->nozzle.ram_count; i++) {
                if (at->force_n[i] == at[-1].force_n[i] &&
                    at->time_s - new_s[i] < traits[i].cell_sample_s + step_s / 2 &&
                    traits[i].cell_sample_s > 1.05 * step_s)
                    continue;
                new_s[i] = at->time_s;
                sum_n[i] += at->force_n[i];
                sum_s += at->time_s;
                block->readings[i]++;
                readings++;
            }
        } while (++at < tune->samples + tune->count && at->time_s < until_s && at->calm_s > 0);
        for (int i = 0; i < tune->nozzle.ram_count; i++)
            block->force_n[i] = (float)(sum_n[i] / fmax(block->readings[i], 1));
        block->time_s = readings > 0 ? sum_s / readings : at[-1].time_s;
        block->end = (size_t)(at - tune->samples);
    }
    return count;
}
