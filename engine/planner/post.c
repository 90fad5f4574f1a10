#include "engine/planner/post.h"

#include "engine/preflight/planned_moves.h"
#include "engine/printer/move_lines.h"
#include "engine/setup/fit_origin.h"
#include "engine/textfile/text.h"

#include <stdlib.h>

struct post {
    FILE *file;
    const struct plan *plan;
    const struct machine *machine;
    struct planned_moves planned;
    struct move_writer writer;
    struct gcode_lines lines;
};

static void put_lines(struct post *post, const char *prefix)
{
    for (int i = 0; i < post->lines.count; i++)
        fprintf(post->file, "%s%s\n", prefix, post->lines.text[i]);
}

static void put_text(FILE *file, const char *label, const char *text)
{
    char printable[sizeof(struct fit_origin)];
    text_printable(printable, sizeof printable, text);
    fprintf(file, "; %s: %s\n", label, printable);
}

/* Of the layers that the plan leaves out, and builds on. */
static double part_top_mm(const struct plan *plan)
{
    return plan->layer_count ? plan->layers[0].top_mm : 0;
}

static void put_head(struct post *post, const struct part_setting *setting)
{
    FILE *file = post->file;
    enum firmware firmware = machine_firmware(post->machine);
    fprintf(file, "; Written by fef post for %s. It takes about %.0f min.\n",
            dialect_name(firmware == FIRMWARE_NONE ? FIRMWARE_MARLIN : firmware),
            ceil(post->plan->time_s / 60));
    put_text(file, "Part", post->plan->name);
    put_text(file, "Machine", post->machine->name);
    for (int ram = 0; ram < MAX_RAMS && setting->contents[ram].used; ram++) {
        put_text(file, "Batch", setting->contents[ram].recipe.batch);
        put_text(file, "It has", fit_origin(&setting->contents[ram].fit).text);
    }
    fputs(part_top_mm(post->plan) > 0
              ? "; It builds on a part, so it does not home. The printer must still be homed.\n"
              : "; It homes, so the bed must be empty.\n",
          file);
    fputs("; Each ram must just touch its plunger.\n"
          "; Leave the printer's speed and flow at 100 %: the strokes are timed.\n"
          "; Nothing watches the force, so a bubble or a clog goes unseen.\n",
          file);
}

static void put_segment(struct post *post, const struct segment *segment)
{
    move_writer_lines(&post->writer, segment, &post->lines);
    put_lines(post, "");
}

/* Homing may leave the nozzle anywhere, so it goes up before it goes across. Over a part there is
 * no homing, as that would drive the nozzle down through it. */
static void put_way_in(struct post *post, const double start_mm[AXES], double part_top_mm)
{
    dialect_by_hand(post->machine, &post->lines);
    put_lines(post, "; ");
    dialect_setup(post->machine, &post->lines);
    put_lines(post, "");
    if (!(part_top_mm > 0))
        fputs("G28 X Y Z\n", post->file);
    const struct gantry_spec *gantry = &post->machine->gantry;
    double clear_mm =
        fmin(fmax(start_mm[AXIS_Z], part_top_mm) + gantry->clearance_mm, gantry->travel_mm[AXIS_Z]);
    double z_mm_s = fmin(gantry->travel_speed_mm_s, profile_limits(gantry).speed_mm_s[AXIS_Z]);
    fprintf(post->file, "G1 Z%.3f F%.0f\nG1 X%.3f Y%.3f F%.0f\nG1 Z%.3f F%.0f\n", clear_mm,
            60 * z_mm_s, start_mm[AXIS_X], start_mm[AXIS_Y], 60 * gantry->travel_speed_mm_s,
            start_mm[AXIS_Z], 60 * z_mm_s);
    move_writer_start(&post->writer, post->machine, start_mm);
}

static void put_end(struct post *post)
{
    move_writer_finish(&post->writer, &post->lines);
    put_lines(post, "");
    fputs("M400\n", post->file);
}

static void put_way_out(struct post *post)
{
    const struct gantry_spec *gantry = &post->machine->gantry;
    struct segment up = {.speed_mm_s = fmin(gantry->travel_speed_mm_s,
                                            post->planned.moves.limits.speed_mm_s[AXIS_Z])};
    point_copy(post->writer.at_mm, up.to_mm);
    up.to_mm[AXIS_Z] = clamp(post->plan->max_mm[AXIS_Z] + gantry->clearance_mm, up.to_mm[AXIS_Z],
                             gantry->travel_mm[AXIS_Z]);
    put_segment(post, &up);
    put_end(post);
}

bool post_write(FILE *file, const struct plan *plan, const struct part_setting *setting)
{
    struct post *post = calloc(1, sizeof *post);
    if (!post)
        return false;
    post->file = file;
    post->plan = plan;
    post->machine = setting->machine;
    planned_moves_start(&post->planned, plan, setting);
    put_head(post, setting);
    put_way_in(post, plan->start_mm, part_top_mm(plan));
    struct segment segment;
    for (uint32_t layer = 0; planned_moves_next(&post->planned, &segment);) {
        if (segment.move != NO_MOVE && plan->moves[segment.move].layer > layer)
            fprintf(file, "; Layer %u\n", layer = plan->moves[segment.move].layer);
        put_segment(post, &segment);
    }
    put_way_out(post);
    free(post);
    return true;
}

bool post_write_segments(FILE *file, const struct machine *machine, const struct segment *segments,
                         size_t count)
{
    struct post *post = calloc(1, sizeof *post);
    if (!post)
        return false;
    post->file = file;
    post->machine = machine;
    fputs("; Leave the printer's speed and flow at 100 %.\n", file);
    put_way_in(post, segments[0].to_mm, 0);
    for (size_t i = 1; i < count; i++)
        put_segment(post, &segments[i]);
    put_end(post);
    free(post);
    return true;
}
