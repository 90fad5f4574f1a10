/* Screen 1's keys, and the turn from one of its views to the other. */
#include "ui/building/build.h"

#include "ui/dialogs/confirm.h"
#include "ui/dialogs/form.h"
#include "ui/traces.h"

#define NUDGE_PCT 1.0
#define NUDGE_SPEED_PCT 5.0
#define NUDGE_Z_MM 0.02

enum { LAYERS_PER_PAGE = 10 };

static bool watching(const struct console *console, const void *state)
{
    (void)console;
    return ((const struct build_view *)state)->watching;
}

static bool planning(const struct console *console, const void *state)
{
    return !watching(console, state);
}

static bool building(const struct console *console, const void *state)
{
    (void)state;
    return snapshot_has_build(&console->snapshot);
}

static bool steering(const struct console *console, const void *state)
{
    return building(console, state) && watching(console, state);
}

static bool running(const struct console *console, const void *state)
{
    return building(console, state) && console->snapshot.state == STATE_BUILDING;
}

static bool held(const struct console *console, const void *state)
{
    return building(console, state) && !running(console, state);
}

static bool resting(const struct console *console, const void *state)
{
    return !building(console, state);
}

static bool previewing(const struct console *console, const void *state)
{
    return planning(console, state) && ((const struct build_view *)state)->next.part;
}

static bool following(const struct console *console, const void *state)
{
    (void)state;
    return machine_follows(console->host->machine);
}

static bool can_start(const struct console *console, const void *state)
{
    return previewing(console, state) || (planning(console, state) && following(console, state));
}

static bool can_choose(const struct console *console, const void *state)
{
    return !steering(console, state) && !following(console, state);
}

static bool can_combine(const struct console *console, const void *state)
{
    return previewing(console, state) && console->host->machine->extruder.ram_count > 1;
}

static bool can_watch(const struct console *console, const void *state)
{
    return planning(console, state) && console->snapshot.build;
}

static bool finished(const struct console *console, const void *state)
{
    return watching(console, state) && resting(console, state);
}

static void enter(struct console *console, void *state)
{
    struct build_view *view = state;
    if (building(console, state))
        view->watching = true;
    if (!view->watching && view->next.part)
        next_refresh(console, view);
    checklist_pick_missing(console, &view->next);
    if (!view->begun && !view->watching && console->host->worker)
        resume_offer_interrupted(console);
    view->begun = true;
}

static void poll(struct console *console, void *state)
{
    struct build_view *view = state;
    checklist_follow(console, &view->next);
    live_poll(console, &view->live);
}

static void take(struct console *console, void *state, const struct record *record)
{
    live_take(&((struct build_view *)state)->live, record,
              machine_period_s(console->host->machine));
}

static void draw(struct console *console, void *state, struct area area)
{
    struct build_view *view = state;
    if (view->watching)
        live_draw(console, &view->live, area);
    else
        preview_draw(console, &view->next, area);
}

static void release(struct console *console, void *state)
{
    (void)console;
    next_drop_plan(&((struct build_view *)state)->next);
}

static void turn_view(struct console *console, void *state, int key)
{
    (void)key;
    struct build_view *view = state;
    view->watching = !view->watching;
    if (!view->watching && !(view->next.part && building(console, state)))
        next_refresh(console, view);
    checklist_pick_missing(console, &view->next);
}

static void pick_item(struct console *console, void *state, int key)
{
    (void)console;
    list_key(&((struct build_view *)state)->next.checklist, key);
}

static void step_layer(struct console *console, void *state, int key)
{
    (void)console;
    struct next_part *next = &((struct build_view *)state)->next;
    struct list layers = {
        .count = next->part->plan.layer_count, .at = next->layer - 1, .page = LAYERS_PER_PAGE};
    list_key(&layers, key == PRESS_LEFT ? PRESS_UP : key == PRESS_RIGHT ? PRESS_DOWN : key);
    next->layer = (uint32_t)layers.at + 1;
}

static void pause_or_resume(struct console *console, void *state, int key)
{
    (void)state;
    if (key == 'p' || !resume_needs_height(console))
        console_ask(console,
                    &(struct request){.kind = key == 'p' ? REQUEST_PAUSE : REQUEST_RESUME});
}

static void abort_build(struct console *console, void *context)
{
    (void)context;
    console_ask(console, &(struct request){.kind = REQUEST_ABORT});
}

static void ask_to_abort(struct console *console, void *state, int key)
{
    (void)state, (void)key;
    confirm_open(console, "Abort", abort_build, NULL,
                 "Abort build %lld? The rams unload, and the build can be resumed later.",
                 (long long)console->snapshot.build);
}

static bool post_overrides(struct console *console, void *context, struct error *error)
{
    const struct overrides *overrides = context;
    return console_post(
        console, &(struct request){.kind = REQUEST_OVERRIDE, .overrides = *overrides}, error);
}

