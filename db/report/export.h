/* A build's log for other programs and for people. */
#ifndef FEF_DB_REPORT_EXPORT_H
#define FEF_DB_REPORT_EXPORT_H

#include "db/store/store.h"

#include <stdint.h>
#include <stdio.h>

/* CSV with a header. Ticks are those from from_s up to to_s. */
bool export_ticks(struct store *store, int64_t build, double from_s, double to_s, FILE *out,
                  struct error *error);
bool export_events(struct store *store, int64_t build, FILE *out, struct error *error);
bool export_layers(struct store *store, int64_t build, FILE *out, struct error *error);

/* One HTML page that needs nothing else. */
bool export_report(struct store *store, int64_t build, FILE *out, struct error *error);

#endif
