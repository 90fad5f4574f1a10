#include "tests/support/made_up.h"

#include "db/store/sql.h"
#include "engine/textfile/text.h"

#include <math.h>

struct error said;

const struct machine made_up_machine = {
    .name = "bench",
    .period_ms = 1000.0 / MADE_UP_HZ,
    .extruder = {.ram_count = 2,
                 .mixer_volume_mm3 = 100,
                 .rams = {{.force_resolution_n = 1}, {.force_resolution_n = 1}}},
};

struct store *made_up_store(enum store_mode mode)
{
    struct store *store = store_open(test_path("fef.db"), mode, &said);
    ASSERT_OK(store != NULL);
    return store;
}

struct recipe made_up_recipe(const char *batch)
{
    struct recipe recipe = {.name = "white", .material = "alumina", .solids_vol_pct = 45};
    text_copy(recipe.batch, sizeof recipe.batch, batch);
    return recipe;
}

int64_t made_up_build(struct store *store, const char *batch)
{
    static struct ram_contents contents[MAX_RAMS];
    contents[0] = (struct ram_contents){.used = true, .recipe = made_up_recipe(batch)};
    contents[0].fit.paste.consistency = 1950;
    static const struct memory memory;
    struct build_order order = {.machine = &made_up_machine,
                                .machine_text = "the machine\n",
                                .contents = contents,
                                .recipe_texts = {"the recipe\n"},
                                .controllers = {"flow"},
                                .memory = &memory,
                                .seed = UINT64_MAX};
    int64_t number;
    ASSERT_OK(build_create(store, &order, &number, &said));
    return number;
}

struct record made_up_sample(int64_t build, uint64_t tick)
{
    uint32_t layer = (uint32_t)(tick / MADE_UP_LAYER_TICKS) + 1;
    struct sample sample = {.tick = tick,
                            .time_s = (double)tick / MADE_UP_HZ,
                            .bead_mm = 0.1 * (double)tick,
                            .at_mm = {0.1F * (float)(tick % 500), -20, 0.5F * (float)layer},
                            .layer = layer,
                            .laying = true,
                            .mix_in = {0.75F, 0.25F},
                            .mix_out = {1},
                            .celsius = {-10, NAN, NAN}};
    sample.rams[0] = (struct ram_sample){.position_mm = 1e-4 * (double)tick,
                                         .force_n = 400 + (float)(tick % MADE_UP_HZ),
                                         .target_n = 450,
                                         .speed_mm_s = 0.01F,
                                         .tau_s = 22,
                                         .gain_n_s_mm = 14500,
                                         .paste_left_ml = 30 - 1e-4F * (float)tick};
    sample.rams[1] = (struct ram_sample){.tau_s = NAN, .gain_n_s_mm = NAN};
    return (struct record){.kind = RECORD_SAMPLE, .build = build, .sample = sample};
}

struct record made_up_checkpoint(int64_t build, uint64_t tick, enum outcome outcome)
{
    struct sample at = made_up_sample(build, tick).sample;
    struct checkpoint checkpoint = {.outcome = outcome,
                                    .progress = {.move = (size_t)(tick / 10),
                                                 .bead_mm = at.bead_mm,
                                                 .layer = at.layer,
                                                 .tick = tick,
                                                 .ticks = tick + 1,
                                                 .time_s = at.time_s,
                                                 .overrides = {110, 90, 0.1}}};
    checkpoint.memory.rams[0].paste_left_ml = at.rams[0].paste_left_ml;
    return (struct record){.kind = RECORD_CHECKPOINT, .build = build, .checkpoint = checkpoint};
}

struct record made_up_event(int64_t build, uint64_t tick, enum event_kind kind, const char *text)
{
    struct sample at = made_up_sample(build, tick).sample;
    struct event event = {.kind = kind, .tick = tick, .time_s = at.time_s, .layer = at.layer};
    text_copy(event.text, sizeof event.text, text);
    return (struct record){.kind = RECORD_EVENT, .build = build, .event = event};
}

void made_up_ticks(struct row_writer *writer, int64_t build, uint64_t first, uint64_t end)
{
    for (uint64_t tick = first; tick < end; tick++) {
        struct record record = made_up_sample(build, tick);
        row_writer_add(writer, &record);
        if (tick % MADE_UP_CHECKPOINT_TICKS != 0)
            continue;
        record = made_up_checkpoint(build, tick, OUTCOME_RUNNING);
        row_writer_add(writer, &record);
    }
}

int64_t made_up_log(struct store *store, const char *batch, uint64_t ticks)
{
    int64_t build = made_up_build(store, batch);
    struct row_writer *writer = row_writer_create(store, &made_up_machine, 1 << 24);
    struct record last = made_up_checkpoint(build, ticks - 1, OUTCOME_DONE);
    made_up_ticks(writer, build, 0, ticks);
    row_writer_add(writer, &last);
    ASSERT_OK(row_writer_commit(writer, &said));
    row_writer_destroy(writer);
    return build;
}

int64_t made_up_query(struct store *store, const char *sql)
{
    int64_t value = -1;
    ASSERT_OK(sql_integer(store, sql, NULL, &value, &said));
    return value;
}
