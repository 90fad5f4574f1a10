/* Trying a controller on a force reference, and how closely it followed. */
#include "ui/tuning/tune_screen.h"

#include "db/report/figures.h"
#include "engine/base/maths.h"
#include "engine/control/controllers.h"
#include "ui/dialogs/form.h"
#include "ui/dialogs/homing.h"
#include "ui/widgets/words.h"

#include <stdio.h>
#include <string.h>

#define LEAD_IN_S 5.0
#define LONGEST_S 300.0
#define MOST_OF_LIMIT 0.95
#define SLOWEST_HZ 0.005
#define LEAST_TICKS_A_CYCLE 4

static const char *const shapes[] = {[REFERENCE_STEP] = "step",
                                     [REFERENCE_SINE] = "sine",
                                     [REFERENCE_TRIANGLE] = "triangle",
                                     [REFERENCE_SQUARE] = "square",
                                     NULL};

static double point_time_s(const struct trial *trial, size_t index)
{
    return trial->reference.duration_s * ((double)index + 0.5) / RECORD_POINTS;
}

static void begin(struct trials *trials, const struct request *request, double asked_s)
{
    size_t count = trials->list.count < MAX_TRIALS ? trials->list.count + 1 : MAX_TRIALS;
    memmove(trials->all + 1, trials->all, (count - 1) * sizeof *trials->all);
    struct trial *trial = trials->all;
    *trial = (struct trial){.ram = request->ram,
                            .controller = request->controller,
                            .reference = request->reference,
                            .asked_s = asked_s,
                            .start_s = NAN};
    for (size_t i = 0; i < RECORD_POINTS; i++)
        trial->force[i] = (struct plot_point){point_time_s(trial, i), NAN, NAN};
    trials->list = (struct list){.count = count};
    trials->running = true;
}

static bool start(struct console *console, void *context, struct error *error)
{
    struct tune_screen *screen = context;
    struct trials *trials = &screen->trials;
    struct request request = {.kind = REQUEST_TRY,
                              .ram = screen->ram,
                              .controller = controllers[trials->controller],
                              .reference = trials->typed};
    if (!(trials->typed.low_n < trials->typed.high_n)) {
        form_point_at(trials->form, &trials->typed.high_n);
        return error_set(error, "The high force must be above the low one");
    }
    request.reference.shape = trials->shape;
    request.reference.duration_s += LEAD_IN_S;
    double asked_s = console->snapshot.sample.time_s;
    if (!console_post(console, &request, error))
        return false;
    begin(trials, &request, asked_s);
    screen->page = TUNE_SCREEN_TRIAL;
    return true;
}

/* From four fifths of the working force up to it, unless this ram was tried last. */
static void suggest(struct tune_screen *screen, double least_n, double most_n)
{
    struct trials *trials = &screen->trials;
    const struct ram_contents *content = &screen->host->contents[screen->ram];
    double high_n = paste_steady_force_n(&content->fit.paste, tune_screen_working_mm_s(screen));
    high_n = clamp(high_n, 2 * least_n, most_n);
    int decimals = figure_decimals(high_n);
    if (trials->list.count && trials->all[0].ram == screen->ram)
        return;
    trials->typed = (struct reference){.low_n = figure_floor(0.8 * high_n, decimals),
                                       .high_n = figure_floor(high_n, decimals),
                                       .frequency_hz = 0.2,
                                       .lead_in_s = LEAD_IN_S,
                                       .duration_s = 20};
    const char *own =
        content->recipe.controller[0] ? content->recipe.controller : DEFAULT_CONTROLLER;
    for (int i = 0; controllers[i] && i < MAX_CONTROLLERS; i++) {
        trials->names[i] = controllers[i]->name;
        if (strcmp(controllers[i]->name, own) == 0)
            trials->controller = i;
    }
}

void trials_ask(struct console *console, void *state, int key)
{
    (void)key;
    struct tune_screen *screen = state;
    struct trials *trials = &screen->trials;
    const struct machine *machine = screen->host->machine;
    const struct ram_spec *spec = &machine->extruder.rams[screen->ram];
    int decimals = figure_force_decimals(spec);
    double least_n = pow(10, -decimals);
    double most_n = figure_floor(MOST_OF_LIMIT * spec->max_force_n, decimals);
    if (!run_is_possible(console, screen, "try a controller") || homing_ask_if_needed(console))
        return;
    suggest(screen, least_n, most_n);
    /* clang-format off */
    const struct form_field fields[] = {
        {.label = "Controller", .choice = &trials->controller, .choices = trials->names},
        {.label = "Reference", .choice = &trials->shape, .choices = shapes,
         .help = "A step rises at once, and falls half way through"},
        {.label = "Low force", .unit = "N", .number = &trials->typed.low_n,
         .low = least_n, .high = most_n},
        {.label = "High force", .unit = "N", .number = &trials->typed.high_n,
         .low = least_n, .high = most_n},
        {.label = "Frequency", .unit = "Hz", .number = &trials->typed.frequency_hz,
         .low = SLOWEST_HZ, .high = 1 / (LEAST_TICKS_A_CYCLE * machine_period_s(machine)),
         .help = "Not for a step"},
        {.label = "Duration", .unit = "s", .number = &trials->typed.duration_s,
         .low = 1, .high = LONGEST_S},
    };
    /* clang-format on */
    trials->form = form_open(console, "Try a controller", start, screen);
    form_explain(trials->form,
                 "Enter %smoves to the purge place, where ram %d holds the low force for %g s and "
                 "then follows the reference. Paste comes out.",
                 console->snapshot.homed ? "" : "homes and ", screen->ram + 1, LEAD_IN_S);
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        form_add(trials->form, &fields[i]);
}

