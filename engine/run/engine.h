/* The engine without a thread or a clock: one call is one period. */
#ifndef FEF_RUN_ENGINE_H
#define FEF_RUN_ENGINE_H

#include "engine/api/device.h"
#include "engine/api/request.h"
#include "engine/api/snapshot.h"

struct engine;

struct engine_setup {
    const struct machine *machine;
    const struct ram_contents *contents; /* MAX_RAMS of them; copied */
    const struct memory *memory;
    struct devices devices;
    bool attended; /* an operator can clear an alarm, so one holds a build instead of ending it */
    void (*emit)(void *context, const struct record *record);
    void *context;
};

/* NULL without memory. Nothing after this allocates. */
struct engine *engine_create(const struct engine_setup *setup);
void engine_destroy(struct engine *engine);

/* Between ticks. False, with the reason, if it is refused. */
bool engine_request(struct engine *engine, const struct request *request, struct error *error);

/* The one stop path. detail may be empty. */
void engine_alarm(struct engine *engine, enum alarm alarm, const char *detail);

void engine_tick(struct engine *engine, double now_s);
const struct snapshot *engine_snapshot(const struct engine *engine);

#endif
