#include "ui/dialogs/homing.h"

#include "engine/api/homing.h"
#include "ui/dialogs/form.h"
#include "ui/screens.h"

#include <math.h>

enum { TEXT_COLS = 64, KEY_COLS = 3 };

/* The forms outlive the dialog, and only one of them is open at a time. */
static struct request typed;

static bool can_find(const struct console *console, const void *state)
{
    (void)state;
    return console->snapshot.homes_xy_alone;
}

static bool can_keep(const struct console *console, const void *state)
{
    return can_find(console, state) && !isnan(console->snapshot.memory.bed.nozzle_mm);
}

static double above_bed_mm(const struct console *console, double z_mm)
{
    return z_mm - console->snapshot.memory.origin_mm[AXIS_Z];
}

static void home_all(struct console *console, void *state, int key)
{
    console_dismiss(console, state, key);
    if (console_ask(console, &(struct request){.kind = REQUEST_BED_EMPTY}))
        console_ask(console, &(struct request){.kind = REQUEST_HOME});
}

static void keep_height(struct console *console, void *state, int key)
{
    console_dismiss(console, state, key);
    console_ask(console, &(struct request){.kind = REQUEST_HOME_XY});
}

static bool post_typed(struct console *console, void *context, struct error *error)
{
    (void)context;
    if (!console_post(console, &typed, error))
        return false;
    if (typed.kind == REQUEST_FIND_HEIGHT) {
        console_show(console, &manual_screen);
        console_say(console, "Now jog the nozzle to touch the last bead, then press h and t");
    }
    return true;
}

static struct form *ask_mm(struct console *console, const char *title, const char *label,
                           enum request_kind kind, double usual_mm)
{
    typed = (struct request){.kind = kind, .value = round(usual_mm * 1000) / 1000};
    struct form *form = form_open(console, title, post_typed, NULL);
    form_add(form, &(struct form_field){.label = label,
                                        .unit = "mm",
                                        .number = &typed.value,
                                        .high = console->host->machine->gantry.travel_mm[AXIS_Z]});
    return form;
}

static void find_height(struct console *console, void *state, int key)
{
    console_dismiss(console, state, key);
    form_explain(ask_mm(console, "Find the height", "Lift by", REQUEST_FIND_HEIGHT,
                        console->host->machine->gantry.clearance_mm),
                 "The nozzle rises, and then X and Y home. Look at the machine: the lift must "
                 "take the nozzle above the whole part, and Z must have room for it. After that "
                 "you can jog, with no limit to stop Z at the bed.");
}

static void set_height(struct console *console, void *state, int key)
{
    double bead_mm = fmax(above_bed_mm(console, console->snapshot.memory.bed.last_bead_mm), 0);
    console_dismiss(console, state, key);
    form_explain(
        ask_mm(console, "The nozzle touches", "Above the bed", REQUEST_SET_HEIGHT, bead_mm),
        "The last bead was laid at %.2f mm. If the nozzle touches something else, such "
        "as a gauge on the bed, give its height. The nozzle then rises, and X and Y home.",
        bead_mm);
}

static void draw(struct console *console, void *state, struct area area);

static const struct binding bindings[] = {
    {.keys = {'e'},
     .label = "e",
     .word = "empty",
     .help = "The bed is empty: home all axes",
     .act = home_all},
    {.keys = {'k'},
     .label = "k",
     .word = "keep Z",
     .help = "Z has not moved: keep its height, rise, and home X and Y",
     .act = keep_height,
     .offered = can_keep},
    {.keys = {'f'},
     .label = "f",
     .word = "find Z",
     .help = "Find the height: rise, home X and Y, and jog to the part",
     .act = find_height,
     .offered = can_find},
    {.keys = {'t'},
     .label = "t",
     .word = "touching",
     .help = "The nozzle touches the part now: take the height from that",
     .act = set_height,
     .offered = can_find},
    {.keys = {PRESS_ESCAPE},
     .label = "Esc",
     .word = "leave",
     .help = "Leave things as they are",
     .act = console_dismiss},
    {.act = NULL},
};

static const struct screen homing_dialog = {.name = "Homing", .bindings = bindings, .draw = draw};

static void draw(struct console *console, void *state, struct area area)
{
    enum { TEXT_ROWS = 4, CHOICES = 4 };
    struct area inside = console_dialog(area, TEXT_ROWS + CHOICES, TEXT_COLS, "Home");
    struct area text = area_cut_top(&inside, TEXT_ROWS);
#define WHY "Homing Z lowers the nozzle, and a part may be on the bed. "
    if (can_keep(console, state))
        draw_wrapped(text, 0, TONE_PLAIN, WHY "The nozzle was left %.1f mm above the bed.",
                     above_bed_mm(console, console->snapshot.memory.bed.nozzle_mm));
    else
        draw_wrapped(text, 0, TONE_PLAIN, WHY "%s",
                     can_find(console, state)
                         ? "The nozzle's height is in doubt."
                         : "This gantry cannot home X and Y alone. To resume, lift the part out on "
                           "its plate, home, and put it back.");
    for (int i = 0, row = 0; i < CHOICES; i++) {
        if (!binding_offered(&bindings[i], console, state))
            continue;
        draw_text(inside, row, 0, TONE_PICKED, " %s ", bindings[i].label);
        draw_text(inside, row++, KEY_COLS + 1, TONE_PLAIN, "%s", bindings[i].help);
    }
}

bool homing_ask(struct console *console)
{
    if (!homing_is_barred(&console->snapshot))
        return false;
    if (console_may(console, "home", WHEN_IDLE_OR_PAUSED))
        console_open(console, &homing_dialog);
    return true;
}
