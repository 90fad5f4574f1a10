#include "src/station/station.h"

#include "db/admin/recovery.h"
#include "db/logger/recorder.h"
#include "db/store/lock.h"
#include "db/tables/machines.h"
#include "drivers/drivers.h"
#include "engine/base/clock.h"
#include "src/station/progress.h"
#include "src/station/signals.h"

#include <limits.h>
#include <stdlib.h>

#define POLL_S 0.02
#define FAST_POLL_S 0.002
#define HANDOVER_S 3.0

static bool ask(struct host *host, enum request_kind kind)
{
    struct error refusal;
    return host->worker && worker_ask(host->worker, &(struct request){.kind = kind}, &refusal);
}

static void obey_fef_stop(struct host *host)
{
    if (!signals_seen(SIGNALLED_END_BUILD))
        return;
    signals_forget(SIGNALLED_END_BUILD);
    if (!ask(host, REQUEST_ABORT))
        ask(host, REQUEST_UNLOAD);
}

static bool must_leave(struct host *host)
{
    obey_fef_stop(host);
    return signals_seen(SIGNALLED_TERMINATE) || signals_seen(SIGNALLED_HANG_UP);
}

struct station *station_create(const struct cli *cli, const char *db, struct error *error)
{
    long seed = 1;
    if (!cli_integer(cli, "seed", 0, LONG_MAX, &seed, error))
        return NULL;
    struct store *store = store_open(db ? db : cli_text(cli, "db"), STORE_CREATE, error);
    struct station *station = store ? calloc(1, sizeof *station) : NULL;
    if (!station) {
        if (store)
            error_set(error, "fef: out of memory");
        store_close(store);
        return NULL;
    }
    recovery_catch_up(store);
    station->cli = cli;
    station->seed = (uint64_t)seed;
    station->fast = cli_flag(cli, "fast");
    station->host = (struct host){
        .machine = &station->setup.machine,
        .contents = station->setup.contents,
        .store = store,
        .offline = station->offline.text,
        .assign = station_assign,
        .assign_batch = station_assign_batch,
        .prepare = station_prepare,
        .start = station_start,
        .resume = station_resume,
        .keep_fit = station_keep_fit,
        .read_pattern = station_read_pattern,
        .must_leave = must_leave,
    };
    return station;
}

bool station_find_drivers(struct station *station, struct error *error)
{
    if (!drivers_find(&station->devices, &station->setup.machine, error))
        return false;
    station->host.simulated = devices_simulated(&station->devices, &station->setup.machine);
    return station->host.simulated || !station->fast ||
           error_set(error, "fef: --fast is for simulated machines, and %s has real devices",
                     station->setup.machine.name);
}

struct station *station_open(const struct cli *cli, const char *db, enum setup_fallback fallback,
                             struct error *error)
{
    struct station *station = station_create(cli, db, error);
    if (station && setup_read(&station->setup, cli, station->host.store, fallback, error) &&
        station_find_drivers(station, error))
        return station;
    station_close(station);
    return NULL;
}

/* What may be asked of the gantry depends on what it says of itself. */
static bool await_first_reading(struct station *station, struct error *error)
{
    struct snapshot snapshot = {0};
    if (!station_tick(station, error))
        return false;
    while (snapshot.sample.tick == 0) {
        clock_sleep(FAST_POLL_S);
        worker_snapshot(station->host.worker, &snapshot);
    }
    return true;
}

static bool start_engine(struct station *station, bool attended, struct error *error)
{
    struct setup *setup = &station->setup;
    struct engine_setup engine = {.machine = &setup->machine,
                                  .contents = setup->contents,
                                  .memory = &setup->memory,
                                  .devices = station->devices,
                                  .attended = attended};
    station->host.worker = worker_create(&engine, station->fast, error);
    if (!station->host.worker)
        return false;
    signals_stop_worker(station->host.worker);
    station->recorder =
        recorder_start(station->host.store, &setup->machine,
                       recorder_source_of(station->host.worker), station->fast, error);
    return station->recorder && (station->host.simulated || await_first_reading(station, error));
}

static bool another_builds(struct store *store)
{
    struct build build;
    struct error unused;
    return !build_latest(store, &build, &unused) ||
           (build.number && build.outcome == OUTCOME_RUNNING);
}

bool station_claim(struct station *station, bool may_wait, struct error *error)
{
    struct store *store = station->host.store;
    if (station->claimed)
        return true;

    /* A fef whose build has just ended, as by fef stop, still has its devices to close. */
    double end_s = clock_now_s() + (may_wait ? HANDOVER_S : 0);
    while (store_driven(store, NULL) && !another_builds(store) && clock_now_s() < end_s)
        clock_sleep(POLL_S);

    /* Before the lock, as that tells fef stop where to send its signal. */
    signals_catch();
    station->claimed = recovery_take_over(store, error);
    return station->claimed;
}

