#include "engine/planner/part.h"

#include "engine/planner/bead_sequence.h"
#include "engine/planner/part_warn.h"
#include "engine/planner/plan_text.h"
#include "engine/planner/stray_beads.h"
#include "engine/preflight/plan_time.h"
#include "engine/preflight/preflight_checks.h"
#include "engine/textfile/text.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static bool no_memory(struct error *error)
{
    return error_set(error, "there is not enough memory to plan this part");
}

static bool check_order(const struct part_order *order, const struct part_setting *setting,
                        struct error *error)
{
    if (order->file_count < 1 || order->file_count > MAX_PART_FILES)
        return error_set(error, "a part takes from 1 to %d files", MAX_PART_FILES);
    if (!setting->contents[0].used)
        return error_set(error, "ram 1 has no recipe");
    for (int axis = 0; axis < AXES; axis++) {
        double scale = order->scale[axis];
        if (scale != 0 && !(scale >= MIN_SCALE && scale <= MAX_SCALE))
            return error_set(error, "a scale must be from %g to %g", MIN_SCALE, MAX_SCALE);
    }
    return true;
}

/* One of the order's files. It has to be read more than once, so a pipe's content is kept. */
struct part_file {
    const char *file, *text;
    char *piped;
};

static struct lines *source_lines(const struct part_file *source, struct error *error)
{
    return source->text ? lines_of(source->file, source->text, strlen(source->text), error)
                        : lines_open(source->file, MAX_PATH_FILE_BYTES, error);
}

static bool read_source(struct part_file *source, struct toolpath *path, struct error *error)
{
    struct stat status;
    if (!source->text && stat(source->file, &status) == 0 && !S_ISREG(status.st_mode) &&
        !(source->text = source->piped = text_read_file(source->file, MAX_PATH_FILE_BYTES, error)))
        return false;
    return source->text
               ? toolpath_parse(path, source->file, source->text, strlen(source->text), error)
               : toolpath_read(path, source->file, error);
}

static bool is_finished_plan(const struct part_file *source)
{
    struct error unused;
    struct lines *lines = source_lines(source, &unused);
    bool marked = lines && plan_read_mark(lines) != 0;
    lines_close(lines);
    return marked;
}

static bool take_finished_plan(struct placed_part *placed, const struct part_file *source,
                               struct part *part, struct error *error)
{
    const struct part_order *order = placed->order;
    if (order->file_count > 1 || order->gradient[0] || order->first_layer || order->last_layer ||
        order->scale[AXIS_X] + order->scale[AXIS_Y] + order->scale[AXIS_Z] > 0)
        return error_at(error, source->file, 1,
                        "a finished plan takes no other file, gradient, layers or scale; give "
                        "those to the part that it was made from");
    if (order->center)
        preflight_warn(placed->preflight, "%s is a finished plan, which --center does not move",
                       source->file);
    part->measures = placed->layered.paths[0].measures;
    layered_path_free(&placed->layered);
    struct lines *lines = source_lines(source, error);
    bool read = lines && plan_read_gcode(part, source->file, lines, placed->setting, error);
    lines_close(lines);
    return read;
}

/* Fills the placed part's layered path, or for a finished plan the part's plan. */
static bool read_files(struct placed_part *placed, struct part *part, struct error *error)
{
    const struct part_order *order = placed->order;
    bool read = true;
    for (size_t file = 0; read && file < order->file_count; file++) {
        struct part_file source = {.file = order->files[file], .text = order->texts[file]};
        read = read_source(&source, &placed->layered.paths[file], error);
        placed->layered.file_count += read;
        if (read && is_finished_plan(&source))
            read = take_finished_plan(placed, &source, part, error);
        free(source.piped);
    }
    return read;
}

/* Garcia's converter applied the nozzles' offsets, so a table's rows are all nozzle 0's places.
 * Turns them into each nozzle's own, and returns whether that moved any. */
static bool undo_offsets(struct toolpath *path, const struct machine *machine)
{
    bool moved = false;
    for (size_t i = 0; strcmp(path->rule, "table") == 0 && i < path->count; i++) {
        struct path_step *step = &path->steps[i];
        int nozzle = step[step->kind == PATH_START].tool;
        if (nozzle == 0 || nozzle >= machine_nozzles(machine))
            continue;
        for (int axis = 0; axis < AXES; axis++) {
            step->at_mm[axis] += (float)(nozzle_offset_mm(machine, nozzle)[axis] -
                                         nozzle_offset_mm(machine, 0)[axis]);
            path->measures.min_mm[axis] = fmin(path->measures.min_mm[axis], step->at_mm[axis]);
            path->measures.max_mm[axis] = fmax(path->measures.max_mm[axis], step->at_mm[axis]);
        }
        moved = true;
    }
    return moved;
}

