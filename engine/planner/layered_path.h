/* The files of a part, cut into layers and merged, in their own coordinates. */
#ifndef FEF_PATH_BODY_H
#define FEF_PATH_BODY_H

#include "engine/base/box.h"
#include "engine/planner/part.h"

/* Heights closer than this are one. */
#define SAME_HEIGHT_MM 0.002

/* In a step's flags, beside those of enum path_flag. */
enum { STEP_STRAY = 0x40, STEP_PURE = 0x80 };

/* One file's share of one layer. */
struct slice {
    size_t first, end;   /* steps */
    float from_mm[AXES]; /* where the tool is before them */
    float z_mm;
    uint32_t layer; /* from 1 */
    uint8_t file;
    bool spiral; /* the bead has climbed into it without a step, so it has no place for a wait */
};

struct body {
    struct toolpath paths[MAX_PART_FILES];
    size_t file_count;
    bool names_pastes[MAX_PART_FILES]; /* by a tool other than T0, or a mixing code */
    struct slice *slices;              /* in the order of building */
    size_t slice_count;
    uint32_t layer_count;
};

/* A straight piece of bead, and the place from which to fetch the next. */
struct body_stroke {
    double from_mm[AXES], to_mm[AXES];
    struct path_step *step;
    const struct slice *slice;
    bool starts;    /* a bead */
    double dwell_s; /* since the stroke before */

    const struct body *body;
    size_t next_slice;
    struct path_step *end;
};

/* A climbing bead enters a new layer every height_mm. False without memory. */
bool body_slice(struct body *body, double height_mm);
void body_free(struct body *body);

/* The measures of all files together. */
bool body_measure(const struct body *body, struct path_measures *measures);

/* The usual rise from one of a file's layers to its next; 0 if there is none. */
double body_step_mm(const struct body *body);

/*     for (struct body_stroke stroke = body_walk(body); body_next(&stroke);) */
static inline struct body_stroke body_walk(const struct body *body)
{
    return (struct body_stroke){.body = body};
}

/* body_next, for all but the usual case of a bead that goes on. */
bool body_seek(struct body_stroke *stroke);

static inline bool body_next(struct body_stroke *stroke)
{
    stroke->starts = false;
    stroke->dwell_s = 0;
    if (!stroke->step || ++stroke->step == stroke->end || stroke->step->kind != PATH_BEAD)
        return body_seek(stroke);
    point_copy(stroke->to_mm, stroke->from_mm);
    point_of(stroke->step->at_mm, stroke->to_mm);
    return true;
}

/* Gives the memory of a file's steps between two strokes back to the system. */
void body_release(struct path_step *from, struct path_step *to);

static inline const char *stroke_file(const struct body_stroke *stroke)
{
    return stroke->body->paths[stroke->slice->file].file;
}

#endif
