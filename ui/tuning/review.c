/* Judging a fit: the model over its data, and beside those of earlier batches. */
#include "ui/tuning/tune_screen.h"

#include "db/store/dates.h"
#include "db/tables/machines.h"
#include "engine/base/maths.h"
#include "engine/setup/fit_origin.h"
#include "ui/records/fit_rows.h"
#include "ui/widgets/words.h"

#include <stdlib.h>
#include <string.h>

enum { CURVE_POINTS = 96, MAX_CURVES = 4, LEAST_PLOT_ROWS = 5 };

#define CURVE_WORKING_SPEEDS 2.0
#define LEAST_VIEW_SHARE (1.0 / 64)

static bool is_newest_of_batch(const struct stored_fit *fits, size_t count, size_t index)
{
    for (size_t later = index + 1; later < count; later++)
        if (strcmp(fits[later].batch, fits[index].batch) == 0)
            return false;
    return true;
}

static int remoteness(const struct stored_fit *stored, const struct recipe *recipe)
{
    if (strcmp(stored->batch, recipe->batch) == 0)
        return 0;
    return strcmp(stored->material, recipe->material) == 0 ? 1 : 2;
}

void review_read_earlier(struct console *console, struct tune_screen *screen)
{
    const struct recipe *recipe = &screen->host->contents[screen->ram].recipe;
    struct stored_fit *fits;
    struct error error;
    size_t count;
    if (!fit_list(screen->host->store, screen->host->machine->name, NULL, NULL, &fits, &count,
                  &error))
        console_refuse(console, "Earlier fits cannot be read: %s", error.text);
    if (!screen->host->worker &&
        !machine_recall(screen->host->store, screen->host->machine->name, &screen->stored, &error))
        console_refuse(console, "The ram's measurements cannot be read: %s", error.text);
    free(screen->earlier);
    screen->earlier = calloc(count + 1, sizeof *screen->earlier);
    screen->earlier_count = screen->list.at = 0;
    for (int rank = 0; screen->earlier && rank <= 2; rank++)
        for (size_t i = count; i-- > 0;)
            if (remoteness(&fits[i], recipe) == rank && is_newest_of_batch(fits, count, i))
                screen->earlier[screen->earlier_count++] = fits[i];
    free(fits);
}

void review_move_view(struct console *console, void *state, int key)
{
    struct tuning_run *run = &((struct tune_screen *)state)->run;
    double middle = run->view_from + run->view_share / 2;
    if (key != PRESS_LEFT && key != PRESS_RIGHT)
        run->view_share = clamp(run->view_share * (key == '-' ? 2 : 0.5), LEAST_VIEW_SHARE, 1);
    else if (run->view_share == 1)
        console_say(console, "That is the whole record; + zooms in");
    else
        middle += run->view_share / (key == PRESS_LEFT ? -4 : 4);
    run->view_from = clamp(middle - run->view_share / 2, 0, 1 - run->view_share);
}

static void draw_record(const struct tune_point *points, size_t count, struct area area)
{
    struct plot_point measured[MODEL_POINTS], model[MODEL_POINTS], misfit[MODEL_POINTS];
    for (size_t i = 0; i < count; i++) {
        const struct tune_point *at = &points[i];
        float misfit_n = at->force_n - at->model_n;
        measured[i] = (struct plot_point){at->time_s, at->force_n, at->force_n};
        model[i] = (struct plot_point){at->time_s, at->model_n, at->model_n};
        misfit[i] = (struct plot_point){at->time_s, misfit_n, misfit_n};
    }
    int misfit_rows = area.rows > 3 * LEAST_PLOT_ROWS ? (area.rows + 2) / 3 : LEAST_PLOT_ROWS;
    struct area below = area_cut_bottom(&area, area.rows >= 2 * LEAST_PLOT_ROWS ? misfit_rows : 0);
    area.rows += below.rows > 0;
    plot_draw(area, &(struct plot){
                        .title = "Force, N",
                        .x_unit = below.rows ? NULL : "s",
                        .series = {{.name = "model", .points = model, .count = count},
                                   {.name = "measured",
                                    .stroke = STROKE_DOTTED,
                                    .tone = TONE_DIM,
                                    .points = measured,
                                    .count = count}},
                    });
    if (below.rows)
        plot_draw(below, &(struct plot){.title = "Measured less model, N",
                                        .x_unit = "s",
                                        .joined = true,
                                        .series = {{.points = misfit, .count = count}}});
}

void review_draw_model(const struct tune_screen *screen, struct area area)
{
    const struct tuning_run *run = &screen->run;
    if (!tune_screen_new_fit(screen)) {
        pages_draw_empty(area, "Model", "After a tuning, this shows the model over the data.");
        return;
    }
    double count = (double)run->point_counts[screen->ram - run->first_ram];
    draw_record(run->points[screen->ram - run->first_ram] + (size_t)(run->view_from * count),
                (size_t)(run->view_share * count), area);
}

