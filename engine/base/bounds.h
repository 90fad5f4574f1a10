/* Sizes that the whole program shares. */
#ifndef FEF_BASE_BOUNDS_H
#define FEF_BASE_BOUNDS_H

enum { AXIS_X, AXIS_Y, AXIS_Z, AXES };
enum { MAX_RAMS = 3, NAME_BYTES = 128, PATH_BYTES = 1024 };
enum { MIX_FULL = 10000 }; /* a whole mix, where shares are kept as whole numbers */

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MM3_PER_ML 1000.0

#endif
