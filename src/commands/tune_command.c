#include "src/station/station.h"

#include "db/report/figures.h"
#include "src/tuning/calibrate.h"
#include "src/tuning/fit_json.h"

static const struct cli_option tune_options[] = {
    {"ram", "N", "Tune only this ram, and any that share its nozzle"},
    {0},
};

static void print_paste(const struct fit *fit)
{
    const struct paste *paste = &fit->paste;
    double compliance_um_n = 1000 * fit->tau_s / fit->gain_n_s_mm;
    cli_print("  working force  %.*f N +- %.1f %%\n", FIGURE(fit->force_n),
              100 * fit->consistency_sd);
    cli_print("  flow law       yield %.*f N, consistency %.*f, exponent %.2f +- %.1f %%\n",
              FIGURE(paste->yield_n), FIGURE(paste->consistency), paste->exponent,
              100 * fit->exponent_sd);
    cli_print("  stiffening     %.0f %% more force after a long rest\n", 100 * paste->stiffening);
    cli_print("  compliance     %.*f um/N +- %.1f %%\n", FIGURE(compliance_um_n),
              100 * fit->stored_sd);
    cli_print("  tau, K         %.3g s, %.3g N/(um/s)\n", fit->tau_s, fit->gain_n_s_mm / 1000);
    cli_print("  residual       %.*f N\n", FIGURE(fit->residual_n));
}

static void print_traits(const struct fit *fit, const struct ram_spec *spec)
{
    const struct ram_traits *traits = &fit->traits;
    cli_print("  load cell      lag %.0f ms, %.0f samples a second, noise %.*f N\n",
              1000 * traits_lag_s(traits), 1 / traits->cell_sample_s, FIGURE(traits->cell_noise_n));
    cli_print("  ram            play %.0f um, friction %.*f N\n", 1000 * traits->play_mm,
              FIGURE(traits->friction_n));
    if (traits->speed_mm_s > 0)
        cli_print("  top speed      only %.*f mm/s; the machine file says %g\n",
                  FIGURE(traits->speed_mm_s), spec->max_speed_mm_s);
    if (traits->accel_mm_s2 > 0)
        cli_print("  acceleration   only %.*f mm/s2; the machine file says %g\n",
                  FIGURE(traits->accel_mm_s2), spec->accel_mm_s2);
    cli_print("  The figures of the load cell and the ram are %s.\n",
              fit_brings_traits(fit) ? "kept with the machine" : "in doubt too, and not kept");
}

static void print_fit(const struct setup *setup, int ram, const struct cost *cost)
{
    const struct ram_contents *content = &setup->contents[ram];
    cli_print("Ram %d, batch %s: %s fit, from %.*f ml in %.0f s\n", ram + 1, content->recipe.batch,
              content->fit.poor ? "POOR" : "good", FIGURE(cost->paste_ml), cost->time_s);
    print_paste(&content->fit);
    print_traits(&content->fit, &setup->machine.extruder.rams[ram]);

    /* A warning about this fit must come after it, also in a pipe. */
    fflush(stdout);
}

static bool keep(struct station *station, int ram, const struct fit *fit, const struct cost *cost,
                 json_t *fits, struct error *error)
{
    if (!station_keep_fit(&station->host, ram, fit, error))
        return false;
    const struct ram_contents *content = &station->setup.contents[ram];
    json_array_append_new(fits, fit_json(ram, content, cost));
    if (!cli_flag(station->cli, "json"))
        print_fit(&station->setup, ram, cost);
    if (fit->poor)
        cli_note("warning: the fit for ram %d is poor, so builds will take it only as a first "
                 "guess.\n  %s\n",
                 ram + 1, tune_flaw_text(fit->flaw));
    double limit_n = station->setup.machine.extruder.rams[ram].max_force_n;
    if (fit->force_n > limit_n)
        cli_note("warning: ram %d would need %.*f N for the recipe's bead, and its limit is %g N.\n"
                 "  Look for a clog, fit a wider nozzle, or lower the table speed.\n",
                 ram + 1, FIGURE(fit->force_n), limit_n);
    return true;
}

static bool experiment(struct station *station, const struct nozzle *nozzle, struct tune *tune,
                       struct cost *cost, struct error *error)
{
    struct request request = {.kind = REQUEST_TUNE, .ram = nozzle->first_ram, .tune = tune};
    struct snapshot snapshot;
    worker_snapshot(station->host.worker, &snapshot);
    double start_s = snapshot.sample.time_s;
    if (!worker_ask(station->host.worker, &request, error) ||
        !station_wait(station, &snapshot, error))
        return false;
    const struct active_alarm *cause = snapshot_first_alarm(&snapshot, REACT_PAUSE);
    if (snapshot.busy || !snapshot.completed)
        return error_set(error, "fef: tuning did not finish, so there is no new fit%s%s",
                         cause ? ": " : "", cause ? cause->text : "");
    *cost = (struct cost){.paste_ml = snapshot.purged_mm3 / MM3_PER_ML / nozzle->ram_count,
                          .time_s = (snapshot.sample.time_s - start_s) / nozzle->ram_count};
    return true;
}

