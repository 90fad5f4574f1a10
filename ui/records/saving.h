/* Asks for a file's name and writes the file, whole or not at all. */
#ifndef FEF_UI_RECORDS_SAVING_H
#define FEF_UI_RECORDS_SAVING_H

#include "ui/console.h"

#include <stdio.h>

/* write runs beside the console's thread, as console_work's job does. context must outlive the
 * dialog. A file that exists is replaced only once the operator agrees. */
void saving_open(struct console *console, const char *title, const char *suggested_name,
                 bool (*write)(void *context, FILE *out, struct error *error), void *context);

#endif
