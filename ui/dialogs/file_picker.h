/* Choosing a file, by browsing or by typing its path. */
#ifndef FEF_UI_DIALOGS_FILE_PICKER_H
#define FEF_UI_DIALOGS_FILE_PICKER_H

#include "ui/console.h"

/* Starts in the folder where the last file was chosen. If chosen fails, the picker stays open. */
void file_picker_open(struct console *console, const char *title,
                      bool (*chosen)(struct console *console, void *context, const char *path,
                                     struct error *error),
                      void *context);

#endif
