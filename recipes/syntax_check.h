/* Refuses text that libconfig would misread, obey, or turn down with a bare "syntax error". */
#ifndef FEF_RECIPES_SYNTAX_CHECK_H
#define FEF_RECIPES_SYNTAX_CHECK_H

#include "engine/base/error.h"

/* text has LF line ends, one of them last. name is for messages. No-break spaces between
 * words, as text pasted from a web page has, become plain ones, and numbers lose their leading
 * zeros. */
bool syntax_check(const char *name, char *text, struct error *error);

#endif
