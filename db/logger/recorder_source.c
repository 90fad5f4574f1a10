/* Joins the recorder to the engine's thread. */
#include "db/logger/recorder.h"

#include "engine/api/worker.h"

static bool next(void *worker, struct record *record)
{
    return worker_next_for_log(worker, record);
}

static void report_disk(void *worker, const char *cause)
{
    worker_report_disk(worker, cause);
}

struct record_source recorder_source_of(struct worker *worker)
{
    return (struct record_source){.next = next, .report_disk = report_disk, .context = worker};
}