static bool check_file(const struct placed_part *placed, const struct toolpath *path,
                       struct error *error)
{
    bool has_e = false, has_speed = false;
    for (size_t i = 0; i < path->count && (placed->order->file_volume || placed->order->file_speed);
         i++) {
        has_e |= path->steps[i].kind == PATH_BEAD && path->steps[i].e_mm > 0;
        has_speed |= path->steps[i].kind == PATH_BEAD && path->steps[i].speed_mm_s > 0;
    }
    if (placed->order->file_speed && !has_speed)
        return error_at(error, path->file, 1, "--file-speed needs F words, and it has none");
    if (placed->order->file_volume && !has_e)
        return error_at(error, path->file, 1, "--file-volume needs E words, and it has none");
    if (placed->order->file_volume && !(path->mm3_per_e_mm > 0 || placed->order->filament_mm > 0))
        return error_at(error, path->file, 1,
                        "it names no filament diameter, so --file-volume needs --filament");
    return true;
}

static bool choose_layers(struct placed_part *placed, struct error *error)
{
    const struct part_order *order = placed->order;
    uint32_t count = placed->layered.layer_count;
    placed->first_layer = order->first_layer ? order->first_layer : 1;
    placed->last_layer = order->last_layer && order->last_layer < count ? order->last_layer : count;
    if (count == 0)
        return error_at(error, order->files[0], 1, "it has no bead to build");
    if (placed->first_layer > placed->last_layer)
        return error_set(error, "--layers: the part has layers 1 to %u", count);
    return true;
}

static bool span(struct placed_part *placed, struct path_measures *measures)
{
    struct layered_path *layered = &placed->layered;
    double height_mm = placed_part_process(placed, 0)->layer_height_mm;
    bool moved = false;
    if (!layered_path_split(layered, height_mm) || !layered_path_measure(layered, measures))
        return false;
    for (size_t file = 0; file < layered->file_count; file++)
        moved |= undo_offsets(&layered->paths[file], placed->setting->machine);
    return (!moved || layered_path_split(layered, height_mm)) &&
           stray_beads_find(layered, height_mm, placed->order->skip_strays, placed->preflight);
}

static bool search(struct placed_part *placed, struct path_measures *measures, struct error *error)
{
    for (size_t file = 0; file < placed->layered.file_count; file++)
        if (!check_file(placed, &placed->layered.paths[file], error))
            return false;
    if (!span(placed, measures))
        return no_memory(error);
    if (!choose_layers(placed, error) || !placed_part_assign(placed, error))
        return false;
    placed_part_place(placed);
    part_warn(placed);
    return true;
}

static bool make_plan(struct placed_part *placed, struct plan *plan)
{
    struct mixer_schedule schedule;
    bool made =
        mixer_schedule_plan(&schedule, placed) && bead_sequence_plan(plan, placed, &schedule);
    layered_path_free(&placed->layered);
    mixer_schedule_describe_mixer(plan, placed->setting);
    made = made && plan_measure(plan);
    if (made)
        mixer_schedule_check(&schedule, plan, placed->preflight);
    mixer_schedule_free(&schedule);
    return made;
}

static bool plan_files(struct part *part, const struct part_order *order,
                       const struct part_setting *setting, struct error *error)
{
    struct placed_part *placed = calloc(1, sizeof *placed);
    if (!placed)
        return no_memory(error);
    placed->order = order;
    placed->setting = setting;
    placed->preflight = &part->preflight;
    bool planned =
        gradient_read(&placed->gradient, order->gradient, error) && read_files(placed, part, error);
    if (planned && !part->plan.moves)
        planned = search(placed, &part->measures, error) &&
                  (make_plan(placed, &part->plan) || no_memory(error));
    gradient_free(&placed->gradient);
    layered_path_free(&placed->layered);
    free(placed);
    return planned;
}

static bool finish(struct part *part, const struct part_setting *setting)
{
    if (!preflight_space(&part->plan, setting, &part->preflight))
        return false;
    if (!plan_time_estimate(&part->plan, setting))
        return false;
    preflight_rams(&part->plan, setting, &part->preflight);
    preflight_printer(&part->plan, setting, &part->preflight);
    return true;
}

bool part_prepare(struct part *part, const struct part_order *order,
                  const struct part_setting *setting, struct error *error)
{
    memset(part, 0, sizeof *part);
    if (!check_order(order, setting, error))
        return false;
    const char *slash = strrchr(order->files[0], '/');
    text_printable(part->plan.name, NAME_BYTES, slash ? slash + 1 : order->files[0]);
    if (plan_files(part, order, setting, error) && (finish(part, setting) || no_memory(error)))
        return true;
    part_free(part);
    return false;
}

void part_free(struct part *part)
{
    plan_free(&part->plan);
}
