/* A form made from the recipe's field tables, so that it checks just what a file's reader does. */
#include "ui/batches/batches_screen.h"

#include "engine/textfile/text.h"
#include "recipes/recipe_file.h"
#include "ui/dialogs/form.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum { HELP_BYTES = 256 };

/* Where a key's own words would not say it. */
static const char *const labels[][2] = {
    {"solids_vol_pct", "Solids by volume"},
    {"date", "Mixed on"},
    {"layer_wait_s", "Wait to freeze"},
    {"wait_above_mm", "Wait only above"},
    {"purge_ml", "Purge first"},
    {"set_c", "Set point"},
    {"low_c", "Alarm below"},
    {"high_c", "Alarm above"},
    {"tau_s", "τ"},
};

/* "table_speed_mm_s" in mm/s is "Table speed". */
static void label_of(const struct field *field, char label[NAME_BYTES])
{
    const char *unit = field->unit ? field->unit : "";
    text_copy(label, NAME_BYTES, field->key);
    for (int words = unit[0] ? 1 + (strchr(unit, '/') != NULL) : 0; words > 0; words--)
        if (strrchr(label, '_'))
            *strrchr(label, '_') = '\0';
    for (char *gap = label; (gap = strchr(gap, '_'));)
        *gap = ' ';
    label[0] = (char)toupper((unsigned char)label[0]);
    for (size_t i = 0; i < COUNT_OF(labels); i++)
        if (strcmp(labels[i][0], field->key) == 0)
            text_copy(label, NAME_BYTES, labels[i][1]);
}

static const void *value_of(const struct slot *slot)
{
    return slot->field->choices ? &slot->choice : field_place(slot->field, slot->base);
}

/* A text with choices may also be left out, which comes first. */
static void offer_choices(struct slot *slot, struct form_field *row)
{
    char now[NAME_BYTES];
    int count = 0;
    field_format(slot->field, slot->base, now, sizeof now);
    if (slot->field->type == FIELD_TEXT)
        slot->choices[count++] = "the default";
    for (int i = 0; slot->field->choices[i] && i < SLOT_MAX_CHOICES; i++) {
        if (strcmp(slot->field->choices[i], now) == 0)
            slot->choice = count;
        slot->choices[count++] = slot->field->choices[i];
    }
    row->choice = &slot->choice;
    row->choices = slot->choices;
}

static void add_row(struct form *form, struct slot *slot)
{
    const struct field *field = slot->field;
    char name[NAME_BYTES], label[2 * NAME_BYTES] = "", unit[32], help[HELP_BYTES];
    label_of(field, name);
    if (!slot->list && strcmp(field->key, "name") == 0)
        text_copy(name, sizeof name, "Recipe");
    if (slot->list && field == slot->list->item->fields)
        snprintf(label, sizeof label, "%2d  %s", slot->item + 1, name);
    else
        snprintf(label, sizeof label, "%s%s", slot->list ? "    " : "", name);
    snprintf(unit, sizeof unit, "%s%s", field->unit && field->unit[0] == 'C' ? "°" : "",
             field->unit ? field->unit : "");
    snprintf(help, sizeof help, "%s%s", field->help,
             field->type == FIELD_DATE ? ": YYYY-MM-DD, or empty" : "");
    struct form_field row = {
        .label = label, .unit = unit, .help = help, .optional = !field->required || slot->list};
    if (field->choices) {
        offer_choices(slot, &row);
    } else if (field->type == FIELD_NUMBER) {
        row.number = field_place(field, slot->base);
        row.low = field->low;
        row.high = field->high;
    } else {
        row.text = field_place(field, slot->base);
        row.text_bytes = field->bytes;
    }
    form_add(form, &row);
}

static void add_slot(struct recipe_form *editing, struct slot slot)
{
    if (editing->slot_count == RECIPE_FORM_MAX_SLOTS)
        return;
    editing->slots[editing->slot_count] = slot;
    add_row(editing->form, &editing->slots[editing->slot_count++]);
}

static void blank(const struct field *field, void *base)
{
    if (field->type == FIELD_NUMBER)
        *(double *)field_place(field, base) = NAN;
    else
        memset(field_place(field, base), 0, field->bytes);
}

