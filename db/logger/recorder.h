/* The log writer: a thread with its own connection that stores the engine's records. */
#ifndef FEF_DB_LOGGER_RECORDER_H
#define FEF_DB_LOGGER_RECORDER_H

#include "db/store/store.h"
#include "engine/api/record.h"
#include "engine/setup/machine.h"

struct recorder;
struct worker;

/* Both are called on the recorder's thread. */
struct record_source {
    bool (*next)(void *context, struct record *record);
    void (*report_disk)(void *context, const char *cause); /* once for each spell of trouble */
    void *context;
};

struct record_source recorder_source_of(struct worker *worker);

/* Writes to the same file as store. machine outlives it. With fast, the source is on virtual
 * time: it is polled more often, and commits do not wait for the disk. */
struct recorder *recorder_start(const struct store *store, const struct machine *machine,
                                struct record_source source, bool fast, struct error *error);

/* Waits until all that the source holds is stored, as before reading a build that just ended. */
bool recorder_flush(struct recorder *recorder, struct error *error);

/* After worker_finish: stores the rest and frees the recorder. False if something was lost. */
bool recorder_finish(struct recorder *recorder, struct error *error);

#endif
