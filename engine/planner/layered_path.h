/* The files of a part, cut into layers and merged, in their own coordinates. */
#ifndef FEF_PLANNER_LAYERED_PATH_H
#define FEF_PLANNER_LAYERED_PATH_H

#include "engine/base/box.h"
#include "engine/planner/part.h"

/* Heights closer than this are one. */
#define SAME_HEIGHT_MM 0.002

/* In a step's flags, beside those of enum path_flag. */
enum { STEP_STRAY = 0x40, STEP_PURE = 0x80 };

/* One file's share of one layer. */
struct layer_span {
    size_t first, end;   /* steps */
    float from_mm[AXES]; /* where the tool is before them */
    float z_mm;
    uint32_t layer; /* from 1 */
    uint8_t file;
    bool spiral; /* the bead has climbed into it without a step, so it has no place for a wait */
};

struct layered_path {
    struct toolpath paths[MAX_PART_FILES];
    size_t file_count;
    bool names_pastes[MAX_PART_FILES]; /* by a tool other than T0, or a mixing code */
    struct layer_span *spans;          /* in the order of building */
    size_t span_count;
    uint32_t layer_count;
};

/* A straight piece of bead, and the place from which to fetch the next. */
struct bead_piece {
    double from_mm[AXES], to_mm[AXES];
    struct path_step *step;
    const struct layer_span *span;
    bool starts;    /* a bead */
    double dwell_s; /* since the piece before */

    const struct layered_path *layered;
    size_t next_span;
    struct path_step *end;
};

/* A climbing bead enters a new layer every height_mm. False without memory. */
bool layered_path_split(struct layered_path *layered, double height_mm);
void layered_path_free(struct layered_path *layered);

/* The measures of all files together. */
bool layered_path_measure(const struct layered_path *layered, struct path_measures *measures);

/* The usual rise from one of a file's layers to its next; 0 if there is none. */
double layered_path_step_mm(const struct layered_path *layered);

/*     for (struct bead_piece piece = bead_piece_first(layered); bead_piece_next(&piece);) */
static inline struct bead_piece bead_piece_first(const struct layered_path *layered)
{
    return (struct bead_piece){.layered = layered};
}

/* bead_piece_next, for all but the usual case of a bead that goes on. */
bool bead_piece_seek(struct bead_piece *piece);

static inline bool bead_piece_next(struct bead_piece *piece)
{
    piece->starts = false;
    piece->dwell_s = 0;
    if (!piece->step || ++piece->step == piece->end || piece->step->kind != PATH_BEAD)
        return bead_piece_seek(piece);
    point_copy(piece->to_mm, piece->from_mm);
    point_of(piece->step->at_mm, piece->to_mm);
    return true;
}

/* Gives the memory of a file's steps between two pieces back to the system. */
void layered_path_release(struct path_step *from, struct path_step *to);

static inline const char *bead_piece_file(const struct bead_piece *piece)
{
    return piece->layered->paths[piece->span->file].file;
}

#endif
