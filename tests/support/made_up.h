/* A made-up machine and build for the store's tests, whose every figure is known. */
#ifndef FEF_TESTS_SUPPORT_MADE_UP_H
#define FEF_TESTS_SUPPORT_MADE_UP_H

#include "db/logger/row_writer.h"
#include "db/tables/builds.h"
#include "tests/support/test.h"

#include <string.h>

enum { MADE_UP_HZ = 100, MADE_UP_LAYER_TICKS = 1000, MADE_UP_CHECKPOINT_TICKS = 25 };

/* What the call being tested says. ASSERT_OK shows it if the call fails. */
extern struct error said;
#define ASSERT_OK(call) ck_assert_msg(call, "%s: %s", #call, said.text)
#define ASSERT_REFUSED(call, words)                                                                \
    ck_assert_msg(!(call) && strstr(said.text, words), "%s: %s", #call, said.text)

/* Two rams and a mixer. */
extern const struct machine made_up_machine;

/* At test_path("fef.db"). */
struct store *made_up_store(enum store_mode mode);
struct recipe made_up_recipe(const char *batch);
int64_t made_up_build(struct store *store, const char *batch);

/* Ram 1's force is 400 N plus the tick's place in its second, against a target of 450 N. Each tick
 * lays 0.1 mm. */
struct record made_up_sample(int64_t build, uint64_t tick);
struct record made_up_checkpoint(int64_t build, uint64_t tick, enum outcome outcome);
struct record made_up_event(int64_t build, uint64_t tick, enum event_kind kind, const char *text);

/* The ticks from first up to end, with their checkpoints. */
void made_up_ticks(struct row_writer *writer, int64_t build, uint64_t first, uint64_t end);

/* A whole build of that many ticks, done. */
int64_t made_up_log(struct store *store, const char *batch, uint64_t ticks);

/* The first column of a query's last row. */
int64_t made_up_query(struct store *store, const char *sql);

#endif
