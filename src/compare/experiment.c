#include "src/compare/experiment.h"

#include "engine/base/maths.h"
#include "engine/textfile/text.h"

#include <stdlib.h>
#include <string.h>

#define LEAD_IN_S 10.0
#define WAVE_S 30.0

/* A step is held each way for a whole number of STEP_S that covers STEP_TAUS time constants. */
#define STEP_S 300.0
#define STEP_TAUS 7.0
#define MOST_HOLDS 6.0

#define FORCE_MARGIN 0.85 /* of the limit; a reference is scaled down to keep within it */
#define SETTLED 0.05      /* of the step */
#define SETTLED_S 2.0
#define RISE_TAUS 2.2 /* a first-order lag goes from 10 to 90 % in this many time constants */

/* Force errors leave out this much of each end of a bead, where the reference steps. */
#define BEAD_END_S 0.3

/* Of the force before a bubble: Deuser's 50 N and 20 N, of 500 N. */
#define BUBBLE_SHARE 0.1
#define RECOVERED_SHARE 0.04
#define BUBBLE_EVERY_MM 400.0
#define BUBBLE_REACH_MM 300.0
#define CLEAR_AHEAD_S 1.0 /* a bubble comes at least this long before a corner or a stop */

static const double wave_hz[] = {0.1, 0.2, 0.5, 1};

/* Mason's time constants were 200 to 900 s (Zhao 2008). He gives no ram speed in his text, so this
 * is one at which his controller takes as long as he reports. */
static const struct variant mason = {"Mason 2006", "single", .compliance_mm_n = 0.025,
                                     .max_speed_mm_s = 0.7};

/* A time constant of 150 s at his forces, amid the 108 to 184 s of his four batches. */
static const struct variant zhao = {"Zhao 2008", "single", .compliance_mm_n = 0.0102};

/* Garcia took his 1.39 s from the rise time of a whole step. A syringe with that time constant at
 * 400 N would be twice as soft as this, and his 2 mm/s ram could not have stepped it in 0.5 s. */
static const struct variant garcia = {"Garcia 2012", "support", .compliance_mm_n = 0.006};

/* Deuser's step down takes 1.1 mm of travel, and settled in 0.8 s. */
static const struct variant deuser = {"Deuser 2013", "mixer", .max_speed_mm_s = 1.4};

static void soften(struct machine *machine, double compliance_mm_n)
{
    if (machine->material_count == 0) {
        machine->materials[0] =
            (struct material_spec){"alumina", machine_paste(machine, 0, "alumina")};
        machine->material_count = 1;
    }
    for (int i = 0; i < machine->material_count; i++)
        machine->materials[i].paste.compliance_mm_n = compliance_mm_n;
}

void variant_apply(const struct variant *variant, struct trial_setting *setting)
{
    struct machine *machine = &setting->machine;
    if (variant->compliance_mm_n > 0)
        soften(machine, variant->compliance_mm_n);
    for (int ram = 0; ram < machine->extruder.ram_count; ram++) {
        struct ram_contents *content = &setting->contents[ram];
        if (variant->max_speed_mm_s > 0)
            machine->extruder.rams[ram].max_speed_mm_s = variant->max_speed_mm_s;
        if (content->used)
            content->fit.paste = machine_paste(machine, ram, content->recipe.material);
    }
}

struct errors {
    double sum_n, most_n, count;
};

static void add_error(struct errors *errors, double error_n)
{
    errors->sum_n += fabs(error_n);
    errors->most_n = fmax(errors->most_n, fabs(error_n));
    errors->count++;
}

/* Keeps the worse of these errors and any that the figures hold. */
static void note_errors(struct figures *figures, const struct errors *errors)
{
    double *of = figures->of;
    of[FIGURE_MEAN_ERROR] = fmax(of[FIGURE_MEAN_ERROR], errors->sum_n / errors->count);
    of[FIGURE_MAX_ERROR] = fmax(of[FIGURE_MAX_ERROR], errors->most_n);
}

