#include "db/tables/files.h"

#include "db/store/sql.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <zstd.h>

enum { PIECE_BYTES = 1 << 20, PACKED_BYTES = ZSTD_COMPRESSBOUND(PIECE_BYTES), LEVEL = 3 };

const char *files_kind_name(enum file_kind kind)
{
    static const char *const names[FILE_KINDS] = {"machine", "recipe", "toolpath", "plan",
                                                  "refill"};
    return names[kind];
}

struct packing {
    ZSTD_CCtx *zstd;
    unsigned char plain[PIECE_BYTES], packed[PACKED_BYTES];
};

static bool save_pieces(struct store *store, struct file_key key, const char *name, FILE *in,
                        struct packing *packing, struct error *error)
{
    ZSTD_CCtx_setParameter(packing->zstd, ZSTD_c_compressionLevel, LEVEL);
    ZSTD_CCtx_setParameter(packing->zstd, ZSTD_c_checksumFlag, 1);
    for (int64_t piece = 1; !feof(in); piece++) {
        size_t size = fread(packing->plain, 1, PIECE_BYTES, in);
        if (ferror(in))
            return error_at(error, name, 0, "%s", strerror(errno));
        size = ZSTD_compress2(packing->zstd, packing->packed, PACKED_BYTES, packing->plain, size);
        if (ZSTD_isError(size))
            return error_at(error, name, 0, "%s", ZSTD_getErrorName(size));
        if (!sql_run(store, "INSERT INTO files VALUES (?, ?, ?, ?, ?, ?)",
                     SQL_WITH(sql_int(key.build), sql_text(files_kind_name(key.kind)),
                              sql_int(key.number), sql_int(piece), sql_text(name),
                              sql_blob(packing->packed, size)),
                     error))
            return false;
    }
    return true;
}

/* Closes in, which may be NULL. */
static bool save_stream(struct store *store, struct file_key key, const char *name, FILE *in,
                        struct error *error)
{
    if (!in)
        return error_at(error, name, 0, "%s", strerror(errno));
    struct packing *packing = malloc(sizeof *packing);
    ZSTD_CCtx *zstd = ZSTD_createCCtx();
    if (packing)
        packing->zstd = zstd;
    bool ok = packing && zstd ? save_pieces(store, key, name, in, packing, error)
                              : error_set(error, "out of memory");
    ZSTD_freeCCtx(zstd);
    free(packing);
    fclose(in);
    return ok;
}

bool files_save(struct store *store, struct file_key key, const char *name, const void *bytes,
                size_t size, struct error *error)
{
    return save_stream(store, key, name, fmemopen((void *)bytes, size, "r"), error);
}

bool files_save_from(struct store *store, struct file_key key, const char *path,
                     struct error *error)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return true;
    return save_stream(store, key, path, fopen(path, "rbe"), error);
}

struct unpacking {
    FILE *out; /* NULL only to check */
    size_t pieces;
    bool damaged, unwritten; /* a stream in memory drops writes without ferror */
    unsigned char plain[PIECE_BYTES];
};

static void unpack_piece(struct sql_row *row, void *item)
{
    struct unpacking *unpacking = item;
    size_t size;
    const void *packed = sql_next_blob(row, &size);
    size = ZSTD_decompress(unpacking->plain, PIECE_BYTES, packed, size);
    unpacking->damaged |= ZSTD_isError(size) != 0;
    unpacking->pieces++;
    if (unpacking->out && !unpacking->damaged)
        unpacking->unwritten |= fwrite(unpacking->plain, 1, size, unpacking->out) != size;
}

static bool unpack(struct store *store, const char *sql, const struct sql_value *values, FILE *out,
                   bool *found, struct error *error)
{
    struct unpacking *unpacking = calloc(1, sizeof *unpacking);
    if (!unpacking)
        return error_set(error, "out of memory");
    unpacking->out = out;
    bool ok = sql_each(store, sql, values, unpack_piece, unpacking, error) &&
              (!unpacking->damaged || sql_damaged(store, "a build's file cannot be read", error));
    if (ok && unpacking->unwritten)
        ok = error_set(error, "a build's file could not be copied: %s", strerror(errno));
    *found = unpacking->pieces > 0;
    free(unpacking);
    return ok;
}

static bool unpack_file(struct store *store, struct file_key key, FILE *out, bool *found,
                        struct error *error)
{
    return unpack(
        store, "SELECT data FROM files WHERE build = ? AND kind = ? AND number = ? ORDER BY piece",
        SQL_WITH(sql_int(key.build), sql_text(files_kind_name(key.kind)), sql_int(key.number)), out,
        found, error);
}

bool files_read(struct store *store, struct file_key key, char **bytes, size_t *size,
                struct error *error)
{
    *bytes = NULL;
    FILE *out = open_memstream(bytes, size);
    if (!out)
        return error_set(error, "out of memory");
    bool found = false, ok = unpack_file(store, key, out, &found, error);
    if (fclose(out) != 0 && ok)
        ok = error_set(error, "out of memory");
    if (!ok || !found) {
        free(*bytes);
        *bytes = NULL;
    }
    return ok;
}

bool files_print(struct store *store, struct file_key key, FILE *out, struct error *error)
{
    bool found = false;
    return unpack_file(store, key, out, &found, error) &&
           (found || error_at(error, store->path, 0, "build %lld keeps no %s file %d",
                              (long long)key.build, files_kind_name(key.kind), key.number));
}

bool files_check(struct store *store, struct error *error)
{
    return unpack(store, "SELECT data FROM files", NULL, NULL, &(bool){false}, error);
}
