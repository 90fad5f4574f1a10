/* What a build needs, whether it is there, and the way to it. */
#include "ui/building/build.h"

#include "ui/dialogs/homing.h"
#include "ui/records/pages.h"
#include "ui/temperatures.h"
#include "ui/widgets/words.h"

struct check {
    const struct console *console;
    const struct next_part *next;
};

struct item {
    const char *label;
    bool (*is_done)(const struct check *check);
    const char *done, *missing;
    const char *caution; /* if a build is started without it */
    bool of_machine;     /* so a console that drives nothing cannot tell */
    void (*lead)(struct console *console, void *state, int key);

    /* May say more than done or missing would, and returns whether it has. */
    bool (*describe)(const struct check *check, bool done, struct list_row *row);
};

static bool is_following(const struct check *check)
{
    return machine_follows(check->console->host->machine);
}

static bool has_recipe(const struct check *check)
{
    return console_rams_used(check->console) > 0;
}

static bool has_part(const struct check *check)
{
    return check->next->part || is_following(check);
}

static bool has_passed(const struct check *check)
{
    const struct part *part = check->next->part;
    return part ? preflight_passed(&part->preflight) : is_following(check);
}

static bool is_homed(const struct check *check)
{
    return check->console->snapshot.homed || is_following(check);
}

static bool ram_is_zeroed(const struct console *console, int ram)
{
    return console->snapshot.rams[ram].zeroed || !machine_has_cell(console->host->machine, ram);
}

static bool ram_is_preloaded(const struct console *console, int ram)
{
    return console->snapshot.rams[ram].preloaded;
}

static bool ram_is_tuned(const struct console *console, int ram)
{
    return console->host->contents[ram].fit.source >= FIT_BORROWED;
}

/* Behind a mixer every ram holds the pressure, but a separate nozzle may stay idle. */
static bool ram_is_needed(const struct check *check, int ram)
{
    return machine_mixes(check->console->host->machine) || !check->next->part ||
           check->next->part->plan.paste_ml[ram] > 0;
}

/* -1 if every ram that is needed is. */
static int first_ram_not(const struct check *check,
                         bool (*is)(const struct console *console, int ram))
{
    for (int ram = 0; ram < console_rams_used(check->console); ram++)
        if (ram_is_needed(check, ram) && !is(check->console, ram))
            return ram;
    return -1;
}

static bool is_zeroed(const struct check *check)
{
    return has_recipe(check) && first_ram_not(check, ram_is_zeroed) < 0;
}

static bool is_preloaded(const struct check *check)
{
    return has_recipe(check) && first_ram_not(check, ram_is_preloaded) < 0;
}

static bool is_tuned(const struct check *check)
{
    return has_recipe(check) && first_ram_not(check, ram_is_tuned) < 0;
}

static bool is_cold(const struct check *check)
{
    return !temperatures_count(check->console->host->machine) ||
           (has_recipe(check) && check->console->snapshot.in_band);
}

static bool is_started(const struct check *check)
{
    return snapshot_has_build(&check->console->snapshot);
}

static void lead_to_recipes(struct console *console, void *state, int key)
{
    (void)state, (void)key;
    console_press(console, '3');
}

static void home(struct console *console, void *state, int key)
{
    (void)state, (void)key;
    if (!homing_ask(console))
        console_ask(console, &(struct request){.kind = REQUEST_HOME});
}

static void zero(struct console *console, void *state, int key)
{
    (void)key;
    struct check check = {console, &((struct build_view *)state)->next};
    int ram = first_ram_not(&check, ram_is_zeroed);
    if (!next_has_recipe(console) || !console_may(console, "zero a load cell", WHEN_IDLE_OR_PAUSED))
        return;
    for (ram = ram < 0 ? 0 : ram; ram < console_rams_used(console); ram++) {
        if (!machine_has_cell(console->host->machine, ram) ||
            console_ask(console, &(struct request){.kind = REQUEST_ZERO, .ram = ram}))
            continue;
        if (console->snapshot.rams[ram].in_contact && !console->snapshot.busy)
            manual_zero_off_the_paste(console, ram);
        return;
    }
}