static bool still_wanted(struct error *error)
{
    return !signals_seen(SIGNALLED_TERMINATE) ||
           error_set(error, "fef: ended by a signal before anything moved");
}

/* The store knows a machine by its name. The simulator would leave its own rams' places, paste and
 * fits to a real namesake, whose limits rest on them. */
static bool spares_namesake(struct station *station, struct error *error)
{
    const struct machine *machine = &station->setup.machine;
    bool real = false;
    if (!station->host.simulated || !station_on_simulator(machine))
        return true;
    return machine_was_real(station->host.store, machine->name, &real, error) &&
           (!real || error_at(error, store_path(station->host.store), 0,
                              "it knows %s as a real machine; give the simulated one another "
                              "name, or another --db",
                              machine->name));
}

bool station_connect(struct station *station, bool attended, struct error *error)
{
    struct setup *setup = &station->setup;
    struct device_setup devices = {.machine = &setup->machine,
                                   .contents = setup->contents,
                                   .memory = &setup->memory,
                                   .seed = station->seed,
                                   .fast = station->fast};

    if (spares_namesake(station, error) && station_claim(station, !attended, error) &&
        station_take_bed(station, error) && drivers_open(&station->devices, &devices, error) &&
        still_wanted(error) && start_engine(station, attended, error))
        return true;
    struct error unused;
    station_disconnect(station, &unused);
    station->offline = *error;
    return false;
}

bool station_tick(struct station *station, struct error *error)
{
    station->ticking = station->ticking || worker_start(station->host.worker, error);
    return station->ticking;
}

bool station_wait(struct station *station, struct snapshot *snapshot, struct error *error)
{
    struct host *host = &station->host;
    struct progress_line line = {0};
    if (!station_tick(station, error))
        return false;
    for (;;) {
        obey_fef_stop(host);
        worker_snapshot(host->worker, snapshot);
        bool in_build = snapshot_has_build(snapshot);
        bool leave =
            signals_seen(SIGNALLED_TERMINATE) || (signals_seen(SIGNALLED_HANG_UP) && !in_build);
        if (leave || (!in_build && !snapshot->busy))
            break;
        progress_show(&line, host, snapshot);
        clock_sleep(station->fast ? FAST_POLL_S : POLL_S);
    }
    if (snapshot_has_build(snapshot) || snapshot->busy) {
        worker_finish(host->worker);
        worker_snapshot(host->worker, snapshot);
    }
    progress_end(&line, host);
    return true;
}

bool station_show(struct station *station, bool leave_after_build, struct error *error)
{
    struct console_options options = {.ascii = cli_flag(station->cli, "ascii"),
                                      .leave_after_build = leave_after_build};
    if (station->host.worker && !station_tick(station, error))
        return false;
    enum console_end end = console_run(&station->host, &options, error);
    bool lost = end == CONSOLE_LOST || signals_seen(SIGNALLED_HANG_UP);
    struct snapshot snapshot;
    if (lost && !station->throwaway && ask(&station->host, REQUEST_UNATTEND))
        return station_wait(station, &snapshot, error);

    /* Unloading and parking take seconds, which a silent terminal makes look like a hang. */
    if (station->host.worker) {
        worker_snapshot(station->host.worker, &snapshot);
        if (snapshot.busy)
            progress_note("Bringing the machine to rest; Ctrl-C still stops it");
    }
    return end != CONSOLE_FAILED;
}

bool station_disconnect(struct station *station, struct error *error)
{
    struct worker *worker = station->host.worker;
    if (worker) {
        worker_finish(worker);
        worker_snapshot(worker, &station->last);
    }
    drivers_close(&station->devices);
    bool logged = !station->recorder || recorder_finish(station->recorder, error);
    logged = logged && (!worker || station_leave_bed(station, error));
    signals_stop_worker(NULL);
    worker_destroy(worker);
    station->host.worker = NULL;
    station->recorder = NULL;
    lock_release(station->host.store);
    station->claimed = station->ticking = false;
    return logged;
}

void station_close(struct station *station)
{
    if (!station)
        return;
    struct error error;
    if (!station_disconnect(station, &error))
        cli_note("%s\n", error.text);
    plan_free(&station->plan);
    setup_free(&station->setup);
    store_close(station->host.store);
    free(station);
}
