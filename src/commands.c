#include "src/commands.h"

extern const struct command console_command, demo_command, check_command, run_command,
    resume_command, status_command, stop_command, tune_command, log_command, batch_command,
    store_command, shape_command, plan_command, post_command, fit_command, compare_command,
    template_command, doctor_command;

/* In the order of the help: an operator's day, then the tools. The examples run in this order. */
const struct command *const commands[] = {
    &console_command, &demo_command,     &shape_command,  &check_command, &run_command,
    &resume_command,  &status_command,   &stop_command,   &tune_command,  &log_command,
    &batch_command,   &store_command,    &plan_command,   &post_command,  &fit_command,
    &compare_command, &template_command, &doctor_command, NULL,
};
