#include "drivers/comedi/survey.h"

#include "drivers/comedi/scale.h"

#include <comedilib.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void PRINTF_LIKE(2) append(struct card_survey *survey, const char *format, ...)
{
    size_t used = strlen(survey->subdevices);
    va_list args;
    va_start(args, format);
    vsnprintf(survey->subdevices + used, sizeof survey->subdevices - used, format, args);
    va_end(args);
}

static void append_ranges(struct card_survey *survey, comedi_t *card, unsigned subdevice)
{
    for (int i = 0; i < comedi_get_n_ranges(card, subdevice, 0); i++) {
        const comedi_range *range = comedi_get_range(card, subdevice, 0, (unsigned)i);
        if (range && range->unit == UNIT_volt)
            append(survey, ", range %d = %g to %g V", i, range->min, range->max);
    }
}

static void append_subdevice(struct card_survey *survey, comedi_t *card, unsigned subdevice)
{
    int type = comedi_get_subdevice_type(card, subdevice);
    int channels = comedi_get_n_channels(card, subdevice);
    const char *lead = survey->subdevices[0] ? "; subdevice" : "subdevice";
    if (type == COMEDI_SUBD_COUNTER)
        append(survey, "%s %u is a counter", lead, subdevice);
    if (type == COMEDI_SUBD_DI || type == COMEDI_SUBD_DO || type == COMEDI_SUBD_DIO)
        append(survey, "%s %u has %d digital lines", lead, subdevice, channels);
    if (type == COMEDI_SUBD_AI || type == COMEDI_SUBD_AO) {
        append(survey, "%s %u has %d analog %s", lead, subdevice, channels,
               type == COMEDI_SUBD_AI ? "inputs" : "outputs");
        if (scale_source_of(card, subdevice) == SCALE_FILE_MISSING)
            append(survey, " (not calibrated: run comedi_soft_calibrate)");
        append_ranges(survey, card, subdevice);
    }
}

bool card_survey(const char *path, struct card_survey *survey)
{
    *survey = (struct card_survey){.board = "only the group iocard may open it"};
    comedi_loglevel(0);
    comedi_t *card = comedi_open(path);
    if (!card)
        return errno == EACCES;
    snprintf(survey->board, sizeof survey->board, "%s", comedi_get_board_name(card));
    int count = comedi_get_n_subdevices(card);
    for (int subdevice = 0; subdevice < count; subdevice++)
        append_subdevice(survey, card, (unsigned)subdevice);
    comedi_close(card);
    return count > 0;
}
