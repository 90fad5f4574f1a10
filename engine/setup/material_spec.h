/* How a material behaves on one machine. */
#ifndef FEF_SETUP_MATERIAL_SPEC_H
#define FEF_SETUP_MATERIAL_SPEC_H

#include "engine/base/bounds.h"
#include "engine/paste/paste.h"

enum { MAX_MATERIALS = 8 };

struct material_spec {
    char material[NAME_BYTES];
    struct paste paste;
};

#endif
