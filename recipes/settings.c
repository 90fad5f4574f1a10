#include "recipes/settings.h"

#include "engine/base/bounds.h"
#include "engine/textfile/text.h"
#include "recipes/hint.h"
#include "recipes/syntax_check.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

struct reading {
    const char *name;
    const struct field *top;
    struct error *error;
};

static bool read_value(const struct reading *reading, const struct field *field,
                       const config_setting_t *setting, void *base);

/* The file's top level has no line of its own. */
static long line_of(const config_setting_t *setting)
{
    long line = (long)config_setting_source_line(setting);
    return line ? line : 1;
}

/* Puts the place in front of the cause that error already holds. */
static bool blame(const struct reading *reading, const config_setting_t *setting)
{
    return error_at(reading->error, reading->name, line_of(setting), "%s", reading->error->text);
}

static void describe_type(const struct field *field, char *text, size_t text_bytes)
{
    char range[HINT_BYTES / 2] = "";
    if (!field->fields && !field->item)
        field_range(field, range, sizeof range);
    if (field->fields)
        snprintf(text, text_bytes, "a group; write { key = value; ... }");
    else if (field->item)
        snprintf(text, text_bytes, "a list; write %s",
                 field->item->fields          ? "( { ... }, { ... } )"
                 : field_is_text(field->item) ? "[\"one\", \"two\"]"
                                              : "numbers in brackets, as in [1.0, 2.0]");
    else if (field->type == FIELD_TEXT && !field->choices)
        snprintf(text, text_bytes, "text; put it in double quotes");
    else if (field_is_text(field))
        snprintf(text, text_bytes, "text in double quotes; use %s", range);
    else if (field->type == FIELD_FLAG)
        snprintf(text, text_bytes, "true or false; write it without quotes");
    else
        snprintf(text, text_bytes, "a number, without quotes; use %s", range);
}

static bool has_type(const struct field *field, const config_setting_t *setting)
{
    int type = config_setting_type(setting);
    if (field->fields)
        return type == CONFIG_TYPE_GROUP;
    if (field->item)
        return type == CONFIG_TYPE_ARRAY || type == CONFIG_TYPE_LIST;
    if (field->type == FIELD_FLAG)
        return type == CONFIG_TYPE_BOOL;
    return field_is_text(field) ? type == CONFIG_TYPE_STRING : config_setting_is_number(setting);
}

/* Each of libconfig's getters gives 0 for a number of another type. */
static double number_of(const config_setting_t *setting)
{
    if (config_setting_type(setting) == CONFIG_TYPE_FLOAT)
        return config_setting_get_float(setting);
    if (config_setting_type(setting) == CONFIG_TYPE_BOOL)
        return config_setting_get_bool(setting);
    return (double)config_setting_get_int64(setting);
}

/* The name of the group that has this key, or NULL. */
static const char *home_of(const struct field *fields, const char *group, const char *key)
{
    for (const struct field *field = fields; field->key; field++) {
        if (strcmp(field->key, key) == 0)
            return group;
        const struct field *inside = field->item ? field->item->fields : field->fields;
        const char *home = inside ? home_of(inside, field->key, key) : NULL;
        if (home)
            return home;
    }
    return NULL;
}

static bool refuse_key(const struct reading *reading, const config_setting_t *setting)
{
    const char *key = config_setting_name(setting);
    const char *home = home_of(reading->top, "the top level", key);
    if (home)
        error_set(reading->error, "unknown key '%s' here; did you mean to put it in %s?", key,
                  home);
    return blame(reading, setting);
}

static bool read_group(const struct reading *reading, const struct field *fields,
                       const config_setting_t *group, void *base)
{
    for (int i = 0; i < config_setting_length(group); i++) {
        const config_setting_t *setting = config_setting_get_elem(group, (unsigned)i);
        const struct field *field =
            field_named(fields, config_setting_name(setting), reading->error);
        if (!field)
            return refuse_key(reading, setting);
        if (!read_value(reading, field, setting, base))
            return false;
    }
    return true;
}

static bool check_length(const struct field *field, int count, struct error *error)
{
    if (field->type == FIELD_ARRAY && count != field->most)
        return error_set(error,
                         "%s needs %d numbers, not %d; a comma parts two numbers, so write "
                         "decimals with a point",
                         field->key, field->most, count);
    if (count < field->least || count > field->most)
        return error_set(error, "%s has %d entries; give %d to %d", field->key, count, field->least,
                         field->most);
    return true;
}

