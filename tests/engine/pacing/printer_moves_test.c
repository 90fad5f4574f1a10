/* The moves that a printer is sent, and the file that holds them. */
#include "engine/control/controllers.h"
#include "engine/planner/post.h"
#include "engine/preflight/planned_moves.h"
#include "engine/textfile/text.h"
#include "tests/support/planned.h"
#include "tests/support/random_machine.h"
#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>

enum { MOVES_A_SECOND = 200, MOST_MOVES = 200000 };

static const struct controller *flow_for_all[MAX_RAMS];
static struct planned_moves moves;
static struct motion motion;

static struct planned *on_printer(const char *machine)
{
    struct planned *planned = planned_on(machine);
    text_copy(planned->machine.extruder.driver, NAME_BYTES, "printer");
    for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++)
        flow_for_all[nozzle] = controller_find("flow", &planned->error);
    planned->setting.controllers = flow_for_all;
    return planned;
}

/* Its fit is the true paste, so that the fits differ as much as the pumps do. */
static struct planned *on_random_printer(struct rng *rng)
{
    static struct trial_setting drawn;
    struct planned *planned = on_printer("mixer");
    random_machine(&drawn, rng);
    planned->machine = drawn.machine;
    memcpy(planned->contents, drawn.contents, sizeof drawn.contents);
    memory_init(&planned->memory, &planned->machine);
    planned->contents[0].fit.paste = drawn.machine.sim.materials[0].paste;
    planned->memory.rams[0].traits.play_mm = drawn.machine.sim.play_mm;
    text_copy(planned->machine.extruder.driver, NAME_BYTES, "printer");
    planned->machine.extruder.rams[0].speed_jump_mm_s = exp(rng_uniform(rng, -2.5, 1.6));
    planned->machine.gantry.steps_per_mm = rng_next(rng) % 2 ? 80 : 400;
    return planned;
}

/* Rasters, beads of every length, waits, and a circle of chords that are far too short to send. */
static void add_parts(struct planned *planned, struct rng *rng)
{
    planned_block(planned, 60, 60, 25, 5, 1);
    for (int bead = 0; bead < 12; bead++)
        planned_add(planned, "G0 X60 Y%d\nG4 P%d\nG1 X%g\n", 80 + 8 * bead,
                    bead % 4 ? 0 : 6000 * bead, 60 + exp(rng_uniform(rng, -3, 3.5)));
    planned_add(planned, "G0 X125 Y100\n");
    for (int chord = 1; chord <= 1500; chord++)
        planned_add(planned, "G1 X%.5f Y%.5f\n", 120 + 5 * cos(chord * M_PI / 750),
                    100 + 5 * sin(chord * M_PI / 750));
}

static void assert_within_limits(const struct motion_block *block, const struct motion_block *last)
{
    const struct motion_limits *limits = &motion.limits;
    const struct segment *segment = &block->segment;
    for (int ram = 0; ram < limits->ram_count; ram++) {
        double change = last ? fabs(block->ram_per_mm[ram] - last->ram_per_mm[ram]) : 0;
        bool joined = last && segment->area_mm2 > 0 && last->segment.area_mm2 > 0;
        if (!isfinite(segment->ram_mm[ram]) ||
            (joined && change * fmin(segment->speed_mm_s, last->segment.speed_mm_s) >
                           limits->ram_jump_mm_s[ram]))
            ck_abort_msg("ram %d jumps in move %zu", ram + 1, segment->move);
    }
    if (segment->area_mm2 > 0 && block->max_speed_mm_s < 0.9999 * segment->speed_mm_s)
        ck_abort_msg("the printer would slow move %zu", segment->move);
}

/* Returns the length of bead. */
static double run_moves(struct planned *planned, const struct plan *plan)
{
    static double ends_s[MOST_MOVES];
    size_t count = 0;
    double bead_mm = 0;
    planned_moves_start(&moves, plan, &planned->setting);
    motion_init(&motion, &moves.moves.limits, plan->start_mm);
    for (struct segment segment; planned_moves_next(&moves, &segment) && count < MOST_MOVES;) {
        if (motion_room(&motion) < MOTION_BLOCKS / 2)
            motion_advance(&motion, motion_left_s(&motion) / 2);
        motion_push(&motion, &segment);
        const struct motion_block *block = motion_block(&motion, motion.tail - 1);
        assert_within_limits(block, count ? motion_block(&motion, motion.tail - 2) : NULL);
        bead_mm += segment.area_mm2 > 0 ? block->length_mm : 0;
        ends_s[count] =
            (count ? ends_s[count - 1] : 0) +
            (segment.dwell_s > 0 ? segment.dwell_s : block->length_mm / segment.speed_mm_s);
        if (count >= MOVES_A_SECOND && ends_s[count] - ends_s[count - MOVES_A_SECOND] < 1)
            ck_abort_msg("too many moves in the second before move %zu", segment.move);
        count++;
    }
    ck_assert_uint_lt(count, MOST_MOVES);
    return bead_mm;
}