static struct reference fitted_reference(const struct experiment *experiment,
                                         const struct trial_setting *setting, double duration_s)
{
    struct reference reference = experiment->reference;
    double most_n = FORCE_MARGIN * setting->machine.extruder.rams[0].max_force_n;
    double scale = fmin(most_n / reference.high_n, 1);
    reference.low_n *= scale;
    reference.high_n *= scale;
    reference.lead_in_s = LEAD_IN_S;
    reference.duration_s = LEAD_IN_S + duration_s;
    return reference;
}

/* Ticks on to the next sample after the lead-in, and gives its time from there. */
static bool next_sample(struct trial *trial, const struct reference *reference, double *time_s,
                        double *error_n)
{
    while (trial_tick(trial)) {
        double since_s = trial->view->done * reference->duration_s;
        *time_s = since_s - reference->lead_in_s;
        *error_n = trial->truth.rams[0].load_n - reference_force_n(reference, since_s);
        if (*time_s > -1e-6 && trial->view->done < 1 && trial->view->sample.rams[0].target_n > 0)
            return true;
    }
    return false;
}

static void watch_wave(struct trial *trial, const struct reference *reference,
                       struct figures *figures)
{
    struct errors errors = {0};
    double time_s, error_n, wanted[2] = {0}, got[2] = {0};
    while (next_sample(trial, reference, &time_s, &error_n)) {
        double angle = 2 * M_PI * reference->frequency_hz * time_s;
        double force_n = trial->truth.rams[0].load_n - (reference->low_n + reference->high_n) / 2;
        const double turn[2] = {cos(angle), -sin(angle)};
        for (int i = 0; i < 2; i++) {
            got[i] += force_n * turn[i];
            wanted[i] += (force_n - error_n) * turn[i];
        }
        add_error(&errors, error_n);
    }
    note_errors(figures, &errors);
    figures->of[FIGURE_PHASE] =
        remainder(atan2(got[1], got[0]) - atan2(wanted[1], wanted[0]), 2 * M_PI) * 180 / M_PI;
}

static bool measure_waves(const struct experiment *experiment, const struct trial_setting *setting,
                          const struct controller *controller, struct figures *figures,
                          struct error *error)
{
    bool sound = true;
    for (size_t i = 0; sound && i < COUNT_OF(wave_hz); i++) {
        struct reference reference = fitted_reference(experiment, setting, WAVE_S);
        reference.frequency_hz = wave_hz[i];
        struct trial trial;
        sound = trial_open(&trial, setting, error) &&
                trial_follow(&trial, controller, &reference, error);
        if (sound)
            watch_wave(&trial, &reference, figures);
        sound = sound && trial_succeeded(&trial, error);
        trial_close(&trial);
    }
    return sound;
}

/* The true load at each tick of a step's rise. */
struct rise {
    double *load_n;
    size_t count, room;
};

/* In ticks, between the samples. */
static double first_crossing(const struct rise *rise, double level_n)
{
    const double *load_n = rise->load_n;
    for (size_t i = 1; i < rise->count; i++)
        if (load_n[i] >= level_n && load_n[i - 1] < level_n)
            return (double)i - (load_n[i] - level_n) / (load_n[i] - load_n[i - 1]);
    return INFINITY;
}

/* As Garcia measured it: from the rise time to the force that is reached, be that the reference
 * or not. Lumps make that force wander, so it is the mean of the last quarter. */
static double time_constant_s(const struct rise *rise, double low_n, double period_s)
{
    size_t last = rise->count / 4;
    double step_n = -low_n;
    for (size_t i = rise->count - last; i < rise->count; i++)
        step_n += rise->load_n[i] / (double)last;
    double from = first_crossing(rise, low_n + 0.1 * step_n);
    double to = first_crossing(rise, low_n + 0.9 * step_n);
    return isfinite(from) ? (to - from) * period_s / RISE_TAUS : INFINITY;
}

static void watch_step(struct trial *trial, const struct reference *reference, struct rise *rise,
                       struct figures *figures)
{
    struct errors errors = {0};
    double time_s, error_n, inside_since_s = INFINITY;
    double hold_s = (reference->duration_s - reference->lead_in_s) / 2;
    double band_n = SETTLED * (reference->high_n - reference->low_n);
    figures->of[FIGURE_SETTLE_UP] = figures->of[FIGURE_SETTLE_DOWN] = INFINITY;

