/* The picked batch: reading it, and its recipe on the screen. */
#include "ui/batches/batches_screen.h"

#include "db/store/dates.h"
#include "engine/control/controllers.h"
#include "engine/textfile/text.h"
#include "recipes/recipe_file.h"
#include "ui/temperatures.h"
#include "ui/widgets/glyph.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { RECIPE_COLS = 78 };

void detail_free(struct detail *detail)
{
    free(detail->versions);
    free(detail->fits);
    free(detail->points);
    *detail = (struct detail){0};
}

static bool are_alike(const struct recipe *one, const struct recipe *other)
{
    char *first = recipe_write(one), *second = recipe_write(other);
    bool alike = first && second && strcmp(first, second) == 0;
    free(first);
    free(second);
    return alike;
}

void detail_read_version(struct batches_screen *screen, size_t shown)
{
    struct detail *detail = &screen->detail;
    const struct batch *version = &detail->versions[shown];
    char *text =
        batch_text(screen->host->store, version->batch, version->version, &detail->trouble);
    detail->shown = shown;
    if (text && recipe_parse(&detail->recipe, version->batch, text, &detail->trouble))
        detail->trouble.text[0] = '\0';
    free(text);
    for (int ram = 0; ram < MAX_RAMS; ram++)
        detail->in_ram[ram] = !detail->trouble.text[0] && screen->host->contents[ram].used &&
                              are_alike(&screen->host->contents[ram].recipe, &detail->recipe);
}

/* This machine's if it has any, else those of the one that was used last. */
static void keep_one_machine(struct detail *detail, const char *own)
{
    text_copy(detail->machine, NAME_BYTES, own);
    size_t kept = 0;
    for (size_t i = 0; i < detail->fit_count; i++) {
        text_copy(detail->machine, NAME_BYTES, detail->fits[i].machine);
        if (strcmp(detail->machine, own) == 0)
            break;
    }
    for (size_t i = 0; i < detail->fit_count; i++)
        if (strcmp(detail->fits[i].machine, detail->machine) == 0)
            detail->fits[kept++] = detail->fits[i];
    detail->fit_count = kept;
}

void detail_read(struct console *console, struct batches_screen *screen)
{
    struct detail *detail = &screen->detail;
    struct store *store = screen->host->store;
    const struct batch *picked = batches_picked(screen);
    detail_free(detail);
    if (!picked)
        return;
    error_set(&detail->trouble, "the batch is no longer in the store");
    if (batch_versions(store, picked->batch, &detail->versions, &detail->version_count,
                       &detail->trouble) &&
        detail->version_count)
        detail_read_version(screen, 0);
    struct error error;
    if (!shrinkage_of_batch(store, picked->batch, &detail->shrinkage, &error) ||
        !fit_list(store, NULL, picked->batch, NULL, &detail->fits, &detail->fit_count, &error))
        console_refuse(console, "The batch's fits cannot be read: %s", error.text);
    keep_one_machine(detail, screen->host->machine->name);
    detail->points_read = picked->builds == 0;
}

static bool read_points(void *context, struct error *error)
{
    struct batches_screen *screen = context;
    struct detail *detail = &screen->detail;
    return fit_against_paste_left(screen->host->store, detail->machine,
                                  batches_picked(screen)->batch, &detail->points,
                                  &detail->point_count, error);
}

void detail_read_points(struct console *console, struct batches_screen *screen)
{
    struct error error;
    screen->detail.points_read = true;
    if (!console_work(console, "Reading the batch's builds", read_points, screen, &error))
        console_refuse(console, "The batch's builds cannot be read: %s", error.text);
}

static int draw_lists(const struct recipe *recipe, struct area area, int row)
{
    char text[NOTES_BYTES] = "";
    for (const struct ingredient *it = recipe->ingredients;
         it < recipe->ingredients + recipe->ingredient_count; it++)
        pages_append(text, sizeof text, ", ", "%g %s %s", it->amount, it->unit, it->name);
    row = pages_draw_paragraph(area, row, "Made of", "%s", text);
    for (int i = 0; i < recipe->firing_count; i++)
        row = pages_draw_paragraph(area, row, i ? "" : "Firing", "%g °C/min to %g °C, hold %g min",
                                   recipe->firing[i].rate_c_min, recipe->firing[i].to_c,
                                   recipe->firing[i].hold_min);
    return row;
}

static int draw_process(const struct recipe *recipe, struct area area, int row)
{
    const struct process *process = &recipe->process;
    char text[2 * NAME_BYTES] = "";
    row = pages_draw_paragraph(area, row, "Bead", "%g mm wide, %g mm high, at %g mm/s, under %s",
                               process->bead_width_mm, process->layer_height_mm,
                               process->table_speed_mm_s,
                               recipe->controller[0] ? recipe->controller : DEFAULT_CONTROLLER);
    pages_append(text, sizeof text, "", "%g ml purged first", process->purge_ml);
    if (process->layer_wait_s > 0)
        pages_append(text, sizeof text, "; ", "layers above %g mm freeze for %g s",
                     process->wait_above_mm, process->layer_wait_s);
    return pages_draw_paragraph(area, row, "Process", "%s", text);
}

