/* Screen 2's keys. */
#include "ui/manual/manual.h"

#include "engine/base/clock.h"
#include "ui/dialogs/menu.h"

/* Presses closer than this have piled up on the way. The engine needs two to see that a key is
 * held, and taking the rest one by one would keep the machine moving after the last. */
#define PILED_UP_S 0.015

/* Steps count from the usual one. */
static const double axis_steps_mm[] = {0.01, 0.1, 1, 10, 50};
static const double ram_steps_mm[] = {0.001, 0.01, 0.1, 1, 5};
enum { USUAL_STEP = 2 };

double manual_step_mm(const struct manual *manual, bool of_ram)
{
    return of_ram ? ram_steps_mm[USUAL_STEP + manual->ram_step]
                  : axis_steps_mm[USUAL_STEP + manual->axis_step];
}

static bool guided(const struct console *console, const void *state)
{
    (void)console;
    return ((const struct manual *)state)->guide;
}

static bool unguided(const struct console *console, const void *state)
{
    return !guided(console, state);
}

static bool may_jog(const struct console *console, const void *state)
{
    return unguided(console, state) || guide_jogs(console, state);
}

static bool on_axis(const struct console *console, const void *state)
{
    return unguided(console, state) && ((const struct manual *)state)->picked < AXES;
}

static bool on_ram(const struct console *console, const void *state)
{
    return unguided(console, state) && !on_axis(console, state);
}

static bool on_cell(const struct console *console, const void *state)
{
    return on_ram(console, state) &&
           machine_has_cell(console->host->machine, ((const struct manual *)state)->ram);
}

static bool with_mixer(const struct console *console, const void *state)
{
    return unguided(console, state) && machine_mixes(console->host->machine);
}

static void pick(struct console *console, void *state, int key)
{
    struct manual *manual = state;
    int count = AXES + console->host->machine->extruder.ram_count;
    manual->picked = (manual->picked + (key == PRESS_UP ? count - 1 : 1)) % count;
    if (manual->picked >= AXES)
        manual->ram = manual->picked - AXES;
}

static void change_step(struct console *console, void *state, int key)
{
    struct manual *manual = state;
    int *step = manual->picked < AXES ? &manual->axis_step : &manual->ram_step;
    int wanted = *step + (key == '-' ? -1 : 1);
    if (wanted >= -USUAL_STEP && wanted <= USUAL_STEP)
        *step = wanted;
    else
        console_say(console, "That is the %s step", key == '-' ? "finest" : "coarsest");
}

static void jog(struct console *console, void *state, int key)
{
    struct manual *manual = state;
    bool piled_up = key == manual->jog_key && clock_now_s() - manual->jogged_s < PILED_UP_S;
    manual->jog_repeats = piled_up ? manual->jog_repeats + 1 : 0;
    if (manual->jog_repeats > 1)
        return;
    bool of_ram = manual->picked >= AXES;
    console_ask(console, &(struct request){.kind = of_ram ? REQUEST_JOG_RAM : REQUEST_JOG,
                                           .axis = of_ram ? 0 : manual->picked,
                                           .ram = manual->ram,
                                           .value = (key == PRESS_LEFT ? -1 : 1) *
                                                    manual_step_mm(manual, of_ram)});
    manual->jog_key = key;
    manual->jogged_s = clock_now_s();
}

static void do_task(struct console *console, void *state, int key)
{
    static const struct {
        int key;
        enum request_kind kind;
        void (*open)(struct console *console, struct manual *manual);
    } tasks[] = {
        {'h', REQUEST_HOME, NULL},         {'k', REQUEST_PARK, NULL},
        {'z', REQUEST_ZERO, NULL},         {'u', REQUEST_UNLOAD, NULL},
        {'b', REQUEST_RETRACT, NULL},      {'f', REQUEST_CONTACT, NULL},
        {'o', .open = task_origin},        {'n', .open = task_nozzle_height},
        {'c', .open = task_calibrate},     {'p', .open = task_preload},
        {'g', .open = task_purge},         {'t', .open = task_temperatures},
        {'l', .open = guide_load_syringe}, {'m', .open = guide_measure_mixer},
    };
    for (size_t i = 0; i < COUNT_OF(tasks); i++)
        if (tasks[i].key == key && tasks[i].open)
            tasks[i].open(console, state);
        else if (tasks[i].key == key)
            task_post(console, state, tasks[i].kind);
}

static void take_task(struct console *console, void *context, size_t index, const char *label)
{
    (void)index;
    do_task(console, context, label[0]);
}

static void offer_tasks(struct console *console, void *state, int key)
{
    (void)key;
    struct menu *menu = menu_open(console, "What to do", take_task, state);
    for (const struct binding *binding = manual_screen.bindings; binding->act; binding++)
        if (binding->act == do_task && binding->help && binding_offered(binding, console, state))
            menu_add(menu, binding->label, "%s", binding->help);
}

static void poll(struct console *console, void *state)
{
    guide_poll(console, state);
}

#define IN_GUIDE "Esc leaves the guide first"
#define NO_RAM "That moves a ram: pick one with ↑↓ first, outside a guide"

