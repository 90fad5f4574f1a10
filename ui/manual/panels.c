/* Screen 2's picture: the gantry, the temperatures, the rams, and a guide or the traces. */
#include "ui/manual/manual.h"

#include "db/report/figures.h"
#include "ui/temperatures.h"
#include "ui/traces.h"
#include "ui/widgets/list.h"
#include "ui/widgets/words.h"

#include <math.h>

enum {
    TEMPERATURE_COLS = 34,
    READING_COLS = 20,
    FULL_COLS = 78,
    GUIDE_ROWS = 9,
    LEAST_TRACE_ROWS = 7
};

/* A console that drives nothing has no readings. */
static struct words reading(const struct console *console, double value, int decimals)
{
    return words_number(console->host->worker ? value : NAN, decimals);
}

static void draw_corner(struct area area, const struct manual *manual, bool of_ram)
{
    if ((manual->picked >= AXES) == of_ram && (!manual->guide || guide_jogs(NULL, manual)))
        draw_right(area_inset(area, 0, 1), 0, TONE_PLAIN, " step %g mm ",
                   manual_step_mm(manual, of_ram));
}

static void draw_axis(const struct console *console, int axis, bool picked, struct area line)
{
    const struct snapshot *snapshot = &console->snapshot;
    double at_mm = snapshot->sample.at_mm[axis];
    int col =
        draw_text(line, 0, 0, picked ? TONE_PICKED : TONE_PLAIN, "%s%c %8s mm ", picked ? "›" : " ",
                  'X' + axis, reading(console, at_mm - snapshot->memory.origin_mm[axis], 2).text);
    double travel_mm = console->host->machine->gantry.travel_mm[axis];
    col = draw_text(line, 0, col, TONE_DIM, " machine %6s of %.0f mm  ",
                    reading(console, at_mm, 2).text, travel_mm);
    if (line.cols - col > 8)
        draw_bar(line, 0, col, line.cols - col - 1, TONE_PLAIN, at_mm / travel_mm);
}

static void draw_gantry(const struct console *console, const struct manual *manual,
                        struct area area)
{
    struct area inside = draw_frame(area, "Gantry%s",
                                    !console->host->worker             ? ""
                                    : console->snapshot.homed          ? ", homed"
                                    : console->snapshot.finding_height ? ", Z not found"
                                                                       : ", not homed");
    draw_corner(area, manual, false);
    for (int axis = 0; axis < AXES; axis++)
        draw_axis(console, axis, manual->picked == axis, area_cut_top(&inside, 1));
}

static void fill_ram(const void *context, size_t ram, struct list_row *row)
{
    const struct console *console = context;
    const struct ram_sample *sample = &console->snapshot.sample.rams[ram];
    const struct ram_status *status = &console->snapshot.rams[ram];
    const struct ram_contents *content = &console->host->contents[ram];
    const struct ram_spec *spec = &console->host->machine->extruder.rams[ram];
    double left_ml = content->used ? sample->paste_left_ml : NAN;
    list_cell(row, "Ram %zu", ram + 1);
    list_cell(row, "%s", content->used ? content->recipe.batch : "no recipe");
    bool measured = machine_has_cell(console->host->machine, (int)ram);
    list_cell(row, "%s%s N", measured ? "" : "~",
              reading(console, sample->force_n, figure_force_decimals(spec)).text);
    list_cell(row, "%s mm", reading(console, sample->position_mm, 3).text);
    list_cell(row, "%s ml", reading(console, left_ml, figure_ml_decimals(spec)).text);
    if (!console->host->worker)
        list_cell(row, "--");
    else
        list_cell(row, "%s%s",
                  !measured        ? "estimate"
                  : status->zeroed ? "zeroed"
                                   : "not zeroed",
                  status->preloaded    ? ", preloaded"
                  : status->in_contact ? ", in contact"
                                       : "");
    row->tone = content->used ? TONE_PLAIN : TONE_DIM;
}

static void draw_rams(const struct console *console, const struct manual *manual, struct area area)
{
    struct list_table table = {
        .columns = {{"", 5, false},
                    {"Batch",
                     area.cols > 100         ? 24
                     : area.cols < FULL_COLS ? 8
                                             : area.cols - 66,
                     false},
                    {"Force", 7, true},
                    {"Position", 10, true},
                    {"Left", 7, true},
                    {"State", 0, false}},
        .fill = fill_ram,
        .unpicked = manual->picked < AXES,
    };
    struct list list = {.count = (size_t)console->host->machine->extruder.ram_count,
                        .at = (size_t)manual->ram};
    list_draw(draw_frame(area, "Rams"), &list, &table, console);
    draw_corner(area, manual, true);
}

void panels_draw(struct console *console, void *state, struct area area)
{
    const struct manual *manual = state;
    const struct machine *machine = console->host->machine;
    struct area top = area_cut_top(&area, manual->guide && area.rows < 20 ? 0 : AXES + 2);
    if (temperatures_count(machine))
        temperatures_draw(
            console,
            area_inset(draw_frame(area_cut_right(&top, area.cols < FULL_COLS ? READING_COLS
                                                                             : TEMPERATURE_COLS),
                                  "Temperatures"),
                       0, 1));
    draw_gantry(console, manual, top);
    draw_rams(console, manual, area_cut_top(&area, machine->extruder.ram_count + 3));
    if (manual->guide)
        guide_draw(console, manual,
                   area_cut_top(&area, area.rows < GUIDE_ROWS + LEAST_TRACE_ROWS ? area.rows
                                                                                 : GUIDE_ROWS));
    if (area.rows > 0)
        traces_draw_ram(console->traces, area, manual->ram);
}
