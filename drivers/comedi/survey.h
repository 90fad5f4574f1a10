/* What a Comedi card has, in the terms of a machine file. */
#ifndef FEF_DRIVERS_COMEDI_SURVEY_H
#define FEF_DRIVERS_COMEDI_SURVEY_H

#include "engine/base/bounds.h"

#include <stdbool.h>

struct card_survey {
    char board[NAME_BYTES];
    char subdevices[560];
};

/* False if there is no such card. Changes nothing on it, so it may be in use. */
bool card_survey(const char *path, struct card_survey *survey);

#endif
