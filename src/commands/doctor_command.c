#include "src/doctor/doctor.h"

#include "db/admin/recovery.h"
#include "db/store/store.h"
#include "drivers/drivers.h"
#include "src/station/signals.h"
#include "src/station/station.h"

#include <unistd.h>

#define USUAL_LISTEN_S 3.0

static const struct cli_option doctor_options[] = {
    {"listen", "S", "Test the load cells and the timing for this many seconds; 3 by default"},
    {"move", NULL, "Also push each ram 0.5 mm and back, home, and move each axis 10 mm and back"},
    {"port", "PATH",
     "Read the settings of the printer at this port or socket, with no machine file"},
    {"write", "FILE", "With --port: write a first machine file for that printer"},
    {0},
};

static void examine(struct doctor *doctor, struct store *store, const struct error *no_driver)
{
    struct error error;
    doctor_list_ports(doctor);

    /* Before the lock, as that tells fef stop where to send its signal. */
    signals_catch();
    if (no_driver)
        doctor_say(doctor, VERDICT_PROBLEM, "drivers", NULL, "%s", no_driver->text);
    else if (!recovery_take_over(store, &error))
        doctor_say(doctor, VERDICT_PROBLEM, "store", "No device was opened.", "%s", error.text);
    else
        doctor_listen(doctor);
}

static void move_if_asked(struct doctor *doctor)
{
    if (!cli_flag(doctor->cli, "move"))
        return;
    if (doctor_problems(doctor) > 0)
        doctor_say(doctor, VERDICT_WARNING, "doctor", "Mend the problems above first.",
                   "nothing was moved");
    else
        doctor_move(doctor);
}

static int conclude(struct doctor *doctor)
{
    int status = doctor_problems(doctor) > 0 ? EXIT_PROBLEM : EXIT_DONE;
    doctor_end(doctor);
    return status;
}

/* Closes the store. */
static int consult(struct doctor *doctor, struct store *store)
{
    struct error error;
    const struct machine *machine = &doctor->setup.machine;
    bool found = drivers_find(&doctor->devices, machine, &error);
    doctor->simulated = found && devices_simulated(&doctor->devices, machine);
    if (cli_flag(doctor->cli, "fast") && !doctor->simulated) {
        store_close(store);
        return cli_usage(doctor->cli, "--fast is for simulated machines");
    }
    doctor_begin(doctor);
    examine(doctor, store, found ? NULL : &error);
    store_close(store);
    move_if_asked(doctor);
    return conclude(doctor);
}

static int consult_port(struct doctor *doctor, const char *port, const char *path)
{
    const struct cli *cli = doctor->cli;
    struct error error;
    if (!port)
        return cli_usage(cli, "--write needs --port, which names the printer's port or socket");
    if (cli_text(cli, "machine") || cli_flag(cli, "move") || cli_flag(cli, "fast"))
        return cli_usage(cli, "--port takes neither --machine, --move nor --fast");
    if (!port[0] || (path && !path[0]) || strlen(port) >= PATH_BYTES)
        return cli_usage(cli, "--port and --write each take a path");
    if (path && access(path, F_OK) == 0) {
        error_at(&error, path, 0, "this file exists; give --write another name");
        return cli_fail(EXIT_USAGE, &error);
    }
    doctor_begin(doctor);
    doctor_write_first_file(doctor, port, path);
    if (json_is_null(json_object_get(doctor->report, "printer")))
        doctor_list_ports(doctor);
    return conclude(doctor);
}

static int run(const struct cli *cli)
{
    static struct doctor doctor = {.listen_s = USUAL_LISTEN_S};
    struct error error;
    doctor.cli = cli;
    if (cli->word_count > 0)
        return cli_usage(cli, "name the machine with --machine");
    if (cli_text(cli, "port") || cli_text(cli, "write"))
        return consult_port(&doctor, cli_text(cli, "port"), cli_text(cli, "write"));
    if (!cli_number(cli, "listen", 0.1, 3600, &doctor.listen_s, &error))
        return cli_fail(EXIT_USAGE, &error);
    struct store *store = store_open(cli_text(cli, "db"), STORE_CREATE, &error);
    if (!store || !setup_read(&doctor.setup, cli, store, SETUP_EMPTY, &error)) {
        store_close(store);
        return cli_fail(EXIT_USAGE, &error);
    }
    int status = consult(&doctor, store);
    setup_free(&doctor.setup);
    return status;
}

const struct command doctor_command = {
    .name = "doctor",
    .usage = "[OPTION]...",
    .summary = "List ports, test each device and the loop's timing, and say what is wrong",
    .example = "fef doctor --machine mixer",
    .options = {doctor_options, bed_options},
    .run = run,
};