    /* A controller that reads ahead has begun to rise by the first sample. */
    rise->load_n[rise->count++] = reference->low_n;
    while (next_sample(trial, reference, &time_s, &error_n)) {
        bool fallen = time_s > hold_s - 1e-6;
        double *settle_s = &figures->of[fallen ? FIGURE_SETTLE_DOWN : FIGURE_SETTLE_UP];
        inside_since_s = fabs(error_n) <= band_n ? fmin(inside_since_s, time_s) : INFINITY;
        if (time_s - inside_since_s >= SETTLED_S)
            *settle_s = fmin(*settle_s, fmax(inside_since_s - fallen * hold_s, 0));
        if (time_s > hold_s / 2 && time_s < hold_s - SETTLED_S)
            add_error(&errors, error_n);
        if (!fallen && rise->count < rise->room)
            rise->load_n[rise->count++] = trial->truth.rams[0].load_n;
    }
    note_errors(figures, &errors);
    figures->of[FIGURE_TAU] =
        time_constant_s(rise, reference->low_n, machine_period_s(&trial->setting->machine));
}

/* Only a slow syringe needs a long hold, and a quick one might run empty in it. */
static double step_hold_s(const struct experiment *experiment, const struct trial_setting *setting)
{
    double high_n = fitted_reference(experiment, setting, 0).high_n;
    double tau_s = paste_tau_s(&setting->contents[0].fit.paste, high_n);
    return isfinite(tau_s) ? STEP_S * clamp(ceil(STEP_TAUS * tau_s / STEP_S), 1, MOST_HOLDS)
                           : STEP_S;
}

static bool measure_step(const struct experiment *experiment, const struct trial_setting *setting,
                         const struct controller *controller, struct figures *figures,
                         struct error *error)
{
    double hold_s = step_hold_s(experiment, setting);
    struct reference reference = fitted_reference(experiment, setting, 2 * hold_s);
    struct rise rise = {.room = (size_t)(hold_s / machine_period_s(&setting->machine)) + 1};
    rise.load_n = calloc(rise.room, sizeof *rise.load_n);
    if (!rise.load_n)
        return error_set(error, "out of memory");
    struct trial trial;
    bool sound =
        trial_open(&trial, setting, error) && trial_follow(&trial, controller, &reference, error);
    if (sound)
        watch_step(&trial, &reference, &rise, figures);
    sound = sound && trial_succeeded(&trial, error);
    trial_close(&trial);
    free(rise.load_n);
    return sound;
}

static bool start_part(struct trial *trial, const struct experiment *experiment,
                       const struct controller *controller, struct error *error)
{
    const struct trial_setting *setting = trial->setting;
    const struct shape *shape = shape_find(experiment->shape, error);
    if (!shape)
        return false;
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return error_set(error, "out of memory");
    bool written = shape_write(out, shape, experiment->sizes, &setting->machine,
                               &setting->contents[0].recipe.process, error);
    if (fclose(out) != 0)
        written = error_set(error, "out of memory");
    struct part_order order = {.file_count = 1, .texts = {text}};
    text_copy(order.files[0], PATH_BYTES, shape->name);
    bool started = written && trial_build(trial, controller, &order, error);
    free(text);
    return started;
}

static void watch_part(struct trial *trial, struct figures *figures)
{
    struct errors errors = {0};
    const struct sample *sample = &trial->view->sample;
    double begun_s = INFINITY, peak_n = 0;
    while (trial_tick(trial)) {
        peak_n = sample->laying ? fmax(peak_n, sample->rams[0].target_n) : 0;
        bool flowing = sample->laying && sample->rams[0].target_n > peak_n / 2;
        begun_s = flowing ? fmin(begun_s, trial->now_s) : INFINITY;
        if (trial->now_s - begun_s > BEAD_END_S &&
            motion_next_stop_s(trial_motion(trial), 0, 0) > BEAD_END_S)
            add_error(&errors, trial->truth.rams[0].load_n - sample->rams[0].target_n);
    }
    note_errors(figures, &errors);
    struct bead_score score = bead_score(trial->bead);
    figures->of[FIGURE_BEAD_ERROR] = score.rms_pct;
    figures->of[FIGURE_STRAY] = score.stray_mm;
}

