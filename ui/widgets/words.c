#include "ui/widgets/words.h"

#include "db/report/figures.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>

#define LARGEST 1e12

struct words words_number(double value, int decimals)
{
    struct words words = {"--"};
    bool rounds_to_zero = fabs(value) < 0.5 * pow(10, -decimals);
    if (fabs(value) < LARGEST)
        snprintf(words.text, sizeof words.text, "%.*f", decimals, rounds_to_zero ? 0 : value);
    return words;
}

struct words words_figure(double value)
{
    return words_number(value, figure_decimals(value));
}

struct words words_duration(double duration_s)
{
    struct words words = {"--"};
    if (!(duration_s >= 0 && duration_s < LARGEST))
        return words;
    long minutes = lround(duration_s / 60);
    if (duration_s < 99.5)
        snprintf(words.text, sizeof words.text, "%.0f s", duration_s);
    else if (minutes < 60)
        snprintf(words.text, sizeof words.text, "%ld min", minutes);
    else
        snprintf(words.text, sizeof words.text, "%ld h %02ld min", minutes / 60, minutes % 60);
    return words;
}

struct words words_length(double length_mm)
{
    struct words words;
    bool metres = length_mm >= 1e4;
    snprintf(words.text, sizeof words.text, "%.32s %s",
             words_number(metres ? length_mm / 1000 : length_mm, metres).text, metres ? "m" : "mm");
    return words;
}

struct words words_mix(const double *mix, int pastes)
{
    struct words words = {""};
    int used = 0;
    for (int i = 0; i < pastes; i++)
        used += snprintf(words.text + used, sizeof words.text - (size_t)used, "%.3s%s",
                         words_number(100 * mix[i], 0).text, i + 1 < pastes ? "/" : " %");
    return words;
}

struct words words_clock(time_t when)
{
    struct words words = {"--"};
    struct tm local;
    if (localtime_r(&when, &local))
        strftime(words.text, sizeof words.text, "%H:%M:%S", &local);
    return words;
}
