/* Tasks of several steps. Each step waits for Enter, as hands may be in the machine. */
#include "ui/manual/manual.h"

#include "ui/widgets/words.h"

#include <math.h>
#include <string.h>

enum { STEP_LIST_COLS = 26 };

static void park(struct console *console, struct manual *manual)
{
    if (console->snapshot.state == STATE_BUILDING)
        task_post(console, manual, REQUEST_PAUSE);
    else
        task_post(console, manual, console->snapshot.homed ? REQUEST_PARK : REQUEST_HOME);
}

static void retract(struct console *console, struct manual *manual)
{
    task_post(console, manual, REQUEST_RETRACT);
}

static void zero(struct console *console, struct manual *manual)
{
    task_post(console, manual, REQUEST_ZERO);
}

static void find_contact(struct console *console, struct manual *manual)
{
    task_post(console, manual, REQUEST_CONTACT);
}

static void draw_loaded(const struct console *console, const struct manual *manual,
                        struct area area)
{
    const char *then = snapshot_has_build(&console->snapshot)
                           ? "back to 1 Build, where r resumes the build"
                           : "back to 1 Build";
    draw_wrapped(area, 0, TONE_PLAIN, "Ram %d is ready. Wipe the nozzle.\n\nEnter goes %s.",
                 manual->ram + 1,
                 console->snapshot.alarm_count ? "to 6 Alarms, where c clears the alarm" : then);
}

/* clang-format off */
#define PARK {"Park", "The nozzle goes to the purge place. A build pauses first, and a gantry " \
                      "that is not homed homes.", .begin = park}
#define RETRACT {"Retract", "The ram goes all the way back, so that the syringe can come out. If " \
                            "a syringe is in already, go down to Find contact.", .begin = retract}
#define REFILL {"Batch and volume", "Put the new syringe in and take your hands out. Then say " \
                                    "what it holds.", .begin = task_refill}
#define ZERO {"Zero the load cell", "The plunger must not touch the paste yet.", .begin = zero}
#define PURGE {"Purge", "Push out paste until it comes evenly and without air.", .begin = task_purge}
#define PRELOAD(text) {"Preload", text, .begin = task_preload}
#define CONTACT(text, by_hand) {"Find contact", text, .begin = find_contact, .jogs = (by_hand)}

static const struct guide_step syringe_steps[] = {
    PARK, RETRACT, REFILL, ZERO,
    CONTACT("The ram advances until the plunger meets the paste.", false),
    PRELOAD("The ram brings the paste up to force. It stops if pushing lowers the force."),
    PURGE,
};

static const struct guide_step printer_cell_steps[] = {
    PARK, RETRACT, REFILL, ZERO,
    CONTACT("Jog the ram with ←→ until it nearly touches the plunger; + and - change the step. "
            "It then feels its way on.", true),
    PRELOAD("The ram brings the paste up to force."),
    PURGE,
};

static const struct guide_step printer_steps[] = {
    PARK, RETRACT, REFILL,
    CONTACT("Jog the ram with ←→ until it just touches the plunger; + and - change the step. "
            "Nothing but you stops it.", true),
    PRELOAD("The ram pushes until paste must flow. The force is an estimate."),
    PURGE,
};

#define SYRINGE_GUIDE(steps) {"Load a syringe", steps, COUNT_OF(steps), true, draw_loaded}

static const struct guide syringe_guides[] = {
    SYRINGE_GUIDE(syringe_steps), SYRINGE_GUIDE(printer_cell_steps), SYRINGE_GUIDE(printer_steps),
};
/* clang-format on */

static const struct guide *syringe_guide(const struct console *console, int ram)
{
    const struct machine *machine = console->host->machine;
    return &syringe_guides[!machine_queues_rams(machine)    ? 0
                           : machine_has_cell(machine, ram) ? 1
                                                            : 2];
}

static const struct guide_step zero_steps[] = {
    {.title = "Retract",
     .text = "The plunger presses on the paste, so the ram goes back first. The syringe stays in.",
     .begin = retract},
    {.title = "Zero the load cell", .text = "Nothing may touch the plunger.", .begin = zero},
    {.title = "Find contact",
     .text = "The ram advances until the plunger meets the paste again.",
     .begin = find_contact},
};

static const struct guide zero_guide = {
    .title = "Zero a load cell",
    .steps = zero_steps,
    .count = COUNT_OF(zero_steps),
    .of_one_ram = true,
    .draw_result = draw_loaded,
};

static void push_paste(struct console *console, struct manual *manual, int ram)
{
    manual->ram = ram;
    manual->picked = AXES + ram;
    task_post(console, manual, REQUEST_MEASURE_MIXER);
}

