/* Folders for a file that is about to be written. */
#ifndef FEF_TEXTFILE_FOLDERS_H
#define FEF_TEXTFILE_FOLDERS_H

#include "engine/base/error.h"

/* Makes each folder of the file's path that is missing. */
bool folders_make_for(const char *path, struct error *error);

#endif