static bool read_items(const struct reading *reading, const struct field *field,
                       const config_setting_t *list, void *base)
{
    int count = config_setting_length(list);
    if (!check_length(field, count, reading->error))
        return blame(reading, list);
    if (field->type == FIELD_LIST)
        *(int *)((char *)base + field->count_offset) = count;
    for (int n = 0; n < count; n++)
        if (!read_value(reading, field->item, config_setting_get_elem(list, (unsigned)n),
                        field_item(field, base, n)))
            return false;
    return true;
}

static bool read_value(const struct reading *reading, const struct field *field,
                       const config_setting_t *setting, void *base)
{
    if (!has_type(field, setting)) {
        char type[HINT_BYTES];
        describe_type(field, type, sizeof type);
        error_set(reading->error, "%s%s must be %s",
                  config_setting_name(setting) ? "" : "each entry of ", field->key, type);
        return blame(reading, setting);
    }
    if (field->fields)
        return read_group(reading, field->fields, setting, field_place(field, base));
    if (field->item)
        return read_items(reading, field, setting, base);
    bool set = field_is_text(field)
                   ? field_set_text(field, base, config_setting_get_string(setting), reading->error)
                   : field_set_number(field, base, number_of(setting), reading->error);
    return set || blame(reading, setting);
}

/* A pass of its own, so that a key in the wrong group is named as that and not as missing. */
static bool check_required(const struct reading *reading, const struct field *fields,
                           const config_setting_t *group)
{
    for (const struct field *field = fields; field && field->key; field++) {
        const config_setting_t *setting = config_setting_get_member(group, field->key);
        if (!setting && field->required) {
            error_set(reading->error, "%s is missing; add it: %s", field->key, field->help);
            return blame(reading, group);
        }
        if (setting && !check_required(reading, field->fields, setting))
            return false;
        for (int n = 0; setting && field->item && n < config_setting_length(setting); n++)
            if (!check_required(reading, field->item->fields,
                                config_setting_get_elem(setting, (unsigned)n)))
                return false;
    }
    return true;
}

static bool refuse_syntax(const struct reading *reading, const config_t *config)
{
    const char *cause = config_error_text(config);
    const char *hint = "write key = value; with commas between a list's entries and none after";
    if (strstr(cause, "mismatched"))
        hint = "give every number in [ ] a decimal point, or write (1, 2.5) in round brackets";
    else if (strstr(cause, "duplicate"))
        hint = "this key is given twice, so remove one";
    return error_at(reading->error, reading->name, config_error_line(config), "%s; %s", cause,
                    hint);
}

static bool read_config(const struct settings_kind *kind, const struct reading *reading,
                        config_t *config, const char *text, void *base)
{
    if (!config_read_string(config, text))
        return refuse_syntax(reading, config);
    const config_setting_t *root = config_root_setting(config);
    field_preset_all(kind->fields, base);
    return read_group(reading, kind->fields, root, base) &&
           check_required(reading, kind->fields, root) &&
           kind->finish(base, (struct settings){reading->name, root, reading->error});
}

bool settings_parse(const struct settings_kind *kind, void *base, const char *name,
                    const char *text, struct error *error)
{
    char *tidy = text_decode(name, text, strlen(text), error);
    if (!tidy)
        return false;
    const struct reading reading = {.name = name, .top = kind->fields, .error = error};
    config_t config;
    config_init(&config);
    bool read = syntax_check(name, tidy, error) && read_config(kind, &reading, &config, tidy, base);
    config_destroy(&config);
    free(tidy);
    return read;
}

static const config_setting_t *look_up(const config_setting_t *group, const char *path)
{
    while (group && *path) {
        char key[NAME_BYTES];
        size_t length = strcspn(path, ".");
        snprintf(key, sizeof key, "%.*s", (int)length, path);
        group = config_setting_get_member(group, key);
        path += length + (path[length] == '.');
    }
    return group;
}

bool settings_given(struct settings at, const char *path)
{
    return look_up(at.group, path);
}

struct settings settings_group(struct settings at, const char *path)
{
    at.group = look_up(at.group, path);
    return at;
}

struct settings settings_item(struct settings at, const char *path, int n)
{
    at.group = config_setting_get_elem(look_up(at.group, path), (unsigned)n);
    return at;
}

bool settings_fail(struct settings at, const char *path, const char *format, ...)
{
    char cause[sizeof at.error->text];
    va_list args;
    va_start(args, format);
    vsnprintf(cause, sizeof cause, format, args);
    va_end(args);
    const config_setting_t *setting = look_up(at.group, path);
    return error_at(at.error, at.name, line_of(setting ? setting : at.group), "%s", cause);
}
