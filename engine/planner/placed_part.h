/* A part on its way to a plan: which paste each piece gets, where it lies and how thick it is. */
#ifndef FEF_PLANNER_PLACED_PART_H
#define FEF_PLANNER_PLACED_PART_H

#include "engine/gradient/gradient.h"
#include "engine/planner/layered_path.h"

struct placed_part {
    const struct part_order *order;
    const struct part_setting *setting;
    struct preflight *preflight;
    struct layered_path layered;
    struct gradient gradient;
    uint32_t first_layer, last_layer;

    /* From placed_part_assign, after which a step's tool is its nozzle. */
    bool nozzles[MAX_RAMS];
    bool mixed; /* some step has a mix other than paste 1 */

    /* From placed_part_place. A nozzle's tip goes to the file's place x scale + shift. */
    struct box box; /* in the files, without stray beads */
    double scale[AXES], shift_mm[AXES];
    bool scaled;
};

struct piece_size {
    double length_mm, area_mm2, speed_mm_s;
};

/* Gives each piece its nozzle and mix, by its tool, its mixing codes or its file. What the
 * machine lacks is a problem, and is planned as paste 1 so that the figures still come out. */
bool placed_part_assign(struct placed_part *placed, struct error *error);

/* Whether every paste of a mix is loaded; if not, adds the problem. */
bool placed_part_has_pastes(const struct placed_part *placed, const uint16_t mix[MAX_RAMS - 1],
                            const char *who);

void placed_part_place(struct placed_part *placed);
struct piece_size placed_part_size(const struct placed_part *placed,
                                   const struct bead_piece *piece);

static inline const struct process *placed_part_process(const struct placed_part *placed,
                                                        int nozzle)
{
    return &placed->setting->contents[nozzle].recipe.process;
}

static inline void placed_part_gantry_mm(const struct placed_part *placed, int nozzle,
                                         const double file_mm[AXES], double gantry_mm[AXES])
{
    const double *offset_mm = nozzle_offset_mm(placed->setting->machine, nozzle);
    const double *scale = placed->scale, *shift_mm = placed->shift_mm;
    gantry_mm[AXIS_X] = file_mm[AXIS_X] * scale[AXIS_X] + shift_mm[AXIS_X] - offset_mm[AXIS_X];
    gantry_mm[AXIS_Y] = file_mm[AXIS_Y] * scale[AXIS_Y] + shift_mm[AXIS_Y] - offset_mm[AXIS_Y];
    gantry_mm[AXIS_Z] = file_mm[AXIS_Z] * scale[AXIS_Z] + shift_mm[AXIS_Z] - offset_mm[AXIS_Z];
}

#endif