/* The table's rows: a fit that awaits a decision, and then the stored ones. */
static size_t new_rows(const struct tune_screen *screen)
{
    return screen->run.stage == STAGE_FITTED && tune_screen_new_fit(screen);
}

static const struct fit *fit_at(const struct tune_screen *screen, size_t index, const char **name)
{
    if (index < new_rows(screen)) {
        *name = "new";
        return tune_screen_new_fit(screen);
    }
    *name = screen->earlier[index - new_rows(screen)].batch;
    return &screen->earlier[index - new_rows(screen)].fit;
}

/* The first row's curve, and those from the picked row on. */
void review_draw_curves(const struct tune_screen *screen, struct area area)
{
    size_t count = new_rows(screen) + screen->earlier_count, index = 0;
    if (count == 0 || !screen->host->contents[screen->ram].used) {
        pages_draw_empty(area, "Batches", "After a tuning, this shows each batch's steady force.");
        return;
    }
    double working_mm_s = tune_screen_working_mm_s(screen);
    struct plot_point points[MAX_CURVES][CURVE_POINTS];
    struct plot plot = {.title = "Steady force, N",
                        .x_unit = "ram speed, µm/s",
                        .has_cursor = true,
                        .cursor_x = 1e3 * working_mm_s};
    for (int curve = 0; curve < MAX_CURVES && index < count; curve++) {
        struct plot_series *series = &plot.series[curve];
        const struct fit *fit = fit_at(screen, index, &series->name);
        for (int i = 0; i < CURVE_POINTS; i++) {
            double speed_mm_s = CURVE_WORKING_SPEEDS * working_mm_s * (i + 4) / (CURVE_POINTS + 3);
            float force_n = (float)paste_steady_force_n(&fit->paste, speed_mm_s);
            points[curve][i] = (struct plot_point){1e3 * speed_mm_s, force_n, force_n};
        }
        *series = (struct plot_series){.name = series->name,
                                       .stroke = curve == 1 ? STROKE_DOTTED : STROKE_SOLID,
                                       .tone = curve ? TONE_DIM : TONE_STRONG,
                                       .marker = "\0\0+x"[curve],
                                       .points = points[curve],
                                       .count = CURVE_POINTS};
        for (size_t i = 0; series->marker && i < CURVE_POINTS; i++)
            if (i % 8 != 2 * (size_t)curve)
                points[curve][i].low = NAN;
        index = curve == 0 && screen->list.at > 0 ? screen->list.at : index + 1;
    }
    plot_draw(area, &plot);
}

/* Batches whose recipes differ in speed or bead can only be compared at one flow. */
static struct fit at_working_flow(const struct tune_screen *screen, struct fit fit)
{
    fit.force_n = paste_steady_force_n(&fit.paste, tune_screen_working_mm_s(screen));
    fit.tau_s = paste_tau_s(&fit.paste, fit.force_n);
    fit.gain_n_s_mm = paste_gain_n_s_mm(&fit.paste, fit.force_n);
    return fit;
}

static void fill_row(const void *context, size_t index, struct list_row *row)
{
    const struct tune_screen *screen = context;
    const char *name;
    struct fit fit = at_working_flow(screen, *fit_at(screen, index, &name));
    if (index < new_rows(screen)) {
        list_cell(row, "%s", screen->run.batches[screen->ram - screen->run.first_ram]);
        list_cell(row, "new");
    } else {
        list_cell(row, "%s", name);
        list_cell(row, "%.10s",
                  date_for_people(screen->earlier[index - new_rows(screen)].saved_at).text);
    }
    fit_rows_fill(row, &fit);
}

void review_draw_table(struct tune_screen *screen, struct area area)
{
    struct list_table table = fit_rows_table((struct list_column){"Batch", 0, false},
                                             (struct list_column){"When", 10, false});
    table.fill = fill_row;
    table.empty = "No batch has a fit on this machine yet.";
    list_resize(&screen->list, new_rows(screen) + screen->earlier_count);
    list_draw(draw_frame(area,
                         "Each batch's newest fit, at this recipe's %s µm/s in a full syringe",
                         words_figure(1e3 * tune_screen_working_mm_s(screen)).text),
              &screen->list, &table, screen);
}

