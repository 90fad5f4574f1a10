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

struct journal {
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
    struct tally tallies[MAX_RAMS];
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

struct journal *journal_create(struct store *store, const struct machine *machine,
                               size_t backlog_bytes)
{
    struct journal *journal = calloc(1, sizeof *journal);
    if (!journal || !(journal->codec = block_codec_create())) {
        free(journal);
        return NULL;
    }
    journal->store = store;
    journal->machine = machine;
    journal->backlog_bytes = backlog_bytes;
    journal->stored = true;
    journal->block.rams = machine->extruder.ram_count;
    journal->block.finer = block_finer_for(finest_force_n(&machine->extruder));
    return journal;
}

void journal_destroy(struct journal *journal)
{
    if (!journal)
        return;
    backlog_clear(&journal->backlog);
    block_codec_destroy(journal->codec);
    free(journal);
}

static bool put_block(const struct journal *journal, struct backlog *to)
{
    if (journal->block.count == 0)
        return true;
    struct packed_ticks *ticks = ticks_pack(journal->codec, &journal->block);
    bool ok =
        ticks && backlog_add(to, ENTRY_TICKS, journal->build, ticks, sizeof *ticks + ticks->size);
    free(ticks);
    return ok;
}

static bool put_second(const struct journal *journal, struct backlog *to)
{
    for (int ram = 0; ram < journal->block.rams && journal->tallies[ram].ticks > 0; ram++) {
        struct second second = {ram, journal->second, tally_bucket(&journal->tallies[ram])};
        if (!backlog_add(to, ENTRY_SECOND, journal->build, &second, sizeof second))
            return false;
    }
    return true;
}

static bool put_layer(const struct journal *journal, struct backlog *to)
{
    return journal->layer.layer == 0 ||
           backlog_add(to, ENTRY_LAYER, journal->build, &journal->layer, sizeof journal->layer);
}

static bool put_progress(const struct journal *journal, struct backlog *to)
{
    const struct record *record = &journal->checkpoint;
    return (!journal->has_checkpoint ||
            backlog_add(to, ENTRY_CHECKPOINT, record->build, &record->checkpoint,
                        sizeof record->checkpoint)) &&
           (journal->advance.ticks == 0 || backlog_add(to, ENTRY_ADVANCE, journal->build,
                                                       &journal->advance, sizeof journal->advance));
}

static void forget_progress(struct journal *journal)
{
    journal->has_checkpoint = false;
    journal->advance.ticks = 0;
}

static void close_progress(struct journal *journal)
{
    put_progress(journal, &journal->backlog);
    forget_progress(journal);
}

static void close_block(struct journal *journal)
{
    if (!put_block(journal, &journal->backlog))
        journal->missing_ticks += journal->block.count;
    journal->block.count = 0;
}

static void close_second(struct journal *journal)
{
    put_second(journal, &journal->backlog);
    for (int ram = 0; ram < MAX_RAMS; ram++)
        journal->tallies[ram] = (struct tally){0};
}

static void add_event(struct journal *journal, int64_t build, const struct event *event)
{
    struct stored_event stored = {.build = build, .logged_at = time(NULL), .event = *event};
    backlog_add(&journal->backlog, ENTRY_EVENT, build, &stored, sizeof stored);
}

/* The gap ends with the last sample. */
static void mark_gap(struct journal *journal)
{
    if (journal->missing_ticks == 0)
        return;
    const struct sample *last = &journal->last;
    struct event gap = {.kind = EVENT_GAP,
                        .tick = last->tick + 1,
                        .time_s = last->time_s,
                        .at_mm = {last->at_mm[0], last->at_mm[1], last->at_mm[2]},
                        .layer = last->layer,
                        .ram = -1,
                        .value = (double)journal->missing_ticks};
    snprintf(gap.text, sizeof gap.text,
             "Gap in the log: %" PRIu64 " ticks could not be written to the disk",
             journal->missing_ticks);
    add_event(journal, journal->build, &gap);
    journal->missing_ticks = 0;
}

static void close_build(struct journal *journal)
{
    close_block(journal);
    close_second(journal);
    put_layer(journal, &journal->backlog);
    mark_gap(journal);
    close_progress(journal);
    journal->layer.layer = 0;
    journal->build = 0;
}

static bool tally(void *context, const struct sample *sample)
{
    struct journal *journal = context;
    for (int ram = 0; ram < journal->block.rams; ram++)
        tally_add_sample(&journal->tallies[ram], sample, ram);
    return true;
}

static int64_t second_of(const struct sample *sample)
{
    return block_time_us(sample->time_s) / US_PER_S;
}

/* A resumed build goes on within a second that already has ticks. */
static void open_build(struct journal *journal, int64_t build, const struct sample *sample)
{
    close_build(journal);
    journal->build = build;
    journal->last = *sample;
    journal->second = second_of(sample);
    series_each_tick(journal->store, build, (double)journal->second, sample->time_s, tally, journal,
                     &(struct error){0});
}

static void keep_sample(struct journal *journal, const struct sample *sample)
{
    mark_gap(journal);
    block_add(&journal->block, sample);
    if (journal->block.count == BLOCK_TICKS)
        close_block(journal);
    if (second_of(sample) != journal->second) {
        close_second(journal);
        journal->second = second_of(sample);
    }
    tally(journal, sample);
}

static void add_sample(struct journal *journal, int64_t build, const struct sample *sample)
{
    if (build != journal->build)
        open_build(journal, build, sample);
    if (journal->backlog.bytes < journal->backlog_bytes)
        keep_sample(journal, sample);
    else
        journal->missing_ticks++;
    if (sample->layer != journal->layer.layer) {
        put_layer(journal, &journal->backlog);
        journal->layer = layers_begin(sample);
    }
    layers_add(&journal->layer, journal->machine, &journal->last, sample);
    journal->advance = (struct advance){journal->advance.ticks + 1, sample->tick, sample->time_s};
    journal->last = *sample;
}

static void add_checkpoint(struct journal *journal, const struct record *record)
{
    if (journal->has_checkpoint && journal->checkpoint.build != record->build)
        close_progress(journal);
    journal->has_checkpoint = true;
    journal->checkpoint = *record;
    if (record->build == journal->build)
        journal->advance.ticks = 0;
    if (record->build != 0 && record->checkpoint.outcome != OUTCOME_RUNNING)
        close_build(journal);
}

static void add_fit(struct journal *journal, const struct record *record)
{
    struct learnt_fit learnt = {.fit = record->learnt.fit};
    text_copy(learnt.batch, sizeof learnt.batch, record->learnt.batch);
    backlog_add(&journal->backlog, ENTRY_FIT, record->build, &learnt, sizeof learnt);
}

void journal_add(struct journal *journal, const struct record *record)
{
    /* Events are few and worth more than ticks, so they have as much room again. */
    bool has_room = journal->backlog.bytes < 2 * journal->backlog_bytes;
    if (record->kind == RECORD_SAMPLE && record->build == 0)
        return;
    journal->stored = false;
    if (record->kind == RECORD_SAMPLE)
        add_sample(journal, record->build, &record->sample);
    else if (record->kind == RECORD_CHECKPOINT)
        add_checkpoint(journal, record);
    else if (record->kind == RECORD_FIT)
        add_fit(journal, record);
    else if (has_room || record->event.kind == EVENT_END)
        add_event(journal, record->build, &record->event);
}

bool journal_is_stored(const struct journal *journal)
{
    return journal->stored;
}

static bool write_all(const struct journal *journal, struct error *error)
{
    const char *machine = journal->machine->name;
    struct backlog filling = {0};
    bool ok = (put_block(journal, &filling) && put_second(journal, &filling) &&
               put_layer(journal, &filling) && put_progress(journal, &filling)) ||
              error_set(error, "out of memory");
    ok = ok && backlog_write(&journal->backlog, journal->store, machine, error) &&
         backlog_write(&filling, journal->store, machine, error);
    backlog_clear(&filling);
    return ok;
}

bool journal_commit(struct journal *journal, struct error *error)
{
    if (!sql_begin(journal->store, error) ||
        !sql_end(journal->store, write_all(journal, error), error))
        return false;
    backlog_clear(&journal->backlog);
    forget_progress(journal);
    mark_gap(journal);
    journal->stored = journal->backlog.first == NULL;
    return true;
}
