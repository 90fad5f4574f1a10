#include "engine/shapes/shape.h"
#include "src/cli/cli.h"
#include "src/options/setup.h"

#include <stdlib.h>

#define MIN_SIZE 0.01

static const struct cli_option shape_options[] = {
    {"length", "MM", "The size along X of a part, or of each line or dash"},
    {"width", "MM", "The size along Y of a bar or a bridge"},
    {"height", "MM", "The height, rounded to whole layers"},
    {"diameter", "MM", "The diameter of a cylinder, or of an ogive's base"},
    {"gap", "MM", "The gap between lines or dashes"},
    {"count", "N", "How many lines or dashes"},
    {"walls", "N", "Beads side by side; a large number makes the shape solid"},
    {0},
};

static void print_shapes(void)
{
    for (const struct shape *shape = shapes; shape->name; shape++) {
        cli_print("%-9s %s\n%9s", shape->name, shape->summary, "");
        for (int i = 0; i < SHAPE_SIZES; i++)
            if (shape->sizes[i] != 0)
                cli_print(" --%s %g", shape_size_names[i], shape->sizes[i]);
        cli_print("\n");
    }
}

static void print_shapes_json(void)
{
    json_t *list = json_array();
    for (const struct shape *shape = shapes; shape->name; shape++) {
        json_t *sizes = json_object();
        for (int i = 0; i < SHAPE_SIZES; i++)
            if (shape->sizes[i] != 0)
                json_object_set_new(sizes, shape_size_names[i], json_real(shape->sizes[i]));
        json_array_append_new(list, json_pack("{ss ss so}", "name", shape->name, "summary",
                                              shape->summary, "sizes", sizes));
    }
    cli_print_json(json_pack("{so}", "shapes", list));
}

static bool write_json(const struct shape *shape, const double sizes[SHAPE_SIZES],
                       const struct setup *setup, struct error *error)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return error_set(error, "out of memory");
    bool written =
        shape_write(out, shape, sizes, &setup->machine, &setup->contents[0].recipe.process, error);
    if (fclose(out) != 0)
        written = error_set(error, "out of memory");
    if (written)
        cli_print_json(json_pack("{ss ss}", "shape", shape->name, "gcode", text));
    free(text);
    return written;
}

static bool write_shape(const struct cli *cli, struct error *error)
{
    static struct setup setup;
    double sizes[SHAPE_SIZES] = {0};
    const struct shape *shape = shape_find(cli->words[0], error);
    for (int i = 0; shape && i < SHAPE_SIZES; i++)
        if (!cli_number(cli, shape_size_names[i], MIN_SIZE, SHAPE_MAX_SIZE, &sizes[i], error))
            return false;
    if (!shape || !setup_peek(&setup, cli, SETUP_ALUMINA, error))
        return false;
    const struct process *process = &setup.contents[0].recipe.process;
    bool written = cli_flag(cli, "json")
                       ? write_json(shape, sizes, &setup, error)
                       : shape_write(stdout, shape, sizes, &setup.machine, process, error);
    setup_free(&setup);
    return written;
}

static int run_shape(const struct cli *cli)
{
    struct error error;
    if (cli->word_count > 1)
        return cli_usage(cli, "name one shape");
    if (cli->word_count == 1)
        return write_shape(cli, &error) ? EXIT_DONE : cli_fail(EXIT_USAGE, &error);
    if (cli_flag(cli, "json"))
        print_shapes_json();
    else
        print_shapes();
    return EXIT_DONE;
}

const struct command shape_command = {
    .name = "shape",
    .usage = "[lines|dashes|bar|square|cylinder|ogive|bridge]",
    .summary = "Write a test part as G-code, or list the shapes",
    .example = "fef shape bar --length 40 --width 12 > bar.gcode",
    .options = {shape_options},
    .run = run_shape,
};
