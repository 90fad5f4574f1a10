/* A plan as the store keeps it: one zstd frame, with its checksum, around little-endian fields.
 * The same functions write and read the fields, so the two cannot drift apart. */
#include "engine/plan/plan.h"

#include <stdlib.h>
#include <string.h>
#include <zstd.h>

enum { FORMAT = 1, MOVE_BYTES = 30, LAYER_BYTES = 32, HEAD_BYTES_AT_MOST = 1024, LEVEL = 1 };

#define MAGIC 0x4e414c50464546U /* "FEFPLAN" */
#define MAX_PLAIN_BYTES ((size_t)INT32_MAX * 2)

struct byte_stream {
    unsigned char *bytes;
    size_t size, at;
    bool reading, bad;
};

static inline uint64_t transfer(struct byte_stream *stream, uint64_t value, size_t bytes)
{
    if (bytes > stream->size - stream->at) {
        stream->bad = true;
        return 0;
    }
    unsigned char *at = stream->bytes + stream->at;
    stream->at += bytes;
    uint64_t read = 0;
    for (size_t i = 0; i < bytes; i++) {
        if (!stream->reading)
            at[i] = (unsigned char)(value >> (8 * i));
        read |= (uint64_t)at[i] << (8 * i);
    }
    return read;
}

static void transfer_float(struct byte_stream *stream, float *value)
{
    uint32_t bits;
    memcpy(&bits, value, sizeof bits);
    bits = (uint32_t)transfer(stream, bits, sizeof bits);
    memcpy(value, &bits, sizeof bits);
    stream->bad |= stream->reading && !isfinite(*value);
}

static void transfer_double(struct byte_stream *stream, double *value)
{
    uint64_t bits;
    memcpy(&bits, value, sizeof bits);
    bits = transfer(stream, bits, sizeof bits);
    memcpy(value, &bits, sizeof bits);
    stream->bad |= stream->reading && !isfinite(*value);
}

static void transfer_head(struct byte_stream *stream, struct plan *plan)
{
    for (size_t i = 0; i < NAME_BYTES; i++)
        plan->name[i] = (char)transfer(stream, (unsigned char)plan->name[i], 1);
    for (int axis = 0; axis < AXES; axis++)
        transfer_double(stream, &plan->start_mm[axis]);
    transfer_double(stream, &plan->time_s);
    transfer_double(stream, &plan->changeover_mm3);
    transfer_double(stream, &plan->mixer.volume_mm3);
    transfer_double(stream, &plan->mixer.inlet_mm3);
    for (int cell = 0; cell < MIXER_CELLS; cell++)
        for (int paste = 0; paste < MAX_RAMS - 1; paste++)
            transfer_float(stream, &plan->mixer.cell[cell][paste]);
    plan->count = (size_t)transfer(stream, plan->count, 4);
    plan->layer_count = (size_t)transfer(stream, plan->layer_count, 4);
}

static struct move transfer_move(struct byte_stream *stream, struct move move)
{
    for (int axis = 0; axis < AXES; axis++)
        transfer_float(stream, &move.to_mm[axis]);
    transfer_float(stream, &move.speed_mm_s);
    transfer_float(stream, &move.area_mm2);
    uint64_t layer = transfer(stream, move.layer, 4);
    move.layer = layer <= MAX_LAYERS ? (uint16_t)layer : 0;
    for (int paste = 0; paste < MAX_RAMS - 1; paste++)
        move.mix[paste] = (uint16_t)transfer(stream, move.mix[paste], 2);
    move.kind = (uint8_t)transfer(stream, move.kind, 1);
    move.nozzle = (uint8_t)transfer(stream, move.nozzle, 1);
    return move;
}

static struct plan_layer transfer_layer(struct byte_stream *stream, struct plan_layer layer)
{
    layer.first_move = (size_t)transfer(stream, layer.first_move, 8);
    transfer_double(stream, &layer.z_mm);
    transfer_double(stream, &layer.start_s);
    transfer_double(stream, &layer.top_mm);
    return layer;
}

static void *compress(const struct byte_stream *stream, size_t *size)
{
    size_t room = ZSTD_compressBound(stream->at);
    void *bytes = malloc(room);
    ZSTD_CCtx *context = ZSTD_createCCtx();
    bool done = bytes && context;
    if (done) {
        ZSTD_CCtx_setParameter(context, ZSTD_c_compressionLevel, LEVEL);
        ZSTD_CCtx_setParameter(context, ZSTD_c_checksumFlag, 1);
        *size = ZSTD_compress2(context, bytes, room, stream->bytes, stream->at);
        done = !ZSTD_isError(*size);
    }
    ZSTD_freeCCtx(context);
    if (done)
        return bytes;
    free(bytes);
    return NULL;
}

