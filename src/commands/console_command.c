/* fef and fef demo. */
#include "drivers/sim/sim.h"
#include "engine/shapes/shape.h"
#include "engine/textfile/text.h"
#include "src/station/station.h"

#include <errno.h>
#include <ftw.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define DEMO_MACHINE "mixer"
#define DEMO_SHAPE "ogive"
#define DEMO_GRADIENT "z:0,25@14,50@24,75@32,100@40"
#define DEMO_PURGE_ML 0.05
static const double demo_sizes[SHAPE_SIZES] = {[SHAPE_DIAMETER] = 50, [SHAPE_WALLS] = 1};

/* The demo opens this far into a layer, with one bubble behind it and one just ahead. */
enum { DEMO_LAYER = 6 };
#define DEMO_INTO_LAYER_S 4.0
#define DEMO_BUBBLE_N 60.0
static const double demo_bubbles_s[] = {-29, 2, 27};

struct demo {
    void *extruder;
    double opens_mm, speed_mm_s;
    size_t bubbles;
    bool opened;
};

static const struct cli_option console_options[] = {
    {"ascii", NULL, "Draw the console with plain ASCII"},
    {0},
};

static bool has_terminal(const struct cli *cli, struct error *error)
{
    if (cli->word_count > 0 || cli_flag(cli, "json"))
        return error_set(error, "fef: the console takes no file and no --json; see fef --help");
    return (isatty(STDIN_FILENO) && isatty(STDOUT_FILENO)) ||
           error_set(
               error,
               "fef: the console needs a terminal; fef --help lists the commands for scripts");
}

/* So that the build that the console offers to resume finds its syringes as it left them. */
static void recall_syringes(struct station *station)
{
    struct store *store = station->host.store;
    struct error unused;
    struct build build;
    struct build_copies copies;
    if (!build_latest(store, &build, &unused) || !build.number || build.outcome == OUTCOME_DONE ||
        strcmp(build.machine, station->setup.machine.name) != 0 ||
        !build_copies_read(store, build.number, &copies, &unused))
        return;
    station_keep_syringes(station, &copies);
    build_copies_free(&copies);
}

static int console(const struct cli *cli)
{
    struct error error;
    struct station *station =
        has_terminal(cli, &error) ? station_open(cli, NULL, SETUP_EMPTY, &error) : NULL;
    if (!station)
        return cli_fail(EXIT_USAGE, &error);
    recall_syringes(station);

    /* Without the machine, the console still shows recipes and logs, and says why. */
    station_connect(station, true, &error);
    bool shown = station_show(station, false, &error);
    station_close(station);
    return shown ? EXIT_DONE : cli_fail(EXIT_PROBLEM, &error);
}

static char *demo_gcode(const struct setup *setup, struct error *error)
{
    char *text = NULL;
    size_t bytes = 0;
    const struct shape *shape = shape_find(DEMO_SHAPE, error);
    FILE *out = shape ? open_memstream(&text, &bytes) : NULL;
    if (!out) {
        error_set(error, "fef: out of memory");
        return NULL;
    }
    bool written = shape_write(out, shape, demo_sizes, &setup->machine,
                               &setup->contents[0].recipe.process, error);
    fclose(out);
    if (!written)
        free(text);
    return written ? text : NULL;
}

static bool cue_demo(void *context, const struct snapshot *snapshot)
{
    struct demo *demo = context;
    double shown_s = (snapshot->progress.bead_mm - demo->opens_mm) / demo->speed_mm_s;
    if (demo->bubbles < COUNT_OF(demo_bubbles_s) && shown_s >= demo_bubbles_s[demo->bubbles]) {
        sim_bubble(demo->extruder, 0, sim_bubble_mm3(demo->extruder, 0, DEMO_BUBBLE_N));
        demo->bubbles++;
    }
    demo->opened |= shown_s >= 0;
    return !demo->opened;
}

static void direct_demo(struct station *station)
{
    static struct demo demo;
    const struct plan *plan = &station->plan;
    demo.extruder = station->devices.extruder;
    demo.speed_mm_s = station->setup.contents[0].recipe.process.table_speed_mm_s;
    if (plan->layer_count < DEMO_LAYER || !station_on_simulator(&station->setup.machine))
        return;
    demo.opens_mm = plan->layers[DEMO_LAYER - 1].before_mm + DEMO_INTO_LAYER_S * demo.speed_mm_s;
    worker_direct(station->host.worker, cue_demo, &demo);
}

static bool start_demo(struct station *station, struct error *error)
{
    static struct part part;
    static struct part_order order = {.file_count = 1, .files = {DEMO_SHAPE ".gcode"}};
    struct setup *setup = &station->setup;
    if (!station->host.simulated)
        return error_set(error, "fef: the demo is for simulated machines, and %s is real",
                         setup->machine.name);
    setup->contents[0].recipe.process.purge_ml = DEMO_PURGE_ML;
    if (machine_mixes(&setup->machine) && setup->contents[1].used)
        text_copy(order.gradient, sizeof order.gradient, DEMO_GRADIENT);
    char *gcode = demo_gcode(setup, error);
    order.texts[0] = gcode;
    bool started = gcode && station_connect(station, true, error) &&
                   station_prepare(&station->host, &order, NULL, &part, error) &&
                   station_start(&station->host, &part, NULL, false, error);
    if (started)
        direct_demo(station);
    part_free(&part);
    free(gcode);
    return started;
}

static int show_demo(const struct cli *given, const char *db)
{
    struct cli cli = *given;
    struct error error;
    if (!cli_flag(&cli, "machine") && cli.given_count < CLI_MAX_ITEMS) {
        cli.given[cli.given_count].name = "machine";
        cli.given[cli.given_count++].value = DEMO_MACHINE;
    }
    struct station *station = station_open(&cli, db, SETUP_ALUMINA, &error);
    if (!station)
        return cli_fail(EXIT_USAGE, &error);
    station->throwaway = db != NULL;
    bool shown = start_demo(station, &error) && station_show(station, false, &error);
    station_close(station);
    return shown ? EXIT_DONE : cli_fail(EXIT_PROBLEM, &error);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

static int demo(const struct cli *cli)
{
    struct error error;
    if (!has_terminal(cli, &error))
        return cli_fail(EXIT_USAGE, &error);
    if (cli_flag(cli, "db"))
        return show_demo(cli, NULL);

    const char *parent = getenv("TMPDIR");
    char folder[PATH_BYTES], db[2 * PATH_BYTES];
    snprintf(folder, sizeof folder, "%s/fef-demo-XXXXXX", parent && *parent ? parent : P_tmpdir);
    if (!mkdtemp(folder)) {
        error_at(&error, folder, 0, "%s", strerror(errno));
        return cli_fail(EXIT_PROBLEM, &error);
    }
    snprintf(db, sizeof db, "%s/fef.db", folder);
    int status = show_demo(cli, db);
    nftw(folder, remove_entry, 1, FTW_DEPTH | FTW_PHYS);
    return status;
}

const struct command console_command = {
    .name = "console",
    .usage = "[OPTION]...",
    .summary = "Open the operator's console, as fef alone does",
    .example = "fef --machine mixer",
    .options = {console_options},
    .run = console,
};

const struct command demo_command = {
    .name = "demo",
    .usage = "[OPTION]...",
    .summary = "Open the console on a simulated build, in a temporary store unless --db is given",
    .example = "fef demo",
    .options = {console_options},
    .run = demo,
};
