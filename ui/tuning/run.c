/* A tuning from the question to the fit that is kept or discarded. */
#include "ui/tuning/tune_screen.h"

#include "engine/textfile/text.h"
#include "ui/dialogs/confirm.h"
#include "ui/dialogs/homing.h"
#include "ui/screens.h"
#include "ui/widgets/words.h"

#include <string.h>

#define USUAL_PASTE_SHARE 0.03 /* of a full syringe */

bool run_is_possible(struct console *console, const struct tune_screen *screen, const char *what)
{
    if (!console_may(console, what, WHEN_IDLE_OR_PAUSED))
        return false;
    if (!console->host->contents[screen->ram].used)
        console_refuse(console, "Ram %d has no batch; on 3 Recipes, a assigns one",
                       screen->ram + 1);
    else if (console->snapshot.busy)
        console_refuse(console, "Refused: cannot %s while the machine still moves", what);
    else
        return true;
    return false;
}

static struct nozzle nozzle_picked(const struct tune_screen *screen)
{
    const struct machine *machine = screen->host->machine;
    return nozzle_of(machine, screen->host->contents, machine_nozzle_of(machine, screen->ram));
}

bool run_start(struct console *console, struct tune_screen *screen, const struct request *request)
{
    struct tuning_run *run = &screen->run;
    struct nozzle nozzle = nozzle_picked(screen);
    double start_s = console->snapshot.sample.time_s;
    if (!console_ask(console, request))
        return false;
    *run = (struct tuning_run){.stage = STAGE_RUNNING,
                               .tune = run->tune,
                               .first_ram = nozzle.first_ram,
                               .ram_count = nozzle.ram_count,
                               .start_s = start_s,
                               .view_share = 1};
    for (int i = 0; i < nozzle.ram_count; i++)
        text_copy(run->batches[i], NAME_BYTES, nozzle.contents[i].recipe.batch);
    screen->page = TUNE_SCREEN_LIVE;
    return true;
}

static void start(struct console *console, void *context)
{
    struct tune_screen *screen = context;
    if (!screen->run.tune)
        screen->run.tune = tune_create(screen->host->machine);
    run_start(console, screen,
              &(struct request){.kind = REQUEST_TUNE,
                                .ram = nozzle_picked(screen).first_ram,
                                .tune = screen->run.tune});
}

void run_ask(struct console *console, void *state, int key)
{
    (void)key;
    struct tune_screen *screen = state;
    if (!run_is_possible(console, screen, "tune") || homing_ask_if_needed(console))
        return;
    struct nozzle nozzle = nozzle_picked(screen);
    if (!machine_has_cell(screen->host->machine, nozzle.first_ram)) {
        by_hand_ask(console, screen);
        return;
    }
    char pastes[MAX_RAMS * 2 * NAME_BYTES] = "";
    for (int i = 0; i < nozzle.ram_count; i++)
        pages_append(pastes, sizeof pastes, i + 1 < nozzle.ram_count ? ", " : " and ",
                     "%s in ram %d", nozzle.contents[i].recipe.batch, nozzle.first_ram + i + 1);
    double paste_ml = USUAL_PASTE_SHARE * ram_capacity_ml(&nozzle.specs[0]);
    confirm_open(console, "Tune", start, screen,
                 "Tune %s?\n\nThe gantry %sgoes to the purge place. Each ram usually takes 3 to 5 "
                 "minutes and up to about %.0f %% of its syringe, or %s ml. A slow ram or an "
                 "unsteady force can make it up to 20 minutes, and take more paste.%s",
                 pastes, console->snapshot.homed ? "" : "homes, and then ", 100 * USUAL_PASTE_SHARE,
                 words_figure(paste_ml).text,
                 screen->run.stage == STAGE_FITTED ? " The fit that you have not kept is lost."
                                                   : "");
}

static bool has_same_batches(const struct tune_screen *screen, struct error *error)
{
    const struct tuning_run *run = &screen->run;
    for (int i = 0; i < run->ram_count; i++)
        if (strcmp(run->batches[i], screen->host->contents[run->first_ram + i].recipe.batch) != 0)
            return error_set(error, "it is of %s, which ram %d no longer holds", run->batches[i],
                             run->first_ram + i + 1);
    return true;
}

