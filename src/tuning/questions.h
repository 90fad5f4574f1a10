/* Text for the operator at a terminal, and what they type. It all goes to standard error. */
#ifndef FEF_SRC_TUNING_QUESTIONS_H
#define FEF_SRC_TUNING_QUESTIONS_H

#include "engine/calibrate/pattern_words.h"

#include <stdio.h>

/* Wrapped to fit 80 columns, with the prefix on each line. */
void questions_paragraph(FILE *file, const char *prefix, const char *text);
void questions_picture(FILE *file, const char *prefix, const struct pattern *pattern);

/* Each is false if the input has ended, or a signal has come. */
bool questions_instrument(enum instrument *instrument);
bool questions_agree(const char *question);

/* With offered, an empty answer keeps the reading that is there. */
bool questions_readings(const struct pattern *pattern, bool offered, double readings[MOST_PIECES]);

#endif
