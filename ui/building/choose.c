/* The dialogs that choose the next part and its options. */
#include "ui/building/build.h"

#include "engine/control/controllers.h"
#include "engine/textfile/text.h"
#include "ui/dialogs/file_picker.h"
#include "ui/dialogs/form.h"
#include "ui/dialogs/menu.h"

#include <string.h>

#define MAX_SIZE_MM 2000.0
#define MAX_COUNT 1000.0
#define MAX_LAYER 1e6

static const struct gradient_offer {
    const char *label, *example;
    int mixed_pastes; /* that it takes through one nozzle; 0 if separate nozzles will do */
} gradients[] = {
    {"None", "", 0},
    {"By height, in steps", "z:0,50,100", 2},
    {"By height, smooth", "z:0..100", 2},
    {"From given layers", "layer:0,50@4,100@8", 2},
    {"Along X, in steps of 25 %", "x:0..100,step=25", 2},
    {"Along Y, in steps of 25 %", "y:0..100,step=25", 2},
    {"Along the path", "path:0,50,100", 2},
    {"Radial, about an axis", "radial:0,50,100", 2},
    {"Radial, about a point", "sphere:0,50,100", 2},
    {"Three pastes", "z:100/0/0,0/100/0,0/0/100", 3},
    {"One mix for each file", "splice:0,100", 0},
    {"One mix for each tool", "tool:0,100", 0},
};

#define FROM_FILE "From a file"

static struct choice *begin_draft(struct build_view *view)
{
    view->next.draft.choice = view->next.choice;
    return &view->next.draft.choice;
}

static bool plan_draft(struct console *console, void *context, struct error *error)
{
    struct build_view *view = context;
    return next_plan(console, view, &view->next.draft.choice, error);
}

/* The options that belong to one part do not carry over to the next. */
static struct choice *begin_part(struct build_view *view, const char *name)
{
    const struct choice *last = &view->next.choice;
    struct choice *choice = &view->next.draft.choice;
    *choice = (struct choice){.controller = last->controller,
                              .order = {.file_count = 1, .center = last->order.center}};
    text_copy(choice->order.files[0], PATH_BYTES, name);
    view->next.layer = 1;
    return choice;
}

static bool has_part(struct console *console, const struct build_view *view)
{
    if (!view->next.choice.order.file_count)
        console_refuse(console, "Choose a part first: o opens a file, and t makes a test shape");
    return view->next.choice.order.file_count;
}

static bool take_file(struct console *console, void *context, const char *path, struct error *error)
{
    begin_part(context, path);
    return plan_draft(console, context, error);
}

void choose_file(struct console *console, void *state, int key)
{
    (void)key;
    if (machine_follows(console->host->machine))
        console_refuse(console, "An outside controller moves this gantry and holds the part");
    else if (next_has_recipe(console))
        file_picker_open(console, "Open G-code, or a table of X, Y, Z and flags", take_file, state);
}

static bool take_further_file(struct console *console, void *context, const char *path,
                              struct error *error)
{
    struct part_order *order = &begin_draft(context)->order;
    if (order->file_count == MAX_PART_FILES)
        return error_set(error, "a part can be made of at most %d files", MAX_PART_FILES);
    text_copy(order->files[order->file_count++], PATH_BYTES, path);
    return plan_draft(console, context, error);
}

void choose_further_file(struct console *console, void *state, int key)
{
    (void)key;
    if (has_part(console, state))
        file_picker_open(console, "Add the support, or a file to splice in", take_further_file,
                         state);
}

static void take_shape(struct console *console, void *context, size_t index, const char *label)
{
    struct choice *choice = begin_part(context, label);
    choice->shape = &shapes[index];
    struct form *form = form_open(console, label, plan_draft, context);
    form_explain(form, "%s", choice->shape->summary);
    for (int size = 0; size < SHAPE_SIZES; size++) {
        bool counted = size == SHAPE_COUNT || size == SHAPE_WALLS;
        choice->sizes[size] = choice->shape->sizes[size];
        if (choice->sizes[size] > 0)
            form_add(form, &(struct form_field){.label = shape_size_names[size],
                                                .unit = counted ? "" : "mm",
                                                .number = &choice->sizes[size],
                                                .low = counted ? 1 : 0.1,
                                                .high = counted ? MAX_COUNT : MAX_SIZE_MM,
                                                .whole = counted});
    }
}

