/* The last values of something, each with its time, to be read back a little later. */
#ifndef FEF_RUN_STATE_DELAY_LINE_H
#define FEF_RUN_STATE_DELAY_LINE_H

enum { DELAY_LINE_VALUES = 1024 };

struct delayed {
    double time_s, value;
};

/* All 0 to begin with. */
struct delay_line {
    struct delayed values[DELAY_LINE_VALUES];
    unsigned long count;
};

/* A time before the last one counts as that one. */
void delay_line_add(struct delay_line *line, double time_s, double value);

/* The last one at or before that time, or else the oldest. Both parts are NaN if there is none. */
struct delayed delay_line_at(const struct delay_line *line, double time_s);

#endif
