#include "db/ticks/block.h"
#include "engine/base/rng.h"
#include "tests/support/made_up.h"

#include <math.h>

static struct block block, back;

static void pack_and_unpack(void)
{
    struct block_codec *codec = block_codec_create(), *other = block_codec_create();
    size_t size = 0;
    const void *bytes = block_pack(codec, &block, &size);
    ck_assert(bytes && block_unpack(other, bytes, size, &back));
    ck_assert_uint_eq(back.count, block.count);
    block_codec_destroy(codec);
    block_codec_destroy(other);
}

static struct sample random_sample(struct rng *rng, uint64_t tick)
{
    struct sample sample = made_up_sample(1, tick).sample;
    for (int axis = 0; axis < AXES; axis++)
        sample.at_mm[axis] = (float)rng_uniform(rng, -500, 500);
    sample.rams[2].position_mm = rng_uniform(rng, -9000, 9000);
    sample.rams[2].speed_mm_s = (float)rng_uniform(rng, -4, 4);
    sample.rams[2].force_n = rng_next(rng) % 10 ? (float)rng_uniform(rng, -100, 2000) : NAN;
    sample.nozzle = (uint8_t)(rng_next(rng) % MAX_RAMS);
    return sample;
}

static bool is_same(const struct sample *in, const struct sample *out)
{
    const struct ram_sample *a = &in->rams[2], *b = &out->rams[2];
    for (int axis = 0; axis < AXES; axis++)
        if (!(fabsf(in->at_mm[axis] - out->at_mm[axis]) < 0.00055))
            return false;
    return in->tick == out->tick && in->layer == out->layer && in->nozzle == out->nozzle &&
           fabs(a->position_mm - b->position_mm) < 0.51e-6 &&
           fabsf(a->speed_mm_s - b->speed_mm_s) < 1e-6 &&
           (isnan(a->force_n) ? isnan(b->force_n) : fabsf(a->force_n - b->force_n) < 0.0052);
}

START_TEST(any_ticks_come_back_at_the_sensors_resolution)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    block.rams = MAX_RAMS;
    for (size_t i = 0; i < BLOCK_TICKS; i++) {
        struct sample sample = random_sample(&rng, 5000000000 + 3 * i);
        block_add(&block, &sample);
    }
    pack_and_unpack();
    rng_seed(&rng, test_seed(), 0);
    for (size_t i = 0; i < BLOCK_TICKS; i++) {
        struct sample sample, packed = random_sample(&rng, 5000000000 + 3 * i);
        block_sample(&back, i, &sample);
        ck_assert_msg(is_same(&packed, &sample), "tick %zu differs", i);
    }
}
END_TEST

START_TEST(every_step_of_any_load_cell_is_kept)
{
    static const double steps_n[] = {7, 0.02, 0.011, 0.002, 0.0007, 0.0001};
    for (size_t i = 0; i < COUNT_OF(steps_n); i++) {
        block.rams = 1;
        block.count = 0;
        block.finer = block_finer_for(steps_n[i]);
        struct sample sample = {0};
        for (int step = 0; step < 100; step++) {
            sample.rams[0].force_n = (float)(100 + step * steps_n[i]);
            block_add(&block, &sample);
        }
        pack_and_unpack();
        for (size_t step = 0; step < back.count; step++) {
            block_sample(&back, step, &sample);
            ck_assert_int_eq(lround((sample.rams[0].force_n - 100.0) / steps_n[i]), (long)step);
        }
    }
}
END_TEST

START_TEST(wild_figures_become_no_reading_and_spare_their_neighbours)
{
    static const double wild_mm[] = {4.4e9, -4.4e9, 4.4e9, INFINITY, 1e300, NAN, 1.5};
    block.rams = 1;
    struct sample sample = {0};
    for (size_t i = 0; i < COUNT_OF(wild_mm); i++) {
        sample.rams[0].position_mm = wild_mm[i];
        block_add(&block, &sample);
    }
    pack_and_unpack();
    for (size_t i = 0; i < COUNT_OF(wild_mm); i++) {
        block_sample(&back, i, &sample);
        if (fabs(wild_mm[i]) < 1e10)
            ck_assert_double_eq(sample.rams[0].position_mm, wild_mm[i]);
        else
            ck_assert_double_nan(sample.rams[0].position_mm);
    }
}
END_TEST

START_TEST(a_flipped_bit_or_a_cut_never_gives_other_ticks)
{
    block.rams = 2;
    for (uint64_t tick = 0; tick < 50; tick++) {
        struct record record = made_up_sample(1, tick);
        block_add(&block, &record.sample);
    }
    struct block_codec *codec = block_codec_create();
    unsigned char bytes[4096];
    size_t size = 0;
    const void *packed = block_pack(codec, &block, &size);
    ck_assert_uint_lt(size, sizeof bytes);
    memcpy(bytes, packed, size);
    for (size_t i = 0; i < size; i++) {
        ck_assert(!block_unpack(codec, bytes, i, &back));
        bytes[i] ^= 4;
        ck_assert(!block_unpack(codec, bytes, size, &back) ||
                  memcmp(back.values, block.values, sizeof block.values) == 0);
        bytes[i] ^= 4;
    }
    block_codec_destroy(codec);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("block", any_ticks_come_back_at_the_sensors_resolution,
                    every_step_of_any_load_cell_is_kept,
                    wild_figures_become_no_reading_and_spare_their_neighbours,
                    a_flipped_bit_or_a_cut_never_gives_other_ticks);
}
