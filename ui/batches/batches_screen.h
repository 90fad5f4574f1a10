/* The state and the parts of screen 3. */
#ifndef FEF_UI_BATCHES_BATCHES_SCREEN_H
#define FEF_UI_BATCHES_BATCHES_SCREEN_H

#include "db/tables/batches.h"
#include "db/tables/fits.h"
#include "recipes/field.h"
#include "ui/records/pages.h"
#include "ui/widgets/entry.h"
#include "ui/widgets/list.h"

enum batches_page {
    BATCHES_RECIPE,
    BATCHES_FITS,
    BATCHES_OVER_TIME,
    BATCHES_PASTE_LEFT,
    BATCHES_PAGES
};
enum { RECIPE_FORM_MAX_SLOTS = 160, SLOT_MAX_CHOICES = 12 };

/* What the store has of the picked batch. */
struct detail {
    struct batch *versions; /* the newest first */
    size_t version_count, shown;
    struct recipe recipe;
    struct error trouble;  /* why the shown version cannot be read, or empty */
    bool in_ram[MAX_RAMS]; /* it holds this very version */
    struct shrinkage shrinkage;

    /* Of one machine, as figures of two cannot be compared. */
    char machine[NAME_BYTES];
    struct stored_fit *fits;
    size_t fit_count;
    struct list fit_list;

    struct fit_point *points;
    size_t point_count;
    bool points_wanted, points_read;
};

/* One row of the form. */
struct slot {
    const struct field *field;
    void *base;               /* in the form's typed recipe */
    const struct field *list; /* that it is in an item of, or NULL */
    int item, choice;
    const char *choices[SLOT_MAX_CHOICES + 2];
};

struct recipe_form {
    bool is_new;
    struct recipe typed, checked;
    struct slot slots[RECIPE_FORM_MAX_SLOTS];
    int slot_count;
    struct form *form;
};

struct batches_screen {
    struct host *host;
    struct batch *batches;
    struct list list;
    struct entry search;
    bool searching;
    enum batches_page page;
    struct detail detail;
    struct recipe_form editing;
};

static inline const struct batch *batches_picked(const struct batches_screen *screen)
{
    return screen->list.count ? &screen->batches[screen->list.at] : NULL;
}

/* screen.c: reads the list again, and picks that batch if it is in it. */
void batches_reload(struct console *console, struct batches_screen *screen, const char *batch);

/* detail.c */
void detail_read(struct console *console, struct batches_screen *screen);
void detail_read_version(struct batches_screen *screen, size_t shown);
void detail_read_points(struct console *console, struct batches_screen *screen);
void detail_free(struct detail *detail);
void detail_draw(struct batches_screen *screen, struct area area);
int detail_draw_recipe(const struct console *console, const void *screen, struct area area,
                       int row);

/* trends.c */
void trends_draw_fits(struct detail *detail, struct area area);
void trends_draw_over_time(struct detail *detail, struct area area);
void trends_draw_paste_left(struct detail *detail, struct area area);

/* recipe_form.c: keys are dotted paths into a recipe, and end in NULL. */
void recipe_form_add_fields(struct recipe_form *editing, const char *const *keys);

/* Fills checked from what was typed, or points the form at what is wrong. */
bool recipe_form_check(struct recipe_form *editing, struct error *error);

/* actions.c: the state is the struct batches_screen. */
void actions_create(struct console *console, void *state, int key);
void actions_copy(struct console *console, void *state, int key);
void actions_edit(struct console *console, void *state, int key);
void actions_import(struct console *console, void *state, int key);
void actions_export(struct console *console, void *state, int key);
void actions_assign(struct console *console, void *state, int key);

#endif
