#include "src/tuning/calibrate.h"

#include "engine/planner/post.h"
#include "engine/textfile/text.h"
#include "src/tuning/fit_json.h"
#include "src/tuning/questions.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_UNASKED_ROUNDS = 2, WORD_BYTES = 64 };

const struct cli_option calibrate_options[] = {
    {"by", "WHAT", "With no load cell: ruler or scale; by default it asks, or takes a ruler"},
    {"gcode", NULL, "Print the pattern as G-code, and open no port"},
    {"pattern", "CODE", "The code of the pattern that was laid, for the next two"},
    {"lengths", "A,B,...", "Fit a ruler's readings in mm, and open no port; - leaves one out"},
    {"weights", "A,B,...", "The same for a scale's readings in g"},
    {0},
};

static const char *const reading_options[INSTRUMENTS] = {"lengths", "weights"};

struct calibrating {
    struct station *station;
    const struct cli *cli;
    json_t *answer;
    int ram;
    bool asks; /* an operator is at the terminal */
    enum instrument instrument;
    struct pattern pattern;
    struct segment last_move[2];
    double readings[MOST_PIECES];
    struct calibration calibration;
    struct error error;
};

bool calibrate_is_asked(const struct cli *cli)
{
    return calibrate_is_offline(cli) || cli_flag(cli, "by") || cli_flag(cli, "pattern");
}

bool calibrate_is_offline(const struct cli *cli)
{
    return cli_flag(cli, "gcode") || cli_flag(cli, "lengths") || cli_flag(cli, "weights");
}

bool calibrate_asks(const struct cli *cli)
{
    return isatty(STDIN_FILENO) && !cli_flag(cli, "json") && !calibrate_is_offline(cli);
}

static bool read_options(struct calibrating *it)
{
    const struct cli *cli = it->cli;
    const char *by = cli_text(cli, "by");
    bool weighed = cli_flag(cli, "weights"), read = weighed || cli_flag(cli, "lengths");
    if (cli_flag(cli, "gcode") + cli_flag(cli, "lengths") + weighed > 1)
        return error_set(&it->error, "fef: give only one of --gcode, --lengths and --weights");
    if (cli_flag(cli, "gcode") && cli_flag(cli, "json"))
        return error_set(&it->error, "fef: --gcode and --json both need standard output; give one");
    if (read != cli_flag(cli, "pattern"))
        return error_set(&it->error,
                         "fef: --pattern goes with --lengths or --weights. Its code is shown when "
                         "the pattern is laid, and heads its G-code");
    it->instrument = weighed || (!read && by && strcmp(by, "scale") == 0) ? BY_SCALE : BY_RULER;
    return !by || strcmp(by, instrument_names[it->instrument]) == 0 ||
           error_set(&it->error, "fef: --by must be %s",
                     read ? instrument_names[it->instrument] : "ruler or scale");
}

static bool refuse(struct calibrating *it)
{
    return error_set(&it->error, "fef: %s", it->error.text);
}

static bool make_pattern(struct calibrating *it)
{
    const struct setup *setup = &it->station->setup;
    struct pattern_order order = {it->instrument, it->ram, cli_text(it->cli, "pattern")};
    return pattern_make(&it->pattern, &order, &setup->machine, setup->contents, &setup->memory,
                        &it->error) ||
           refuse(it);
}

static void put_next_step(const struct calibrating *it, FILE *file, const char *prefix)
{
    const struct pattern *pattern = &it->pattern;
    fprintf(file, "%sThen add this to fef tune, with the same machine, recipe and store:\n%s   ",
            prefix, prefix);
    if (machine_nozzles(&it->station->setup.machine) > 1)
        fprintf(file, " --ram %d", pattern->first_ram + 1);
    fprintf(file, " --pattern %s --%s A", pattern->code, reading_options[pattern->instrument]);
    for (int piece = 1; piece < pattern->piece_count; piece++)
        fprintf(file, ",%c", 'A' + piece);
    fputc('\n', file);
}

static void put_guide(const struct calibrating *it, FILE *file, const char *prefix)
{
    questions_picture(file, prefix, &it->pattern);
    put_next_step(it, file, prefix);
}

static bool print_gcode(struct calibrating *it)
{
    const struct pattern *pattern = &it->pattern;
    printf("; Written by fef tune: pattern %s, to be read with a %s.\n", pattern->code,
           instrument_names[pattern->instrument]);
    questions_paragraph(stdout, "; ", pattern_how_to_start(pattern).text);
    put_guide(it, stdout, "; ");
    questions_paragraph(stderr, "", pattern_how_to_start(pattern).text);
    put_guide(it, stderr, "");
    return (post_write_segments(stdout, &it->station->setup.machine, pattern->segments,
                                pattern->segment_count) &&
            fflush(stdout) == 0 && !ferror(stdout)) ||
           error_set(&it->error, "fef: the G-code could not be written: %s", strerror(errno));
}

