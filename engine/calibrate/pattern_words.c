#include "engine/calibrate/pattern_words.h"

#include "engine/textfile/text.h"

#include <stdio.h>
#include <string.h>

#define FAR_SHARE 0.2
#define LIGHT_ML 0.6 /* a pattern under this is hard to weigh to 0.01 g */

const char *const instrument_names[INSTRUMENTS + 1] = {"ruler", "scale"};

const char *const *pattern_picture(enum instrument instrument)
{
    /* clang-format off */
    static const char *const ruler[] = {
        "/==I==>. .",
        "\\=====H====<     >====G======\\",
        "/=======F======> . . . .   ==/",
        "\\============================\\",
        "/=====D====>     <=====E=====/",
        "\\============================\\",
        "/=====B====>     <=====C=====/",
        "\\============================\\",
        " . . .     <========A========/",
        "       front of the bed",
        NULL};
    static const char *const scale[] = {
        "   BBBBBBBBB      EEEEEEEEE",
        "   B",
        "   BBBBBBBBB      DDDDDDDDD",
        "   B",
        "   BBBBBBBBB      CCCCCCCCC",
        "",
        "   AAAAAAAAAAAAAAAAAAAAAAAA",
        "       front of the bed",
        NULL};
    /* clang-format on */
    return instrument == BY_RULER ? ruler : scale;
}

struct pattern_text pattern_how_to_start(const struct pattern *pattern)
{
    struct pattern_text it;
    snprintf(
        it.text, sizeof it.text,
        "The pattern takes %.0f min and up to %.2g ml, and covers %.0f x %.0f mm in the middle "
        "of the bed. The bed must be empty, and the nozzle full of paste that has stopped "
        "oozing. %s must just touch its plunger. Nothing measures the force; the flow stays "
        "within %.2g times the recipe's.%s",
        ceil(pattern->time_s / 60), pattern->most_ml, pattern->size_mm[AXIS_X],
        pattern->size_mm[AXIS_Y], pattern->ram_count > 1 ? "Each ram" : "The ram",
        pattern->guess.fastest,
        pattern->instrument == BY_SCALE && pattern->most_ml < LIGHT_ML
            ? " So little paste is hard to weigh, and a ruler would do better."
            : "");
    return it;
}

struct pattern_text pattern_how_to_read(const struct pattern *pattern)
{
    struct pattern_text it;
    if (pattern->instrument == BY_RULER)
        snprintf(
            it.text, sizeof it.text,
            "Measure each lettered bead in mm, from the middle of its turn to where it first "
            "breaks. Judge every break alike. Give %.0f if the row never breaks, 0 if there is "
            "no bead, and - if a bubble spoilt it.",
            pattern->row_mm);
    else
        snprintf(it.text, sizeof it.text,
                 "Scrape up each lettered patch, and weigh it in g before it dries. B is all that "
                 "lies on the left behind A. Cut any string in its middle. Give 0 if there is no "
                 "paste, and - if a patch was spoilt.");
    return it;
}

struct pattern_text pattern_verdict(const struct pattern *pattern,
                                    const struct calibration *calibration)
{
    struct pattern_text it;
    const char *advice = "";
    if (calibration->no_paste)
        advice = " No paste came. Unless the nozzle is clogged, the syringe is very soft, and the "
                 "next pattern will push further.";
    else if (calibration->fits[0].poor && !pattern_wants_another(pattern, calibration))
        advice = pattern->instrument == BY_SCALE
                     ? " The patches are too light to tell more; use a ruler."
                     : " Another pattern would tell no more, so judge the fit by its beads.";
    else if (calibration->fits[0].poor)
        advice = " A second pattern, sized from this fit, will tell more.";
    else if (calibration->stored_mm.value < FAR_SHARE * pattern->guess.stored_mm)
        advice = " The first guess was far off, so calibrating again would refine this.";
    snprintf(it.text, sizeof it.text,
             "No load cell was used, so the force of about %.3g N is still a guess.%s",
             calibration->fits[0].force_n, advice);
    return it;
}

struct pattern_text pattern_findings(const struct pattern *pattern,
                                     const struct calibration *calibration)
{
    const struct {
        const char *label, *unit;
        struct found found;
    } rows[] = {
        {"stored at the working flow", "mm", calibration->stored_mm},
        {"from rest to a tenth of it", "mm", calibration->start_mm},
        {"to cut the flow to a tenth", "mm", calibration->stop_mm},
        {"time constant", "s", calibration->tau_s},
        {"play", "mm", calibration->play_mm},
        {"creep", "mm", calibration->creep_mm},
    };
    struct pattern_text it;
    size_t used = 0;
    for (size_t i = 0; i < COUNT_OF(rows) && used < sizeof it.text; i++) {
        double value = rows[i].found.value;
        used += (size_t)snprintf(it.text + used, sizeof it.text - used,
                                 "  %-27s %7.*f %-2s +- %2.0f %%\n", rows[i].label,
                                 value < 0.1  ? 3
                                 : value < 10 ? 2
                                              : 0,
                                 value, rows[i].unit, 100 * rows[i].found.sd);
    }
    if (pattern->instrument == BY_SCALE && used < sizeof it.text)
        snprintf(it.text + used, sizeof it.text - used, "  %-27s %7.2f g/ml\n", "density",
                 calibration->density_g_ml);
    return it;
}

bool pattern_parse_reading(const struct pattern *pattern, int piece, const char *word,
                           double *value, struct error *error)
{
    *value = NAN;
    if (strcmp(word, "-") == 0)
        return true;
    if (!text_number(word, value))
        return error_set(error, "%c must be a number of %s, or -%s", 'A' + piece,
                         pattern_unit(pattern),
                         strchr(word, ',') ? "; write decimals with a point" : "");
    return pattern_check_reading(pattern, piece, *value, error);
}
