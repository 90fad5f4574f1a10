/* The text of a machine or recipe file, wherever it comes from. */
#ifndef FEF_RECIPES_SOURCE_H
#define FEF_RECIPES_SOURCE_H

#include "engine/base/error.h"

enum { SOURCE_MAX_BYTES = 256 * 1024 };

struct shipped_file {
    const char *name, *text;
};

/* Compiled into the program. Each ends in one with no name. */
extern const struct shipped_file shipped_machines[], shipped_recipes[];

/* Machine files for real devices. They need editing, so --machine does not take their names. */
extern const struct shipped_file shipped_examples[];

/* NULL if there is none of that name. */
const char *source_shipped(const struct shipped_file *shipped, const char *name);

/* What a shipped file is, from the comment in its first line. It does not end in a zero. */
const char *source_about(const struct shipped_file *file, int *length);

/* Whether something other than a folder has this path. */
bool source_is_file(const char *name);

/* Says why name is neither a file nor shipped, and what may have been meant. Returns false. */
bool source_unknown(const struct shipped_file *shipped, const char *name, struct error *error);

/* A file's text, else a shipped one's. The caller frees it. */
char *source_read(const struct shipped_file *shipped, const char *name, struct error *error);

/* Gives sound text to a caller that wants it, and otherwise frees it. Returns sound. */
bool source_hand_over(char *text, bool sound, char **taker);

#endif
