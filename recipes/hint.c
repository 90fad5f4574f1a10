#include "recipes/hint.h"

#include "engine/textfile/text.h"

#include <stdio.h>
#include <string.h>

void hint_list(const char *const *choices, char *text, size_t text_bytes)
{
    size_t used = 0;
    text[0] = '\0';
    for (; *choices && used < text_bytes; choices++)
        used +=
            (size_t)snprintf(text + used, text_bytes - used, "%s%s", used ? ", " : "", *choices);
}

/* A key without its unit is far from it by spelling, but is the commonest slip. */
static const char *with_unit(const char *word, const char *const *choices)
{
    size_t length = strlen(word);
    for (; *choices; choices++)
        if (strncasecmp(*choices, word, length) == 0 && (*choices)[length] == '_')
            return *choices;
    return NULL;
}

const char *hint_for(const char *word, const char *const *choices, char hint[HINT_BYTES])
{
    const char *meant = with_unit(word, choices);
    if (!meant)
        meant = text_nearest(word, choices);
    if (meant) {
        snprintf(hint, HINT_BYTES, "did you mean '%s'?", meant);
        return hint;
    }
    size_t used = (size_t)snprintf(hint, HINT_BYTES, "use one of ");
    hint_list(choices, hint + used, HINT_BYTES - used);
    return hint;
}
