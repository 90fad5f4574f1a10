#include "db/report/figures.h"
#include "engine/base/bounds.h"
#include "engine/identify/servo_fit.h"
#include "engine/identify/syringe_fit.h"
#include "engine/identify/trend.h"
#include "src/cli/cli.h"
#include "src/options/fit_table.h"

#include <math.h>
#include <string.h>

/* A residual of a quarter of the measurement's own spread, as for the other kinds. */
#define MIN_R2 (1 - 0.25 * 0.25)
#define MAX_BLENDED_SHARE 0.05 /* of the rows */

struct fitting {
    const struct cli *cli;
    const char *file;
    struct sheet sheet;
    json_t *json; /* NULL when the answer is for a person */
    struct error error;
};

static void put(struct fitting *fitting, const char *key, double value)
{
    json_object_set_new(fitting->json, key, cli_json_number(value));
}

static bool fail_in_file(struct fitting *fitting)
{
    return error_at(&fitting->error, fitting->file, 0, "%s", fitting->error.text);
}

static bool too_few(struct fitting *fitting, const char *what)
{
    return error_at(&fitting->error, fitting->file, fitting->sheet.lines[fitting->sheet.rows - 1],
                    "a fit needs a %s at two or more clearly different speeds", what);
}

static bool report_doubt(struct fitting *fitting, const char *doubt)
{
    if (fitting->json)
        json_object_set_new(fitting->json, "poor", json_boolean(doubt));
    if (doubt)
        cli_note("This fit is poor: %s.\n", doubt);
    return true;
}

static const char *doubt_of(const struct trend *force)
{
    if (!(force->slope > 0))
        return "the force does not rise with the speed, as a paste's would";
    return force->r2 < MIN_R2 ? "the points lie far from it" : NULL;
}

static void print_quality(const struct trend *trend, const char *slope_name)
{
    cli_print("    %zu points", trend->points);
    if (isfinite(trend->slope_sd) && isfinite(trend->r2))
        cli_print(", R^2 %.4f, %s +/- %.2g", trend->r2, slope_name, trend->slope_sd);
    cli_print("\n");
}

static void report_steady(struct fitting *fitting, const struct trend *force,
                          const struct trend *tau)
{
    if (fitting->json) {
        put(fitting, "force_at_1_n", force->factor);
        put(fitting, "force_exponent", force->slope);
        put(fitting, "force_r2", force->r2);
        put(fitting, "tau_at_1_s", tau->factor);
        put(fitting, "tau_exponent", tau->slope);
        put(fitting, "tau_r2", tau->r2);
        return;
    }
    cli_print("With v the ram speed in mm/s:\nforce = %.4g * v^%.3f N\n", force->factor,
              force->slope);
    print_quality(force, "exponent");
    if (tau->points) {
        cli_print("tau = %.4g * v^%.3f s\n", tau->factor, tau->slope);
        print_quality(tau, "exponent");
    }
    if (force->slope > 0)
        cli_print("As a paste: yield 0 N, consistency %.4g, exponent %.3g\n", force->factor,
                  1 / force->slope);
}

static bool fit_steady(struct fitting *fitting)
{
    const struct sheet *sheet = &fitting->sheet;
    const struct trend none = {.factor = NAN, .slope = NAN, .r2 = NAN};
    struct trend force;
    struct trend tau;
    if (!trend_power(&force, sheet->values[0], sheet->values[1], sheet->rows))
        return too_few(fitting, "force");
    if (!sheet->values[2] || !trend_power(&tau, sheet->values[0], sheet->values[2], sheet->rows))
        tau = none;
    report_steady(fitting, &force, &tau);
    return report_doubt(fitting, doubt_of(&force));
}

static bool fit_extrudate(struct fitting *fitting)
{
    const struct sheet *sheet = &fitting->sheet;
    struct trend line;
    if (!trend_line(&line, sheet->values[0], sheet->values[1], sheet->rows))
        return too_few(fitting, "force");
    if (fitting->json) {
        put(fitting, "slope_n_s_mm", line.slope);
        put(fitting, "intercept_n", line.factor);
        put(fitting, "r2", line.r2);
        return report_doubt(fitting, doubt_of(&line));
    }
    cli_print("With v the extrudate's speed in mm/s:\nforce = %.5g * v %c %.5g N\n", line.slope,
              line.factor < 0 ? '-' : '+', fabs(line.factor));
    print_quality(&line, "slope");
    return report_doubt(fitting, doubt_of(&line));
}

static bool read_response(struct fitting *fitting, struct response *response)
{
    return fit_table_response(response, &fitting->sheet, fitting->cli, fitting->file,
                              &fitting->error);
}

/* The other rams' paste then raises the force too, and the model can fit well and be far out. */
static const char *doubt_of_mixing(const struct sheet *sheet, const struct response *response)
{
    size_t first = (size_t)(response->time_s - sheet->values[0]), blended = 0;
    const double *shares = sheet->values[4];
    for (size_t row = first; shares && row < first + response->count; row++)
        blended += shares[row] > 0 && shares[row] < 1;
    return (double)blended > MAX_BLENDED_SHARE * (double)response->count
               ? "other rams feed the mixer too; use --from and --to for a span without them"
               : NULL;
}