static bool parse_readings(struct calibrating *it)
{
    const char *option = reading_options[it->instrument], *list = cli_text(it->cli, option);
    int count = 1;
    for (const char *at = list; *at; at++)
        count += *at == ',';
    if (count != it->pattern.piece_count)
        return error_set(&it->error, "fef: --%s takes %d readings with commas between, not %d",
                         option, it->pattern.piece_count, count);
    for (int piece = 0; piece < count; piece++) {
        char word[WORD_BYTES];
        size_t length = strcspn(list += strspn(list, " "), ",");
        snprintf(word, sizeof word, "%.*s", (int)length, list);
        if (!pattern_parse_reading(&it->pattern, piece, word, &it->readings[piece], &it->error))
            return refuse(it);
        list += length + (list[length] == ',');
    }
    return true;
}

static json_t *list_json(const double *values, int count)
{
    json_t *list = json_array();
    for (int i = 0; i < count; i++)
        json_array_append_new(list, cli_json_number(values[i]));
    return list;
}

static json_t *calibration_json(const struct calibrating *it, int ram)
{
    const struct calibration *calibration = &it->calibration;
    const struct pattern *pattern = &it->pattern;
    const struct {
        const char *key;
        struct found found;
    } figures[] = {{"stored_mm", calibration->stored_mm}, {"start_mm", calibration->start_mm},
                   {"stop_mm", calibration->stop_mm},     {"tau_s", calibration->tau_s},
                   {"play_mm", calibration->play_mm},     {"creep_mm", calibration->creep_mm}};
    json_t *found = json_pack("{ss so so so}", "pattern", pattern->code, "readings",
                              list_json(it->readings, pattern->piece_count), "modelled",
                              list_json(calibration->modelled, pattern->piece_count), "to_touch_mm",
                              cli_json_number(calibration->to_touch_mm));
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        json_object_set_new(found, figures[i].key,
                            json_pack("{so so}", "value", cli_json_number(figures[i].found.value),
                                      "sd", cli_json_number(figures[i].found.sd)));
    struct cost cost = {pattern->most_ml / pattern->ram_count,
                        pattern->time_s / pattern->ram_count};
    json_t *object = fit_json(ram, &it->station->setup.contents[ram], &cost);
    json_object_set_new(object, "calibration", found);
    return object;
}

static bool keep(struct calibrating *it)
{
    const struct pattern *pattern = &it->pattern;
    bool prints = !cli_flag(it->cli, "json");
    for (int i = 0; i < pattern->ram_count; i++) {
        int ram = pattern->first_ram + i;
        const struct fit *fit = &it->calibration.fits[i];
        if (!station_keep_fit(&it->station->host, ram, fit, &it->error))
            return false;
        if (prints)
            cli_print("Ram %d, batch %s: %s fit by %s, stored\n", ram + 1,
                      it->station->setup.contents[ram].recipe.batch, fit->poor ? "POOR" : "good",
                      instrument_names[pattern->instrument]);
    }
    if (prints)
        cli_print("%s", pattern_findings(pattern, &it->calibration).text);
    fflush(stdout);
    if (prints || it->calibration.fits[0].poor)
        questions_paragraph(it->calibration.fits[0].poor ? stderr : stdout, "",
                            pattern_verdict(pattern, &it->calibration).text);
    fflush(stdout);
    return true;
}

static void add_fits(const struct calibrating *it)
{
    for (int i = 0; i < it->pattern.ram_count; i++)
        json_array_append_new(json_object_get(it->answer, "fits"),
                              calibration_json(it, it->pattern.first_ram + i));
}

static int fit_given(struct calibrating *it)
{
    if (!parse_readings(it))
        return cli_fail(EXIT_USAGE, &it->error);
    if (!pattern_fit(&it->pattern, it->readings, &it->calibration, &it->error) && !refuse(it))
        return cli_fail(EXIT_USAGE, &it->error);
    if (!station_claim(it->station, true, &it->error) || !keep(it))
        return cli_fail(EXIT_PROBLEM, &it->error);
    add_fits(it);
    cli_note("To just touch the plunger again after the pattern, move the ram by %+.2f mm.\n",
             it->calibration.to_touch_mm);
    return EXIT_DONE;
}

