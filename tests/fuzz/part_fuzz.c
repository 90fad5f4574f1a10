/* The whole planner, and with it the reader of finished plans. The first line is the gradient, the
 * input's length picks the machine and options, and a form feed starts a second file. */
#include "engine/planner/plan_text.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"

#include <stdlib.h>
#include <string.h>

/* Longer parts only make the fuzzer slow. */
#define MAX_BEAD_MM 2e4

static struct {
    struct machine machine;
    struct ram_contents contents[MAX_RAMS];
    struct memory memory;
} benches[2];

static struct part_setting setting_of(size_t index)
{
    struct machine *machine = &benches[index].machine;
    struct ram_contents *contents = benches[index].contents;
    struct error error;
    if (!contents[0].used && machine_read(machine, index ? "support" : "mixer", NULL, &error)) {
        for (int ram = 0; ram < MAX_RAMS; ram++) {
            contents[ram].used = recipe_read(&contents[ram].recipe,
                                             machine->extruder.rams[ram].recipe, NULL, &error);
            contents[ram].fit.paste = machine_paste(machine, ram, contents[ram].recipe.material);
        }
        memory_init(&benches[index].memory, machine);
    }
    return (struct part_setting){machine, contents, &benches[index].memory, NULL, NULL};
}

static bool is_small(const char *text)
{
    static struct toolpath path;
    struct error error;
    bool small = toolpath_parse(&path, "fuzz", text, strlen(text), &error) &&
                 path.measures.bead_mm < MAX_BEAD_MM;
    toolpath_free(&path);
    return small;
}

/* Whatever may be built must also come back from the store. */
static void check_plan(const struct plan *plan)
{
    struct plan back;
    struct error error;
    size_t size;
    void *bytes = plan_to_bytes(plan, &size);
    if (!bytes || !plan_from_bytes(&back, bytes, size, &error))
        abort();
    plan_free(&back);
    free(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static struct part part;
    static struct part_order order;
    struct error error;
    struct part_setting setting = setting_of(size % 3 == 0);
    char *text = strndup((const char *)bytes, size), *rest = text;
    const char *gradient = strsep(&rest, "\n");
    order = (struct part_order){.center = size & 1,
                                .skip_strays = size & 2,
                                .file_volume = size % 7 == 0,
                                .file_speed = size % 11 == 0,
                                .first_layer = size % 13 == 0 ? 2 : 0};
    if (gradient && strchr(gradient, ':') && !strchr(gradient, '/'))
        snprintf(order.gradient, sizeof order.gradient, "%s", gradient);
    bool small = true;
    for (; rest && small && order.file_count < 2; order.file_count++)
        small = is_small(order.texts[order.file_count] = strsep(&rest, "\f"));
    if (small && part_prepare(&part, &order, &setting, &error)) {
        if (preflight_passed(&part.preflight))
            check_plan(&part.plan);
        part_free(&part);
    }
    free(text);
    return 0;
}
