/* The baselines of the benchmark, and the one figure that no command shows. */
#include "db/tables/builds.h"
#include "db/ticks/stored_traces.h"
#include "engine/base/clock.h"
#include "engine/base/lateness.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BUCKETS = 400, ZOOM_STEP = 4 };

static int bare_loop(const char *seconds)
{
    static struct lateness lateness;
    clock_ask_for_real_time();
    lateness_measure(&lateness, 0.01, strtod(seconds, NULL));
    printf("%.0f\n", 1e6 * lateness_within_s(&lateness, 0.99));
    return EXIT_SUCCESS;
}

/* Prints the slowest view of build 1, from the whole of it down to single ticks. Opening the
 * store counts towards the first. */
static int zoom(const char *path)
{
    static struct bucket buckets[BUCKETS];
    struct error error;
    struct build build;
    double began_s = clock_now_s(), slowest_s = 0;
    struct store *store = store_open(path, STORE_READ, &error);
    bool read = store && build_get(store, 1, &build, &error);
    double span_s = read ? build.progress.time_s : 0, middle_s = span_s / 2;
    while (read && span_s > build.period_s * BUCKETS / ZOOM_STEP) {
        read = stored_traces_read(store, 1, 0, middle_s - span_s / 2, middle_s + span_s / 2,
                                  buckets, BUCKETS, &error);
        slowest_s = fmax(slowest_s, clock_now_s() - began_s);
        began_s = clock_now_s();
        span_s /= ZOOM_STEP;
    }
    store_close(store);
    if (read)
        printf("%.3f\n", slowest_s);
    else
        fprintf(stderr, "%s\n", error.text);
    return read ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    if (argc == 3 && strcmp(argv[1], "loop") == 0)
        return bare_loop(argv[2]);
    if (argc == 3 && strcmp(argv[1], "zoom") == 0)
        return zoom(argv[2]);
    fputs("usage: probe loop SECONDS | probe zoom STORE\n", stderr);
    return EXIT_FAILURE;
}
