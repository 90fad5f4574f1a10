/* What every command makes of --machine, --recipe, --controller and the store. */
#ifndef FEF_SRC_OPTIONS_SETUP_H
#define FEF_SRC_OPTIONS_SETUP_H

#include "engine/control/shared/controller.h"
#include "engine/setup/machine.h"
#include "engine/setup/memory.h"
#include "engine/setup/recipe.h"
#include "src/cli/cli.h"

struct part;
struct part_order;
struct store;

/* Large: keep it static or on the heap. */
struct setup {
    struct machine machine;
    char *machine_text;
    struct ram_contents contents[MAX_RAMS];
    char *recipe_texts[MAX_RAMS]; /* NULL for a ram that is not in use */
    struct memory memory;
    const struct controller *controllers[MAX_RAMS]; /* by nozzle; never NULL */
};

/* When there is no --recipe and the machine names no default. */
enum setup_fallback {
    SETUP_REFUSE,
    SETUP_ALUMINA, /* for commands that move nothing */
    SETUP_EMPTY,   /* for the console, where recipes are assigned later */
};

/* store may be NULL, and is only read. Failure is bad usage, and leaves nothing to free. */
bool setup_read(struct setup *setup, const struct cli *cli, struct store *store,
                enum setup_fallback fallback, struct error *error);

/* The same for a command that has no store open. Looks into the one of --db if it exists, and
 * never creates one. */
bool setup_peek(struct setup *setup, const struct cli *cli, enum setup_fallback fallback,
                struct error *error);

/* Only machine, machine_text and a fresh memory. */
bool setup_read_machine(struct setup *setup, const struct cli *cli, struct error *error);

/* Gives one ram a recipe (a file, a shipped name or a stored batch) and its best known fit.
 * On failure the ram keeps what it had. */
bool setup_assign(struct setup *setup, struct store *store, int ram, const char *recipe,
                  struct error *error);

/* The same from a recipe's text, which it takes over. NULL text fails and leaves error alone. */
bool setup_load_text(struct setup *setup, struct store *store, int ram, const char *name,
                     char *text, struct error *error);

/* What the store remembers of the machine. Simulated syringes always start full, and the mixer
 * of a link command with paste 1. */
bool setup_recall(struct setup *setup, struct store *store, struct error *error);

/* For each nozzle the named controller, or with NULL that of its first ram's recipe. */
bool setup_choose_controllers(struct setup *setup, const char *name, struct error *error);

/* The command line and the console both plan here, so that they give the same plan and time. */
bool setup_prepare_part(const struct setup *setup, const struct part_order *order,
                        struct part *part, struct error *error);

void setup_free(struct setup *setup);

#endif