static void edit_overrides(struct console *console, void *state, int key)
{
    (void)key;
    struct overrides *overrides = &((struct build_view *)state)->live.overrides;
    *overrides = console->snapshot.progress.overrides;
    struct form *form = form_open(console, "Overrides", post_overrides, overrides);
    form_add(form, &(struct form_field){.label = "Flow",
                                        .unit = "%",
                                        .help = "Paste for each mm of bead",
                                        .number = &overrides->flow_pct,
                                        .low = MIN_OVERRIDE_PCT,
                                        .high = MAX_OVERRIDE_PCT});
    form_add(form, &(struct form_field){.label = "Speed",
                                        .unit = "%",
                                        .help = "Of the table; the bead stays the same",
                                        .number = &overrides->speed_pct,
                                        .low = MIN_OVERRIDE_PCT,
                                        .high = MAX_OVERRIDE_PCT});
    form_add(form, &(struct form_field){.label = "Z",
                                        .unit = "mm",
                                        .help = "Above 0 lifts the nozzle",
                                        .number = &overrides->z_mm,
                                        .low = -MAX_OVERRIDE_Z_MM,
                                        .high = MAX_OVERRIDE_Z_MM});
}

static void nudge(struct console *console, void *state, int key)
{
    (void)state;
    struct request request = {.kind = REQUEST_OVERRIDE,
                              .overrides = console->snapshot.progress.overrides};
    request.overrides.flow_pct += NUDGE_PCT * ((key == ']') - (key == '['));
    request.overrides.speed_pct += NUDGE_SPEED_PCT * ((key == '>') - (key == '<'));
    double z_mm = request.overrides.z_mm + NUDGE_Z_MM * ((key == ')') - (key == '('));
    request.overrides.z_mm = round(z_mm * 1e6) / 1e6;
    console_ask(console, &request);
}

static void zoom(struct console *console, void *state, int key)
{
    (void)state;
    if (!traces_zoom(console->traces, key == '-' ? -1 : 1))
        console_say(console, "That is the %s span", key == '-' ? "longest" : "shortest");
}

static void freeze(struct console *console, void *state, int key)
{
    (void)state, (void)key;
    if (!traces_freeze(console->traces, !traces_frozen(console->traces)))
        console_refuse(console, "There is not enough memory to freeze the traces");
}

static bool watching_several(const struct console *console, const void *state)
{
    return watching(console, state) && console_rams_used(console) > 1;
}

static void show_next_ram(struct console *console, void *state, int key)
{
    (void)key;
    struct live *live = &((struct build_view *)state)->live;
    live->shown_ram = (live->shown_ram + 1) % (console_rams_used(console) + 1);
    if (live->shown_ram)
        console_say(console, "The traces, τ and K are those of ram %d", live->shown_ram);
    else
        console_say(console, "The traces, τ and K follow the ram that does most of the work");
}

/* The one that has least to spare. */
static void change_syringe(struct console *console, void *state, int key)
{
    (void)state, (void)key;
    int emptiest = 0;
    double least_ml = INFINITY;
    for (int ram = 0; ram < console_rams_used(console); ram++) {
        double left_ml = console->snapshot.sample.rams[ram].paste_left_ml;
        if (left_ml < least_ml && console->snapshot.rams[ram].needed_ml > 0) {
            least_ml = left_ml;
            emptiest = ram;
        }
    }
    manual_load_syringe(console, emptiest);
}

#define NO_BUILD "No build is under way"
#define NOT_STEERING "Overrides are set over the traces of a build that is under way"
#define NOT_CHOOSING "Tab turns from the build's traces to the next part, where that works"
#define NO_PREVIEW "That is for the next part: o opens a file, and t makes a test shape"
#define NO_TRACES "That is for a build's traces; those on 2 Manual run all the time"