START_TEST(a_printer_has_nothing_to_change_in_the_moves)
{
    for (uint64_t round = 0; round < 24; round++) {
        struct rng rng;
        rng_seed(&rng, test_seed(), round);
        struct planned *planned = on_random_printer(&rng);
        add_parts(planned, &rng);
        const struct plan *plan = planned_plan(planned, "");
        ck_assert_double_eq_tol(run_moves(planned, plan), plan->bead_mm, 0.002 * plan->bead_mm);
        ck_assert_double_eq_tol(moves.moves.bead_mm, plan->bead_mm, 1e-4 * plan->bead_mm);
        ck_assert_double_lt(ram_travel_level(&moves.moves.travels[0]), 0.3);
    }
}
END_TEST

static double ram_travel_mm(int layers)
{
    struct planned *planned = on_printer("mixer");
    planned->contents[1].used = planned->contents[2].used = false;
    planned->contents[0].recipe.process.layer_wait_s = 0;
    planned->contents[0].fit.paste.yield_n = 200;
    for (int layer = 1; layer <= layers; layer++)
        for (int bead = 0; bead < 50; bead++)
            planned_add(planned, "G0 X60 Y%d Z%g\nG1 X70\n", 60 + 2 * bead, 0.4 * layer);
    run_moves(planned, planned_plan(planned, ""));
    return motion.end_ram_mm[0] * planned->machine.extruder.rams[0].displacement_mm2 -
           planned->part.plan.paste_ml[0] * MM3_PER_ML;
}

/* Five hundred beads more are 2200 mm3, and a thousand strokes of some 400 mm3 each. */
START_TEST(strokes_add_no_paste)
{
    ck_assert_double_eq_tol(ram_travel_mm(11), ram_travel_mm(1), 15);
}
END_TEST

static char *post_text(struct planned *planned, const char *gradient)
{
    char *text = NULL;
    size_t size = 0;
    FILE *file = open_memstream(&text, &size);
    ck_assert(post_write(file, planned_plan(planned, gradient), &planned->setting));
    ck_assert_int_eq(fclose(file), 0);
    return text;
}

START_TEST(the_file_holds_the_rams_whole_travel_and_names_stay_comments)
{
    struct planned *planned = on_printer("single");
    text_copy(planned->machine.gantry.driver, NAME_BYTES, "marlin");
    text_copy(planned->contents[0].recipe.batch, NAME_BYTES, "a\nM112\rM112");
    planned_block(planned, 60, 60, 25, 5, 2);
    char *text = post_text(planned, "");
    run_moves(planned, &planned->part.plan);
    ck_assert_ptr_nonnull(strstr(text, "\nM302 P1\n"));
    ck_assert_ptr_nonnull(strstr(text, "K0\n"));
    ck_assert_ptr_null(strchr(text, '\r'));
    double travel_mm = 0;
    for (char *rest, *line = strtok_r(text, "\n", &rest); line;
         line = strtok_r(NULL, "\n", &rest)) {
        const char *word = strncmp(line, "G1 ", 3) == 0 ? strstr(line, " E") : NULL;
        travel_mm += word ? strtod(word + 2, NULL) : 0;
        ck_assert_str_ne(line, "M112");
    }
    ck_assert_double_eq_tol(travel_mm, motion.end_ram_mm[0], 1e-5);
    free(text);
}
END_TEST

START_TEST(a_file_that_builds_on_a_part_does_not_home)
{
    struct planned *planned = on_printer("single");
    planned_block(planned, 60, 60, 25, 5, 4);
    char *whole = post_text(planned, "");
    ck_assert(part_order_layers(&planned->order, "3-4", &planned->error));
    part_free(&planned->part);
    char *upper = post_text(planned, "");
    ck_assert_ptr_nonnull(strstr(whole, "\nG28"));
    ck_assert_ptr_null(strstr(upper, "G28"));
    free(whole);
    free(upper);
}
END_TEST

START_TEST(a_gradient_shares_the_travel_among_the_rams)
{
    struct planned *planned = on_printer("mixer");
    planned_block(planned, 60, 60, 100, 40, 4);
    const struct plan *plan = planned_plan(planned, "z:0,100");
    run_moves(planned, plan);
    double area_mm2 = planned->machine.extruder.rams[1].displacement_mm2;
    ck_assert_double_gt(plan->paste_ml[1], 3);
    ck_assert_double_eq_tol(motion.end_ram_mm[1] * area_mm2 / MM3_PER_ML, plan->paste_ml[1], 0.1);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "printer moves", a_printer_has_nothing_to_change_in_the_moves, strokes_add_no_paste,
        the_file_holds_the_rams_whole_travel_and_names_stay_comments,
        a_file_that_builds_on_a_part_does_not_home, a_gradient_shares_the_travel_among_the_rams);
}
