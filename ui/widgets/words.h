/* Quantities as an operator reads them. A result lasts to the end of the statement that uses it:
 * draw_text(..., "%s left", words_duration(left_s).text). */
#ifndef FEF_UI_WIDGETS_WORDS_H
#define FEF_UI_WIDGETS_WORDS_H

#include <time.h>

struct words {
    char text[48];
};

/* A missing reading is "--", never 0. */
struct words words_number(double value, int decimals);

/* To about three figures, without an exponent. */
struct words words_figure(double value);
struct words words_duration(double duration_s);
struct words words_length(double length_mm);

/* "75/25 %": the shares of the first few pastes. */
struct words words_mix(const double *mix, int pastes);

/* Local time: "14:02:11". */
struct words words_clock(time_t when);

#endif