static bool fit_series(struct fitting *fitting)
{
    struct response response;
    struct syringe_fit fit;
    fit_table_trust_position(&fitting->sheet);
    if (!read_response(fitting, &response))
        return false;
    if (!syringe_fit(&fit, &response, &fitting->error))
        return fail_in_file(fitting);
    const char *model = fit.linear ? "linear" : "syringe";
    if (fitting->json) {
        json_object_set_new(fitting->json, "model", json_string(model));
        put(fitting, "tau_s", fit.tau_s);
        put(fitting, "gain_n_s_mm", fit.gain_n_s_mm);
        put(fitting, "force_n", fit.force_n);
        put(fitting, "residual_n", fit.residual_n);
        put(fitting, "assumed_exponent", fit.assumed_exponent > 0 ? fit.assumed_exponent : NAN);
    } else {
        cli_print("tau = %.3g s\nK = %.1f N/(mm/s)\n    at %.*f N, %s model, residual %.*f N rms\n",
                  fit.tau_s, fit.gain_n_s_mm, FIGURE(fit.force_n), model, FIGURE(fit.residual_n));
        if (fit.assumed_exponent > 0)
            cli_print("    flow taken to go with force^%g, as the record shows no better law\n",
                      fit.assumed_exponent);
    }
    const char *mixing = doubt_of_mixing(&fitting->sheet, &response);
    return report_doubt(fitting, mixing ? mixing : fit.doubt);
}

static bool fit_servo(struct fitting *fitting)
{
    struct response response;
    struct servo_fit fit;
    if (!read_response(fitting, &response))
        return false;
    if (!servo_fit(&fit, &response, &fitting->error))
        return fail_in_file(fitting);
    if (fitting->json) {
        put(fitting, "tau_s", fit.tau_s);
        put(fitting, "gain_mm_s_v", fit.gain_mm_s_v);
        put(fitting, "friction_mm_s", fit.friction_mm_s);
        put(fitting, "residual_mm_s", fit.residual_mm_s);
    } else {
        cli_print(
            "tau = %.3g ms\nK = %.4g mm/s/V\nfriction = %.4g mm/s\n    residual %.3f mm/s rms\n",
            fit.tau_s * 1000, fit.gain_mm_s_v, fit.friction_mm_s, fit.residual_mm_s);
    }
    return report_doubt(fitting, fit.doubt);
}

static const struct fit_kind {
    const char *name;
    bool (*fit)(struct fitting *fitting);
    size_t column_count;
    struct fit_column columns[FIT_COLUMNS];
} kinds[] = {
    {.name = "steady",
     .fit = fit_steady,
     .column_count = 3,
     .columns = {{QUANTITY_SPEED, .positive = true},
                 {QUANTITY_FORCE, .positive = true},
                 {QUANTITY_TAU, .optional = true, .gaps = true, .positive = true}}},
    {.name = "extrudate",
     .fit = fit_extrudate,
     .column_count = 2,
     .columns = {{.quantity = QUANTITY_SPEED}, {.quantity = QUANTITY_FORCE}}},
    {.name = "series",
     .fit = fit_series,
     .column_count = 5,
     .columns = {{.quantity = QUANTITY_TIME},
                 {.quantity = QUANTITY_SPEED},
                 {QUANTITY_FORCE, .gaps = true},
                 {QUANTITY_POSITION, .optional = true, .gaps = true},
                 {QUANTITY_SHARE, .optional = true, .gaps = true}}},
    {.name = "servo",
     .fit = fit_servo,
     .column_count = 3,
     .columns = {{.quantity = QUANTITY_TIME},
                 {.quantity = QUANTITY_VOLTAGE},
                 {QUANTITY_SPEED, .gaps = true}}},
};

static int run_kind(const struct cli *cli, const struct fit_kind *kind)
{
    struct fitting fitting = {.cli = cli, .file = cli->words[1]};
    if (kind->columns[0].quantity != QUANTITY_TIME &&
        (cli_text(cli, "from") || cli_text(cli, "to")))
        return cli_usage(cli, "--from and --to are for series and servo");
    if (!fit_table_read(&fitting.sheet, cli, fitting.file, kind->columns, kind->column_count,
                        &fitting.error))
        return cli_fail(EXIT_USAGE, &fitting.error);
    if (cli_flag(cli, "json"))
        fitting.json = json_pack("{sI}", "rows", (json_int_t)fitting.sheet.rows);
    bool fitted = kind->fit(&fitting);
    if (fitted && fitting.json)
        cli_print_json(fitting.json);
    else
        json_decref(fitting.json);
    sheet_free(&fitting.sheet);
    return fitted ? EXIT_DONE : cli_fail(EXIT_USAGE, &fitting.error);
}

static int run_fit(const struct cli *cli)
{
    for (size_t i = 0; cli->word_count == 2 && i < COUNT_OF(kinds); i++)
        if (strcmp(kinds[i].name, cli->words[0]) == 0)
            return run_kind(cli, &kinds[i]);
    return cli_usage(cli, "give steady, extrudate, series or servo, and one CSV file");
}

static const struct cli_option fit_options[] = {
    {"ram", "N", "The ram to take from an exported log; 1 by default"},
    {"from", "S", "Leave out the rows of a series or a pyramid before this time"},
    {"to", "S", "Leave out those after this time"},
    {0},
};

const struct command fit_command = {
    .name = "fit",
    .usage = "steady|extrudate|series|servo FILE",
    .summary = "Fit a paste's or a servo's model to measurements in a CSV file",
    .example = "fef fit series build-1.csv",
    .options = {fit_options},
    .run = run_fit,
};