/* The items past the list's end are there too, empty, to be filled in. */
static void add_list(struct recipe_form *editing, const struct field *list, void *base)
{
    for (int item = 0; item < list->most; item++)
        for (const struct field *field = list->item->fields; field->key; field++) {
            void *place = field_item(list, base, item);
            if (item >= field_count(list, base))
                blank(field, place);
            add_slot(editing,
                     (struct slot){.field = field, .base = place, .list = list, .item = item});
        }
}

static void add_field(struct recipe_form *editing, const struct field *field, void *base, int depth)
{
    if (field->type == FIELD_LIST) {
        add_list(editing, field, base);
    } else if (field->type == FIELD_GROUP) {
        if (depth > 0)
            form_add(editing->form, &(struct form_field){.label = field->help});
        for (const struct field *inner = field->fields; inner->key; inner++)
            add_field(editing, inner, field_place(field, base), depth + 1);
    } else {
        add_slot(editing, (struct slot){.field = field, .base = base});
    }
}

void recipe_form_add_fields(struct recipe_form *editing, const char *const *keys)
{
    editing->slot_count = 0;
    for (; *keys; keys++) {
        struct error unused;
        void *base = &editing->typed;
        const struct field *field = field_find(recipe_fields, *keys, &base, &unused);
        if (field)
            add_field(editing, field, base, 0);
    }
}

static void typed_text(const struct slot *slot, char text[NOTES_BYTES])
{
    if (!slot->field->choices)
        field_format(slot->field, slot->base, text, NOTES_BYTES);
    else if (slot->field->type == FIELD_TEXT && slot->choice == 0)
        text[0] = '\0';
    else
        text_copy(text, NOTES_BYTES, slot->choices[slot->choice]);
}

/* An item with none of the values that it needs has been taken out, or was never there. */
static bool item_is_empty(const struct slot *slot)
{
    char text[NOTES_BYTES];
    for (const struct field *field = slot->list->item->fields; field->key; field++) {
        field_format(field, slot->base, text, sizeof text);
        if (field->required && text[0])
            return false;
    }
    return true;
}

static void *same_place_in(struct recipe *other, const struct recipe_form *editing,
                           const void *base)
{
    return (char *)other + ((const char *)base - (const char *)&editing->typed);
}

/* NULL for an empty item, over which the others close up. A recipe's lists are its own members. */
static void *checked_base(struct recipe_form *editing, const struct slot *slot)
{
    if (!slot->list)
        return same_place_in(&editing->checked, editing, slot->base);
    int *count = (int *)((char *)&editing->checked + slot->list->count_offset);
    bool first = slot->field == slot->list->item->fields;
    if (first && slot->item == 0)
        *count = 0;
    if (item_is_empty(slot))
        return NULL;
    *count += first;
    return field_item(slot->list, &editing->checked, *count - 1);
}

/* A check that spans keys names one first. The culprit is the one whose absence mends it. */
static void point_at_culprit(struct recipe_form *editing, const struct error *error)
{
    for (const struct slot *slot = editing->slots; slot < editing->slots + editing->slot_count;
         slot++) {
        if (slot->list || strncmp(error->text, slot->field->key, strlen(slot->field->key)) != 0)
            continue;
        struct recipe without = editing->checked;
        struct error then;
        field_preset(slot->field, same_place_in(&without, editing, slot->base));
        if (recipe_check(&without, &then) || strcmp(then.text, error->text) != 0) {
            form_point_at(editing->form, value_of(slot));
            return;
        }
    }
}

bool recipe_form_check(struct recipe_form *editing, struct error *error)
{
    editing->checked = editing->typed;
    for (const struct slot *slot = editing->slots; slot < editing->slots + editing->slot_count;
         slot++) {
        char text[NOTES_BYTES];
        void *base = checked_base(editing, slot);
        typed_text(slot, text);
        if (base && !field_parse(slot->field, base, text, error)) {
            form_point_at(editing->form, value_of(slot));
            return false;
        }
    }
    if (recipe_check(&editing->checked, error))
        return true;
    point_at_culprit(editing, error);
    return false;
}
