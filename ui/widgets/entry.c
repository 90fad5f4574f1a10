#include "ui/widgets/entry.h"

#include "engine/textfile/text.h"
#include "ui/widgets/glyph.h"
#include "ui/widgets/terminal.h"

#include <string.h>

void entry_set(struct entry *entry, const char *text, size_t max_bytes)
{
    entry->max_bytes = max_bytes < ENTRY_BYTES ? max_bytes : ENTRY_BYTES;
    text_copy(entry->text, entry->max_bytes, text);
    entry->cursor = strlen(entry->text);
    entry->selected = false;
}

static size_t before(const struct entry *entry, size_t at)
{
    while (at > 0 && (entry->text[--at] & 0xc0) == 0x80)
        continue;
    return at;
}

static size_t after(const struct entry *entry, size_t at)
{
    const char *next = entry->text + at;
    if (*next)
        glyph_next(&next);
    return (size_t)(next - entry->text);
}

static bool replace(struct entry *entry, size_t from, size_t to, const char *text)
{
    size_t length = strlen(entry->text), added = strlen(text);
    if (entry->selected)
        from = 0, to = length;
    if (length - (to - from) + added >= entry->max_bytes)
        return false;
    memmove(entry->text + from + added, entry->text + to, length - to + 1);
    for (entry->cursor = from; *text; text++)
        entry->text[entry->cursor++] = *text;
    return true;
}

static bool edit(struct entry *entry, int key)
{
    char bytes[GLYPH_BYTES];
    if (key == PRESS_BACKSPACE)
        return replace(entry, before(entry, entry->cursor), entry->cursor, "");
    if (key == PRESS_DELETE)
        return replace(entry, entry->cursor, after(entry, entry->cursor), "");
    if (key == PRESS_CTRL_U)
        return replace(entry, 0, strlen(entry->text), "");
    if (key < ' ' || (key > '~' && key < 0xa0) || key >= PRESS_UP)
        return true;
    glyph_encode(key, bytes);
    return replace(entry, entry->cursor, entry->cursor, bytes);
}

bool entry_key(struct entry *entry, int key)
{
    key &= ~PRESS_PASTED;
    if (key == PRESS_LEFT)
        entry->cursor = before(entry, entry->cursor);
    else if (key == PRESS_RIGHT)
        entry->cursor = after(entry, entry->cursor);
    else if (key == PRESS_HOME || key == PRESS_END)
        entry->cursor = key == PRESS_HOME ? 0 : strlen(entry->text);
    bool fitted = edit(entry, key);
    entry->selected = false;
    return fitted;
}

void entry_draw(const struct entry *entry, struct area line, bool focused)
{
    if (!focused) {
        draw_text(line, 0, 0, TONE_PLAIN, "%s", entry->text);
        return;
    }
    const char *shown = entry->text, *cursor = entry->text + entry->cursor;
    int col = glyph_width(shown) - glyph_width(cursor);
    while (col >= line.cols && shown < cursor)
        col -= glyph_for(glyph_next(&shown)).cols;
    draw_fill(line, TONE_ENTRY);
    draw_text(line, 0, 0, entry->selected ? TONE_PICKED : TONE_ENTRY, "%.*s",
              (int)glyph_fit(shown, line.cols), shown);
    draw_cursor(line, 0, col);
}
