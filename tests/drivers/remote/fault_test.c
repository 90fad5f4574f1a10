/* Each fault of a gantry and its line, in the middle of a bead, through the whole engine. */
#include "engine/base/maths.h"
#include "tests/drivers/remote/gantry_bench.h"
#include "tests/drivers/remote/kinds.h"

#include <stdio.h>

#define KNOWN_S 0.1 /* for what the controller itself reports */
#define SILENCE_S 0.4

static void start_building(const struct peer_kind *kind)
{
    gantry_bench_prepare(kind);
    gantry_bench_start_building();
}

/* The paste stops with the alarm, and so does the gantry if it can be told. */
static void expect_stop(const char *what, enum alarm alarm, const char *words, double within_s)
{
    double took_s = gantry_bench_expect_alarm(alarm, words, within_s);
    printf("%s, %s: alarm after %.0f ms\n", peer.kind->name, what, took_s * 1000);
    gantry_bench_run_s(0.1);
    ck_assert_double_lt(bench.trial.truth.rams[0].speed_mm_s, 0);
    ck_assert_int_eq(bench.trial.view->state, STATE_FAULT);
    ck_assert(!bench.trial.view->homed);
    gantry_bench_run_s(0.1);
    double at_mm[AXES] = {peer.at_mm[0], peer.at_mm[1], peer.at_mm[2]};
    gantry_bench_run_s(2);
    ck_assert(peer.pty.port_fd < 0 || distance_mm(at_mm, peer.at_mm) == 0);
    ck_assert_double_lt(bench.trial.truth.rams[0].force_n, 30);
    ck_assert_int_eq(bench.trial.view->alarm_count, 1);
}

static void clear_and_finish(void)
{
    double at_mm[AXES] = {peer.at_mm[0], peer.at_mm[1], peer.at_mm[2]};
    gantry_bench_clear();
    ck_assert_double_eq(distance_mm(at_mm, peer.at_mm), 0);
    ck_assert_int_eq(bench.trial.view->state, STATE_PAUSED);
    BENCH_DO(.kind = REQUEST_RESUME);
    gantry_bench_finish();
    gantry_bench_close();
}

static void build_through(const struct peer_kind *kind, const char *what, struct peer_noise noise)
{
    gantry_bench_prepare(kind);
    gantry_bench_open();
    peer.noise = noise;
    bench_build(gantry_bench_raster(), NULL);
    gantry_bench_finish();
    printf("%s, %d replies %s: %.3f mm out\n", kind->name, peer.spoilt_replies, what,
           gantry_bench.worst_ahead_mm);
    fflush(stdout);
    ck_assert_int_gt(peer.spoilt_replies, 0);
    ck_assert_double_lt(gantry_bench.worst_ahead_mm, 0.25);
    ck_assert_uint_eq(bench_count(EVENT_BUBBLE), 0);
    gantry_bench_close();
}

/* Three in a hundred, so that so short a build meets enough of them. */
START_TEST(stray_replies_disturb_nothing)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        build_through(*kind, "garbled", (struct peer_noise){.garbled = 0.03});
        build_through(*kind, "missing", (struct peer_noise){.missing = 0.03});
        build_through(*kind, "repeated", (struct peer_noise){.repeated = 0.03});
        build_through(*kind, "late", (struct peer_noise){.late = 0.02, .late_s = 0.12});
    }
}

START_TEST(lasting_silence_or_garbling_stops_the_build)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        start_building(*kind);
        peer.cut = true;
        expect_stop("silence", ALARM_GANTRY_LOST, "no good report", SILENCE_S);
        BENCH_DO(.kind = REQUEST_CLEAR);
        gantry_bench_run_s(6);
        ck_assert(bench_has_alarm(ALARM_GANTRY_LOST));
        peer.cut = false;
        clear_and_finish();

        start_building(*kind);
        peer.babbling = true;
        expect_stop("garbling", ALARM_GANTRY_LOST, "no good report", SILENCE_S);
        peer.babbling = false;
        clear_and_finish();
    }
}

START_TEST(replies_that_are_always_late_stop_the_build)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        start_building(*kind);
        peer.delay_s = 0.1;
        expect_stop("lateness", ALARM_GANTRY_LOST, "late", 1.3);
        peer.delay_s = 0;
        clear_and_finish();
    }
}

START_TEST(unplugging_stops_the_paste_at_once_and_replugging_mends_it)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        start_building(*kind);
        pty_unplug(&peer.pty);
        expect_stop("unplugging", ALARM_GANTRY_LOST, "unplugged", 0.01);
        BENCH_DO(.kind = REQUEST_CLEAR);
        gantry_bench_run_s(0.5);
        ck_assert(bench_has_alarm(ALARM_GANTRY_LOST));
        pty_plug(&peer.pty, peer.pty.path);
        peer.kind->power_on();
        clear_and_finish();
    }
}

/* A board is silent while it boots, so that is what shows first. */
START_TEST(a_controller_that_restarts_stops_the_build)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        start_building(*kind);
        peer.kind->power_on();
        expect_stop("slow restart", ALARM_GANTRY_LOST, "no good report", SILENCE_S);
        clear_and_finish();

        start_building(*kind);
        peer.boot_s = 0.02;
        peer.kind->power_on();
        expect_stop("quick restart", ALARM_GANTRY_RESET, "", 0.02 + KNOWN_S);
        clear_and_finish();
    }
}

START_TEST(a_limit_switch_stops_the_build)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        start_building(*kind);
        peer.on_limit = true;
        expect_stop("limit switch", ALARM_GANTRY_LIMIT, "switch", 2 * KNOWN_S);
        clear_and_finish();
    }
}

START_TEST(when_the_gantry_stalls_the_paste_stops_and_the_bead_resumes_there)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        for (int by_hold = 0; by_hold < 2; by_hold++) {
            start_building(*kind);
            peer.hold = by_hold;
            peer.jammed = !by_hold;
            double stalled_mm = bench.trial.view->progress.bead_mm;
            expect_stop(by_hold ? "feed hold" : "jam", ALARM_GANTRY_STALLED, "", 0.25);
            ck_assert_double_eq_tol(bench.trial.view->progress.bead_mm, stalled_mm, 2);
            peer.jammed = false;
            clear_and_finish();
        }
    }
}

START_TEST(a_line_that_arrives_garbled_stops_the_build)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        start_building(*kind);
        gantry_bench_spoil('Y', '%');
        expect_stop("bad line", ALARM_GANTRY_ERROR, "garbled", KNOWN_S);
        clear_and_finish();
    }
}

Suite *test_suite(void)
{
    return SUITE_OF("gantry faults", stray_replies_disturb_nothing,
                    lasting_silence_or_garbling_stops_the_build,
                    replies_that_are_always_late_stop_the_build,
                    unplugging_stops_the_paste_at_once_and_replugging_mends_it,
                    a_controller_that_restarts_stops_the_build, a_limit_switch_stops_the_build,
                    when_the_gantry_stalls_the_paste_stops_and_the_bead_resumes_there,
                    a_line_that_arrives_garbled_stops_the_build);
}
