/* A load cell at rest, judged for its rate, noise and range, and against what tuning found. */
#include "src/doctor/doctor.h"

#include "db/report/figures.h"
#include "engine/base/maths.h"

#include <stdio.h>
#include <string.h>

#define LEAST_READ_SHARE 0.9
#define HX711_COUNTS 8388607.0

/* Of the force limit. */
#define OFF_ZERO_SHARE 0.1
#define MOST_NOISE_SHARE 0.004

/* A few seconds give only rough figures, so a cell has changed if it is this much worse. */
#define WORSE_THAN_TUNED 2.0

enum { LEAST_CHANGES = 8, LEAST_SLOW_TICKS = 3 };

struct figures {
    const struct ram_spec *spec;
    const struct ram_traits *tuned; /* NULL until it has been */
    char part[16];
    double rate_hz, changes_hz, hold_s, force_n, noise_n;
};

void doctor_note_force(struct cell_record *record, double force_n)
{
    record->ticks++;
    record->held += record->held < CELL_LONGEST_HOLD - 1;
    if (!isfinite(force_n))
        return;
    if (record->readings > 0 && force_n != record->last_n) {
        record->changes++;
        record->holds[record->held]++;
        record->held = 0;
    }
    double off_n = force_n - record->mean_n;
    record->mean_n += off_n / ++record->readings;
    record->squares_n2 += off_n * (force_n - record->mean_n);
    record->last_n = force_n;
}

/* A slow converter holds every value long, and a coarse one only some, so take the lower quartile.
 * 0 if there were too few changes to tell. */
static unsigned short_hold_ticks(const struct cell_record *record)
{
    unsigned ticks = 0;
    for (unsigned counted = 0; record->changes >= LEAST_CHANGES && 4 * counted < record->changes;)
        counted += record->holds[++ticks];
    return ticks >= LEAST_SLOW_TICKS ? ticks : 0;
}

static bool is_slower_than_known(const struct figures *cell, double period_s)
{
    double known_s = cell->tuned ? WORSE_THAN_TUNED * cell->tuned->cell_sample_s
                                 : cell->spec->force_lag_ms / 1000;
    return cell->hold_s > known_s + period_s;
}

static void judge_rate(struct doctor *doctor, const struct cell_record *record,
                       const struct figures *cell)
{
    if (record->readings < LEAST_READ_SHARE * record->ticks)
        doctor_say(doctor, VERDICT_PROBLEM, cell->part,
                   "Check the cable and the baud rate, or lengthen period_ms.",
                   "only %u of %u control cycles had a reading", record->readings, record->ticks);
    else if (is_slower_than_known(cell, machine_period_s(&doctor->setup.machine)))
        doctor_say(doctor, cell->tuned ? VERDICT_PROBLEM : VERDICT_WARNING, cell->part,
                   cell->tuned ? "It was faster when it was tuned. Check the converter's RATE pin, "
                                 "or run fef tune again."
                               : "Run fef tune, which measures the lag and allows for it; "
                                 "force_lag_ms serves only until then. An HX711's RATE pin gives "
                                 "80 readings a second.",
                   "the load cell gives only %.0f new readings a second", 1 / cell->hold_s);
    else if (record->changes == 0 && !doctor->simulated)
        doctor_say(doctor, VERDICT_WARNING, cell->part,
                   "Run fef doctor again while you press on the load cell.",
                   "the reading never changed: the load cell is very quiet, or stuck");
    else
        doctor_say(doctor, VERDICT_OK, cell->part, NULL,
                   "rate: %.0f readings a second, of which %.0f differ from the last",
                   cell->rate_hz, cell->changes_hz);
}

static void judge_noise(struct doctor *doctor, const struct figures *cell)
{
    double step_n = cell->spec->force_resolution_n;
    double known_n = fmax(step_n, cell->tuned ? WORSE_THAN_TUNED * cell->tuned->cell_noise_n : 0);
    enum verdict verdict = VERDICT_OK;
    const char *advice = NULL;
    if (cell->noise_n > known_n) {
        bool loud = cell->noise_n > MOST_NOISE_SHARE * cell->spec->max_force_n;
        verdict = loud ? VERDICT_PROBLEM : VERDICT_WARNING;
        advice = cell->tuned ? "It was quieter when it was tuned. Check the load cell's cable and "
                               "its shield, or run fef tune again."
                 : loud      ? "Shield the load cell's cable and keep it from the motors', or fit "
                               "a smaller cell. Then run fef tune."
                             : "Run fef tune, which measures the noise and allows for it.";
    }
    doctor_say(doctor, verdict, cell->part, advice,
               "noise: %.*f N rms, with force_resolution_n = %g", FIGURE(cell->noise_n), step_n);
}

/* Of a ram board. The Comedi driver refuses to open with too short a range. */
static double full_scale_n(const struct machine *machine, const struct ram_spec *spec)
{
    const struct board_ram_wiring *board = &spec->board;
    if (strcmp(machine->extruder.driver, "link") != 0 || !machine->extruder.port[0])
        return INFINITY;
    return HX711_COUNTS * fabs(board->cell_n_per_count) -
           board->cell_zero_counts * board->cell_n_per_count;
}

