#include "drivers/comedi/line.h"

#include "drivers/comedi/scale.h"
#include "engine/base/maths.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/file.h>

/* After the multiplexer has switched, or one load cell shows a trace of the last. */
enum { SETTLING_NS = 10000 };

static const struct {
    const char *name;
    int type, other_type;
} kinds[] = {
    [LINE_ANALOG_IN] = {"analog input", COMEDI_SUBD_AI, COMEDI_SUBD_AI},
    [LINE_ANALOG_OUT] = {"analog output", COMEDI_SUBD_AO, COMEDI_SUBD_AO},
    [LINE_COUNTER] = {"counter", COMEDI_SUBD_COUNTER, COMEDI_SUBD_COUNTER},
    [LINE_DIGITAL_IN] = {"digital input", COMEDI_SUBD_DIO, COMEDI_SUBD_DI},
    [LINE_DIGITAL_OUT] = {"digital output", COMEDI_SUBD_DIO, COMEDI_SUBD_DO},
};

static bool refuse_card(const char *path, int cause, struct error *error)
{
    if (cause == ENOENT || cause == ENODEV || cause == ENXIO)
        return error_at(error, path, 0,
                        "no such card; check that it is powered and that its kernel module is "
                        "loaded (fef doctor lists the cards)");
    if (cause == EACCES || cause == EPERM)
        return error_at(error, path, 0,
                        "permission denied; join the group iocard (sudo usermod -aG iocard "
                        "$USER), then log in again");
    if (cause == EWOULDBLOCK)
        return error_at(error, path, 0, "the card is in use; close the other fef");
    return error_at(error, path, 0, "not a Comedi card that can be opened: %s", strerror(cause));
}

static comedi_t *open_card(struct cards *cards, const char *path, struct error *error)
{
    for (size_t i = 0; i < cards->count; i++)
        if (strcmp(cards->paths[i], path) == 0)
            return cards->handles[i];
    comedi_loglevel(0); /* it would print over the console */
    comedi_t *card = comedi_open(path);
    if (!card || flock(comedi_fileno(card), LOCK_EX | LOCK_NB) != 0 ||
        fcntl(comedi_fileno(card), F_SETFD, FD_CLOEXEC) != 0) {
        refuse_card(path, errno, error);
        if (card)
            comedi_close(card);
        return NULL;
    }
    cards->paths[cards->count] = path;
    return cards->handles[cards->count++] = card;
}

void cards_close(struct cards *cards)
{
    while (cards->count > 0)
        comedi_close(cards->handles[--cards->count]);
}

static bool is_of_kind(comedi_t *card, int subdevice, enum line_kind kind)
{
    if (subdevice >= comedi_get_n_subdevices(card))
        return false;
    int type = comedi_get_subdevice_type(card, (unsigned)subdevice);
    return type == kinds[kind].type || type == kinds[kind].other_type;
}

static bool check_subdevice(const struct line *line, enum line_kind kind, struct error *error)
{
    if (is_of_kind(line->card, (int)line->subdevice, kind))
        return true;
    for (int other = 0; other < comedi_get_n_subdevices(line->card); other++)
        if (is_of_kind(line->card, other, kind))
            return error_set(error, "subdevice %u is no %s; try subdevice = %d", line->subdevice,
                             kinds[kind].name, other);
    return error_set(error, "this %s has no %s; name another device",
                     comedi_get_board_name(line->card), kinds[kind].name);
}

static bool check_channel(const struct line *line, struct error *error)
{
    int count = comedi_get_n_channels(line->card, line->subdevice);
    return (int)line->channel < count ||
           error_set(error, "subdevice %u has no channel %u; use 0 to %d", line->subdevice,
                     line->channel, count - 1);
}

static bool find_range(struct line *line, struct error *error)
{
    int count = comedi_get_n_ranges(line->card, line->subdevice, line->channel);
    if ((int)line->range >= count)
        return error_set(error, "subdevice %u has no range %u; use 0 to %d", line->subdevice,
                         line->range, count - 1);
    comedi_range *range = comedi_get_range(line->card, line->subdevice, line->channel, line->range);
    if (!range || RF_UNIT(range->unit) != UNIT_volt || range->unit & RF_EXTERNAL)
        return error_set(error, "range %u is not a fixed one in volts; use another", line->range);
    line->volts = *range;
    return line->threshold_v < range->max ||
           error_set(error, "the input ends at %g V; lower threshold_v", range->max);
}