static bool lay(struct calibrating *it, const struct segment *segments, size_t count)
{
    struct station *station = it->station;
    struct request request = {
        .kind = REQUEST_PATTERN, .ram = it->ram, .segments = segments, .segment_count = count};
    struct snapshot snapshot;
    if ((!station->host.worker && !station_connect(station, false, &it->error)) ||
        !worker_ask(station->host.worker, &request, &it->error) ||
        !station_wait(station, &snapshot, &it->error))
        return false;
    const struct active_alarm *cause = snapshot_first_alarm(&snapshot, REACT_PAUSE);
    return (!snapshot.busy && snapshot.completed) ||
           error_set(&it->error, "fef: the moves were cut short%s%s", cause ? ": " : "",
                     cause ? cause->text : "");
}

/* Refused readings are asked for again, with the last ones offered. */
static bool ask_and_fit(struct calibrating *it, bool offered)
{
    questions_picture(stderr, "", &it->pattern);
    if (offered)
        cli_note("Enter takes what a %s would show of the simulated paste.\n",
                 instrument_names[it->instrument]);
    while (questions_readings(&it->pattern, offered, it->readings)) {
        if (pattern_fit(&it->pattern, it->readings, &it->calibration, &it->error))
            return true;
        cli_note("No fit yet:\n");
        questions_paragraph(stderr, "  ", it->error.text);
        cli_note("Enter keeps a reading, and Ctrl-D gives up.\n");
        offered = true;
    }
    cli_note("The pattern can still be read later.\n");
    put_next_step(it, stderr, "");
    return error_set(&it->error, "fef: there is no new fit");
}

static bool read_and_keep(struct calibrating *it)
{
    struct host *host = &it->station->host;
    if (host->simulated && !station_read_pattern(host, &it->pattern, it->readings, &it->error))
        return false;
    if (it->asks
            ? !ask_and_fit(it, host->simulated)
            : !pattern_fit(&it->pattern, it->readings, &it->calibration, &it->error) && !refuse(it))
        return false;
    pattern_ram_move(&it->pattern, host->machine, it->calibration.to_touch_mm, it->last_move);
    return keep(it) && lay(it, it->last_move, COUNT_OF(it->last_move));
}

static bool announce(struct calibrating *it)
{
    questions_paragraph(stderr, "", pattern_how_to_start(&it->pattern).text);
    return !it->asks || questions_agree("Home if need be, and lay it? [y/N]");
}

/* With nobody to ask, a real printer's pattern is left for a later fef tune to read. */
static bool run_rounds(struct calibrating *it)
{
    if (!announce(it))
        return error_set(&it->error, "fef: nothing has moved");
    for (int round = 1;; round++) {
        if (!lay(it, it->pattern.segments, it->pattern.segment_count))
            return false;
        json_array_append_new(json_object_get(it->answer, "patterns"),
                              json_pack("{si ss ss si}", "ram", it->pattern.first_ram + 1, "code",
                                        it->pattern.code, "by", instrument_names[it->instrument],
                                        "readings", it->pattern.piece_count));
        if (!it->asks && !it->station->host.simulated) {
            put_guide(it, stderr, "");
            return true;
        }
        if (!read_and_keep(it))
            return false;
        bool again = pattern_wants_another(&it->pattern, &it->calibration) &&
                     (it->asks ? questions_agree("Is the bed clean for a second one? [y/N]")
                               : round < MOST_UNASKED_ROUNDS);
        if (!again)
            add_fits(it);
        if (!again || !station_catch_up(it->station, &it->error) || !make_pattern(it))
            return !again;
    }
}

static int calibrate(struct calibrating *it)
{
    const struct cli *cli = it->cli;
    if (!read_options(it))
        return cli_fail(EXIT_USAGE, &it->error);
    if (!calibrate_is_offline(cli))
        cli_note("Ram %d has no load cell, so it lays a pattern for you to measure.\n",
                 it->ram + 1);
    if (it->asks && !cli_flag(cli, "by") && !questions_instrument(&it->instrument))
        return EXIT_PROBLEM;
    if (!make_pattern(it))
        return cli_fail(cli_flag(cli, "pattern") ? EXIT_USAGE : EXIT_PROBLEM, &it->error);
    if (cli_flag(cli, "pattern"))
        return fit_given(it);
    return (cli_flag(cli, "gcode") ? print_gcode(it) : run_rounds(it))
               ? EXIT_DONE
               : cli_fail(EXIT_PROBLEM, &it->error);
}

int calibrate_nozzle(struct station *station, int ram, json_t *answer)
{
    struct calibrating *it = calloc(1, sizeof *it);
    if (!it)
        return cli_fail(EXIT_PROBLEM, &(struct error){"fef: no memory for the pattern"});
    it->station = station;
    it->cli = station->cli;
    it->answer = answer;
    it->ram = ram;
    it->asks = calibrate_asks(it->cli);
    int status = calibrate(it);
    free(it);
    return status;
}
