#include "ui/temperatures.h"

#include "ui/widgets/glyph.h"
#include "ui/widgets/words.h"

#include <math.h>

static bool is_fitted(const struct machine *machine, int zone)
{
    return machine->thermal.driver[0] && machine->thermal.fitted[zone];
}

int temperatures_count(const struct machine *machine)
{
    int count = 0;
    for (int zone = 0; zone < ZONES; zone++)
        count += is_fitted(machine, zone);
    return count;
}

const char *temperatures_label(enum zone zone)
{
    static const char *const labels[ZONES] = {"Chamber", "Sleeve", "Nozzle"};
    return labels[zone];
}

static bool is_abnormal(const struct console *console, int zone, double celsius)
{
    bool abnormal = isnan(celsius);
    for (int ram = 0; ram < console_rams_used(console); ram++) {
        const struct band *band = &console->host->contents[ram].recipe.temperature[zone];
        abnormal |= celsius < band->low_c || celsius > band->high_c;
    }
    return abnormal;
}

int temperatures_foremost(const struct console *console)
{
    int first = -1;
    for (int zone = 0; zone < ZONES; zone++) {
        if (!is_fitted(console->host->machine, zone))
            continue;
        if (is_abnormal(console, zone, console->snapshot.sample.celsius[zone]))
            return zone;
        first = first < 0 ? zone : first;
    }
    return first;
}

void temperatures_draw(const struct console *console, struct area area)
{
    bool driven = console->host->worker;
    for (int zone = 0, row = 0; zone < ZONES; zone++) {
        if (!is_fitted(console->host->machine, zone))
            continue;
        double celsius = driven ? console->snapshot.sample.celsius[zone] : NAN;
        double set_c = driven ? console->snapshot.set_c[zone] : NAN;
        int col = draw_text(area, row, 0, TONE_DIM, "%-8s", temperatures_label((enum zone)zone));
        col =
            draw_text(area, row, col, is_abnormal(console, zone, celsius) ? TONE_WARN : TONE_PLAIN,
                      "%5s °C", words_number(celsius, 1).text);
        if (!isnan(set_c) && col + glyph_width("  set -10.0 °C") <= area.cols)
            draw_text(area, row, col, TONE_DIM, "  set %5.1f °C", set_c);
        row++;
    }
}