static const struct binding bindings[] = {
    {.keys = {PRESS_ENTER},
     .label = "Enter",
     .word = "go",
     .help = "Do the picked step",
     .act = guide_go,
     .offered = guided},
    {.keys = {PRESS_UP, PRESS_DOWN},
     .label = "↑↓",
     .word = "another step",
     .help = "Repeat or skip a step",
     .act = guide_pick,
     .offered = guided},
    {.keys = {PRESS_LEFT, PRESS_RIGHT},
     .label = "←→",
     .word = "another ram",
     .help = "Begin again with another ram",
     .act = guide_turn,
     .offered = guide_can_turn},
    {.keys = {PRESS_ESCAPE},
     .label = "Esc",
     .word = "leave",
     .help = "End the step under way, else leave the guide",
     .act = guide_leave,
     .offered = guided},
    {.keys = {PRESS_UP, PRESS_DOWN, PRESS_TAB},
     .label = "↑↓",
     .word = "pick",
     .help = "Pick an axis or a ram",
     .act = pick,
     .offered = unguided},
    {.keys = {PRESS_LEFT, PRESS_RIGHT},
     .label = "←→",
     .word = "jog",
     .help = "Jog it by a step, or while the key is held; → pushes a ram",
     .act = jog,
     .offered = may_jog,
     .otherwise = IN_GUIDE},
    {.keys = {'+', '=', '-'},
     .label = "+ -",
     .word = "step",
     .help = "A coarser or finer step",
     .act = change_step,
     .offered = may_jog,
     .otherwise = IN_GUIDE},
    {.keys = {PRESS_ENTER},
     .label = "Enter",
     .word = "menu",
     .help = "List what can be done with it",
     .act = offer_tasks,
     .offered = unguided},
    {.keys = {'l'},
     .label = "l",
     .word = "syringe",
     .help = "Load or change a syringe, step by step",
     .act = do_task,
     .offered = unguided,
     .otherwise = IN_GUIDE},
    {.keys = {'h'},
     .label = "h",
     .word = "home",
     .help = "Home the gantry",
     .act = do_task,
     .offered = on_axis},
    {.keys = {'o'},
     .label = "o",
     .word = "origin",
     .help = "Set the work origin here",
     .act = do_task,
     .offered = on_axis},
    {.keys = {'n'},
     .label = "n",
     .word = "nozzle height",
     .help = "Set the nozzle's height above the bed",
     .act = do_task,
     .offered = on_axis},
    {.keys = {'k'},
     .label = "k",
     .word = "park",
     .help = "Park over the purge place",
     .act = do_task,
     .offered = on_axis},
    {.keys = {'z'},
     .label = "z",
     .word = "zero",
     .help = "Zero the load cell; refused under load",
     .act = do_task,
     .offered = on_cell},
    {.keys = {'g'},
     .label = "g",
     .word = "purge",
     .help = "Purge some paste",
     .act = do_task,
     .offered = on_ram},
    {.keys = {'p'},
     .label = "p",
     .word = "preload",
     .help = "Preload to a force",
     .act = do_task,
     .offered = on_ram},
    {.keys = {'c'},
     .label = "c",
     .word = "calibrate",
     .help = "Calibrate the load cell with a known force",
     .act = do_task,
     .offered = on_cell},
    {.keys = {'f'},
     .label = "f",
     .word = "find contact",
     .help = "Advance until the plunger meets the paste",
     .act = do_task,
     .offered = on_ram,
     .otherwise = NO_RAM},
    {.keys = {'b'},
     .label = "b",
     .word = "retract",
     .help = "Take the ram all the way back",
     .act = do_task,
     .offered = on_ram,
     .otherwise = NO_RAM},
    {.keys = {'m'},
     .label = "m",
     .word = "mixer",
     .help = "Measure the mixer's volume, step by step",
     .act = do_task,
     .offered = with_mixer},
    {.keys = {'u'},
     .label = "u",
     .word = "unload",
     .help = "End what is under way and unload the rams",
     .act = do_task,
     .offered = unguided,
     .otherwise = IN_GUIDE},
    {.keys = {'t'},
     .label = "t",
     .word = "temperatures",
     .help = "Change the temperatures' set points",
     .act = do_task,
     .offered = unguided,
     .otherwise = IN_GUIDE},
    {.keys = {'h', 'o', 'n', 'k', 'm', 'z', 'c'},
     .act = do_task,
     .offered = on_ram,
     .otherwise = IN_GUIDE},
    {.keys = {'z', 'g', 'p', 'c', 'm'}, .act = do_task, .offered = on_axis, .otherwise = IN_GUIDE},
    {.act = NULL},
};

const struct screen manual_screen = {
    .name = "Manual",
    .about =
        "Move the machine by hand, within its soft limits. Pick an axis for the gantry's keys, "
        "or a ram for those of its syringe and load cell.",
    .state_bytes = sizeof(struct manual),
    .bindings = bindings,
    .draw = panels_draw,
    .poll = poll,
};

/* A step that is under way keeps its guide. */
static void lead(struct console *console, int ram,
                 void (*begin)(struct console *console, struct manual *manual))
{
    struct manual *manual = console_show(console, &manual_screen);
    if (manual->running)
        return;
    manual->ram = ram;
    begin(console, manual);
}

void manual_load_syringe(struct console *console, int ram)
{
    lead(console, ram, guide_load_syringe);
}

void manual_preload(struct console *console, int ram)
{
    lead(console, ram, guide_preload);
}

void manual_zero_off_the_paste(struct console *console, int ram)
{
    lead(console, ram, guide_zero);
}

void manual_set_temperatures(struct console *console)
{
    task_temperatures(console, console_show(console, &manual_screen));
}
