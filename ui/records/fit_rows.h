/* Fits as the rows of a table, alike wherever they are shown. */
#ifndef FEF_UI_RECORDS_FIT_ROWS_H
#define FEF_UI_RECORDS_FIT_ROWS_H

#include "engine/paste/fit.h"
#include "ui/widgets/list.h"

/* Two columns of the caller's, and then the fit's figures. */
struct list_table fit_rows_table(struct list_column first, struct list_column second);

/* Adds the figures to a row that has its first two cells. */
void fit_rows_fill(struct list_row *row, const struct fit *fit);

#endif