/* Nothing before the reference, such as finding contact, has a target. */
void trials_take(struct trials *trials, const struct sample *sample)
{
    struct trial *trial = trials->all;
    const struct ram_sample *ram = &sample->rams[trial->ram];
    if (!trials->running || sample->time_s <= trial->asked_s)
        return;
    if (isnan(trial->start_s) && ram->target_n > 0)
        trial->start_s = sample->time_s;
    double time_s = sample->time_s - trial->start_s;
    if (!(time_s < trial->reference.duration_s) || isnan(ram->force_n))
        return;
    struct plot_point *point = &trial->force[(size_t)clamp(
        time_s / trial->reference.duration_s * RECORD_POINTS, 0, RECORD_POINTS - 1)];
    point->low = fminf(point->low, ram->force_n);
    point->high = fmaxf(point->high, ram->force_n);
    if (time_s < trial->reference.lead_in_s)
        return;
    double error_n = fabs(ram->force_n - reference_force_n(&trial->reference, time_s));
    trial->error_sum_n += error_n;
    trial->largest_error_n = fmax(trial->largest_error_n, error_n);
    trial->error_count++;
}

static double mean_error_n(const struct trial *trial)
{
    return trial->error_count ? trial->error_sum_n / (double)trial->error_count : NAN;
}

void trials_poll(struct console *console, struct trials *trials)
{
    struct trial *trial = trials->all;
    if (!trials->running || console->snapshot.state == STATE_TUNING)
        return;
    trials->running = false;
    trial->completed = console->snapshot.completed;
    if (trial->completed)
        console_say(console, "%s followed the %s with a mean error of %s N",
                    trial->controller->name, shapes[trial->reference.shape],
                    words_figure(mean_error_n(trial)).text);
    else
        console_refuse(console, "The trial was cut short");
}

void trials_draw_plot(const struct trials *trials, struct area area)
{
    if (trials->list.count == 0) {
        pages_draw_empty(area, "Trial",
                         "r tries a step, sine, triangle or square force with any controller.");
        return;
    }
    const struct trial *trial = &trials->all[trials->list.at];
    const struct reference *reference = &trial->reference;
    struct plot_point wanted[RECORD_POINTS], force[RECORD_POINTS];
    double margin_n = (reference->high_n - reference->low_n) / 10;
    struct plot plot = {
        .title = "Force, N",
        .corner = trial->controller->name,
        .x_unit = "s",
        .x_to = reference->duration_s,
        .y_low = reference->low_n - margin_n,
        .y_high = reference->high_n + margin_n,
        .series = {{.name = "measured", .points = force},
                   {"reference", STROKE_DOTTED, TONE_DIM, wanted, RECORD_POINTS, 0}},
    };
    for (size_t i = 0; i < RECORD_POINTS; i++) {
        const struct plot_point *point = &trial->force[i];
        float force_n = (float)reference_force_n(reference, point->x);
        wanted[i] = (struct plot_point){point->x, force_n, force_n};
        if (!isnan(point->low))
            force[plot.series[0].count++] = *point;

        /* The rise from rest would flatten the rest. */
        if (point->x >= reference->lead_in_s) {
            plot.y_low = fmin(plot.y_low, point->low);
            plot.y_high = fmax(plot.y_high, point->high);
        }
    }
    plot_draw(area, &plot);
}

static void fill_row(const void *context, size_t index, struct list_row *row)
{
    const struct trials *trials = context;
    const struct trial *trial = &trials->all[index];
    const struct reference *reference = &trial->reference;
    char text[NAME_BYTES];
    snprintf(text, sizeof text, "%s %g to %g N", shapes[reference->shape], reference->low_n,
             reference->high_n);
    if (reference->shape != REFERENCE_STEP)
        pages_append(text, sizeof text, ", ", "%g Hz", reference->frequency_hz);
    if (!trial->completed && (index > 0 || !trials->running))
        pages_append(text, sizeof text, ", ", "cut short");
    list_cell(row, "%d", trial->ram + 1);
    list_cell(row, "%s", trial->controller->name);
    list_cell(row, "%s", text);
    list_cell(row, "%s N", words_figure(mean_error_n(trial)).text);
    list_cell(row, "%s N", words_figure(trial->error_count ? trial->largest_error_n : NAN).text);
}

void trials_draw_table(struct trials *trials, struct area area)
{
    static const struct list_table table = {
        .columns = {{"Ram", 3, true},
                    {"Controller", 10, false},
                    {"Reference", 0, false},
                    {"Mean error", 10, true},
                    {"Largest", 8, true}},
        .fill = fill_row,
        .empty = "None has been tried yet.",
    };
    list_draw(draw_frame(area, "Trials"), &trials->list, &table, trials);
}