/* As National Instruments' counters want it. The encoder's pins are fixed on a 660x. */
static bool start_counter(const struct line *line, struct error *error)
{
    const unsigned mode =
        NI_GPCT_COUNTING_MODE_QUADRATURE_X4_BITS | NI_GPCT_COUNTING_DIRECTION_HW_UP_DOWN_BITS;
    bool started = comedi_reset(line->card, line->subdevice) >= 0;
    for (unsigned gate = 0; gate < 2; gate++)
        comedi_set_gate_source(line->card, line->subdevice, 0, gate, NI_GPCT_DISABLED_GATE_SELECT);
    started = started && comedi_set_counter_mode(line->card, line->subdevice, 0, mode) >= 0 &&
              comedi_arm(line->card, line->subdevice, NI_GPCT_ARM_IMMEDIATE) >= 0;
    return started || error_set(error,
                                "subdevice %u cannot count a quadrature encoder; use a counter "
                                "of a National Instruments card",
                                line->subdevice);
}

static bool set_direction(const struct line *line, enum line_kind kind, struct error *error)
{
    unsigned direction = kind == LINE_DIGITAL_IN ? COMEDI_INPUT : COMEDI_OUTPUT;
    return comedi_get_subdevice_type(line->card, line->subdevice) != COMEDI_SUBD_DIO ||
           comedi_dio_config(line->card, line->subdevice, line->channel, direction) >= 0 ||
           error_set(error, "channel %u cannot be made a %s; use another", line->channel,
                     kinds[kind].name);
}

static bool set_up(struct line *line, enum line_kind kind, struct error *error)
{
    if (!check_subdevice(line, kind, error) || !check_channel(line, error))
        return false;
    line->top = comedi_get_maxdata(line->card, line->subdevice, line->channel);
    if (kind == LINE_COUNTER)
        return start_counter(line, error);
    if (kind != LINE_ANALOG_IN && kind != LINE_ANALOG_OUT)
        return set_direction(line, kind, error);
    return find_range(line, error) &&
           scale_find(line->card, line->subdevice, line->channel, line->range,
                      kind == LINE_ANALOG_IN ? COMEDI_TO_PHYSICAL : COMEDI_FROM_PHYSICAL,
                      &line->curve, error);
}

bool line_open(struct line *line, struct cards *cards, const struct daq_channel *wiring,
               enum line_kind kind, struct error *error)
{
    static const unsigned references[] = {
        [DAQ_GROUND] = AREF_GROUND, [DAQ_COMMON] = AREF_COMMON, [DAQ_DIFFERENTIAL] = AREF_DIFF};
    *line = (struct line){.subdevice = (unsigned)wiring->subdevice,
                          .channel = (unsigned)wiring->channel,
                          .range = (unsigned)wiring->range,
                          .reference = references[wiring->reference],
                          .inverted = wiring->inverted,
                          .threshold_v = wiring->threshold_v};
    if (!wiring->device[0])
        return true;
    line->card = open_card(cards, wiring->device, error);
    if (!line->card)
        return false;
    if (set_up(line, line->threshold_v > 0 ? LINE_ANALOG_IN : kind, error))
        return true;
    line->card = NULL;
    return error_at(error, wiring->device, 0, "%s", error->text);
}

static bool read_raw(const struct line *line, lsampl_t *raw)
{
    return comedi_data_read_delayed(line->card, line->subdevice, line->channel, line->range,
                                    line->reference, raw, SETTLING_NS) >= 0;
}

bool line_read_v(const struct line *line, double *volts)
{
    lsampl_t raw;
    if (!read_raw(line, &raw))
        return false;
    *volts = raw == 0 || raw == line->top ? NAN : scale_apply(&line->curve, raw);
    return true;
}

bool line_write_v(const struct line *line, double volts)
{
    double wanted = scale_apply(&line->curve, line->inverted ? -volts : volts);
    lsampl_t raw = (lsampl_t)round(clamp(wanted, 0, line->top));
    return comedi_data_write(line->card, line->subdevice, line->channel, line->range, AREF_GROUND,
                             raw) >= 0;
}

bool line_read_count(const struct line *line, lsampl_t *count)
{
    return comedi_data_read(line->card, line->subdevice, line->channel, 0, 0, count) >= 0;
}

/* Not by line_read_v, as the upper rail is high too. */
static bool read_level(const struct line *line, unsigned *high)
{
    lsampl_t raw;
    if (line->threshold_v <= 0)
        return comedi_dio_read(line->card, line->subdevice, line->channel, high) >= 0;
    if (!read_raw(line, &raw))
        return false;
    *high = raw == line->top || scale_apply(&line->curve, raw) >= line->threshold_v;
    return true;
}

bool line_read_bit(const struct line *line, bool *on)
{
    unsigned high = 0;
    if (line->card && !read_level(line, &high))
        return false;
    *on = line->card && (high != 0) != line->inverted;
    return true;
}

bool line_write_bit(const struct line *line, bool high)
{
    return !line->card || comedi_dio_write(line->card, line->subdevice, line->channel, high) >= 0;
}

double line_counts_between(const struct line *line, lsampl_t from, lsampl_t to)
{
    double counts = remainder((double)to - from, line->top + 1.0);
    return line->inverted ? -counts : counts;
}
