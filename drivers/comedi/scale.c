#include "drivers/comedi/scale.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

/* Of the range. A file that corrects by more is not this card's, and could drive a ram at 0 V. */
#define MOST_CORRECTION_SHARE 0.1

enum { CHECKED_STEPS = 4 };

enum scale_source scale_source_of(comedi_t *card, unsigned subdevice)
{
    int flags = comedi_get_subdevice_flags(card, subdevice);
    if (flags < 0 || !(flags & SDF_SOFT_CALIBRATED))
        return SCALE_TRIMMED;
    char *path = comedi_get_default_calibration_path(card);
    bool missing = !path || (access(path, F_OK) != 0 && errno == ENOENT);
    free(path);
    return missing ? SCALE_FILE_MISSING : SCALE_FILE;
}

double scale_apply(const comedi_polynomial_t *curve, double value)
{
    double sum = 0;
    for (unsigned power = curve->order + 1; power-- > 0;)
        sum = sum * (value - curve->expansion_origin) + curve->coefficients[power];
    return sum;
}

static comedi_polynomial_t line_through(const double from[2], const double to[2])
{
    return (comedi_polynomial_t){.order = 1,
                                 .expansion_origin = from[0],
                                 .coefficients = {to[0], (to[1] - to[0]) / (from[1] - from[0])}};
}

static bool is_plausible(const comedi_polynomial_t *curve, const double from[2], const double to[2])
{
    bool near = curve->order < COMEDI_MAX_NUM_POLYNOMIAL_COEFFICIENTS;
    for (int step = 0; near && step <= CHECKED_STEPS; step++) {
        double share = (double)step / CHECKED_STEPS, span = to[1] - to[0];
        double given = scale_apply(curve, from[0] + share * (from[1] - from[0]));
        near = fabs(given - to[0] - share * span) <= MOST_CORRECTION_SHARE * span;
    }
    return near;
}

bool scale_find(comedi_t *card, unsigned subdevice, unsigned channel, unsigned range,
                enum comedi_conversion_direction direction, comedi_polynomial_t *curve,
                struct error *error)
{
    const comedi_range *ends = comedi_get_range(card, subdevice, channel, range);
    const double volts[] = {ends->min, ends->max};
    const double raw[] = {0, comedi_get_maxdata(card, subdevice, channel)};
    const double *from = direction == COMEDI_TO_PHYSICAL ? raw : volts;
    const double *to = direction == COMEDI_TO_PHYSICAL ? volts : raw;
    *curve = line_through(from, to);
    if (scale_source_of(card, subdevice) != SCALE_FILE)
        return true;

    char *path = comedi_get_default_calibration_path(card);
    comedi_calibration_t *file = comedi_parse_calibration_file(path);
    const char *fault = NULL;
    if (!file)
        fault = "cannot be read";
    else if (comedi_get_softcal_converter(subdevice, channel, range, direction, file, curve) != 0)
        fault = "lacks this channel or range";
    else if (!is_plausible(curve, from, to))
        fault = "is far from the card's range";
    if (fault)
        error_set(error,
                  "the calibration of subdevice %u, channel %u, in %s %s; run "
                  "comedi_soft_calibrate again",
                  subdevice, channel, path, fault);
    if (file)
        comedi_cleanup_calibration(file);
    free(path);
    return !fault;
}