static bool fit_record(void *context, struct error *error)
{
    struct tuning_run *run = context;
    if (!tune_fit(run->tune, run->fits, error))
        return false;
    for (int i = 0; i < run->ram_count; i++)
        run->point_counts[i] = tune_points(run->tune, i, run->points[i], MODEL_POINTS);
    return true;
}

void run_show_fit(struct console *console, struct tune_screen *screen)
{
    screen->run.stage = STAGE_FITTED;
    if (!tune_screen_new_fit(screen))
        screen->ram = screen->run.first_ram;
    screen->page = TUNE_SCREEN_MODEL;
    review_read_earlier(console, screen);
    console_say(console, "k keeps the fit%s, and d discards it",
                screen->run.ram_count > 1 ? " of every ram" : "");
}

static void fit(struct console *console, struct tune_screen *screen)
{
    struct error error;
    if (has_same_batches(screen, &error) &&
        console_work(console, "Fitting the model", fit_record, &screen->run, &error)) {
        run_show_fit(console, screen);
        return;
    }
    screen->run.stage = STAGE_NONE;
    console_refuse(console, "The tuning gave no fit: %s", error.text);
}

static void note_end(struct console *console, struct tuning_run *run)
{
    const struct snapshot *snapshot = &console->snapshot;
    run->stage = snapshot->completed ? STAGE_RECORDED : STAGE_NONE;
    run->duration_s = snapshot->sample.time_s - run->start_s;
    run->paste_ml = snapshot->purged_mm3 / MM3_PER_ML;
    if (snapshot->completed && run->by_hand)
        console_say(console, "The pattern is laid; 4 Tune asks for its readings");
    else if (snapshot->completed)
        console_say(console, "The tuning is over; 4 Tune shows its fit");
    else
        console_refuse(console, "The tuning was cut short, so there is no new fit");
}

/* The fit waits until its screen is in view, as it would interrupt work on another. */
void run_poll(struct console *console, struct tune_screen *screen)
{
    if (screen->run.stage == STAGE_RUNNING && console->snapshot.state != STATE_TUNING) {
        note_end(console, &screen->run);
        screen->by_hand.ram_mm = console->snapshot.sample.rams[screen->run.first_ram].position_mm;
    }
    if (screen->run.stage != STAGE_RECORDED || !pages_in_view(console, screen))
        return;
    if (!screen->run.by_hand)
        fit(console, screen);
    else if (!screen->by_hand.asked)
        by_hand_read(console, screen, 0);
}

struct keep_job {
    struct host *host;
    struct tuning_run *run;
};

static bool keep_fits(void *context, struct error *error)
{
    const struct keep_job *job = context;
    struct tuning_run *run = job->run;
    for (int i = 0; i < run->ram_count; i++) {
        run->kept[i] = run->kept[i] ||
                       job->host->keep_fit(job->host, run->first_ram + i, &run->fits[i], error);
        if (!run->kept[i])
            return false;
    }
    return true;
}

void run_keep(struct console *console, void *state, int key)
{
    (void)key;
    struct tune_screen *screen = state;
    struct keep_job job = {console->host, &screen->run};
    struct error error;
    if (!run_is_possible(console, screen, "change a fit"))
        return;
    if (!has_same_batches(screen, &error) ||
        !console_work(console, "Saving the fit", keep_fits, &job, &error)) {
        console_refuse(console, "The fit was not kept: %s", error.text);
        return;
    }
    screen->run.stage = STAGE_KEPT;
    review_read_earlier(console, screen);
    console_say(console, "Kept. Builds start from this fit now; 1 Build is next");
}

void run_discard(struct console *console, void *state, int key)
{
    (void)key;
    struct tune_screen *screen = state;
    screen->run.stage = STAGE_NONE;
    screen->page = TUNE_SCREEN_LIVE;
    review_read_earlier(console, screen);
    console_say(console, "Discarded. The fit from before stays in use");
}