static void draw_new_fit(const struct tune_screen *screen, const struct fit *fit, struct area area)
{
    const struct tuning_run *run = &screen->run;
    int col =
        draw_text(area, 0, 0, fit->poor ? TONE_WARN : TONE_STRONG, "%s fit, %s",
                  fit->poor ? "POOR" : "Good", run->stage == STAGE_KEPT ? "kept" : "not kept");
    if (run->by_hand) {
        draw_text(area, 0, col, TONE_PLAIN, "%s",
                  run->stage == STAGE_KEPT ? "" : ". m corrects a reading.");
        draw_wrapped(area, 1, fit->poor ? TONE_WARN : TONE_PLAIN, "%s",
                     pattern_verdict(&screen->by_hand.pattern, &screen->by_hand.calibration).text);
        return;
    }
    draw_text(area, 0, col, TONE_PLAIN, ": force ±%.1f %%, exponent ±%.1f %%, compliance ±%.1f %%",
              100 * fit->consistency_sd, 100 * fit->exponent_sd, 100 * fit->stored_sd);
    if (fit->poor)
        draw_wrapped(area, 1, TONE_WARN, "%s", tune_flaw_text(fit->flaw));
    else
        draw_text(area, 1, 0, TONE_PLAIN,
                  "The tuning took %s ml and %s%s. Stiffening at rest: %.0f %%.",
                  words_figure(run->paste_ml).text, words_duration(run->duration_s).text,
                  run->ram_count > 1 ? " in all" : "", 100 * fit->paste.stiffening);
}

int review_verdict_rows(const struct tune_screen *screen, int cols)
{
    const struct fit *fit = tune_screen_new_fit(screen);
    if (fit && screen->run.by_hand)
        return 1 + draw_wrapped_rows(
                       pattern_verdict(&screen->by_hand.pattern, &screen->by_hand.calibration).text,
                       cols);
    return 1 + (fit && fit->poor ? draw_wrapped_rows(tune_flaw_text(fit->flaw), cols) : 1);
}

static void describe_shortfall(const struct ram_spec *spec, const struct ram_traits *traits,
                               char *text, size_t text_bytes)
{
    struct ram_spec measured = ram_as_measured(spec, traits);
    char limits[2 * NAME_BYTES] = "";
    if (measured.max_speed_mm_s < spec->max_speed_mm_s)
        pages_append(limits, sizeof limits, ", ", "%s of %g mm/s",
                     words_figure(measured.max_speed_mm_s).text, spec->max_speed_mm_s);
    if (measured.accel_mm_s2 < spec->accel_mm_s2)
        pages_append(limits, sizeof limits, ", ", "%s of %g mm/s²",
                     words_figure(measured.accel_mm_s2).text, spec->accel_mm_s2);
    if (limits[0])
        pages_append(text, text_bytes, "\n", "The ram is slower than its file: %s.", limits);
}

/* Those of a fit that awaits a decision, and else those that the machine goes by. */
void review_describe_traits(const struct console *console, const struct tune_screen *screen,
                            char *text, size_t text_bytes)
{
    const struct fit *fresh = new_rows(screen) ? tune_screen_new_fit(screen) : NULL;
    const struct memory *memory =
        screen->host->worker ? &console->snapshot.memory : &screen->stored;
    const struct ram_traits *traits = fresh ? &fresh->traits : &memory->rams[screen->ram].traits;
    text[0] = '\0';
    if (!traits_measured(traits))
        return;
    pages_append(text, text_bytes, "",
                 "Lag %.0f ms, %.0f samples/s, noise %s N, play %.0f µm, friction %s N",
                 1000 * traits_lag_s(traits), 1 / traits->cell_sample_s,
                 words_figure(traits->cell_noise_n).text, 1000 * traits->play_mm,
                 words_figure(traits->friction_n).text);
    if (fresh && !fit_brings_traits(fresh))
        pages_append(text, text_bytes, "\n", "These are in doubt too, and will not be kept.");
    else
        describe_shortfall(&screen->host->machine->extruder.rams[screen->ram], traits, text,
                           text_bytes);
}

void review_draw_verdict(const struct tune_screen *screen, struct area area)
{
    static const char *const origins[FIT_SOURCES] = {
        [FIT_DEFAULT] = "This batch is not tuned; a build would start from a guess. t tunes it.",
        [FIT_MATERIAL] =
            "This batch is not tuned; a build would start from another's fit. t tunes it.",
        [FIT_TUNE] = "This batch is tuned. t tunes it again, and r tries a controller on it.",
        [FIT_BUILD] = "A build left this batch its fit. t tunes it anew, and r tries a controller.",
    };
    const struct ram_contents *content = &screen->host->contents[screen->ram];
    if (tune_screen_new_fit(screen))
        draw_new_fit(screen, tune_screen_new_fit(screen), area);
    else if (!content->used)
        draw_wrapped(area, 0, TONE_PLAIN, "This ram has no batch. On 3 Recipes, a assigns one.");
    else if (content->fit.poor)
        draw_wrapped(area, 0, TONE_WARN, "This batch's fit is poor. t tunes it again.");
    else if (!origins[content->fit.source])
        draw_wrapped(area, 0, TONE_PLAIN, "This batch has %s. t tunes it.",
                     fit_origin(&content->fit).text);
    else
        draw_wrapped(area, 0, TONE_PLAIN, "%s", origins[content->fit.source]);
}
