/* What happened in a build, and what people said of it. */
#ifndef FEF_DB_TABLES_HISTORY_H
#define FEF_DB_TABLES_HISTORY_H

#include "db/store/store.h"
#include "engine/api/record.h"
#include "engine/setup/recipe.h"

struct stored_event {
    int64_t build; /* 0 outside one */
    int64_t logged_at;
    struct event event;
};

struct past_alarm {
    struct stored_event raised;
    int64_t acknowledged_at, cleared_at; /* 0 for never */
};

/* Forces are those of the ram that gives most of the bead, while it is laid; else NaN. */
struct layer_figures {
    uint32_t layer;
    double start_s, duration_s;
    double z_mm; /* the gantry's */
    double bead_mm, paste_ml;
    double force_min_n, force_mean_n, force_max_n;
    double error_rms_n; /* from the target */
    int bubbles, lumps;
    double mix_out[MAX_RAMS]; /* each paste's share of its bead */
};

struct note {
    int64_t written_at;
    char text[NOTES_BYTES];
};

/* Each list is in order of time, but for the alarms: the newest few hundred, newest first. */
bool history_events(struct store *store, int64_t build, struct stored_event **events, size_t *count,
                    struct error *error);
bool history_layers(struct store *store, int64_t build, struct layer_figures **layers,
                    size_t *count, struct error *error);
bool history_notes(struct store *store, int64_t build, struct note **notes, size_t *count,
                   struct error *error);
bool history_alarms(struct store *store, struct past_alarm **alarms, size_t *count,
                    struct error *error);

/* How many ticks an event says are missing from the log: 0 unless it marks a gap. */
int64_t history_gap_ticks(const struct event *event);

/* By a build's events: that ram had no load cell. */
bool history_estimates_force(const struct stored_event *events, size_t count, int ram);

bool history_add_event(struct store *store, const struct stored_event *stored, struct error *error);
bool history_add_note(struct store *store, int64_t build, const char *text, struct error *error);

#endif
