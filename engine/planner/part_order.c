#include "engine/planner/part.h"

#include "engine/textfile/text.h"

#include <string.h>

enum { WORD_BYTES = 64 };

/* Cuts a copy of the text at a mark. Returns how many words it has, or 0 for too many. */
static int split(const char *text, char mark, char copy[WORD_BYTES], char **words, int most)
{
    int count = 0;
    if (!text_copy(copy, WORD_BYTES, text))
        return 0;
    for (char *rest = copy; rest; count++) {
        if (count == most)
            return 0;
        words[count] = strsep(&rest, (char[]){mark, '\0'});
    }
    return count;
}

static bool read_layer(const char *word, uint32_t *layer)
{
    double value = 0;
    if (*word &&
        !(text_number(word, &value) && value >= 1 && value <= UINT32_MAX && value == floor(value)))
        return false;
    *layer = (uint32_t)value;
    return true;
}

bool part_order_layers(struct part_order *order, const char *text, struct error *error)
{
    char copy[WORD_BYTES], *words[2];
    uint32_t first, last;
    int count = split(text, '-', copy, words, 2);
    if (!count || !read_layer(words[0], &first) || !read_layer(words[count - 1], &last) ||
        !(first || last) || (last && last < first))
        return error_set(error, "--layers takes layers from 1, as in 5, 5-12, 5- or -12, not '%s'",
                         text);
    order->first_layer = first;
    order->last_layer = last;
    return true;
}

bool part_order_scale(struct part_order *order, const char *text, struct error *error)
{
    char copy[WORD_BYTES], *words[AXES];
    double scale[AXES];
    int count = split(text, ',', copy, words, AXES);
    for (int axis = 0; axis < AXES; axis++)
        if ((count != 1 && count != AXES) || !text_number(words[axis % count], &scale[axis]) ||
            scale[axis] < MIN_SCALE || scale[axis] > MAX_SCALE)
            return error_set(error,
                             "--scale takes one factor or three, from %g to %g, as in 1.2 or "
                             "1.19,1.2,1.2, not '%s'",
                             MIN_SCALE, MAX_SCALE, text);
    memcpy(order->scale, scale, sizeof scale);
    return true;
}
