#include "db/logger/row_writer.h"

#include "db/logger/backlog.h"
#include "db/store/sql.h"
#include "engine/textfile/text.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { US_PER_S = 1000000 };

struct row_writer {
    struct store *store;
    const struct machine *machine;
    struct backlog backlog;
    size_t backlog_bytes;
    bool stored;

    /* What is still filling. Every commit writes it over its earlier self. */
    int64_t build; /* 0 between builds */
    struct block_codec *codec;
    struct block block;
    int64_t second;
    struct trace_sums sums[MAX_RAMS];
    struct layer_visit layer;
    struct sample last;

    /* Only the newest checkpoint matters. */
    bool has_checkpoint;
    struct record checkpoint;
    struct advance advance;
    uint64_t missing_ticks;
};

static double finest_force_n(const struct extruder_spec *extruder)
{
    double finest_n = INFINITY;
    for (int ram = 0; ram < extruder->ram_count; ram++)
        finest_n = fmin(finest_n, extruder->rams[ram].force_resolution_n);
    return finest_n;
}

struct row_writer *row_writer_create(struct store *store, const struct machine *machine,
                                     size_t backlog_bytes)
{
    struct row_writer *writer = calloc(1, sizeof *writer);
    if (!writer || !(writer->codec = block_codec_create())) {
        free(writer);
        return NULL;
    }
    writer->store = store;
    writer->machine = machine;
    writer->backlog_bytes = backlog_bytes;
    writer->stored = true;
    writer->block.rams = machine->extruder.ram_count;
    writer->block.finer = block_finer_for(finest_force_n(&machine->extruder));
    return writer;
}

void row_writer_destroy(struct row_writer *writer)
{
    if (!writer)
        return;
    backlog_clear(&writer->backlog);
    block_codec_destroy(writer->codec);
    free(writer);
}

static bool put_block(const struct row_writer *writer, struct backlog *to)
{
    if (writer->block.count == 0)
        return true;
    struct packed_ticks *ticks = ticks_pack(writer->codec, &writer->block);
    bool ok =
        ticks && backlog_add(to, ENTRY_TICKS, writer->build, ticks, sizeof *ticks + ticks->size);
    free(ticks);
    return ok;
}

static bool put_second(const struct row_writer *writer, struct backlog *to)
{
    for (int ram = 0; ram < writer->block.rams && writer->sums[ram].ticks > 0; ram++) {
        struct second second = {ram, writer->second, trace_sums_bucket(&writer->sums[ram])};
        if (!backlog_add(to, ENTRY_SECOND, writer->build, &second, sizeof second))
            return false;
    }
    return true;
}

static bool put_layer(const struct row_writer *writer, struct backlog *to)
{
    return writer->layer.layer == 0 ||
           backlog_add(to, ENTRY_LAYER, writer->build, &writer->layer, sizeof writer->layer);
}

static bool put_progress(const struct row_writer *writer, struct backlog *to)
{
    const struct record *record = &writer->checkpoint;
    return (!writer->has_checkpoint ||
            backlog_add(to, ENTRY_CHECKPOINT, record->build, &record->checkpoint,
                        sizeof record->checkpoint)) &&
           (writer->advance.ticks == 0 || backlog_add(to, ENTRY_ADVANCE, writer->build,
                                                      &writer->advance, sizeof writer->advance));
}

static void forget_progress(struct row_writer *writer)
{
    writer->has_checkpoint = false;
    writer->advance.ticks = 0;
}

static void close_progress(struct row_writer *writer)
{
    put_progress(writer, &writer->backlog);
    forget_progress(writer);
}

static void close_block(struct row_writer *writer)
{
    if (!put_block(writer, &writer->backlog))
        writer->missing_ticks += writer->block.count;
    writer->block.count = 0;
}

static void close_second(struct row_writer *writer)
{
    put_second(writer, &writer->backlog);
    for (int ram = 0; ram < MAX_RAMS; ram++)
        writer->sums[ram] = (struct trace_sums){0};
}

static void add_event(struct row_writer *writer, int64_t build, const struct event *event)
{
    struct stored_event stored = {.build = build, .logged_at = time(NULL), .event = *event};
    backlog_add(&writer->backlog, ENTRY_EVENT, build, &stored, sizeof stored);
}

/* The gap ends with the last sample. */
static void mark_gap(struct row_writer *writer)
{
    if (writer->missing_ticks == 0)
        return;
    const struct sample *last = &writer->last;
    struct event gap = {.kind = EVENT_GAP,
                        .tick = last->tick + 1,
                        .time_s = last->time_s,
                        .at_mm = {last->at_mm[0], last->at_mm[1], last->at_mm[2]},
                        .layer = last->layer,
                        .ram = -1,
                        .value = (double)writer->missing_ticks};
    snprintf(gap.text, sizeof gap.text,
             "Gap in the log: %" PRIu64 " samples could not be written to the disk",
             writer->missing_ticks);
    add_event(writer, writer->build, &gap);
    writer->missing_ticks = 0;
}