void *plan_to_bytes(const struct plan *plan, size_t *size)
{
    struct byte_stream stream = {.size = HEAD_BYTES_AT_MOST + plan->count * MOVE_BYTES +
                                         plan->layer_count * LAYER_BYTES};
    stream.bytes = malloc(stream.size);
    if (!stream.bytes)
        return NULL;
    struct plan head = *plan;
    transfer(&stream, MAGIC, 8);
    transfer(&stream, FORMAT, 4);
    transfer_head(&stream, &head);
    for (size_t i = 0; i < plan->count; i++)
        transfer_move(&stream, plan->moves[i]);
    for (size_t i = 0; i < plan->layer_count; i++)
        transfer_layer(&stream, plan->layers[i]);
    void *bytes = compress(&stream, size);
    free(stream.bytes);
    return bytes;
}

static bool damaged(struct error *error, const char *how)
{
    return error_set(error, "the stored plan is damaged: %s", how);
}

static bool check_layers(const struct plan *plan, struct error *error)
{
    for (size_t i = 0; i < plan->layer_count; i++) {
        size_t first = plan->layers[i].first_move;
        if (first >= plan->count || (i && first < plan->layers[i - 1].first_move))
            return damaged(error, "its layers are out of order");
    }
    return true;
}

static bool check_moves(const struct plan *plan, struct error *error)
{
    for (size_t i = 0; i < plan->count; i++) {
        const struct move *move = &plan->moves[i];
        const char *fault = move_fault(move);
        if (move->layer < 1 || move->layer > plan->layer_count)
            fault = "it is in no layer";
        if (fault)
            return error_set(error, "the stored plan is damaged at move %zu: %s", i + 1, fault);
    }
    return true;
}

static bool read_body(struct byte_stream *stream, struct plan *plan, struct error *error)
{
    if (stream->size - stream->at !=
        (uint64_t)plan->count * MOVE_BYTES + (uint64_t)plan->layer_count * LAYER_BYTES)
        return damaged(error, "its length is wrong");
    plan->moves = calloc(plan->count + 1, sizeof *plan->moves);
    plan->layers = calloc(plan->layer_count + 1, sizeof *plan->layers);
    if (!plan->moves || !plan->layers)
        return error_set(error, "no memory for the stored plan");
    for (size_t i = 0; i < plan->count; i++)
        plan->moves[i] = transfer_move(stream, plan->moves[i]);
    for (size_t i = 0; i < plan->layer_count; i++)
        plan->layers[i] = transfer_layer(stream, plan->layers[i]);
    if (stream->bad || plan->name[NAME_BYTES - 1] || plan->changeover_mm3 < 0 ||
        plan->mixer.volume_mm3 < 0)
        return damaged(error, "a value is out of range");
    return check_layers(plan, error) && check_moves(plan, error) &&
           (plan_measure(plan) || error_set(error, "no memory for the stored plan"));
}

static bool read_plain(struct byte_stream *stream, struct plan *plan, struct error *error)
{
    if (transfer(stream, 0, 8) != MAGIC)
        return damaged(error, "it is not a plan");
    if (transfer(stream, 0, 4) != FORMAT)
        return error_set(error, "the stored plan is from a newer version of fef");
    transfer_head(stream, plan);
    return read_body(stream, plan, error);
}

bool plan_from_bytes(struct plan *plan, const void *bytes, size_t size, struct error *error)
{
    *plan = (struct plan){0};
    unsigned long long plain_size = ZSTD_getFrameContentSize(bytes, size);
    if (plain_size == 0 || plain_size > MAX_PLAIN_BYTES)
        return damaged(error, "it is not a plan");
    struct byte_stream stream = {.size = (size_t)plain_size, .reading = true};
    stream.bytes = malloc(stream.size);
    if (!stream.bytes)
        return error_set(error, "no memory for the stored plan");
    bool read = ZSTD_decompress(stream.bytes, stream.size, bytes, size) == stream.size
                    ? read_plain(&stream, plan, error)
                    : damaged(error, "its checksum is wrong");
    free(stream.bytes);
    if (!read)
        plan_free(plan);
    return read;
}
