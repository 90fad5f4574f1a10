/* Single channels of Comedi cards. Only opening and closing allocate. */
#ifndef FEF_DRIVERS_COMEDI_LINE_H
#define FEF_DRIVERS_COMEDI_LINE_H

#include "engine/base/error.h"
#include "engine/setup/wiring.h"

#include <comedilib.h>
#include <stddef.h>

enum { MAX_LINES = 4 * MAX_RAMS + 3 };

/* Each is opened once, however many lines it has, and locked against other fefs. */
struct cards {
    size_t count;
    const char *paths[MAX_LINES];
    comedi_t *handles[MAX_LINES];
};

enum line_kind { LINE_ANALOG_IN, LINE_ANALOG_OUT, LINE_COUNTER, LINE_DIGITAL_IN, LINE_DIGITAL_OUT };

struct line {
    comedi_t *card; /* NULL when not wired */
    unsigned subdevice, channel, range, reference;
    bool inverted;
    double threshold_v;        /* above 0 for an analog input that serves as a digital one */
    lsampl_t top;              /* the highest raw value */
    comedi_range volts;        /* of an analog line */
    comedi_polynomial_t curve; /* from raw values to volts for an input, and back for an output */
};

/* wiring must outlive the cards. A counter is set up for a quadrature encoder, and an output is
 * left as it is. The error names the card and says what to do. */
bool line_open(struct line *line, struct cards *cards, const struct daq_channel *wiring,
               enum line_kind kind, struct error *error);
void cards_close(struct cards *cards);

/* All are false if the card refuses. A reading at the rail is NaN, and a digital line that is not
 * wired is off and takes any value. */
bool line_read_v(const struct line *line, double *volts);
bool line_write_v(const struct line *line, double volts);
bool line_read_count(const struct line *line, lsampl_t *count);
bool line_read_bit(const struct line *line, bool *on);
bool line_write_bit(const struct line *line, bool high);

/* The shorter way round from one count to another, in the ram's direction. */
double line_counts_between(const struct line *line, lsampl_t from, lsampl_t to);

#endif
