#include "engine/run/state/delay_line.h"

#include <math.h>

void delay_line_add(struct delay_line *line, double time_s, double value)
{
    if (line->count > 0)
        time_s = fmax(time_s, line->values[(line->count - 1) % DELAY_LINE_VALUES].time_s);
    line->values[line->count++ % DELAY_LINE_VALUES] = (struct delayed){time_s, value};
}

struct delayed delay_line_at(const struct delay_line *line, double time_s)
{
    if (line->count == 0)
        return (struct delayed){NAN, NAN};
    unsigned long low = line->count > DELAY_LINE_VALUES ? line->count - DELAY_LINE_VALUES : 0;
    for (unsigned long high = line->count; high - low > 1;) {
        unsigned long middle = low + (high - low) / 2;
        *(line->values[middle % DELAY_LINE_VALUES].time_s <= time_s ? &low : &high) = middle;
    }
    return line->values[low % DELAY_LINE_VALUES];
}