static bool clear_ahead(const struct trial *trial)
{
    double length_mm = trial->setting->contents[0].recipe.process.table_speed_mm_s * CLEAR_AHEAD_S;
    const struct plan *plan = &trial->part.plan;
    struct motion_point now;
    motion_at(trial_motion(trial), 0, &now);
    if (!trial->view->sample.laying || !now.segment || now.segment->move >= plan->count)
        return false;
    double from_mm[AXES], to_mm[AXES];
    plan_place_before(plan, now.segment->move, from_mm);
    plan_place_before(plan, now.segment->move + 1, to_mm);
    return fmin(distance_mm(now.at_mm, from_mm), distance_mm(now.at_mm, to_mm)) > length_mm;
}

/* Returns how long the force took to come back. */
static double release_bubble(struct trial *trial)
{
    void *extruder = trial->devices.extruder;
    double before_n = trial->truth.rams[0].force_n, from_s = trial->now_s;
    double until_mm = trial->view->sample.bead_mm + BUBBLE_REACH_MM;
    bool fell = false;
    sim_bubble(extruder, 0, sim_bubble_mm3(extruder, 0, BUBBLE_SHARE * before_n));
    while (trial_tick(trial) && trial->view->sample.bead_mm < until_mm) {
        bool low = before_n - trial->truth.rams[0].force_n > RECOVERED_SHARE * before_n;
        if (!low && (fell || trial->now_s - from_s > CLEAR_AHEAD_S))
            return fell ? trial->now_s - from_s : 0;
        fell |= low;
    }
    return INFINITY;
}

static double thin_after_bubbles_mm(const struct bead *bead)
{
    size_t count;
    const struct bead_bin *bins = bead_bins(bead, &count);
    double thin_mm = 0, until_mm = 0;
    for (size_t i = 0; i < count; i++) {
        if (bins[i].bubble)
            until_mm = bins[i].along_mm + BUBBLE_REACH_MM;
        if (bins[i].along_mm < until_mm && bins[i].laid_mm3 < BEAD_THIN * bins[i].wanted_mm3)
            thin_mm += bins[i].length_mm;
    }
    return thin_mm;
}

static void watch_bubbles(struct trial *trial, struct figures *figures)
{
    double next_mm = BUBBLE_EVERY_MM, recovery_s = 0;
    while (trial_tick(trial)) {
        double bead_mm = trial->view->sample.bead_mm;
        if (bead_mm < next_mm || bead_mm > trial->part.plan.bead_mm - BUBBLE_REACH_MM ||
            !clear_ahead(trial))
            continue;
        next_mm = bead_mm + BUBBLE_EVERY_MM;
        recovery_s += release_bubble(trial);
    }
    figures->of[FIGURE_RECOVER] = recovery_s / trial->truth.bubbles;
    figures->of[FIGURE_THIN] = thin_after_bubbles_mm(trial->bead) / trial->truth.bubbles;
    figures->of[FIGURE_BEAD_ERROR] = bead_score(trial->bead).rms_pct;
}

static bool build_and_watch(const struct experiment *experiment,
                            const struct trial_setting *setting,
                            const struct controller *controller,
                            void (*watch)(struct trial *, struct figures *),
                            struct figures *figures, struct error *error)
{
    struct trial trial;
    bool sound =
        trial_open(&trial, setting, error) && start_part(&trial, experiment, controller, error);
    if (sound)
        watch(&trial, figures);
    sound = sound && trial_succeeded(&trial, error);
    trial_close(&trial);
    return sound;
}

static bool measure_part(const struct experiment *experiment, const struct trial_setting *setting,
                         const struct controller *controller, struct figures *figures,
                         struct error *error)
{
    return build_and_watch(experiment, setting, controller, watch_part, figures, error);
}

