/* A machine at work: its files, store, devices, engine and log writer, wired together. */
#ifndef FEF_SRC_STATION_STATION_H
#define FEF_SRC_STATION_STATION_H

#include "db/tables/builds.h"
#include "engine/planner/part.h"
#include "engine/run/worker.h"
#include "src/options/setup.h"
#include "ui/host.h"

struct recorder;

struct station {
    struct host host; /* first, so that the console's pointer leads back here */
    struct setup setup;
    const struct cli *cli;
    uint64_t seed;
    bool fast;
    bool throwaway; /* nobody else can find its store, so a build ends with the terminal */
    bool claimed, ticking;
    struct devices devices;
    struct recorder *recorder;
    struct error offline;
    struct plan plan;
    struct snapshot last;    /* as the engine ended */
    int64_t build;           /* the last that it started */
    struct part_order order; /* of the part that was prepared last */
};

static inline struct station *station_of(struct host *host)
{
    return (struct station *)host;
}

/* Opens the store of --db, or db if that is not NULL. Nothing else is read yet. */
struct station *station_create(const struct cli *cli, const char *db, struct error *error);

/* The same with the setup of --machine and --recipe. Failure is bad usage. */
struct station *station_open(const struct cli *cli, const char *db, enum setup_fallback fallback,
                             struct error *error);

/* Once the setup is read: finds its drivers, and refuses --fast if one is real. */
bool station_find_drivers(struct station *station, struct error *error);

/* Takes the store's lock, if it has not yet, so that what is read from then on stays true. If
 * patient, waits a moment for a fef that is closing. */
bool station_claim(struct station *station, bool may_wait, struct error *error);

/* Unlike a program in place of a board, which counts as simulated but may stand for real rams. */
static inline bool station_on_simulator(const struct machine *machine)
{
    return strcmp(machine->extruder.driver, "sim") == 0 ||
           (machine_queues_rams(machine) && machine_firmware(machine) == FIRMWARE_NONE);
}

/* Claims the store and opens the devices. A simulation then waits for station_tick, so
 * that what is asked before that begins in tick 0 and repeats exactly. */
bool station_connect(struct station *station, bool attended, struct error *error);
bool station_tick(struct station *station, struct error *error);

/* Ticks until the machine is at rest with no build open, or a signal ends it, with progress on
 * standard error. snapshot gets the last one. */
bool station_wait(struct station *station, struct snapshot *snapshot, struct error *error);

/* Runs the console, and sees a build through if the terminal is lost. */
bool station_show(struct station *station, bool leave_after_build, struct error *error);

/* Unloads the rams, writes the rest of the log and closes the devices. The store stays open,
 * but another fef may claim it. */
bool station_disconnect(struct station *station, struct error *error);
void station_close(struct station *station);

/* station_jobs.c: what the host's table holds. */
bool station_assign(struct host *host, int ram, const char *recipe, struct error *error);
bool station_assign_batch(struct host *host, int ram, const char *batch, struct error *error);
bool station_prepare(struct host *host, const struct part_order *order, const char *controller,
                     struct part *part, struct error *error);

/* A disk without room for the log is a problem of the preflight. */
void station_check_room(struct station *station, struct part *part);

/* part is NULL to follow an outside motion controller. */
bool station_start(struct host *host, struct part *part, const char *controller, bool dry_run,
                   struct error *error);
bool station_keep_fit(struct host *host, int ram, const struct fit *fit, struct error *error);
bool station_read_pattern(struct host *host, const struct pattern *pattern, double *readings,
                          struct error *error);

/* Hands a ram's contents to the engine, if there is one. */
bool station_tell_engine(struct station *station, int ram, struct error *error);
bool station_catch_up(struct station *station, struct error *error);
bool station_is_free(struct station *station, struct error *error);

/* The engine would refuse too, but only after the store had been changed. */
bool station_may_home_for(struct station *station, const struct job *job, struct error *error);
bool station_launch(struct station *station, struct job *job, struct plan *plan,
                    struct error *error);

/* station_bed.c. Every command that may home takes these options, and connecting obeys them. */
extern const struct cli_option bed_options[];
bool station_take_bed(struct station *station, struct error *error);
bool station_leave_bed(struct station *station, struct error *error);

/* station_resume.c */
bool station_resume(struct host *host, int64_t number, uint32_t layer, struct error *error);

/* Whether that build can be resumed, from that layer if it is above 0. */
bool station_can_resume(struct station *station, int64_t number, uint32_t layer,
                        struct build *build, struct error *error);

/* Before connecting: the simulator starts with the syringes as that build left them. */
void station_keep_syringes(struct station *station, const struct build_copies *copies);

#endif
