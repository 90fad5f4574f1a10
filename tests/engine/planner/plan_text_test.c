#include "engine/planner/plan_text.h"
#include "tests/support/planned.h"
#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>

static struct planned *scribble(const char *machine, const char *gradient)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    struct planned *planned = planned_on(machine);
    planned_scribble(planned, &rng, 2);
    planned->memory.origin_mm[AXIS_Z] = 1.0 / 3;
    planned_plan(planned, gradient);
    return planned;
}

static char *written(struct planned *planned, bool table)
{
    char *text;
    size_t size;
    FILE *file = open_memstream(&text, &size);
    if (table)
        ck_assert(plan_write_table(file, &planned->part.plan, &planned->setting, &planned->error));
    else
        plan_write_gcode(file, &planned->part.plan, &planned->setting);
    ck_assert_int_eq(fclose(file), 0);
    return text;
}

static void expect_same(const struct plan *a, const struct plan *b)
{
    size_t size_a, size_b;
    void *bytes_a = plan_to_bytes(a, &size_a), *bytes_b = plan_to_bytes(b, &size_b);
    ck_assert(size_a == size_b && memcmp(bytes_a, bytes_b, size_a) == 0);
    ck_assert(a->bead_mm == b->bead_mm && a->paste_ml[1] == b->paste_ml[1]);
    ck_assert_uint_eq(a->change_count, b->change_count);
    for (size_t i = 0; i < a->count; i++)
        if (a->moves[i].area_mm2 != b->moves[i].area_mm2 || a->moves[i].kind != b->moves[i].kind)
            ck_abort_msg("move %zu differs", i);
    free(bytes_a);
    free(bytes_b);
}

START_TEST(gcode_reads_back_to_the_same_plan)
{
    static const char *const cases[][2] = {
        {"mixer", ""}, {"mixer", "path:30,20/30/50pure,0..100"}, {"support", ""}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct planned *planned = scribble(cases[i][0], cases[i][1]);
        char *text = written(planned, false);
        struct plan first = planned->part.plan;
        planned->part.plan = (struct plan){0};
        planned->order.texts[0] = text;
        expect_same(&first, planned_plan(planned, ""));
        ck_assert_double_eq_tol(planned->part.measures.bead_mm, first.bead_mm, 0.01);
        plan_free(&first);
        free(text);
    }
}
END_TEST

START_TEST(a_plan_that_no_longer_fits_is_not_built)
{
    struct planned *planned = scribble("mixer", "z:0");
    const struct remarks *problems = &planned->part.preflight.problems;
    char *text = written(planned, false);
    planned->order.texts[0] = text;
    ck_assert(!planned_try(planned, "z:0,100"));
    planned->memory.origin_mm[AXIS_Z] = 2;
    mixer_push(&planned->memory.mixer, 500, (double[MAX_RAMS]){0, 1});
    ck_assert(planned_try(planned, ""));
    ck_assert(planned_says(problems, "origin has moved") &&
              planned_says(problems, "does not purge"));
    planned->machine.extruder.mixer_volume_mm3 = 2000;
    ck_assert(planned_try(planned, "") && planned_says(problems, "mixer of 2335 mm3"));

    strstr(text, "G90")[2] = '1';
    ck_assert(!planned_try(planned, "") && strstr(planned->error.text, "no such line"));
    strstr(text, "G91")[2] = '0';
    *strstr(text, "M2\n") = '\0';
    ck_assert(!planned_try(planned, "") && strstr(planned->error.text, "cut short"));
    free(text);
}
END_TEST

START_TEST(a_table_reads_back_to_the_same_beads)
{
    struct planned *planned = scribble("support", "");
    char *text = written(planned, true);
    struct plan first = planned->part.plan;
    ck_assert(strstr(text, "\t101\n") && strstr(text, "\t203\n"));
    planned->order.texts[0] = text;
    const struct plan *plan = planned_plan(planned, "");
    for (int i = 0; i < AXES; i++) {
        ck_assert_double_eq_tol(plan->min_mm[i], first.min_mm[i], 1e-3);
        ck_assert_double_eq_tol(plan->max_mm[i], first.max_mm[i], 1e-3);
    }
    ck_assert_double_eq_tol(plan->bead_mm, first.bead_mm, 0.05);
    ck_assert_double_eq_tol(plan->paste_ml[1], first.paste_ml[1], 0.005);
    free(text);
}
END_TEST

START_TEST(stored_bytes_come_back_whole_or_not_at_all)
{
    struct planned *planned = scribble("mixer", "path:0..100");
    struct plan *plan = &planned->part.plan, back;
    size_t size;
    unsigned char *bytes = plan_to_bytes(plan, &size);
    ck_assert(plan_from_bytes(&back, bytes, size, &planned->error));
    expect_same(plan, &back);
    plan_free(&back);
    for (size_t at = 16; at < size; at += 97) {
        ck_assert(!plan_from_bytes(&back, bytes, at, &planned->error));
        bytes[at] ^= 0x10;
        if (plan_from_bytes(&back, bytes, size, &planned->error))
            expect_same(plan, &back);
        plan_free(&back);
        bytes[at] ^= 0x10;
    }
    free(bytes);

    plan->moves[7].nozzle = MAX_RAMS;
    bytes = plan_to_bytes(plan, &size);
    ck_assert(!plan_from_bytes(&back, bytes, size, &planned->error));
    ck_assert_ptr_nonnull(strstr(planned->error.text, "move 8"));
    free(bytes);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("plan text", gcode_reads_back_to_the_same_plan,
                    a_plan_that_no_longer_fits_is_not_built, a_table_reads_back_to_the_same_beads,
                    stored_bytes_come_back_whole_or_not_at_all);
}
