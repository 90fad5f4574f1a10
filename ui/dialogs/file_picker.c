#include "ui/dialogs/file_picker.h"

#include "db/store/dates.h"
#include "engine/textfile/text.h"
#include "ui/widgets/entry.h"
#include "ui/widgets/glyph.h"
#include "ui/widgets/list.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PICKER_ROWS = 30, PICKER_COLS = 90 };

struct file {
    char name[NAME_MAX + 1];
    bool folder;
    double bytes;
    time_t changed;
};

/* What is typed is a path: its folder is listed, and its last part filters the list. */
struct file_picker {
    char title[NAME_BYTES];
    bool (*chosen)(struct console *console, void *context, const char *path, struct error *error);
    void *context;
    char base[PATH_MAX], listed[PATH_MAX + ENTRY_BYTES];
    struct entry typed;
    struct file *files;
    struct list list;
    const char *trouble;
};

static const char *filter_of(const struct file_picker *picker)
{
    const char *slash = strrchr(picker->typed.text, '/');
    return slash ? slash + 1 : picker->typed.text;
}

static void find_folder(struct file_picker *picker)
{
    const char *typed = picker->typed.text, *from = picker->base, *home = getenv("HOME");
    if (typed[0] == '/')
        from = "", typed++;
    else if (home && strncmp(typed, "~/", 2) == 0)
        from = home, typed += 2;
    snprintf(picker->listed, sizeof picker->listed, "%s/%.*s", strcmp(from, "/") == 0 ? "" : from,
             (int)(filter_of(picker) - typed), typed);
}

static void add_file(struct file_picker *picker, DIR *folder, const char *name)
{
    const char *filter = filter_of(picker);
    bool hidden = name[0] == '.' && strcmp(name, "..") != 0 && (filter[0] != '.' || !name[1]);
    struct stat status;
    if (hidden || !strcasestr(name, filter) || fstatat(dirfd(folder), name, &status, 0) != 0 ||
        !(S_ISDIR(status.st_mode) || S_ISREG(status.st_mode)))
        return;
    struct file *files = reallocarray(picker->files, picker->list.count + 1, sizeof *files);
    if (!files)
        return;
    picker->files = files;
    struct file *file = &files[picker->list.count++];
    *file = (struct file){.folder = S_ISDIR(status.st_mode),
                          .bytes = (double)status.st_size,
                          .changed = status.st_mtime};
    snprintf(file->name, sizeof file->name, "%s", name);
}

static int in_order(const void *left, const void *right)
{
    const struct file *a = left, *b = right;
    return a->folder != b->folder ? b->folder - a->folder : strverscmp(a->name, b->name);
}

static void list_folder(struct file_picker *picker)
{
    find_folder(picker);
    picker->list = (struct list){0};
    DIR *folder = opendir(picker->listed);
    picker->trouble = folder ? "No file here has that in its name." : strerror(errno);
    if (!folder)
        return;
    for (const struct dirent *entry; (entry = readdir(folder));)
        add_file(picker, folder, entry->d_name);
    closedir(folder);
    if (picker->list.count)
        qsort(picker->files, picker->list.count, sizeof *picker->files, in_order);
    for (size_t i = 0; i < picker->list.count; i++)
        if (strcmp(picker->files[i].name, filter_of(picker)) == 0)
            picker->list.at = i;
}

static void enter_folder(struct file_picker *picker, const char *path)
{
    char *real = realpath(path, NULL);
    snprintf(picker->base, sizeof picker->base, "%s", real ? real : ".");
    free(real);
    entry_set(&picker->typed, "", PATH_BYTES);
    list_folder(picker);
}

/* Messages name the file, and are easier to read without the way to the working folder. */
static const char *shortened(const char *path)
{
    char here[PATH_MAX];
    size_t length = getcwd(here, sizeof here) ? strlen(here) : 0;
    return length > 1 && strncmp(path, here, length) == 0 && path[length] == '/' &&
                   path[length + 1] != '/'
               ? path + length + 1
               : path;
}

