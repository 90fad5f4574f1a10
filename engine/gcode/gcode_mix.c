#include "engine/gcode/gcode_mix.h"

#include <math.h>
#include <string.h>

#define MAX_FACTOR 1e9

static bool tool_of(double number, uint8_t *tool, struct error *error)
{
    if (!(number >= 0 && number <= UINT8_MAX) || number != floor(number))
        return error_set(error, "there is no tool %g: tools are 0 to %d", number, UINT8_MAX);
    *tool = (uint8_t)number;
    return true;
}

bool tool_mixes_select(struct tool_mixes *mixes, double number, struct error *error)
{
    return tool_of(number, &mixes->tool, error);
}

/* Printers have more channels than any machine here has rams, which is fine while they are 0. */
static bool set_factor(double factors[MAX_RAMS], double channel, double factor, struct error *error)
{
    if (!(factor >= 0 && factor <= MAX_FACTOR))
        return error_set(error, "a mix factor must be from 0 to %g, not %g", MAX_FACTOR, factor);
    if (channel < 0 || channel != floor(channel))
        return error_set(error, "there is no mixing channel %g", channel);
    if (channel < MAX_RAMS)
        factors[(int)channel] = factor;
    else if (factor > 0)
        return error_set(error, "the mix uses paste %g, and a mixer takes %d at most", channel + 1,
                         MAX_RAMS);
    return true;
}

/* Rounds running sums, so that the shares add up exactly and a factor of 0 stays 0. */
static bool commit(struct tool_mixes *mixes, double number, const double factors[MAX_RAMS],
                   struct error *error)
{
    uint8_t tool = 0;
    double sum = factors[0] + factors[1] + factors[2];
    if (!tool_of(number, &tool, error))
        return false;
    if (sum <= 0)
        return error_set(error, "every mix factor is 0");
    long second = lround(MIX_FULL * (factors[1] / sum));
    long both = lround(MIX_FULL * ((factors[1] + factors[2]) / sum));
    mixes->tools[tool].given = true;
    mixes->tools[tool].mix[0] = (uint16_t)second;
    mixes->tools[tool].mix[1] = (uint16_t)(both - second);
    return true;
}

static bool set_by_letters(struct tool_mixes *mixes, const struct words *words, struct error *error)
{
    static const char letters[] = "ABCDHI";
    if (!words->valued)
        return true;
    for (int i = 0; letters[i]; i++)
        if (!set_factor(mixes->factors, i, words_value(words, letters[i], 0), error))
            return false;
    return commit(mixes, mixes->tool, mixes->factors, error);
}

static bool set_by_list(struct tool_mixes *mixes, const struct words *words, struct error *error)
{
    double factors[MAX_RAMS] = {0};
    if (!words_have(words, 'E'))
        return true;
    for (int i = 0; i <= words->list_count; i++)
        if (!set_factor(factors, i, i ? words->list[i - 1] : words_value(words, 'E', 0), error))
            return false;
    return commit(mixes, words_value(words, 'P', mixes->tool), factors, error);
}

bool tool_mixes_mix(struct tool_mixes *mixes, enum code_action action, const struct words *words,
                    struct error *error)
{
    if (action == CODE_MIX_FACTOR)
        return set_factor(mixes->factors, words_value(words, 'S', 0), words_value(words, 'P', 0),
                          error);
    if (action == CODE_MIX_COMMIT)
        return commit(mixes, words_value(words, 'S', mixes->tool), mixes->factors, error);
    if (action == CODE_MIX_SET)
        return set_by_letters(mixes, words, error);
    return set_by_list(mixes, words, error);
}

void tool_mixes_mark(const struct tool_mixes *mixes, struct path_step *step)
{
    step->tool = mixes->tool;
    step->flags = mixes->tools[step->tool].given ? PATH_HAS_MIX : 0;
    memcpy(step->mix, mixes->tools[step->tool].mix, sizeof step->mix);
}
