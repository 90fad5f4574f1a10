/* Reads a controller's line from left to right. Each moves *at on only if it succeeds. Unlike
 * strtod, they take no spaces, exponents or hexadecimal, which would be signs of garbling. */
#ifndef FEF_DRIVERS_REMOTE_SCAN_H
#define FEF_DRIVERS_REMOTE_SCAN_H

#include <stdbool.h>

bool scan_word(const char **at, const char *word);

/* Up to nine digits. */
bool scan_whole(const char **at, int *value);

/* Such as -12.345. */
bool scan_number(const char **at, double *value);

#endif
