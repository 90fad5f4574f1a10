/* A load cell at rest, judged for its rate, noise and range. */
#include "src/doctor/doctor.h"

#include "engine/base/maths.h"

#include <stdio.h>
#include <string.h>

#define LEAST_READ_SHARE 0.9
#define HX711_COUNTS 8388607.0
#define OFF_ZERO_SHARE 0.1 /* of the force limit */

#define NOISE_SDS 3

enum { LEAST_CHANGES = 8, LEAST_SLOW_TICKS = 3 };

struct figures {
    const struct ram_spec *spec;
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

static void judge_rate(struct doctor *doctor, const struct cell_record *record,
                       const struct figures *cell)
{
    if (record->readings < LEAST_READ_SHARE * record->ticks)
        doctor_say(doctor, VERDICT_PROBLEM, cell->part,
                   "Check the cable and the baud rate, or lengthen period_ms.",
                   "only %u of %u control cycles had a reading", record->readings, record->ticks);
    else if (cell->hold_s * 1000 > cell->spec->force_lag_ms + doctor->setup.machine.period_ms)
        doctor_say(doctor, VERDICT_PROBLEM, cell->part,
                   "Set the converter's RATE pin for 80 readings a second, or give its true lag "
                   "in force_lag_ms.",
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
    enum verdict verdict = VERDICT_OK;
    if (cell->noise_n > step_n)
        verdict =
            NOISE_SDS * cell->noise_n > ram_rest_n(cell->spec) ? VERDICT_PROBLEM : VERDICT_WARNING;
    doctor_say(doctor, verdict, cell->part,
               verdict == VERDICT_OK ? NULL
                                     : "Shield the load cell's cable and keep it from the motors', "
                                       "or raise force_resolution_n to the noise.",
               "noise: %.2f N rms, with force_resolution_n = %g", cell->noise_n, step_n);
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
    enum verdict verdict = VERDICT_OK;
    if (off_share > OFF_ZERO_SHARE)
        verdict = off_share >= 1 || cell->force_n < 0 ? VERDICT_PROBLEM : VERDICT_WARNING;
    if (most_n <= limit_n)
        doctor_say(doctor, VERDICT_PROBLEM, cell->part,
                   "Check cell_n_per_count, fit a larger load cell, or lower max_force_n.",
                   "range: the converter ends at %.0f N, under the limit of %.0f N", most_n,
                   limit_n);
    else
        doctor_say(doctor, verdict, cell->part,
                   verdict == VERDICT_OK ? NULL
                                         : "Unload the syringe. If it is not loaded, correct the "
                                           "load cell's zero in the machine file.",
                   "range: it reads %.1f N at rest, and the limit is %.0f N",
                   fabs(cell->force_n) < 0.05 ? 0 : cell->force_n, limit_n);
}

static struct figures figures_of(const struct setup *setup, int ram,
                                 const struct cell_record *record)
{
    const struct ram_memory *memory = &setup->memory.rams[ram];
    double period_s = machine_period_s(&setup->machine), time_s = record->ticks * period_s;
    struct figures cell = {
        .spec = &setup->machine.extruder.rams[ram],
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
                json_pack("{si so so so so}", "ram", ram + 1, "rate_hz",
                          cli_json_number(cell.rate_hz), "changes_hz",
                          cli_json_number(cell.changes_hz), "force_n",
                          cli_json_number(cell.force_n), "noise_n", cli_json_number(cell.noise_n)));
    if (record->readings == 0) {
        doctor_say(doctor, VERDICT_PROBLEM, cell.part, alarm_info(ALARM_CELL_SILENT)->advice,
                   "the load cell gave no reading");
        return;
    }
    judge_rate(doctor, record, &cell);
    judge_noise(doctor, &cell);
    judge_range(doctor, &cell);
}