static void close_build(struct row_writer *writer)
{
    close_block(writer);
    close_second(writer);
    put_layer(writer, &writer->backlog);
    mark_gap(writer);
    close_progress(writer);
    writer->layer.layer = 0;
    writer->build = 0;
}

static bool sums(void *context, const struct sample *sample)
{
    struct row_writer *writer = context;
    for (int ram = 0; ram < writer->block.rams; ram++)
        trace_sums_add_sample(&writer->sums[ram], sample, ram);
    return true;
}

static int64_t second_of(const struct sample *sample)
{
    return block_time_us(sample->time_s) / US_PER_S;
}

/* A resumed build goes on within a second that already has ticks. */
static void open_build(struct row_writer *writer, int64_t build, const struct sample *sample)
{
    close_build(writer);
    writer->build = build;
    writer->last = *sample;
    writer->second = second_of(sample);
    stored_traces_each_tick(writer->store, build, (double)writer->second, sample->time_s, sums,
                            writer, &(struct error){0});
}

static void keep_sample(struct row_writer *writer, const struct sample *sample)
{
    mark_gap(writer);
    block_add(&writer->block, sample);
    if (writer->block.count == BLOCK_TICKS)
        close_block(writer);
    if (second_of(sample) != writer->second) {
        close_second(writer);
        writer->second = second_of(sample);
    }
    sums(writer, sample);
}

static void add_sample(struct row_writer *writer, int64_t build, const struct sample *sample)
{
    if (build != writer->build)
        open_build(writer, build, sample);
    if (writer->backlog.bytes < writer->backlog_bytes)
        keep_sample(writer, sample);
    else
        writer->missing_ticks++;
    if (sample->layer != writer->layer.layer) {
        put_layer(writer, &writer->backlog);
        writer->layer = layers_begin(sample);
    }
    layers_add(&writer->layer, writer->machine, &writer->last, sample);
    writer->advance = (struct advance){writer->advance.ticks + 1, sample->tick, sample->time_s};
    writer->last = *sample;
}

static void add_checkpoint(struct row_writer *writer, const struct record *record)
{
    if (writer->has_checkpoint && writer->checkpoint.build != record->build)
        close_progress(writer);
    writer->has_checkpoint = true;
    writer->checkpoint = *record;
    if (record->build == writer->build)
        writer->advance.ticks = 0;
    if (record->build != 0 && record->checkpoint.outcome != OUTCOME_RUNNING)
        close_build(writer);
}

static void add_fit(struct row_writer *writer, const struct record *record)
{
    struct learnt_fit learnt = {.fit = record->learnt.fit};
    text_copy(learnt.batch, sizeof learnt.batch, record->learnt.batch);
    backlog_add(&writer->backlog, ENTRY_FIT, record->build, &learnt, sizeof learnt);
}

void row_writer_add(struct row_writer *writer, const struct record *record)
{
    /* Events are few and worth more than ticks, so they have as much room again. */
    bool has_room = writer->backlog.bytes < 2 * writer->backlog_bytes;
    if (record->kind == RECORD_SAMPLE && record->build == 0)
        return;
    writer->stored = false;
    if (record->kind == RECORD_SAMPLE)
        add_sample(writer, record->build, &record->sample);
    else if (record->kind == RECORD_CHECKPOINT)
        add_checkpoint(writer, record);
    else if (record->kind == RECORD_FIT)
        add_fit(writer, record);
    else if (has_room || record->event.kind == EVENT_END)
        add_event(writer, record->build, &record->event);
}

bool row_writer_is_stored(const struct row_writer *writer)
{
    return writer->stored;
}

static bool write_all(const struct row_writer *writer, struct error *error)
{
    const char *machine = writer->machine->name;
    struct backlog filling = {0};
    bool ok = (put_block(writer, &filling) && put_second(writer, &filling) &&
               put_layer(writer, &filling) && put_progress(writer, &filling)) ||
              error_set(error, "out of memory");
    ok = ok && backlog_write(&writer->backlog, writer->store, machine, error) &&
         backlog_write(&filling, writer->store, machine, error);
    backlog_clear(&filling);
    return ok;
}

bool row_writer_commit(struct row_writer *writer, struct error *error)
{
    if (!sql_begin(writer->store, error) ||
        !sql_end(writer->store, write_all(writer, error), error))
        return false;
    backlog_clear(&writer->backlog);
    forget_progress(writer);
    mark_gap(writer);
    writer->stored = writer->backlog.first == NULL;
    return true;
}
