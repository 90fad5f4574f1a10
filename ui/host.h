/* What the console needs from the program around it. */
#ifndef FEF_UI_HOST_H
#define FEF_UI_HOST_H

#include "engine/api/worker.h"

struct part;       /* engine/planner/part.h */
struct part_order; /* likewise */
struct pattern;    /* engine/calibrate/pattern.h */
struct store;      /* db/store/store.h */

struct host {
    const struct machine *machine;
    bool simulated;
    const struct ram_contents *contents; /* MAX_RAMS of them, kept up to date */
    struct store *store;                 /* the main thread's connection */

    /* NULL when another fef drives the machine or its devices did not open; offline says which. */
    struct worker *worker;
    const char *offline;

    /* The build under way or the last one; NULL before the first. */
    const struct plan *plan;

    /* recipe is a file, a shipped name or a stored batch. Also takes up the batch's newest fit. */
    bool (*assign)(struct host *host, int ram, const char *recipe, struct error *error);

    /* The same for a stored batch, even if a file or a shipped recipe has its name. */
    bool (*assign_batch)(struct host *host, int ram, const char *batch, struct error *error);

    /* Reads, plans and checks; moves nothing. controller may be NULL for the recipe's. */
    bool (*prepare)(struct host *host, const struct part_order *order, const char *controller,
                    struct part *part, struct error *error);

    /* Stores the build and starts it. Takes the part's plan over if it succeeds. */
    bool (*start)(struct host *host, struct part *part, const char *controller, bool dry_run,
                  struct error *error);

    /* From where the bead ended, or from a layer above 0. */
    bool (*resume)(struct host *host, int64_t build, uint32_t layer, struct error *error);

    /* Stores a fit for the batch in that ram, and uses it from now on. */
    bool (*keep_fit)(struct host *host, int ram, const struct fit *fit, struct error *error);

    /* Only if simulated: what its ruler or scale would show of each piece of a pattern. */
    bool (*read_pattern)(struct host *host, const struct pattern *pattern, double *readings,
                         struct error *error);

    /* True once a signal has asked the program to end, or the terminal has gone. */
    bool (*must_leave)(struct host *host);
};

struct console_options {
    bool ascii;
    bool leave_after_build; /* for fef run */
};

enum console_end { CONSOLE_QUIT, CONSOLE_LOST, CONSOLE_FAILED };

/* Draws until the operator quits or must_leave. Ctrl-C is a key here, and calls worker_stop.
 * Restores the terminal, also on a crash; the caller winds the machine down. */
enum console_end console_run(struct host *host, const struct console_options *options,
                             struct error *error);

#endif
