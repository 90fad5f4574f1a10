#include "src/doctor/doctor.h"

#include "db/admin/recovery.h"
#include "db/store/store.h"
#include "drivers/drivers.h"
#include "src/station/signals.h"
#include "src/station/station.h"

#define USUAL_LISTEN_S 3.0

static const struct cli_option doctor_options[] = {
    {"listen", "S", "Test the load cells and the timing for this many seconds; 3 by default"},
    {"move", NULL, "Also push each ram 0.5 mm and back, home, and move each axis 10 mm and back"},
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
    int status = doctor_problems(doctor) > 0 ? EXIT_PROBLEM : EXIT_DONE;
    doctor_end(doctor);
    return status;
}

static int run(const struct cli *cli)
{
    static struct doctor doctor = {.listen_s = USUAL_LISTEN_S};
    struct error error;
    doctor.cli = cli;
    if (cli->word_count > 0)
        return cli_usage(cli, "name the machine with --machine");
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
