/* A plan as the store keeps it: one zstd frame, with its checksum, around little-endian fields.
 * The same functions write and read the fields, so the two cannot drift apart. */
#include "engine/plan/plan.h"

#include <stdlib.h>
#include <string.h>
#include <zstd.h>

enum { FORMAT = 1, MOVE_BYTES = 30, LAYER_BYTES = 32, HEAD_BYTES_AT_MOST = 1024, LEVEL = 1 };

#define MAGIC 0x4e414c50464546U /* "FEFPLAN" */
#define MAX_PLAIN_BYTES ((size_t)INT32_MAX * 2)

struct tape {
    unsigned char *bytes;
    size_t size, at;
    bool reading, bad;
};

static inline uint64_t carry(struct tape *tape, uint64_t value, size_t bytes)
{
    if (bytes > tape->size - tape->at) {
        tape->bad = true;
        return 0;
    }
    unsigned char *at = tape->bytes + tape->at;
    tape->at += bytes;
    uint64_t read = 0;
    for (size_t i = 0; i < bytes; i++) {
        if (!tape->reading)
            at[i] = (unsigned char)(value >> (8 * i));
        read |= (uint64_t)at[i] << (8 * i);
    }
    return read;
}

static void carry_float(struct tape *tape, float *value)
{
    uint32_t bits;
    memcpy(&bits, value, sizeof bits);
    bits = (uint32_t)carry(tape, bits, sizeof bits);
    memcpy(value, &bits, sizeof bits);
    tape->bad |= tape->reading && !isfinite(*value);
}

static void carry_double(struct tape *tape, double *value)
{
    uint64_t bits;
    memcpy(&bits, value, sizeof bits);
    bits = carry(tape, bits, sizeof bits);
    memcpy(value, &bits, sizeof bits);
    tape->bad |= tape->reading && !isfinite(*value);
}

static void carry_head(struct tape *tape, struct plan *plan)
{
    for (size_t i = 0; i < NAME_BYTES; i++)
        plan->name[i] = (char)carry(tape, (unsigned char)plan->name[i], 1);
    for (int axis = 0; axis < AXES; axis++)
        carry_double(tape, &plan->start_mm[axis]);
    carry_double(tape, &plan->time_s);
    carry_double(tape, &plan->changeover_mm3);
    carry_double(tape, &plan->mixer.volume_mm3);
    carry_double(tape, &plan->mixer.inlet_mm3);
    for (int cell = 0; cell < MIXER_CELLS; cell++)
        for (int paste = 0; paste < MAX_RAMS - 1; paste++)
            carry_float(tape, &plan->mixer.cell[cell][paste]);
    plan->count = (size_t)carry(tape, plan->count, 4);
    plan->layer_count = (size_t)carry(tape, plan->layer_count, 4);
}

static struct move carry_move(struct tape *tape, struct move move)
{
    for (int axis = 0; axis < AXES; axis++)
        carry_float(tape, &move.to_mm[axis]);
    carry_float(tape, &move.speed_mm_s);
    carry_float(tape, &move.area_mm2);
    uint64_t layer = carry(tape, move.layer, 4);
    move.layer = layer <= MAX_LAYERS ? (uint16_t)layer : 0;
    for (int paste = 0; paste < MAX_RAMS - 1; paste++)
        move.mix[paste] = (uint16_t)carry(tape, move.mix[paste], 2);
    move.kind = (uint8_t)carry(tape, move.kind, 1);
    move.nozzle = (uint8_t)carry(tape, move.nozzle, 1);
    return move;
}

static struct plan_layer carry_layer(struct tape *tape, struct plan_layer layer)
{
    layer.first_move = (size_t)carry(tape, layer.first_move, 8);
    carry_double(tape, &layer.z_mm);
    carry_double(tape, &layer.start_s);
    carry_double(tape, &layer.top_mm);
    return layer;
}

static void *compress(const struct tape *tape, size_t *size)
{
    size_t room = ZSTD_compressBound(tape->at);
    void *bytes = malloc(room);
    ZSTD_CCtx *context = ZSTD_createCCtx();
    bool done = bytes && context;
    if (done) {
        ZSTD_CCtx_setParameter(context, ZSTD_c_compressionLevel, LEVEL);
        ZSTD_CCtx_setParameter(context, ZSTD_c_checksumFlag, 1);
        *size = ZSTD_compress2(context, bytes, room, tape->bytes, tape->at);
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
    struct tape tape = {.size = HEAD_BYTES_AT_MOST + plan->count * MOVE_BYTES +
                                plan->layer_count * LAYER_BYTES};
    tape.bytes = malloc(tape.size);
    if (!tape.bytes)
        return NULL;
    struct plan head = *plan;
    carry(&tape, MAGIC, 8);
    carry(&tape, FORMAT, 4);
    carry_head(&tape, &head);
    for (size_t i = 0; i < plan->count; i++)
        carry_move(&tape, plan->moves[i]);
    for (size_t i = 0; i < plan->layer_count; i++)
        carry_layer(&tape, plan->layers[i]);
    void *bytes = compress(&tape, size);
    free(tape.bytes);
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

static bool read_body(struct tape *tape, struct plan *plan, struct error *error)
{
    if (tape->size - tape->at !=
        (uint64_t)plan->count * MOVE_BYTES + (uint64_t)plan->layer_count * LAYER_BYTES)
        return damaged(error, "its length is wrong");
    plan->moves = calloc(plan->count + 1, sizeof *plan->moves);
    plan->layers = calloc(plan->layer_count + 1, sizeof *plan->layers);
    if (!plan->moves || !plan->layers)
        return error_set(error, "no memory for the stored plan");
    for (size_t i = 0; i < plan->count; i++)
        plan->moves[i] = carry_move(tape, plan->moves[i]);
    for (size_t i = 0; i < plan->layer_count; i++)
        plan->layers[i] = carry_layer(tape, plan->layers[i]);
    if (tape->bad || plan->name[NAME_BYTES - 1] || plan->changeover_mm3 < 0 ||
        plan->mixer.volume_mm3 < 0)
        return damaged(error, "a value is out of range");
    return check_layers(plan, error) && check_moves(plan, error) &&
           (plan_measure(plan) || error_set(error, "no memory for the stored plan"));
}

static bool read_plain(struct tape *tape, struct plan *plan, struct error *error)
{
    if (carry(tape, 0, 8) != MAGIC)
        return damaged(error, "it is not a plan");
    if (carry(tape, 0, 4) != FORMAT)
        return error_set(error, "the stored plan is from a newer version of fef");
    carry_head(tape, plan);
    return read_body(tape, plan, error);
}

bool plan_from_bytes(struct plan *plan, const void *bytes, size_t size, struct error *error)
{
    *plan = (struct plan){0};
    unsigned long long plain_size = ZSTD_getFrameContentSize(bytes, size);
    if (plain_size == 0 || plain_size > MAX_PLAIN_BYTES)
        return damaged(error, "it is not a plan");
    struct tape tape = {.size = (size_t)plain_size, .reading = true};
    tape.bytes = malloc(tape.size);
    if (!tape.bytes)
        return error_set(error, "no memory for the stored plan");
    bool read = ZSTD_decompress(tape.bytes, tape.size, bytes, size) == tape.size
                    ? read_plain(&tape, plan, error)
                    : damaged(error, "its checksum is wrong");
    free(tape.bytes);
    if (!read)
        plan_free(plan);
    return read;
}