void choose_shape(struct console *console, void *state, int key)
{
    (void)key;
    if (!next_has_recipe(console))
        return;
    struct menu *menu = menu_open(console, "Test shape", take_shape, state);
    for (const struct shape *shape = shapes; shape->name; shape++)
        menu_add(menu, shape->name, "%s", shape->summary);
}

static bool take_options(struct console *console, void *context, struct error *error)
{
    struct draft_choice *draft = &((struct build_view *)context)->next.draft;
    struct part_order *order = &draft->choice.order;
    if (draft->first_layer > draft->last_layer)
        return error_set(error, "the last layer comes before the first");
    order->center = draft->center;
    order->skip_strays = draft->skip_strays;
    order->file_speed = draft->file_speed;
    order->file_volume = draft->file_volume;
    order->filament_mm = isnan(draft->filament_mm) ? 0 : draft->filament_mm;
    order->first_layer = isnan(draft->first_layer) ? 0 : (uint32_t)draft->first_layer;
    order->last_layer = isnan(draft->last_layer) ? 0 : (uint32_t)draft->last_layer;
    for (int axis = 0; axis < AXES; axis++)
        order->scale[axis] = draft->scale_pct[axis] == 100 ? 0 : draft->scale_pct[axis] / 100;
    draft->choice.shrinkage = draft->shrinkage;
    return plan_draft(console, context, error);
}

static void fill_draft(struct draft_choice *draft)
{
    const struct part_order *order = &draft->choice.order;
    draft->center = order->center;
    draft->skip_strays = order->skip_strays;
    draft->file_speed = order->file_speed;
    draft->file_volume = order->file_volume;
    draft->filament_mm = order->filament_mm > 0 ? order->filament_mm : NAN;
    draft->first_layer = order->first_layer ? (double)order->first_layer : NAN;
    draft->last_layer = order->last_layer ? (double)order->last_layer : NAN;
    for (int axis = 0; axis < AXES; axis++)
        draft->scale_pct[axis] = order->scale[axis] > 0 ? 100 * order->scale[axis] : 100;
    draft->shrinkage = draft->choice.shrinkage;
    draft->controller_names[0] = "the recipe's";
    for (size_t i = 0; controllers[i] && i + 2 < MAX_CONTROLLER_CHOICES; i++)
        draft->controller_names[i + 1] = controllers[i]->name;
}

static void add_options(struct form *form, struct draft_choice *draft)
{
    static const char *const sources[] = {"the recipe", "the file", NULL};
    static const char *const scales[AXES] = {"Scale X", "Scale Y", "Scale Z"};
    const struct form_field fields[] = {
        {.label = "Centre on the bed",
         .choice = &draft->center,
         .choices = form_no_yes,
         .help = "Otherwise the file's 0, 0 lies at the work origin"},
        {.label = "First layer",
         .number = &draft->first_layer,
         .low = 1,
         .high = MAX_LAYER,
         .whole = true,
         .optional = true,
         .help = "Leaves out those below"},
        {.label = "Last layer",
         .number = &draft->last_layer,
         .low = 1,
         .high = MAX_LAYER,
         .whole = true,
         .optional = true,
         .help = "Leaves out those above"},
        {.label = "Controller",
         .choice = &draft->choice.controller,
         .choices = draft->controller_names},
        {.label = "Skip extra beads",
         .choice = &draft->skip_strays,
         .choices = form_no_yes,
         .help = "A slicer's purge line, and beads in mid-air"},
        {.label = "Table speed from", .choice = &draft->file_speed, .choices = sources},
        {.label = "Bead volume from", .choice = &draft->file_volume, .choices = sources},
        {.label = "Filament diameter",
         .unit = "mm",
         .number = &draft->filament_mm,
         .low = 0.1,
         .high = 100,
         .optional = true,
         .help = "For the file's volume, if it names none"},
        {.label = "Make up for shrinkage",
         .choice = &draft->shrinkage,
         .choices = form_no_yes,
         .help = "Enlarge it by what this batch's measured parts lost in firing"},
    };
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        form_add(form, &fields[i]);
    for (int axis = 0; axis < AXES; axis++)
        form_add(form, &(struct form_field){.label = scales[axis],
                                            .unit = "%",
                                            .number = &draft->scale_pct[axis],
                                            .low = 100 * MIN_SCALE,
                                            .high = 100 * MAX_SCALE});
}