static int draw_bands(const struct recipe *recipe, struct area area, int row)
{
    for (enum zone zone = 0; zone < ZONES; zone++) {
        const struct band *band = &recipe->temperature[zone];
        char text[NAME_BYTES] = "";
        if (!isnan(band->set_c))
            pages_append(text, sizeof text, "", "%g °C", band->set_c);
        if (!isnan(band->low_c))
            pages_append(text, sizeof text, ", ", "alarm below %g °C", band->low_c);
        if (!isnan(band->high_c))
            pages_append(text, sizeof text, ", ", "%sabove %g °C",
                         isnan(band->low_c) ? "alarm " : "", band->high_c);
        row = pages_draw_paragraph(area, row, temperatures_label(zone), "%s", text);
    }
    return row;
}

static int draw_version(const struct batches_screen *screen, struct area area, int row)
{
    const struct detail *detail = &screen->detail;
    const struct batch *version = &detail->versions[detail->shown];
    char text[2 * NAME_BYTES] = "";
    for (int ram = 0; ram < MAX_RAMS && screen->host->contents[ram].used; ram++)
        if (strcmp(screen->host->contents[ram].recipe.batch, version->batch) == 0)
            pages_append(text, sizeof text, "", "; ram %d holds %s", ram + 1,
                         detail->in_ram[ram] ? "it" : "another version");
    return pages_draw_paragraph(area, row, "Saved", "%s%s", date_for_people(version->saved_at).text,
                                text);
}

int detail_draw_recipe(const struct console *console, const void *screen, struct area area, int row)
{
    (void)console;
    const struct detail *detail = &((const struct batches_screen *)screen)->detail;
    const struct recipe *recipe = &detail->recipe;
    if (detail->trouble.text[0])
        return draw_wrapped(area, row, TONE_WARN, "%s", detail->trouble.text);
    row = pages_draw_paragraph(area, row, "Paste", "%s, %g %% solids by volume%s%s",
                               recipe->material, recipe->solids_vol_pct,
                               recipe->date[0] ? ", mixed " : "", recipe->date);
    row = draw_version(screen, area, row);
    row = pages_draw_paragraph(area, row, "Notes", "%s", recipe->notes);
    row = draw_process(recipe, area, draw_lists(recipe, area, row));
    row = pages_draw_shrinkage(area, row, "Shrinkage", &detail->shrinkage);
    return draw_bands(recipe, area, row);
}

static void draw_recipe(const struct batches_screen *screen, struct area pane)
{
    struct area inside =
        area_inset(draw_frame(pane, "Recipe %s", screen->detail.recipe.name), 0, 1);
    if (detail_draw_recipe(NULL, screen, inside, 0) > inside.rows)
        draw_right(area_inset(pane, 0, 2), pane.rows - 1, TONE_DIM, " Enter shows all ");
}

static void draw_heading(const struct batches_screen *screen, struct area line)
{
    const struct detail *detail = &screen->detail;
    char version[NAME_BYTES] = "";
    if (detail->version_count)
        snprintf(version, sizeof version, "  %sversion %d of %d",
                 detail->version_count > 1 ? "←→ " : "", detail->versions[detail->shown].version,
                 detail->versions[0].version);
    struct area name = line;
    area_cut_right(&name, glyph_width(version));
    int col = draw_text(name, 0, 0, TONE_STRONG, "%s", batches_picked(screen)->batch);
    draw_text(line, 0, col, detail->shown ? TONE_WARN : TONE_PLAIN, "%s", version);
}

static void draw_all_pages(struct batches_screen *screen, struct area area)
{
    struct area left = area_cut_left(&area, RECIPE_COLS);
    trends_draw_fits(&screen->detail, area_cut_bottom(&left, left.rows * 2 / 5));
    draw_recipe(screen, left);
    trends_draw_over_time(&screen->detail, area_cut_top(&area, area.rows / 2));
    trends_draw_paste_left(&screen->detail, area);
}

void detail_draw(struct batches_screen *screen, struct area area)
{
    static const char *const names[BATCHES_PAGES] = {"Recipe", "Fits", "Over time", "Paste left"};
    static void (*const pages[BATCHES_PAGES])(struct detail * detail, struct area area) = {
        [BATCHES_FITS] = trends_draw_fits,
        [BATCHES_OVER_TIME] = trends_draw_over_time,
        [BATCHES_PASTE_LEFT] = trends_draw_paste_left,
    };
    bool roomy = pages_roomy(area);
    draw_heading(screen,
                 pages_draw_tabs(area_cut_top(&area, 1), names, BATCHES_PAGES, screen->page));
    if (screen->page == BATCHES_RECIPE && roomy)
        draw_all_pages(screen, area);
    else if (screen->page == BATCHES_RECIPE)
        draw_recipe(screen, area);
    else
        pages[screen->page](&screen->detail, area);
}