static bool measure_bubbles(const struct experiment *experiment,
                            const struct trial_setting *setting,
                            const struct controller *controller, struct figures *figures,
                            struct error *error)
{
    return build_and_watch(experiment, setting, controller, watch_bubbles, figures, error);
}

#define WAVE(wave) .variant = &zhao, .measure = measure_waves, .reference = {wave, 311, 400}
#define STEP(on, from_n, to_n)                                                                     \
    .variant = &(on), .measure = measure_step, .reference = {REFERENCE_STEP, from_n, to_n}
#define PART(on, part) .variant = &(on), .measure = measure_part, .shape = (part)

const struct experiment experiments[] = {
    {"sine", "89 N peak to peak, the worst of 0.1 to 1 Hz", WAVE(REFERENCE_SINE),
     .published = {{"adaptive", "mean 10.6 N, -9.8 deg"}}},
    {"triangle", "89 N peak to peak, the worst of 0.1 to 1 Hz", WAVE(REFERENCE_TRIANGLE),
     .published = {{"adaptive", "mean 9.08 N, -11.9 deg"}}},
    {"square-wave", "89 N peak to peak, the worst of 0.1 to 1 Hz", WAVE(REFERENCE_SQUARE),
     .published = {{"adaptive", "mean 13.1 N, -15.1 deg"}}},
    {"step-mason", "50 to 613 N and back", STEP(mason, 50, 613),
     .published = {{"velocity", "up 13-60 min"}, {"on-off", "up 15-30 s"}}},
    {"step-garcia", "100 to 400 N and back", STEP(garcia, 100, 400),
     .published = {{"velocity", "time constant 1.39 s"}, {"tracking", "time constant 0.5 s"}}},
    {"step-deuser", "50 to 500 N and back", STEP(deuser, 50, 500), .one_paste = true,
     .published = {{"hybrid", "up 1.6 s, down 0.8 s"}}},
    {"bubbles", "drops of a tenth of the force in a raster", .variant = &deuser, .one_paste = true,
     .measure = measure_bubbles, .shape = "bar", .sizes = {[SHAPE_HEIGHT] = 0.5},
     .published = {{"velocity", "18 s, 60 mm thin"}, {"hybrid", "0.2 s, a gap of 2.5 mm"}}},
    {"lines", "five straight lines", PART(zhao, "lines")},
    {"dashes", "short beads", PART(deuser, "dashes"), .sizes = {[SHAPE_LENGTH] = 12.7}},
    {"bar", "a solid bar, 1.2 mm high", PART(deuser, "bar"), .sizes = {[SHAPE_HEIGHT] = 1.2}},
    {"square", "a hollow square", PART(zhao, "square"),
     .published = {{"adaptive", "1.02/5.05 N; ramps 15.0/192 N"}}},
    {"cylinder", "a hollow cylinder, 8 mm high", PART(deuser, "cylinder"),
     .sizes = {[SHAPE_HEIGHT] = 8}},
    {"ogive", "the small ogive cone", PART(zhao, "ogive"),
     .published = {{"adaptive", "mean 3.57 N, max 14.6 N"}}},
    {0},
};

const struct experiment *experiment_find(const char *name, struct error *error)
{
    char names[sizeof error->text] = "";
    for (const struct experiment *experiment = experiments; experiment->name; experiment++) {
        if (strcmp(experiment->name, name) == 0)
            return experiment;
        size_t used = strlen(names);
        snprintf(names + used, sizeof names - used, "%s%s", used ? ", " : "", experiment->name);
    }
    error_set(error, "there is no experiment '%.60s'; choose from %s", name, names);
    return NULL;
}

const char *experiment_published(const struct experiment *experiment, const char *controller)
{
    for (int i = 0; i < MAX_PUBLISHED && experiment->published[i].controller; i++)
        if (strcmp(experiment->published[i].controller, controller) == 0)
            return experiment->published[i].text;
    return NULL;
}

bool experiment_run(const struct experiment *experiment, const struct trial_setting *setting,
                    const struct controller *controller, struct figures *figures,
                    struct error *error)
{
    for (int figure = 0; figure < FIGURES; figure++)
        figures->of[figure] = NAN;
    return experiment->measure(experiment, setting, controller, figures, error);
}