static void push_first(struct console *console, struct manual *manual)
{
    push_paste(console, manual, 0);
}

static void push_second(struct console *console, struct manual *manual)
{
    push_paste(console, manual, 1);
}

/* Until the push itself begins, the engine still has the last one's count. */
static double pushed_mm3(const struct snapshot *snapshot)
{
    bool pushing = snapshot->activity && strcmp(snapshot->activity, "purging") == 0;
    return pushing ? fmax(0, snapshot->purged_mm3) : 0;
}

static void stop_pushing(struct console *console, struct manual *manual)
{
    manual->mixer_mm3 = round(pushed_mm3(&console->snapshot));
    if (manual->mixer_mm3 == 0) {
        console_say(console, "No paste has been pushed yet; Esc ends this step");
        return;
    }
    if (console_ask(console, &(struct request){.kind = REQUEST_UNLOAD})) {
        manual->running = false;
        manual->step++;
    }
}

static void draw_volume(const struct console *console, const struct manual *manual,
                        struct area area)
{
    int row = draw_wrapped(area, 0, TONE_PLAIN,
                           "The mixer holds %.0f mm³; the machine file says %.0f mm³. Put this "
                           "line in its extruder group and start fef again:",
                           manual->mixer_mm3, console->host->machine->extruder.mixer_volume_mm3);
    draw_text(area, row + 1, 2, TONE_STRONG, "mixer_volume_mm3 = %.0f.0;", manual->mixer_mm3);
}

enum { FILL_STEP = 1 };

static const struct guide_step mixer_steps[] = {
    {.title = "Park",
     .text = "The nozzle goes to the purge place. A gantry that is not homed homes first.",
     .begin = park},
    {.title = "Fill with paste 1",
     .text =
         "Rams 1 and 2 need pastes of different colours. Ram 1 pushes alone over the purge place, "
         "until Enter or three times the mixer's volume.",
     .running_text = "Press Enter once only paste 1 comes out.",
     .begin = push_first,
     .end = stop_pushing},
    {.title = "Push paste 2",
     .text = "Now ram 2 pushes alone, and its paste is counted. Watch the nozzle.",
     .running_text = "Press Enter at the moment that the colour is half-way between the two.",
     .begin = push_second,
     .end = stop_pushing},
};

static const struct guide mixer_guide = {
    .title = "Measure the mixer",
    .steps = mixer_steps,
    .count = COUNT_OF(mixer_steps),
    .draw_result = draw_volume,
};

static void begin(struct manual *manual, const struct guide *guide)
{
    manual->guide = guide;
    manual->step = 0;
    manual->running = false;
}

/* For a guide whose first step parks, which an outside controller has to see to itself. */
static void begin_with_parking(const struct console *console, struct manual *manual,
                               const struct guide *guide)
{
    begin(manual, guide);
    manual->step = machine_follows(console->host->machine);
}

void guide_load_syringe(struct console *console, struct manual *manual)
{
    begin_with_parking(console, manual, syringe_guide(console, manual->ram));
    manual->picked = AXES + manual->ram;
}

/* For a syringe that is in already. */
void guide_preload(struct console *console, struct manual *manual)
{
    guide_load_syringe(console, manual);
    while (manual->guide->steps[manual->step].begin != task_preload)
        manual->step++;
}

void guide_zero(struct console *console, struct manual *manual)
{
    (void)console;
    begin(manual, &zero_guide);
    manual->picked = AXES + manual->ram;
}

void guide_measure_mixer(struct console *console, struct manual *manual)
{
    if (!machine_mixes(console->host->machine))
        console_refuse(console, "This machine has no mixer");
    else if (console_rams_used(console) < 2)
        console_refuse(console,
                       "Measuring the mixer takes two pastes; load a syringe in ram 2 first");
    else if (console_may(console, "measure the mixer", WHEN_IDLE))
        begin_with_parking(console, manual, &mixer_guide);
}

/* A step that did not run to its end stays picked, to be tried again. */
void guide_poll(struct console *console, struct manual *manual)
{
    const struct snapshot *snapshot = &console->snapshot;
    if (!manual->guide || !manual->running || snapshot->busy)
        return;
    manual->running = false;
    enum request_kind kind = manual->request.kind;
    bool instant = kind == REQUEST_REFILL || kind == REQUEST_ZERO || kind == REQUEST_PAUSE;
    if (snapshot->state == STATE_FAULT || !(instant || snapshot->completed))
        return;
    if (kind == REQUEST_HOME) {
        park(console, manual);
    } else if (kind == REQUEST_MEASURE_MIXER && manual->step > FILL_STEP) {
        console_refuse(console,
                       "Ram 2 has pushed %.0f mm³, and no change was marked. Fill the mixer again",
                       snapshot->purged_mm3);
        manual->step = FILL_STEP;
    } else {
        console_say(console, "%s: done", manual->guide->steps[manual->step++].title);
    }
}

