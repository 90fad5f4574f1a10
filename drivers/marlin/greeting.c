#include "drivers/marlin/greeting.h"

#include "drivers/marlin/report.h"
#include "drivers/serial/port.h"

#include <stdio.h>

#define CALL_EVERY_S 1.0
#define QUIET_S 0.2
#define QUESTION_S 2.0

/* Once it has started, a printer may show its logo for a while. */
enum { CALLS = 4, CALLS_ONCE_STARTED = 12 };

void greeting_start(struct greeting *greeting, struct channel *channel, bool may_boot, double now_s)
{
    greeting->stage = GREETING_CALLS;
    greeting->next_s = now_s + (may_boot ? PORT_LISTEN_S : 0);
    greeting->calls_left = may_boot ? CALLS : CALLS_ONCE_STARTED;
    greeting->unanswered = false;
    greeting->last_error[0] = '\0';
    sender_start(&greeting->sender, channel, FIRMWARE_NONE);
}

static void fail(struct greeting *greeting, const char *before, const char *text, const char *after)
{
    snprintf(greeting->failure, sizeof greeting->failure, "%s%.56s%s", before, text, after);
    greeting->stage = GREETING_FAILED;
}

void greeting_hear(struct greeting *greeting, const char *line, double now_s)
{
    const struct marlin_reply reply = marlin_reply_read(line);
    if (greeting->stage >= GREETING_DONE)
        return;
    if (reply.kind == MARLIN_REFUSED)
        snprintf(greeting->last_error, sizeof greeting->last_error, ": %s", reply.text);
    if (reply.kind == MARLIN_STARTED) {
        greeting_start(greeting, greeting->sender.channel, false, now_s + QUIET_S);
    } else if (reply.kind == MARLIN_HALTED) {
        fail(greeting, "it has halted, and must be reset", greeting->last_error, "");
    } else if (greeting->stage == GREETING_ASKS) {
        sender_hear(&greeting->sender, &reply, now_s);
        marlin_report_read(&greeting->settings, line);
    } else if (marlin_report_name(&greeting->settings, line)) {
        greeting->stage = GREETING_NAMED;
        greeting->next_s = now_s + QUIET_S;
    } else if (greeting->stage == GREETING_NAMED) {
        /* More calls than one may be answered, and their oks must be over. */
        marlin_report_read(&greeting->settings, line);
        if (reply.kind == MARLIN_OK && greeting->calls_left-- > -2 * CALLS_ONCE_STARTED)
            greeting->next_s = now_s + QUIET_S;
    }
}

static void call(struct greeting *greeting, double now_s)
{
    greeting->next_s = now_s + CALL_EVERY_S;
    greeting->unanswered = greeting->calls_left-- <= 0;
    if (greeting->unanswered)
        fail(greeting, "no printer answers; check its power, the cable, the port and the baud", "",
             "");
    else
        channel_print(greeting->sender.channel, "\nM110 N0\nM115\n");
}

static void ask(struct greeting *greeting)
{
    enum firmware firmware = greeting->settings.firmware;
    struct sender *sender = &greeting->sender;
    if (firmware != FIRMWARE_MARLIN && firmware != FIRMWARE_REPRAP) {
        fail(greeting, "it runs ", greeting->settings.name, ", not Marlin or RepRapFirmware");
        return;
    }
    greeting->stage = GREETING_ASKS;
    sender_start(sender, sender->channel, firmware);

    /* Only in this mode, its usual one on USB, does it answer with ok. */
    if (firmware == FIRMWARE_REPRAP)
        sender_add(sender, SENT_ALONE, "M555 P2");
    for (const char *const *question = marlin_report_questions(firmware); *question; question++)
        sender_add(sender, SENT_ALONE, *question)->may_take_s = QUESTION_S;
}

void greeting_speak(struct greeting *greeting, double now_s)
{
    if (greeting->stage == GREETING_CALLS && now_s >= greeting->next_s)
        call(greeting, now_s);
    else if (greeting->stage == GREETING_NAMED && now_s >= greeting->next_s)
        ask(greeting);
    if (greeting->stage != GREETING_ASKS)
        return;
    sender_speak(&greeting->sender, now_s);
    if (greeting->sender.trouble != SENDER_FINE)
        fail(greeting, "it gives its name, but not its settings; check the cable", "", "");
    else if (sender_idle(&greeting->sender))
        greeting->stage = GREETING_DONE;
}