static bool tune_nozzle(struct station *station, const struct nozzle *nozzle, struct tune *tune,
                        json_t *fits, struct error *error)
{
    struct fit found[MAX_RAMS];
    struct cost cost = {0};
    if (!experiment(station, nozzle, tune, &cost, error) || !tune_fit(tune, found, error))
        return false;
    for (int i = 0; i < nozzle->ram_count; i++)
        if (!keep(station, nozzle->first_ram + i, &found[i], &cost, fits, error))
            return false;
    return true;
}

/* only_ram counts from 1, and is 0 for all. */
static bool is_wanted(const struct setup *setup, int only_ram, int nozzle)
{
    return setup->contents[nozzle].used &&
           (only_ram == 0 || machine_nozzle_of(&setup->machine, only_ram - 1) == nozzle);
}

static int tune_nozzles(struct station *station, int only_ram, struct tune *tune, json_t *answer)
{
    const struct machine *machine = &station->setup.machine;
    struct error error;
    int status = EXIT_DONE;
    for (int index = 0; index < machine_nozzles(machine) && status == EXIT_DONE; index++) {
        struct nozzle nozzle = nozzle_of(machine, station->setup.contents, index);
        if (!is_wanted(&station->setup, only_ram, index))
            continue;
        if (!machine_has_cell(machine, index))
            status = calibrate_nozzle(station, nozzle.first_ram, answer);
        else if ((!station->host.worker && !station_connect(station, false, &error)) ||
                 !tune_nozzle(station, &nozzle, tune, json_object_get(answer, "fits"), &error))
            status = cli_fail(EXIT_PROBLEM, &error);
    }
    return status;
}

static int tune_station(struct station *station, int only_ram)
{
    struct error late;
    struct tune *tune = tune_create(&station->setup.machine);
    json_t *answer = json_pack("{s[] s[]}", "fits", "patterns");
    int status = tune ? tune_nozzles(station, only_ram, tune, answer)
                      : cli_fail(EXIT_PROBLEM,
                                 &(struct error){"fef: no memory for the experiment's record"});

    /* The tick writes to the record until it has been joined. */
    if (!station_disconnect(station, &late))
        status = cli_fail(EXIT_PROBLEM, &late);
    tune_destroy(tune);
    if (cli_flag(station->cli, "json") && status != EXIT_USAGE)
        cli_print_json(answer);
    else
        json_decref(answer);
    return status;
}

/* All patterns lie in one place, so only an operator who is asked can lay several. */
static bool check_calibration(const struct station *station, int only_ram, struct error *error)
{
    const struct machine *machine = &station->setup.machine;
    const struct cli *cli = station->cli;
    int with_cells = 0, without = 0;
    for (int index = 0; index < machine_nozzles(machine); index++)
        if (is_wanted(&station->setup, only_ram, index))
            ++*(machine_has_cell(machine, index) ? &with_cells : &without);
    if (calibrate_is_asked(cli) && without == 0)
        return error_set(error,
                         "fef: a pattern is for a printer's ram with no load cell; leave out "
                         "--by, --gcode, --pattern, --lengths and --weights");
    bool one = calibrate_is_offline(cli)
                   ? with_cells + without == 1
                   : without < 2 || station->host.simulated || calibrate_asks(cli);
    return one ||
           error_set(error, "fef: each nozzle has a pattern of its own; choose one with --ram");
}

static bool read_ram(const struct station *station, long *ram, struct error *error)
{
    if (!cli_integer(station->cli, "ram", 1, station->setup.machine.extruder.ram_count, ram, error))
        return false;
    return *ram == 0 || station->setup.contents[*ram - 1].used ||
           error_set(error, "fef: ram %ld has no recipe; give --recipe once for each ram", *ram);
}

static int run(const struct cli *cli)
{
    if (cli->word_count > 0)
        return cli_usage(cli, "tune takes no part; name the pastes with --recipe");
    struct error error;
    long ram = 0;
    struct station *station = station_open(cli, NULL, SETUP_REFUSE, &error);
    if (!station)
        return cli_fail(EXIT_USAGE, &error);
    int status = read_ram(station, &ram, &error) && check_calibration(station, (int)ram, &error)
                     ? tune_station(station, (int)ram)
                     : cli_fail(EXIT_USAGE, &error);
    station_close(station);
    return status;
}

const struct command tune_command = {
    .name = "tune",
    .usage = "[OPTION]...",
    .summary = "Identify the loaded pastes and store a fit for each batch",
    .example = "fef tune --machine single --fast",
    .options = {tune_options, calibrate_options, bed_options},
    .run = run,
};
