#include "ui/records/fit_rows.h"

#include "ui/widgets/words.h"

struct list_table fit_rows_table(struct list_column first, struct list_column second)
{
    return (struct list_table){.columns = {first,
                                           second,
                                           {"Force N", 7, true},
                                           {"τ s", 5, true},
                                           {"K N/(µm/s)", 10, true},
                                           {"Exponent", 8, true},
                                           {"Residual", 9, true}}};
}

void fit_rows_fill(struct list_row *row, const struct fit *fit)
{
    if (fit->poor)
        row->tone = TONE_WARN;
    list_cell(row, "%s%s", fit_had_no_cell(fit) ? "~" : "", words_figure(fit->force_n).text);
    list_cell(row, "%s", words_figure(fit->tau_s).text);
    list_cell(row, "%s", words_figure(fit->gain_n_s_mm / 1e3).text);
    list_cell(row, "%s", words_number(fit->paste.exponent, 2).text);
    if (fit_had_no_cell(fit))
        list_cell(row, "no cell%s", fit->poor ? " ?" : "");
    else if (fit->poor)
        list_cell(row, "poor %s",
                  words_number(fit->residual_n, fit->residual_n < 9.995 ? 2 : 0).text);
    else
        list_cell(row, "%s N", words_figure(fit->residual_n).text);
}