static const struct binding bindings[] = {
    {.keys = {'p'},
     .label = "p",
     .word = "pause",
     .help = "Pause: unload the rams, lift and park",
     .act = pause_or_resume,
     .offered = running,
     .otherwise = NO_BUILD},
    {.keys = {'r'},
     .label = "r",
     .word = "resume",
     .help = "Prime, travel above the part and carry on",
     .act = pause_or_resume,
     .offered = held},
    {.keys = {'p', 'r'}, .act = pause_or_resume, .offered = building},
    {.keys = {'a'},
     .label = "a",
     .word = "abort",
     .help = "End the build; asks first",
     .act = ask_to_abort,
     .offered = building,
     .otherwise = NO_BUILD},
    {.keys = {'v'},
     .label = "v",
     .word = "overrides",
     .help = "Override flow, speed and Z",
     .act = edit_overrides,
     .offered = steering,
     .otherwise = NOT_STEERING},
    {.keys = {'[', ']'},
     .label = "[ ]",
     .help = "1 % less or more flow",
     .act = nudge,
     .offered = steering,
     .otherwise = NOT_STEERING},
    {.keys = {'<', '>'},
     .label = "< >",
     .help = "5 % less or more speed",
     .act = nudge,
     .offered = steering,
     .otherwise = NOT_STEERING},
    {.keys = {'(', ')'},
     .label = "( )",
     .help = "Nozzle 0.02 mm lower or higher",
     .act = nudge,
     .offered = steering,
     .otherwise = NOT_STEERING},
    {.keys = {PRESS_TAB, PRESS_ENTER},
     .label = "Enter",
     .word = "next part",
     .help = "Go on to the next part and its checklist",
     .act = turn_view,
     .offered = finished},
    {.keys = {'o'},
     .label = "o",
     .word = "open",
     .help = "Open G-code, or a table of X, Y, Z and flags",
     .act = choose_file,
     .offered = can_choose,
     .otherwise = NOT_CHOOSING},
    {.keys = {'t'},
     .label = "t",
     .word = "shape",
     .help = "Make a test shape",
     .act = choose_shape,
     .offered = can_choose,
     .otherwise = NOT_CHOOSING},
    {.keys = {'s'},
     .label = "s",
     .word = "start",
     .help = "Start the build; asks first",
     .act = next_start,
     .offered = can_start,
     .otherwise = NO_PREVIEW},
    {.keys = {'d'},
     .label = "d",
     .word = "dry run",
     .help = "Run through it with the rams off",
     .act = next_start,
     .offered = previewing,
     .otherwise = NO_PREVIEW},
    {.keys = {'e'},
     .label = "e",
     .word = "options",
     .help = "Layers, controller, scale, shrinkage and more",
     .act = choose_options,
     .offered = previewing,
     .otherwise = NO_PREVIEW},
    {.keys = {'c'},
     .label = "c",
     .word = "centre",
     .help = "Centre the part on the bed, or undo that",
     .act = choose_centring,
     .offered = previewing,
     .otherwise = NO_PREVIEW},
    {.keys = {'g'},
     .label = "g",
     .word = "gradient",
     .help = "Grade the part's composition",
     .act = choose_gradient,
     .offered = can_combine,
     .otherwise = NO_PREVIEW},
    {.keys = {'m'},
     .label = "m",
     .word = "merge",
     .help = "Merge a support file, or one to splice in, by layer",
     .act = choose_further_file,
     .offered = previewing,
     .otherwise = NO_PREVIEW},
    {.keys = {'w'},
     .label = "w",
     .help = "Read the whole preflight",
     .act = preview_remarks,
     .offered = previewing,
     .otherwise = NO_PREVIEW},
    {.keys = {'s', 'd'}, .act = next_start, .offered = planning},
    {.keys = {'g'}, .act = choose_gradient, .offered = previewing},
    {.keys = {'o', 't', 'e', 'c', 'g', 'm', 'w'}, .act = choose_file, .offered = following},
    {.keys = {'r'},
     .label = "r",
     .word = "resume a build",
     .help = "Carry on with an unfinished build, also from a layer",
     .act = resume_choose,
     .offered = resting},
    {.keys = {PRESS_UP, PRESS_DOWN},
     .label = "↑↓",
     .word = "pick",
     .help = "Move through the checklist",
     .act = pick_item,
     .offered = planning},
    {.keys = {PRESS_ENTER},
     .label = "Enter",
     .word = "go",
     .help = "See to the picked item",
     .act = checklist_act,
     .offered = planning},
    {.keys = {PRESS_LEFT, PRESS_RIGHT, PRESS_PAGE_UP, PRESS_PAGE_DOWN, PRESS_HOME, PRESS_END},
     .label = "←→",
     .word = "layer",
     .help = "Step through the layers; PgUp and PgDn by ten",
     .act = step_layer,
     .offered = previewing},
    {.keys = {'+', '=', '-'},
     .label = "+ -",
     .word = "zoom",
     .help = "Zoom the traces, from 2 s to an hour",
     .act = zoom,
     .offered = watching,
     .otherwise = NO_TRACES},
    {.keys = {'f'},
     .label = "f",
     .word = "freeze",
     .help = "Freeze the traces, or let them run again",
     .act = freeze,
     .offered = watching,
     .otherwise = NO_TRACES},
    {.keys = {'n'},
     .label = "n",
     .word = "ram",
     .help = "Show the next ram's traces, or follow the working one",
     .act = show_next_ram,
     .offered = watching_several},
    {.keys = {'l'},
     .label = "l",
     .word = "syringe",
     .help = "Change a syringe",
     .act = change_syringe,
     .offered = steering,
     .otherwise = "Outside a build, syringes are loaded on 2 Manual, with l"},
    {.keys = {PRESS_TAB},
     .label = "Tab",
     .word = "next part",
     .help = "Prepare the next part meanwhile",
     .act = turn_view,
     .offered = steering},
    {.keys = {PRESS_TAB},
     .label = "Tab",
     .word = "traces",
     .help = "Back to the build's traces",
     .act = turn_view,
     .offered = can_watch},
    {.act = NULL},
};

const struct screen build_screen = {
    .name = "Build",
    .about = "Choose a part, check it and watch it being built. B marks a bubble, L a lump and ! "
             "an alarm. The ram's quick strokes are dotted, and squeezed into the outer rows of "
             "its plot. Beside τ and K stands their change since the first bead. The screen's "
             "words are explained below the keys.",
    .state_bytes = sizeof(struct build_view),
    .bindings = bindings,
    .draw = draw,
    .enter = enter,
    .poll = poll,
    .take = take,
    .release = release,
};
