/* Findings, printed as they come or gathered for --json. */
#include "src/doctor/doctor.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { INDENT = 21, COLUMNS = 79 };

static const char *const verdicts[] = {"ok", "warning", "problem"};

static bool prints(const struct doctor *doctor)
{
    return !cli_flag(doctor->cli, "json");
}

void doctor_list(struct doctor *doctor, const char *key, json_t *item)
{
    json_array_append_new(json_object_get(doctor->report, key), item);
}

/* Broken between words; one that is too long, such as a path, stays whole. */
static void print_wrapped(const char *text)
{
    while (strlen(text) > COLUMNS - INDENT) {
        const char *end = memrchr(text, ' ', COLUMNS - INDENT + 1);
        if (!end && !(end = strchr(text, ' ')))
            break;
        cli_print("%.*s\n%*s", (int)(end - text), text, INDENT, "");
        text = end + 1;
    }
    cli_print("%s\n", text);
}

static void print_check(enum verdict verdict, const char *part, const char *text,
                        const char *advice)
{
    cli_print("%-8s %-11s ", verdict == VERDICT_PROBLEM ? "PROBLEM" : verdicts[verdict], part);
    print_wrapped(text);
    if (advice) {
        cli_print("%*s", INDENT, "-> ");
        print_wrapped(advice);
    }
    fflush(stdout);
}

void doctor_say(struct doctor *doctor, enum verdict verdict, const char *part, const char *advice,
                const char *format, ...)
{
    struct error said;
    va_list args;
    va_start(args, format);
    vsnprintf(said.text, sizeof said.text, format, args);
    va_end(args);
    if (prints(doctor))
        print_check(verdict, part, said.text, advice);
    doctor_list(doctor, "checks",
                json_pack("{ss ss so ss?}", "part", part, "verdict", verdicts[verdict], "text",
                          cli_json_text(said.text), "advice", advice));
    error_set(&said, "%s: %s", part, said.text);
    if (verdict == VERDICT_PROBLEM)
        doctor_list(doctor, "problems", cli_json_text(said.text));
}

void doctor_say_alarm(struct doctor *doctor, const char *part, const struct device_fault *fault)
{
    const struct alarm_info *info = alarm_info(fault->alarm);
    doctor_say(doctor, VERDICT_PROBLEM, part, info->advice, "%s%s%s", info->title,
               fault->detail[0] ? ": " : "", fault->detail);
}

size_t doctor_problems(const struct doctor *doctor)
{
    return json_array_size(json_object_get(doctor->report, "problems"));
}

void doctor_begin(struct doctor *doctor)
{
    const char *name = doctor->setup.machine.name;
    doctor->report =
        json_pack("{so sb s[] s[] s[] sn sn s[] s[]}", "machine",
                  name[0] ? cli_json_text(name) : json_null(), "simulated", doctor->simulated,
                  "ports", "cards", "cells", "printer", "timing", "checks", "problems");
    if (prints(doctor) && name[0])
        cli_print("Machine %s%s\n\n", name, doctor->simulated ? " (simulated)" : "");
}

void doctor_end(struct doctor *doctor)
{
    size_t count = doctor_problems(doctor);
    if (!prints(doctor))
        cli_print_json(json_incref(doctor->report));
    else if (count > 0)
        cli_print("\n%zu problem%s.\n", count, count == 1 ? "" : "s");
    else
        cli_print("\nNo problem found.\n");
    json_decref(doctor->report);
    doctor->report = NULL;
}
