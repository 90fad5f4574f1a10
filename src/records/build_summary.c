#include "src/records/build_summary.h"

#include "db/store/dates.h"

#include <math.h>

static json_t *names_json(const char names[MAX_RAMS][NAME_BYTES])
{
    json_t *list = json_array();
    for (int i = 0; i < MAX_RAMS; i++)
        if (names[i][0])
            json_array_append_new(list, cli_json_text(names[i]));
    return list;
}

static json_t *thousandths(double value)
{
    return cli_json_number(round(value * 1000) / 1000);
}

json_t *build_summary_json(const struct build *build)
{
    const struct progress *progress = &build->progress;
    /* clang-format off */
    return json_pack("{sI ss sI so sI so sI sI so so so so so ss ss sI sb sb sb sI}",
        "build", (json_int_t)build->number,
        "state", outcome_name(build->outcome),
        "ticks", (json_int_t)progress->ticks,
        "bead_mm", thousandths(progress->bead_mm),
        "bubbles", (json_int_t)progress->bubbles,
        "time_s", thousandths(progress->time_s),
        "layer", (json_int_t)progress->layer,
        "planned_layers", (json_int_t)build->planned_layers,
        "planned_bead_mm", thousandths(build->planned_bead_mm),
        "part", cli_json_text(build->part),
        "machine", cli_json_text(build->machine),
        "batches", names_json(build->batches),
        "controllers", names_json(build->controllers),
        "started", date_for_programs(build->started_at).text,
        "updated", date_for_programs(build->updated_at).text,
        "seed", (json_int_t)build->seed,
        "dry_run", build->dry_run,
        "simulated", build->simulated,
        "pruned", build->pruned,
        "gap_ticks", (json_int_t)build->gap_ticks);
    /* clang-format on */
}

void build_summary_print(const struct cli *cli, const struct build *build)
{
    if (cli_flag(cli, "json")) {
        cli_print_json(build_summary_json(build));
        return;
    }
    const struct progress *progress = &build->progress;
    cli_print("Build %lld %s: %s on %s%s%s\n", (long long)build->number,
              outcome_name(build->outcome), build->part, build->machine,
              build->simulated ? " (simulated)" : "", build->dry_run ? ", dry run" : "");
    cli_print("  layer %u of %u, %.0f of %.0f mm of bead, %u bubble%s, %s, %llu samples\n",
              progress->layer, build->planned_layers, progress->bead_mm, build->planned_bead_mm,
              progress->bubbles, progress->bubbles == 1 ? "" : "s",
              date_duration(progress->time_s).text, (unsigned long long)progress->ticks);
    if (build->gap_ticks > 0)
        cli_print("  %lld of those samples are missing from the log\n",
                  (long long)build->gap_ticks);
}
