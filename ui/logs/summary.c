/* What is said of one build: its facts, sizes and notes. */
#include "ui/logs/logs.h"

#include "db/store/dates.h"
#include "ui/widgets/words.h"

enum { PLOT_FROM_ROWS = 30 };

static int draw_facts(const struct build *build, struct area area, int row)
{
    const struct progress *progress = &build->progress;
    row = pages_draw_paragraph(area, row, "Part", "%s, on %s%s%s", build->part, build->machine,
                               build->simulated ? " (simulated)" : "",
                               build->dry_run ? ", as a dry run" : "");
    return pages_draw_paragraph(area, row, "Laid", "%s of %s, to layer %u of %u, with %u bubble%s",
                                words_length(progress->bead_mm).text,
                                words_length(build->planned_bead_mm).text, progress->layer,
                                build->planned_layers, progress->bubbles,
                                progress->bubbles == 1 ? "" : "s");
}

static int draw_pastes(const struct build *build, struct area area, int row)
{
    char pastes[4 * MAX_RAMS * NAME_BYTES] = "";
    for (int ram = 0; ram < build_rams_used(build); ram++) {
        pages_append(pastes, sizeof pastes, ", ", "%s", build->batches[ram]);
        if (!build->mixes || ram + 1 == build_rams_used(build))
            pages_append(pastes, sizeof pastes, " ", "under %s",
                         build->controllers[build->mixes ? 0 : ram]);
    }
    return pages_draw_paragraph(area, row, "Paste", "%s", pastes);
}

/* Each layer counts by its length of bead. */
static int draw_totals(const struct remarks *remarks, struct area area, int row)
{
    double paste_ml = 0, bead_mm = 0, force_n_mm = 0;
    for (const struct layer_figures *layer = remarks->layers;
         layer < remarks->layers + remarks->layer_count; layer++) {
        if (isnan(layer->force_mean_n))
            continue;
        paste_ml += layer->paste_ml;
        bead_mm += layer->bead_mm;
        force_n_mm += layer->force_mean_n * layer->bead_mm;
    }
    if (!(bead_mm > 0 && paste_ml > 0))
        return row;
    return pages_draw_paragraph(area, row, "Pushed", "%s ml, at %s N on average",
                                words_figure(paste_ml).text,
                                words_figure(force_n_mm / bead_mm).text);
}

static int draw_bead(const struct process *process, struct area area, int row)
{
    if (!(process->bead_width_mm > 0))
        return row;
    return pages_draw_paragraph(area, row, "Recipe", "a bead %g mm wide and %g mm high, at %g mm/s",
                                process->bead_width_mm, process->layer_height_mm,
                                process->table_speed_mm_s);
}

static int draw_sizes(const struct remarks *remarks, struct area area, int row)
{
    double shrinkage_pct[AXES];
    for (int axis = 0; axis < AXES; axis++)
        shrinkage_pct[axis] = dimensions_shrinkage_pct(&remarks->sizes, axis);
    row = pages_draw_axes(area, row, "Green", remarks->sizes.green_mm, 2, "mm");
    row = pages_draw_axes(area, row, "Sintered", remarks->sizes.sintered_mm, 2, "mm");
    return pages_draw_axes(area, row, "Shrinkage", shrinkage_pct, 1, "%");
}

/* The newest note comes first, as a small pane shows only the beginning. */
static int draw_summary(const struct logs *logs, struct area area, int row)
{
    const struct remarks *remarks = &logs->remarks;
    if (remarks->ending[0])
        row = draw_wrapped(area, row, TONE_WARN, "%s", remarks->ending);
    row = draw_pastes(logs_build(logs), area, draw_facts(logs_build(logs), area, row));
    row = draw_totals(remarks, area, draw_bead(&remarks->process, area, row));
    for (size_t i = remarks->note_count; i-- > 0;)
        row = pages_draw_paragraph(area, row, "Note", "%s  %s",
                                   date_for_people(remarks->notes[i].written_at).text,
                                   remarks->notes[i].text);
    row = draw_sizes(remarks, area, row);
    row = pages_draw_shrinkage(area, row, "Batch mean", &remarks->shrinkage);
    return pages_draw_paragraph(area, row, "Samples", "%s",
                                logs_build(logs)->pruned ? "pruned; the seconds remain" : "");
}

void summary_draw_page(struct logs *logs, struct area area)
{
    struct area inside = area_inset(draw_frame(area, "Notes and sizes"), 0, 1);
    int rows = draw_summary(logs, (struct area){.cols = inside.cols}, 0);
    list_resize(&logs->notes, (size_t)(rows > inside.rows ? rows - inside.rows + 1 : 1));
    logs->notes.page = inside.rows;
    int row = draw_summary(logs, inside, -(int)logs->notes.at);
    draw_text(inside, row + 1, 0, TONE_DIM,
              "n adds a note, and m takes the part's green and sintered sizes.");
    if (logs->notes.at + 1 < logs->notes.count)
        draw_right(area_inset(area, 0, 2), area.rows - 1, TONE_STRONG, " ↓ more ");
}

void summary_draw_beside(const struct logs *logs, struct area area)
{
    if (area.rows >= PLOT_FROM_ROWS && logs->remarks.layer_count > 1)
        tables_draw_forces(logs->remarks.layers, logs->remarks.layer_count, &logs->other, NAN,
                           area_cut_bottom(&area, area.rows / 3));
    struct area inside =
        area_inset(draw_frame(area, "Build %lld", (long long)logs_build(logs)->number), 0, 1);
    if (draw_summary(logs, inside, 0) > inside.rows)
        draw_right(area_inset(area, 0, 2), area.rows - 1, TONE_DIM, " more on its page Notes ");
}
