/* A pattern's code holds the guess from which it was sized, and a check of its moves. So readings
 * that are typed later are fitted to the pattern that was laid, whatever has been stored since. */
#ifndef FEF_CALIBRATE_PATTERN_CODE_H
#define FEF_CALIBRATE_PATTERN_CODE_H

#include "engine/calibrate/pattern.h"

/* Begins the code, and rounds the guess to what that can hold. */
void pattern_code_begin(struct pattern *pattern);

/* Takes the guess from a code instead. */
bool pattern_code_take(struct pattern *pattern, const char *code, struct error *error);

/* Once the segments are drawn. */
void pattern_code_end(struct pattern *pattern);

#endif
