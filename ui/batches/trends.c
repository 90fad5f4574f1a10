/* A batch's fits: as a table, over time, and against the paste left in the syringe. */
#include "ui/batches/batches_screen.h"

#include "db/store/dates.h"
#include "engine/base/maths.h"
#include "ui/records/fit_rows.h"
#include "ui/widgets/plot.h"

#include <stdio.h>
#include <stdlib.h>

#define NO_FITS "It has no fit yet. 4 Tune makes one, and so does every build."

#define MARGIN_SHARE 0.03 /* of the fullest syringe, to keep its mark off the frame */

enum figure { FIGURE_TAU, FIGURE_GAIN, FIGURES };

static const char *const titles[FIGURES] = {"τ, s", "K, N/(µm/s)"};

static void fill_row(const void *context, size_t index, struct list_row *row)
{
    const struct detail *detail = context;
    const struct stored_fit *stored = &detail->fits[detail->fit_count - 1 - index];
    list_cell(row, "%s", date_for_people(stored->saved_at).text);
    if (stored->build)
        list_cell(row, "build %lld", (long long)stored->build);
    else
        list_cell(row, "%s", fit_source_key(stored->fit.source));
    fit_rows_fill(row, &stored->fit);
}

void trends_draw_fits(struct detail *detail, struct area area)
{
    struct list_table table = fit_rows_table((struct list_column){"When", 16, false},
                                             (struct list_column){"From", 0, false});
    table.fill = fill_row;
    table.empty = NO_FITS;
    table.unpicked = true;
    list_resize(&detail->fit_list, detail->fit_count);
    list_draw(draw_frame(area, "Fits on %s: %zu", detail->machine, detail->fit_count),
              &detail->fit_list, &table, detail);
    if (detail->fit_count > (size_t)detail->fit_list.page)
        draw_right(area_inset(area, 0, 2), area.rows - 1, TONE_DIM, " PgUp PgDn on Fits ");
}

static struct plot_point point_of_figure(enum figure figure, double x, double tau_s,
                                         double gain_n_s_mm)
{
    float value = (float)(figure == FIGURE_TAU ? tau_s : gain_n_s_mm / 1e3);
    return (struct plot_point){x, value, value};
}

static struct area half(struct area area, enum figure figure)
{
    struct area left = area_cut_left(&area, area.cols / 2);
    return figure == FIGURE_TAU ? left : area;
}

void trends_draw_over_time(struct detail *detail, struct area area)
{
    size_t count = detail->fit_count;
    struct plot_point *points = count ? calloc(count, sizeof *points) : NULL;
    if (!points) {
        pages_draw_empty(area, "Fits over time", NO_FITS);
        return;
    }
    int64_t first_at = detail->fits[0].saved_at;
    double span_s = fmax((double)(detail->fits[count - 1].saved_at - first_at), 60);
    double unit_s = span_s > 3 * 86400 ? 86400 : span_s > 3 * 3600 ? 3600 : 60;
    char corner[NAME_BYTES];
    snprintf(corner, sizeof corner, "since %s", date_for_people(first_at).text);
    for (enum figure figure = 0; figure < FIGURES; figure++) {
        for (size_t i = 0; i < count; i++)
            points[i] =
                point_of_figure(figure, (double)(detail->fits[i].saved_at - first_at) / unit_s,
                                detail->fits[i].fit.tau_s, detail->fits[i].fit.gain_n_s_mm);
        plot_draw(half(area, figure),
                  &(struct plot){
                      .title = titles[figure],
                      .corner = corner,
                      .x_unit = unit_s == 60     ? "min"
                                : unit_s == 3600 ? "h"
                                                 : "days",
                      .x_from = -0.03 * span_s / unit_s,
                      .x_to = 1.03 * span_s / unit_s,
                      .series = {{.points = points, .count = count, .marker = 'o'},
                                 {.points = points, .count = count, .tone = TONE_DIM}},
                  });
    }
    free(points);
}

/* points has room for the fits and the builds' points. */
static void draw_against_paste(const struct detail *detail, enum figure figure,
                               struct plot_point *points, struct area area)
{
    struct plot_point *live = points + detail->fit_count;
    double least_ml = INFINITY, most_ml = 0;
    for (size_t i = 0; i < detail->fit_count; i++) {
        const struct fit *fit = &detail->fits[i].fit;
        points[i] = point_of_figure(figure, fit->paste_left_ml, fit->tau_s, fit->gain_n_s_mm);
    }
    for (size_t i = 0; i < detail->point_count; i++) {
        const struct fit_point *at = &detail->points[detail->point_count - 1 - i];
        live[i] = point_of_figure(figure, at->paste_left_ml, at->tau_s, at->gain_n_s_mm);
    }
    for (size_t i = 0; i < detail->fit_count + detail->point_count; i++) {
        least_ml = fmin(least_ml, points[i].x);
        most_ml = fmax(most_ml, points[i].x);
    }
    plot_draw(area, &(struct plot){
                        .title = titles[figure],
                        .x_unit = "ml left",
                        .x_from = fmax(least_ml - MARGIN_SHARE * most_ml, 0),
                        .x_to = (1 + MARGIN_SHARE) * most_ml,
                        .series = {{.name = "builds", .points = live, .count = detail->point_count},
                                   {.name = "fit",
                                    .points = points,
                                    .count = detail->fit_count,
                                    .marker = 'o'}},
                    });
}

void trends_draw_paste_left(struct detail *detail, struct area area)
{
    size_t count = detail->fit_count + detail->point_count;
    struct plot_point *points = count ? calloc(count, sizeof *points) : NULL;
    detail->points_wanted = true;
    if (!points)
        pages_draw_empty(area, "τ and K against paste left", detail->points_read ? NO_FITS : "");
    for (enum figure figure = 0; figure < FIGURES && points; figure++)
        draw_against_paste(detail, figure, points, half(area, figure));
    free(points);
}