void choose_options(struct console *console, void *state, int key)
{
    (void)key;
    struct build_view *view = state;
    if (!has_part(console, view))
        return;
    begin_draft(view);
    fill_draft(&view->next.draft);
    add_options(form_open(console, "Options", take_options, view), &view->next.draft);
}

void choose_centring(struct console *console, void *state, int key)
{
    (void)key;
    struct error error;
    if (!has_part(console, state))
        return;
    struct part_order *order = &begin_draft(state)->order;
    order->center = !order->center;
    if (!plan_draft(console, state, &error))
        console_refuse(console, "%s", error.text);
}

static bool take_gradient_file(struct console *console, void *context, const char *path,
                               struct error *error)
{
    text_copy(begin_draft(context)->order.gradient, PATH_BYTES, path);
    return plan_draft(console, context, error);
}

static void edit_gradient(struct console *console, struct build_view *view)
{
    struct form *form = form_open(console, "Gradient", plan_draft, view);
    form_explain(
        form,
        "A number is the %% of paste 2, and 20/30/50 gives all three pastes. A list makes equal "
        "sections; 50@12 starts one at 12 mm or layer 12, 0..100 is a ramp, and 100pure purges "
        "if need be.");
    form_add(form, &(struct form_field){.label = "Gradient",
                                        .text = view->next.draft.choice.order.gradient,
                                        .text_bytes = PATH_BYTES,
                                        .optional = true});
}

static void take_gradient(struct console *console, void *context, size_t index, const char *label)
{
    (void)index;
    struct error error;
    char *gradient = begin_draft(context)->order.gradient;
    for (size_t i = 0; i < COUNT_OF(gradients); i++)
        if (strcmp(label, gradients[i].label) == 0)
            text_copy(gradient, PATH_BYTES, gradients[i].example);
    if (strcmp(label, FROM_FILE) == 0)
        file_picker_open(console, "Open a gradient, or a table of points", take_gradient_file,
                         context);
    else if (gradient[0])
        edit_gradient(console, context);
    else if (!plan_draft(console, context, &error))
        console_refuse(console, "%s", error.text);
}

/* Only those that the machine can make with the pastes that it holds. */
void choose_gradient(struct console *console, void *state, int key)
{
    (void)key;
    const struct build_view *view = state;
    const struct machine *machine = console->host->machine;
    const char *present = view->next.choice.order.gradient;
    if (console_rams_used(console) < 2 && !present[0]) {
        console_refuse(console, "A gradient takes two pastes, and %s",
                       machine->extruder.ram_count < 2 ? "this machine has one ram"
                                                       : "ram 2 has none; 3 Recipes assigns one");
        return;
    }
    struct menu *menu =
        menu_open(console, machine_mixes(machine) ? "Gradient" : "Pastes, with no mixer",
                  take_gradient, state);
    int mixed_pastes = machine_mixes(machine) ? console_rams_used(console) : 0;
    size_t count = 0;
    for (const struct gradient_offer *offer = gradients; offer < gradients + COUNT_OF(gradients);
         offer++)
        if (offer->mixed_pastes <= mixed_pastes) {
            menu_add(menu, offer->label, "%s", offer->example);
            count++;
        }
    menu_add(menu, FROM_FILE, "a gradient, or a table of points");
    if (present[0])
        menu_add(menu, "Edit the present one", "%s", present);
    menu_pick(menu, present[0] ? count + 1 : 1);
}