static void lead_to_syringe(struct console *console, void *state, int key)
{
    (void)key;
    struct check check = {console, &((struct build_view *)state)->next};
    int ram = first_ram_not(&check, ram_is_preloaded);
    if (ram >= 0 && console->snapshot.rams[ram].in_contact)
        manual_preload(console, ram);
    else
        manual_load_syringe(console, ram < 0 ? 0 : ram);
}

static void lead_to_tuning(struct console *console, void *state, int key)
{
    (void)state, (void)key;
    console_press(console, '4');
}

static void lead_to_temperatures(struct console *console, void *state, int key)
{
    (void)state, (void)key;
    manual_set_temperatures(console);
}

static bool describe_recipes(const struct check *check, bool done, struct list_row *row)
{
    const struct ram_contents *contents = check->console->host->contents;
    int count = console_rams_used(check->console);
    if (done)
        list_cell(row, "%s%s%s%s%s", contents[0].recipe.batch, count > 1 ? ", " : "",
                  count > 1 ? contents[1].recipe.batch : "", count > 2 ? ", " : "",
                  count > 2 ? contents[2].recipe.batch : "");
    return done;
}

static bool describe_gantry(const struct check *check, bool done, struct list_row *row)
{
    (void)done;
    if (is_following(check))
        list_cell(row, "up to the outside controller");
    return is_following(check);
}

static bool describe_preflight(const struct check *check, bool done, struct list_row *row)
{
    const struct part *part = check->next->part;
    size_t warnings = part && done ? part->preflight.warnings.count : 0;
    if (describe_gantry(check, done, row))
        return true;
    if (!part)
        list_cell(row, "needs a part");
    else if (warnings)
        list_cell(row, "passed, with %zu warning%s", warnings, warnings == 1 ? "" : "s");
    return !part || warnings;
}

static bool name_ram(const struct check *check, int ram, const char *deed, struct list_row *row)
{
    bool named = ram >= 0 && console_rams_used(check->console) > 1;
    if (named)
        list_cell(row, "Enter %s ram %d", deed, ram + 1);
    return named;
}

static bool describe_cells(const struct check *check, bool done, struct list_row *row)
{
    bool none = done && !machine_has_cell(check->console->host->machine, 0);
    if (none)
        list_cell(row, "there is no load cell");
    return none;
}

static bool describe_preload(const struct check *check, bool done, struct list_row *row)
{
    int ram = first_ram_not(check, ram_is_preloaded);
    if (ram < 0 || !check->console->snapshot.rams[ram].in_contact)
        return !done && name_ram(check, ram, "loads", row);
    list_cell(row, "Enter preloads ram %d", ram + 1);
    return true;
}

static bool describe_tuning(const struct check *check, bool done, struct list_row *row)
{
    return !done && name_ram(check, first_ram_not(check, ram_is_tuned), "leads to tuning", row);
}

static bool describe_cold(const struct check *check, bool done, struct list_row *row)
{
    int zone = temperatures_foremost(check->console);
    if (zone < 0)
        list_cell(row, "not measured here");
    else if (!has_recipe(check))
        list_cell(row, "needs a recipe's bands");
    else
        list_cell(row, "%s %s °C%s", temperatures_label((enum zone)zone),
                  words_number(check->console->snapshot.sample.celsius[zone], 1).text,
                  done ? "" : "; Enter sets it");
    return true;
}

