#include "ui/records/saving.h"

#include "db/store/store.h"
#include "engine/textfile/text.h"
#include "ui/dialogs/confirm.h"
#include "ui/dialogs/form.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* There is one console, and it saves one file at a time. */
static struct saving {
    bool (*write)(void *context, FILE *out, struct error *error);
    void *context;
    struct form *form;
    char typed[PATH_BYTES], path[PATH_MAX];
    mode_t mode; /* of the file that is replaced, or 0 */
} saving;

static bool fail(struct error *error)
{
    return error_at(error, saving.typed, 0, "%s", strerror(errno));
}

static bool fill_and_close(FILE *out, struct error *error)
{
    bool written = (!saving.mode || fchmod(fileno(out), saving.mode) == 0 || errno == EPERM) &&
                   saving.write(saving.context, out, error);
    written =
        written && ((fflush(out) == 0 && !ferror(out) && fsync(fileno(out)) == 0) || fail(error));
    return (fclose(out) == 0 || !written || fail(error)) && written;
}

/* Under another name at first, so that a full disk does not cost the file that was there. */
static bool write_file(void *context, struct error *error)
{
    (void)context;
    char partial[PATH_MAX + 32];
    snprintf(partial, sizeof partial, "%s.%ld.part", saving.path, (long)getpid());
    FILE *out = fopen(partial, "wxe");
    if (!out)
        return fail(error);
    if (fill_and_close(out, error) && (rename(partial, saving.path) == 0 || fail(error)))
        return true;
    unlink(partial);
    return false;
}

static bool save(struct console *console, struct error *error)
{
    char whole[PATH_MAX];
    if (!console_work(console, "Writing the file", write_file, NULL, error))
        return false;
    console_say(console, "Wrote %s", realpath(saving.path, whole) ? whole : saving.path);
    return true;
}

static void replace(struct console *console, void *context)
{
    (void)context;
    struct error error;
    if (save(console, &error))
        console_close(console, saving.form);
    else
        console_refuse(console, "%s", error.text);
}

/* Its journal and lock lie beside it, under its name and a dash. */
static bool belongs_to_store(const struct store *store, const char *path)
{
    char own[PATH_MAX];
    size_t length = realpath(store_path(store), own) ? strlen(own) : 0;
    return length && strncmp(path, own, length) == 0 && (!path[length] || path[length] == '-');
}

static bool take_name(struct console *console, void *context, struct error *error)
{
    (void)context;
    const char *home = strncmp(saving.typed, "~/", 2) == 0 ? getenv("HOME") : NULL;
    char named[PATH_MAX];
    struct stat status;
    snprintf(named, sizeof named, "%.2000s%.*s", home ? home : "", PATH_BYTES,
             saving.typed + (home != NULL));
    saving.mode = 0;
    if (!realpath(named, saving.path) || stat(saving.path, &status) != 0) {
        text_copy(saving.path, sizeof saving.path, named);
        return save(console, error);
    }
    if (!S_ISREG(status.st_mode))
        return error_set(error, "%s is %s; name a file", saving.typed,
                         S_ISDIR(status.st_mode) ? "a folder" : "a device or a pipe");
    if (belongs_to_store(console->host->store, saving.path))
        return error_set(error, "%s is part of the store; name another file", saving.typed);
    if (access(saving.path, W_OK) != 0)
        return fail(error);
    saving.mode = status.st_mode & (S_IRWXU | S_IRWXG | S_IRWXO);
    confirm_open(console, "Replace", replace, NULL, "%s exists. Replace it?", saving.typed);
    return error_set(error, "That file exists; give another name, or Enter to replace it");
}

void saving_open(struct console *console, const char *title, const char *suggested_name,
                 bool (*write)(void *context, FILE *out, struct error *error), void *context)
{
    char folder[PATH_MAX];
    saving = (struct saving){.write = write, .context = context};
    text_printable(saving.typed, sizeof saving.typed, suggested_name);
    for (char *slash = saving.typed; (slash = strchr(slash, '/'));)
        *slash = '_';
    saving.form = form_open(console, title, take_name, NULL);
    if (getcwd(folder, sizeof folder))
        form_explain(saving.form, "A name without a folder goes into %.200s", folder);
    form_add(saving.form,
             &(struct form_field){.label = "File", .text = saving.typed, .text_bytes = PATH_BYTES});
}