void guide_go(struct console *console, void *state, int key)
{
    struct manual *manual = state;
    const struct guide *guide = manual->guide;
    if (manual->step == guide->count) {
        guide_leave(console, state, key);
        if (guide->of_one_ram)
            console_show(console, console->snapshot.alarm_count ? &alarms_screen : &build_screen);
    } else if (!manual->running) {
        guide->steps[manual->step].begin(console, manual);
    } else if (guide->steps[manual->step].end) {
        guide->steps[manual->step].end(console, manual);
    } else {
        console_say(console, "This step is still under way; Esc ends it");
    }
}

void guide_pick(struct console *console, void *state, int key)
{
    struct manual *manual = state;
    int step = manual->step + (key == PRESS_UP ? -1 : 1);
    if (manual->running)
        console_say(console, "This step is still under way; Esc ends it");
    else if (step >= 0 && step < manual->guide->count)
        manual->step = step;
}

bool guide_jogs(const struct console *console, const void *state)
{
    (void)console;
    const struct manual *manual = state;
    return manual->guide && !manual->running && manual->step < manual->guide->count &&
           manual->guide->steps[manual->step].jogs;
}

bool guide_can_turn(const struct console *console, const void *state)
{
    const struct manual *manual = state;
    return manual->guide == syringe_guide(console, manual->ram) && !manual->running &&
           !guide_jogs(console, state) && console->host->machine->extruder.ram_count > 1;
}

void guide_turn(struct console *console, void *state, int key)
{
    struct manual *manual = state;
    int count = console->host->machine->extruder.ram_count;
    manual->ram = (manual->ram + (key == PRESS_LEFT ? count - 1 : 1)) % count;
    guide_load_syringe(console, manual);
}

void guide_leave(struct console *console, void *state, int key)
{
    (void)key;
    struct manual *manual = state;
    if (manual->running && manual->request.kind != REQUEST_PAUSE)
        console_ask(console, &(struct request){.kind = REQUEST_UNLOAD});
    else
        manual->guide = NULL;
    manual->running = false;
}

static void draw_steps(const struct manual *manual, struct area area)
{
    int first = manual->step - area.rows + 1;
    for (int i = first > 0 ? first : 0, row = 0; i < manual->guide->count; i++, row++)
        draw_text(area, row, 0,
                  i == manual->step  ? TONE_PICKED
                  : i < manual->step ? TONE_DIM
                                     : TONE_PLAIN,
                  "%s%d  %-19s", i == manual->step ? "›" : " ", i + 1,
                  manual->guide->steps[i].title);
}

/* Nobody can watch a simulated nozzle, so the mixer's model stands in for it. */
static void draw_count(const struct console *console, struct area area, int row)
{
    const float *out = console->snapshot.sample.mix_out;
    double mix[MAX_RAMS] = {out[0], out[1], out[2]};
    draw_text(area, row, 0, TONE_STRONG, "%s mm³ pushed so far",
              words_number(pushed_mm3(&console->snapshot), 0).text);
    if (console->host->simulated)
        draw_text(area, row + 1, 0, draw_mix_tone(mix), "The simulated nozzle gives %s",
                  words_mix(mix, 2).text);
}

static void draw_step(const struct console *console, const struct manual *manual, struct area area)
{
    const struct guide_step *step = &manual->guide->steps[manual->step];
    const struct snapshot *snapshot = &console->snapshot;
    int row = draw_wrapped(area, 0, TONE_PLAIN, "%s",
                           manual->running && step->end ? step->running_text : step->text) +
              1;
    if (!manual->running)
        draw_text(area, row, 0, TONE_STRONG, "Enter: %s", step->title);
    else if (step->end)
        draw_count(console, area, row);
    else
        draw_text(area, row, draw_bar(area, row, 0, 16, TONE_PLAIN, snapshot->done) + 2, TONE_PLAIN,
                  "%s", snapshot->activity ? snapshot->activity : "");
}

void guide_draw(const struct console *console, const struct manual *manual, struct area area)
{
    const struct guide *guide = manual->guide;
    area =
        area_inset(guide->of_one_ram ? draw_frame(area, "%s: ram %d", guide->title, manual->ram + 1)
                                     : draw_frame(area, "%s", guide->title),
                   0, 1);
    draw_steps(manual, area_cut_left(&area, STEP_LIST_COLS));
    if (manual->step == manual->guide->count)
        manual->guide->draw_result(console, manual, area);
    else
        draw_step(console, manual, area);
}
