/* One line of text being typed, in any script. */
#ifndef FEF_UI_WIDGETS_ENTRY_H
#define FEF_UI_WIDGETS_ENTRY_H

#include "ui/widgets/draw.h"

#include <stddef.h>

enum { ENTRY_BYTES = 2048 };

struct entry {
    char text[ENTRY_BYTES];
    size_t max_bytes, cursor;
    bool selected; /* the first thing typed replaces it all */
};

void entry_set(struct entry *entry, const char *text, size_t max_bytes);

/* Ignores keys that do not edit. False if the text is full. */
bool entry_key(struct entry *entry, int key);
void entry_draw(const struct entry *entry, struct area line, bool focused);

#endif
