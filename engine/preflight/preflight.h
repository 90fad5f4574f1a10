/* What is known of a build before anything moves. */
#ifndef FEF_PREFLIGHT_PREFLIGHT_H
#define FEF_PREFLIGHT_PREFLIGHT_H

#include "engine/base/bounds.h"
#include "engine/base/error.h"

#include <stddef.h>
#include <stdint.h>

enum { MAX_REMARKS = 24, REMARK_BYTES = 640 };

struct remarks {
    size_t count;
    char text[MAX_REMARKS][REMARK_BYTES];
};

struct preflight {
    struct remarks problems; /* these stop a build */
    struct remarks warnings;
    double volume_ml;                  /* in the part; the plan has each paste's whole use */
    double waste_ml;                   /* purged */
    double force_n[MAX_RAMS];          /* the highest steady force */
    uint32_t runs_out_layer[MAX_RAMS]; /* 0 if the syringe lasts */
    size_t unreached_regions;          /* too short to reach their composition */
};

/* Beyond MAX_REMARKS, the last one says that there are more. */
void preflight_problem(struct preflight *preflight, const char *format, ...) PRINTF_LIKE(2);
void preflight_warn(struct preflight *preflight, const char *format, ...) PRINTF_LIKE(2);

static inline bool preflight_passed(const struct preflight *preflight)
{
    return preflight->problems.count == 0;
}

#endif