static void choose(struct console *console, void *state, int key)
{
    struct file_picker *picker = state;
    if (picker->list.count == 0) {
        console_refuse(console, "%s%s: %s", picker->listed, filter_of(picker), strerror(ENOENT));
        return;
    }
    const struct file *file = &picker->files[picker->list.at];
    char path[sizeof picker->listed + sizeof file->name];
    snprintf(path, sizeof path, "%s%s", picker->listed, file->name);
    struct error error;
    if (file->folder) {
        enter_folder(picker, path);
    } else if (picker->chosen(console, picker->context, shortened(path), &error)) {
        text_copy(console->folder, sizeof console->folder, picker->listed);
        console_dismiss(console, state, key);
    } else {
        console_refuse(console, "%s", error.text);
    }
}

static void step(struct console *console, void *state, int key)
{
    (void)console;
    list_key(&((struct file_picker *)state)->list, key);
}

static void type(struct console *console, void *state, int key)
{
    struct file_picker *picker = state;
    if (!entry_key(&picker->typed, key))
        console_refuse(console, "The path can be no longer");
    list_folder(picker);
}

/* No name is looked for by a space at its start, so until something is typed Space is a stop. */
static bool typing(const void *state)
{
    return ((const struct file_picker *)state)->typed.text[0];
}

static void fill_row(const void *context, size_t index, struct list_row *row)
{
    const struct file *file = &((const struct file_picker *)context)->files[index];
    list_cell(row, "%s%s", file->name, file->folder ? "/" : "");
    if (file->folder)
        list_cell(row, "folder");
    else if (file->bytes < 1e6)
        list_cell(row, "%.1f kB", file->bytes / 1e3);
    else
        list_cell(row, "%.1f MB", file->bytes / 1e6);
    list_cell(row, "%s", date_for_people(file->changed).text);
}

static void draw(struct console *console, void *state, struct area area)
{
    (void)console;
    struct file_picker *picker = state;
    struct area inside = console_dialog(area, PICKER_ROWS, PICKER_COLS, picker->title);
    const char *folder = picker->listed;
    while (*folder && glyph_width(folder) > inside.cols - 10)
        glyph_next(&folder);
    draw_pair(area_cut_top(&inside, 1), 0, 7, " In", "%s%s", folder == picker->listed ? "" : "…",
              folder);
    struct area line = area_cut_top(&inside, 1);
    draw_text(area_cut_left(&line, 7), 0, 0, TONE_DIM, " Name");
    entry_draw(&picker->typed, line, true);
    area_cut_top(&inside, 1);
    struct list_table table = {.columns = {{.cols = 0}, {.cols = 9, .right = true}, {.cols = 16}},
                               .fill = fill_row,
                               .empty = picker->trouble};
    list_draw(inside, &picker->list, &table, picker);
}

static void release(struct console *console, void *state)
{
    (void)console;
    free(((struct file_picker *)state)->files);
}

static const struct binding bindings[] = {
    {.keys = LIST_KEYS,
     .label = "↑↓",
     .word = "pick",
     .help = "Move through the files",
     .act = step},
    {.keys = {PRESS_ENTER},
     .label = "Enter",
     .word = "open",
     .help = "Take the file, or go into the folder",
     .act = choose},
    {.keys = {PRESS_ESCAPE},
     .label = "Esc",
     .word = "cancel",
     .help = "Choose nothing",
     .act = console_dismiss},
    {.label = "a-z /",
     .word = "type a name or a path",
     .help = "Narrow the list, or go to another folder",
     .act = type},
    {.act = NULL},
};

static const struct screen picker_dialog = {
    .name = "Files",
    .state_bytes = sizeof(struct file_picker),
    .bindings = bindings,
    .draw = draw,
    .other = type,
    .typing = typing,
    .release = release,
};

void file_picker_open(struct console *console, const char *title,
                      bool (*chosen)(struct console *console, void *context, const char *path,
                                     struct error *error),
                      void *context)
{
    struct file_picker *picker = console_open(console, &picker_dialog);
    if (!picker)
        return;
    text_copy(picker->title, sizeof picker->title, title);
    picker->chosen = chosen;
    picker->context = context;
    enter_folder(picker, console->folder[0] ? console->folder : ".");
}