static void judge_range(struct doctor *doctor, const struct figures *cell)
{
    double limit_n = cell->spec->max_force_n;
    double most_n = full_scale_n(&doctor->setup.machine, cell->spec);
    double off_share = fabs(cell->force_n) / limit_n;
    int decimals = figure_force_decimals(cell->spec);
    enum verdict verdict = VERDICT_OK;
    if (off_share > OFF_ZERO_SHARE)
        verdict = off_share >= 1 || cell->force_n < 0 ? VERDICT_PROBLEM : VERDICT_WARNING;
    if (most_n <= limit_n)
        doctor_say(doctor, VERDICT_PROBLEM, cell->part,
                   "Check cell_n_per_count, fit a larger load cell, or lower max_force_n.",
                   "range: the converter ends at %.*f N, under the limit of %g N", FIGURE(most_n),
                   limit_n);
    else
        doctor_say(doctor, verdict, cell->part,
                   verdict == VERDICT_OK ? NULL
                                         : "Unload the syringe. If it is not loaded, correct the "
                                           "load cell's zero in the machine file.",
                   "range: it reads %.*f N at rest, and the limit is %g N", decimals,
                   fabs(cell->force_n) < 0.5 * pow(10, -decimals) ? 0 : cell->force_n, limit_n);
}

static void tell_tuned(struct doctor *doctor, const struct figures *cell)
{
    const struct ram_traits *tuned = cell->tuned;
    if (!tuned) {
        doctor_say(doctor, VERDICT_OK, cell->part, NULL,
                   "not tuned yet: fef tune measures its lag, noise and play");
        return;
    }
    doctor_say(doctor, VERDICT_OK, cell->part, NULL,
               "tuned: lag %.0f ms, %.0f samples a second, noise %.*f N, play %.0f um, friction "
               "%.*f N",
               1000 * traits_lag_s(tuned), 1 / tuned->cell_sample_s, FIGURE(tuned->cell_noise_n),
               1000 * tuned->play_mm, FIGURE(tuned->friction_n));
    struct ram_spec measured = ram_as_measured(cell->spec, tuned);
    const char *advice = "Builds allow for that. If the ram should do better, check its motor and "
                         "its driver, and tune again.";
    if (measured.max_speed_mm_s < cell->spec->max_speed_mm_s)
        doctor_say(doctor, VERDICT_WARNING, cell->part, advice,
                   "in tuning it reached only %.*f mm/s, with max_speed_mm_s = %g",
                   FIGURE(measured.max_speed_mm_s), cell->spec->max_speed_mm_s);
    if (measured.accel_mm_s2 < cell->spec->accel_mm_s2)
        doctor_say(doctor, VERDICT_WARNING, cell->part, advice,
                   "in tuning it reached only %.*f mm/s2, with accel_mm_s2 = %g",
                   FIGURE(measured.accel_mm_s2), cell->spec->accel_mm_s2);
}

/* With the keys of fef tune. */
static json_t *tuned_json(const struct ram_traits *tuned)
{
    if (!tuned)
        return json_null();
    /* clang-format off */
    return json_pack("{so so so so so so so so}",
        "cell_lag_ms", cli_json_number(1000 * traits_lag_s(tuned)),
        "cell_filter_ms", cli_json_number(1000 * tuned->cell_filter_s),
        "cell_rate_hz", cli_json_number(1 / tuned->cell_sample_s),
        "cell_noise_n", cli_json_number(tuned->cell_noise_n),
        "play_mm", cli_json_number(tuned->play_mm),
        "working_friction_n", cli_json_number(tuned->friction_n),
        "ram_speed_mm_s", cli_json_number(tuned->speed_mm_s > 0 ? tuned->speed_mm_s : NAN),
        "ram_accel_mm_s2", cli_json_number(tuned->accel_mm_s2 > 0 ? tuned->accel_mm_s2 : NAN));
    /* clang-format on */
}

static struct figures figures_of(const struct setup *setup, int ram,
                                 const struct cell_record *record)
{
    const struct ram_memory *memory = &setup->memory.rams[ram];
    double period_s = machine_period_s(&setup->machine), time_s = record->ticks * period_s;
    struct figures cell = {
        .spec = &setup->machine.extruder.rams[ram],
        .tuned = traits_measured(&memory->traits) ? &memory->traits : NULL,
        .rate_hz = record->readings / time_s,
        .changes_hz = record->changes / time_s,
        .hold_s = short_hold_ticks(record) * period_s,
        .force_n = record->readings ? (record->mean_n - memory->zero_n) * memory->cell_scale : NAN,
        .noise_n = sqrt(record->squares_n2 / record->readings) * memory->cell_scale};
    snprintf(cell.part, sizeof cell.part, "ram %d", ram + 1);
    return cell;
}

void doctor_judge_cell(struct doctor *doctor, int ram, const struct cell_record *record)
{
    struct figures cell = figures_of(&doctor->setup, ram, record);
    doctor_list(doctor, "cells",
                json_pack("{si so so so so so}", "ram", ram + 1, "rate_hz",
                          cli_json_number(cell.rate_hz), "changes_hz",
                          cli_json_number(cell.changes_hz), "force_n",
                          cli_json_number(cell.force_n), "noise_n", cli_json_number(cell.noise_n),
                          "tuned", tuned_json(cell.tuned)));
    tell_tuned(doctor, &cell);
    if (record->readings == 0) {
        doctor_say(doctor, VERDICT_PROBLEM, cell.part, alarm_info(ALARM_CELL_SILENT)->advice,
                   "the load cell gave no reading");
        return;
    }
    judge_rate(doctor, record, &cell);
    judge_noise(doctor, &cell);
    judge_range(doctor, &cell);
}
