/* Finds fields and their places, and gives them their defaults. */
#include "recipes/field.h"

#include "engine/base/bounds.h"
#include "engine/textfile/text.h"
#include "recipes/hint.h"

#include <string.h>

void *field_place(const struct field *field, const void *base)
{
    return (char *)base + field->offset;
}

void *field_item(const struct field *field, const void *base, int n)
{
    return (char *)field_place(field, base) + (size_t)n * field->item->bytes;
}

int field_count(const struct field *field, const void *base)
{
    if (field->type == FIELD_ARRAY)
        return field->most;
    return *(const int *)((const char *)base + field->count_offset);
}

const struct field *field_named(const struct field *fields, const char *key, struct error *error)
{
    const char *keys[HINT_MAX_CHOICES + 1] = {0};
    for (size_t i = 0; fields[i].key; i++) {
        if (strcmp(fields[i].key, key) == 0)
            return &fields[i];
        if (i < HINT_MAX_CHOICES)
            keys[i] = fields[i].key;
    }
    char hint[HINT_BYTES];
    error_set(error, "unknown key '%.80s'; %s", key, hint_for(key, keys, hint));
    return NULL;
}

const struct field *field_find(const struct field *fields, const char *path, void **base,
                               struct error *error)
{
    char key[NAME_BYTES];
    size_t length = strcspn(path, ".");
    text_copy(key, length < sizeof key ? length + 1 : sizeof key, path);
    const struct field *field = field_named(fields, key, error);
    if (!field || !path[length])
        return field;
    if (field->type != FIELD_GROUP) {
        error_set(error, "%s has no keys inside it", key);
        return NULL;
    }
    *base = field_place(field, *base);
    return field_find(field->fields, path + length + 1, base, error);
}

/* Items past the count too, so that a form can add one by raising the count. */
static void preset_items(const struct field *field, void *base)
{
    for (int n = 0; n < field->most; n++)
        field_preset(field->item, field_item(field, base, n));
    if (field->type == FIELD_LIST)
        *(int *)((char *)base + field->count_offset) = 0;
}

void field_preset(const struct field *field, void *base)
{
    void *place = field_place(field, base);
    switch (field->type) {
    case FIELD_NUMBER:
        *(double *)place = field->preset;
        break;
    case FIELD_INTEGER:
    case FIELD_CHOICE:
        *(int *)place = (int)field->preset;
        break;
    case FIELD_TEXT:
    case FIELD_DATE:
        memset(place, 0, field->bytes);
        text_copy(place, field->bytes, field->preset_text ? field->preset_text : "");
        break;
    case FIELD_LETTER:
        *(char *)place = field->choices[(int)field->preset][0];
        break;
    case FIELD_FLAG:
        *(bool *)place = field->preset != 0;
        break;
    case FIELD_GROUP:
        field_preset_all(field->fields, place);
        break;
    case FIELD_ARRAY:
    case FIELD_LIST:
        preset_items(field, base);
        break;
    }
}

void field_preset_all(const struct field *fields, void *base)
{
    for (; fields->key; fields++)
        field_preset(fields, base);
}
