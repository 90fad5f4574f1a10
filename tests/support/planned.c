#include "tests/support/planned.h"

#include "engine/textfile/text.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"
#include "tests/support/test.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { FILES = 4, TEXT_BYTES = 1 << 20 };

static struct planned only;
static char texts[FILES][TEXT_BYTES];
static size_t used;

struct planned *planned_on(const char *machine)
{
    struct planned *planned = &only;
    part_free(&planned->part);
    memset(planned, 0, sizeof *planned);
    ck_assert(machine_read(&planned->machine, machine, NULL, &planned->error));
    for (int ram = 0; ram < planned->machine.extruder.ram_count; ram++) {
        struct ram_contents *content = &planned->contents[ram];
        content->used = recipe_read(&content->recipe, planned->machine.extruder.rams[ram].recipe,
                                    NULL, &planned->error);
        content->fit.paste = machine_paste(&planned->machine, ram, content->recipe.material);
    }
    memory_init(&planned->memory, &planned->machine);
    planned->setting = (struct part_setting){
        .machine = &planned->machine, .contents = planned->contents, .memory = &planned->memory};
    planned_file(planned);
    return planned;
}

void planned_file(struct planned *planned)
{
    size_t file = planned->order.file_count++;
    ck_assert_uint_lt(file, FILES);
    snprintf(planned->order.files[file], PATH_BYTES, "part%zu.gcode", file + 1);
    planned->order.texts[file] = texts[file];
    texts[file][used = 0] = '\0';
}

void planned_add(struct planned *planned, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    used += (size_t)vsnprintf(texts[planned->order.file_count - 1] + used, TEXT_BYTES - used,
                              format, arguments);
    va_end(arguments);
    if (used >= TEXT_BYTES)
        ck_abort_msg("the G-code is too long");
}

void planned_block(struct planned *planned, double x_mm, double y_mm, double length_mm, int lines,
                   int layers)
{
    for (int layer = 1; layer <= layers; layer++) {
        planned_add(planned, "G0 X%g Y%g Z%g\n", x_mm, y_mm,
                    layer * planned->contents[0].recipe.process.layer_height_mm);
        for (int line = 0; line < lines; line++)
            planned_add(planned, "G1 Y%g\nG1 X%g\n", y_mm + 1.1 * line,
                        line % 2 ? x_mm : x_mm + length_mm);
    }
}

void planned_scribble(struct planned *planned, struct rng *rng, int tools)
{
    for (int bead = 0; bead < 30; bead++) {
        double x_mm = rng_uniform(rng, 100, 130), y_mm = rng_uniform(rng, 100, 130);
        double z_mm = rng_uniform(rng, 5, 9);
        planned_add(planned, "T%d\nG0 X%.3f Y%.3f Z%.3f\n", (int)rng_uniform(rng, 0, tools), x_mm,
                    y_mm, z_mm);
        for (int move = 0; move < 20; move++) {
            double reach_mm = move == 0 ? 3 : rng_next(rng) % 2 ? 0.05 : 2;
            planned_add(planned, "G1 X%.4f", x_mm += rng_uniform(rng, 0.1, 1) * reach_mm);
            planned_add(planned, " Y%.4f", y_mm += rng_uniform(rng, -1, 1) * reach_mm);
            planned_add(planned, " Z%.4f\n", z_mm += rng_uniform(rng, -0.1, 0.1) * reach_mm);
        }
        if (bead % 7 == 3)
            planned_add(planned, "G4 S%d\n", bead);
    }
}

bool planned_try(struct planned *planned, const char *gradient)
{
    part_free(&planned->part);
    text_copy(planned->order.gradient, sizeof planned->order.gradient, gradient);
    return part_prepare(&planned->part, &planned->order, &planned->setting, &planned->error);
}

const struct plan *planned_plan(struct planned *planned, const char *gradient)
{
    ck_assert_msg(planned_try(planned, gradient), "%s", planned->error.text);
    const struct preflight *preflight = &planned->part.preflight;
    ck_assert_msg(preflight_passed(preflight), "%s", preflight->problems.text[0]);
    return &planned->part.plan;
}

bool planned_says(const struct remarks *remarks, const char *words)
{
    for (size_t i = 0; i < remarks->count; i++)
        if (strstr(remarks->text[i], words))
            return true;
    return false;
}

size_t planned_count(const struct plan *plan, enum move_kind kind)
{
    size_t count = 0;
    for (size_t i = 0; i < plan->count; i++)
        count += plan->moves[i].kind == kind;
    return count;
}
