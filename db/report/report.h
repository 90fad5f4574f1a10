/* The parts of a build's HTML page. */
#ifndef FEF_DB_REPORT_REPORT_H
#define FEF_DB_REPORT_REPORT_H

#include "db/tables/builds.h"
#include "db/tables/fits.h"
#include "db/tables/history.h"
#include "db/tables/shrinkage.h"

#include <stdio.h>

enum { REPORT_BUCKETS = 420 };

struct bucket;

/* All that the page shows, read before any of it is written. */
struct report {
    FILE *out;
    struct build build;
    struct build_copies copies;
    struct plan plan; /* empty if the build had none */
    struct dimensions sizes;
    struct stored_event *events;
    struct layer_figures *layers;
    struct note *notes;
    struct stored_fit *fits;
    size_t event_count, layer_count, note_count, fit_count;
    int rams;    /* in use */
    bool graded; /* the part has a paste other than the first */
    double span_s;
    size_t bucket_count;
    struct bucket *buckets[MAX_RAMS];
};

/* Users' text, safe in an element or a quoted attribute. */
void report_text(const struct report *report, const char *text);

/* A legend of each ram's colour and batch. */
void report_pastes(const struct report *report);

/* A bubble, a lump, an alarm or a gap. */
bool report_is_defect(const struct event *event);

/* Its symbol at that place of an SVG, with its text as a tooltip. */
void report_mark(const struct report *report, const struct event *event, double x, double y);

/* A step of 1, 2 or 5 times a power of ten that cuts the span into at most that many parts. */
double report_step(double span, int parts);

void report_traces(const struct report *report);
void report_map(const struct report *report);

#endif