static const struct item items[CHECKLIST_ROWS] = {
    {.label = "Recipe",
     .is_done = has_recipe,
     .missing = "Enter goes to 3 Recipes",
     .lead = lead_to_recipes,
     .describe = describe_recipes},
    {.label = "Part",
     .is_done = has_part,
     .done = "chosen",
     .missing = "Enter opens a file",
     .lead = choose_file,
     .describe = describe_gantry},
    {.label = "Preflight",
     .is_done = has_passed,
     .done = "passed",
     .missing = "Enter shows the problems",
     .lead = preview_remarks,
     .describe = describe_preflight},
    {.label = "Homed",
     .is_done = is_homed,
     .done = "yes",
     .missing = "Enter homes the gantry",
     .caution = "The gantry homes first.",
     .of_machine = true,
     .lead = home,
     .describe = describe_gantry},
    {.label = "Zeroed",
     .is_done = is_zeroed,
     .done = "yes",
     .missing = "Enter zeroes load cells",
     .caution = "A load cell has not been zeroed.",
     .of_machine = true,
     .lead = zero,
     .describe = describe_cells},
    {.label = "Preloaded",
     .is_done = is_preloaded,
     .done = "yes",
     .missing = "Enter loads a syringe",
     .caution = "The rams find contact and preload first.",
     .of_machine = true,
     .lead = lead_to_syringe,
     .describe = describe_preload},
    {.label = "Tuned",
     .is_done = is_tuned,
     .done = "yes",
     .missing = "Enter goes to 4 Tune",
     .caution = "A batch is not tuned, so the first beads may be uneven.",
     .lead = lead_to_tuning,
     .describe = describe_tuning},
    {.label = "Cold enough",
     .is_done = is_cold,
     .done = "within the recipe's bands",
     .missing = "Enter shows the set points",
     .caution = "A temperature is outside the recipe's band.",
     .of_machine = true,
     .lead = lead_to_temperatures,
     .describe = describe_cold},
    {.label = "Start",
     .is_done = is_started,
     .done = "a build is under way",
     .missing = "Enter starts the build",
     .of_machine = true,
     .lead = next_start},
};

static void fill_row(const void *context, size_t index, struct list_row *row)
{
    const struct check *check = context;
    const struct item *item = &items[index];
    bool done = item->is_done(check);
    if (item->of_machine && !check->console->host->worker) {
        list_cell(row, "[?] %s", item->label);
        list_cell(row, "not from this console");
        row->tone = TONE_DIM;
        return;
    }
    list_cell(row, "[%s] %s", done ? "✓" : " ", item->label);
    if (!item->describe || !item->describe(check, done, row))
        list_cell(row, "%s", done ? item->done : item->missing);
    row->tone = done ? TONE_DIM : TONE_PLAIN;
}

void checklist_draw(const struct console *console, struct next_part *next, struct area area)
{
    static const struct list_table table = {.columns = {{.cols = 15}}, .fill = fill_row};
    list_draw(area, &next->checklist, &table, &(struct check){console, next});
}

void checklist_pick_missing(const struct console *console, struct next_part *next)
{
    struct list *list = &next->checklist;
    list->count = CHECKLIST_ROWS;
    list->at = 0;
    while (list->at + 1 < CHECKLIST_ROWS && items[list->at].is_done(&(struct check){console, next}))
        list->at++;
    next->awaited = list->at;
}

/* Goes on once the item that was waited for is done, unless the operator has picked another. */
void checklist_follow(const struct console *console, struct next_part *next)
{
    if (next->checklist.at == next->awaited &&
        items[next->awaited].is_done(&(struct check){console, next}))
        checklist_pick_missing(console, next);
}

void checklist_act(struct console *console, void *state, int key)
{
    struct next_part *next = &((struct build_view *)state)->next;
    const struct item *item = &items[next->checklist.at];
    if (!item->is_done(&(struct check){console, next}))
        next->awaited = next->checklist.at;
    item->lead(console, state, key);
}

void checklist_cautions(const struct console *console, const struct next_part *next, char *text,
                        size_t bytes)
{
    text[0] = '\0';
    for (const struct item *item = items; item < items + CHECKLIST_ROWS; item++)
        if (item->caution && !item->is_done(&(struct check){console, next}))
            pages_append(text, bytes, "\n", "%s", item->caution);
    if (!machine_has_cell(console->host->machine, 0))
        pages_append(text, bytes, "\n",
                     "Without a load cell, fef sees no bubble or clog, nor the true force.");
}
