#include "recipes/source.h"

#include "engine/textfile/text.h"
#include "recipes/hint.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

const char *source_shipped(const struct shipped_file *shipped, const char *name)
{
    for (; shipped->name; shipped++)
        if (strcmp(shipped->name, name) == 0)
            return shipped->text;
    return NULL;
}

const char *source_about(const struct shipped_file *file, int *length)
{
    const char *about = file->text + strspn(file->text, "# ");
    *length = (int)strcspn(about, "\n");
    return about;
}

bool source_is_file(const char *name)
{
    struct stat status;
    return stat(name, &status) == 0 && !S_ISDIR(status.st_mode);
}

bool source_unknown(const struct shipped_file *shipped, const char *name, struct error *error)
{
    struct stat status;
    const char *cause = strerror(stat(name, &status) == 0 ? EISDIR : errno);
    if (strpbrk(name, "/."))
        return error_at(error, name, 0, "%s", cause);
    const char *names[HINT_MAX_CHOICES + 1] = {0};
    for (size_t i = 0; i < HINT_MAX_CHOICES && shipped[i].name; i++)
        names[i] = shipped[i].name;
    char hint[HINT_BYTES];
    return error_at(error, name, 0, "%s, and not a known name; %s", cause,
                    hint_for(name, names, hint));
}

char *source_read(const struct shipped_file *shipped, const char *name, struct error *error)
{
    if (source_is_file(name))
        return text_read_file(name, SOURCE_MAX_BYTES, error);
    const char *text = source_shipped(shipped, name);
    if (text)
        return text_decode(name, text, strlen(text), error);
    source_unknown(shipped, name, error);
    return NULL;
}

bool source_hand_over(char *text, bool sound, char **taker)
{
    if (sound && taker)
        *taker = text;
    else
        free(text);
    return sound;
}
