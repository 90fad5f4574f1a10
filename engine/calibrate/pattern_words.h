/* What the operator is told about a calibration, alike at a terminal and in the console. */
#ifndef FEF_CALIBRATE_PATTERN_WORDS_H
#define FEF_CALIBRATE_PATTERN_WORDS_H

#include "engine/calibrate/pattern_fit.h"

enum { PATTERN_PICTURE_COLS = 30 };

struct pattern_text {
    char text[640];
};

/* "ruler" and "scale", and then NULL. */
extern const char *const instrument_names[INSTRUMENTS + 1];

/* Seen from above, in lines of ASCII that end in NULL. */
const char *const *pattern_picture(enum instrument instrument);

/* Paragraphs, to be wrapped. */
struct pattern_text pattern_how_to_start(const struct pattern *pattern);
struct pattern_text pattern_how_to_read(const struct pattern *pattern);
struct pattern_text pattern_verdict(const struct pattern *pattern,
                                    const struct calibration *calibration);

/* Lines of under 70 columns. */
struct pattern_text pattern_findings(const struct pattern *pattern,
                                     const struct calibration *calibration);

/* A number, or "-" for a piece that cannot be read, which gives NaN. */
bool pattern_parse_reading(const struct pattern *pattern, int piece, const char *word,
                           double *value, struct error *error);

#endif
