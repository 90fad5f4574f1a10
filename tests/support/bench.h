/* A trial on a shipped machine, with its events kept and with assertions built in. */
#ifndef FEF_TESTS_SUPPORT_BENCH_H
#define FEF_TESTS_SUPPORT_BENCH_H

#include "src/compare/trial.h"
#include "tests/support/test.h"

enum { BENCH_EVENTS = 256 };

struct bench {
    struct trial_setting setting; /* may be changed between bench_prepare and bench_open */
    struct trial trial;
    struct event events[BENCH_EVENTS];
    size_t event_count;
    struct checkpoint checkpoint; /* the last */
    struct error refusal;         /* of the last request that was refused */
};

/* Each test has a process of its own, so one bench serves them all. */
extern struct bench bench;

/* With the machine's default recipes, a short purge, and no bubble that was not asked for. */
void bench_prepare(const char *machine);
void bench_open(bool attended);
void bench_close(void);

#define BENCH_ASK(...) bench_ask(&(struct request){__VA_ARGS__})
#define BENCH_DO(...) ck_assert_msg(BENCH_ASK(__VA_ARGS__), "%s", bench.refusal.text)
bool bench_ask(const struct request *request);

/* Starts a build of that G-code. controller may be NULL. */
void bench_build(const char *gcode, const char *controller);

/* Three layers of four lines, 20 mm long. */
const char *bench_small_part(void);

void bench_run_s(double duration_s);
void bench_run_to_rest(void);
void bench_run_to_bead_mm(double bead_mm);

size_t bench_count(enum event_kind kind);
bool bench_has_alarm(enum alarm alarm);

#endif
