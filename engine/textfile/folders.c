#include "engine/textfile/folders.h"

#include "engine/base/bounds.h"
#include "engine/textfile/text.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool folders_make_for(const char *path, struct error *error)
{
    char folder[PATH_BYTES];
    text_copy(folder, sizeof folder, path);
    for (char *slash = strchr(folder + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (access(folder, F_OK) != 0 && mkdir(folder, 0777) != 0 && errno != EEXIST)
            return error_at(error, path, 0, "cannot make the folder %s: %s", folder,
                            strerror(errno));
        *slash = '/';
    }
    return true;
}
