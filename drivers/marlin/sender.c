#include "drivers/marlin/sender.h"

#include <stdio.h>

/* Marlin holds four commands, and this many bytes while it is busy with one. */
enum { MARLIN_COMMANDS = 4, MARLIN_INPUT_BYTES = 127 };
enum { MOST_NUDGES = 3, MOST_RESENDS = 24, NUMBER_AND_SUM_BYTES = 24 };

#define ANSWER_S 0.5
#define NUDGE_S 0.35
#define BUSY_EVERY_S 2.0

/* Each line that was on its way draws the same request. They are over by then. */
#define AFTER_RESEND_S 0.015

static struct sent_line *line_at(struct sender *sender, int number)
{
    return &sender->lines[number % SENDER_LINES];
}

void sender_start(struct sender *sender, struct channel *channel, enum firmware firmware)
{
    *sender = (struct sender){.channel = channel, .firmware = firmware};
}

/* RepRapFirmware drops a bad line in silence and never checks the numbers, so only one may be
 * unanswered. It takes several commands in a line, though, if each begins with G or M. */
static int window(const struct sender *sender)
{
    return sender->firmware == FIRMWARE_REPRAP ? 1 : MARLIN_COMMANDS;
}

static bool shares_last(struct sender *sender, enum sent_kind kind, const char *text)
{
    const struct sent_line *last = line_at(sender, sender->added);
    return sender->firmware == FIRMWARE_REPRAP && sender->added > sender->furthest &&
           kind == SENT_MOVE && last->kind == SENT_MOVE && *text != 'T' && *last->text != 'T' &&
           strlen(last->text) + 1 + strlen(text) < sizeof last->text;
}

struct sent_line *sender_add(struct sender *sender, enum sent_kind kind, const char *text)
{
    if (!shares_last(sender, kind, text))
        *line_at(sender, ++sender->added) = (struct sent_line){.kind = kind};
    struct sent_line *line = line_at(sender, sender->added);
    size_t length = strlen(line->text);
    snprintf(line->text + length, sizeof line->text - length, "%s%s", length ? " " : "", text);
    return line;
}

void sender_cancel(struct sender *sender)
{
    sender->added = sender->furthest;
}

bool sender_has_room(const struct sender *sender)
{
    if (sender->firmware == FIRMWARE_REPRAP)
        return sender->added - sender->answered <= 1 && sender->sent == sender->answered;
    return sender->added - sender->answered < window(sender) && sender->sent == sender->furthest;
}

bool sender_idle(const struct sender *sender)
{
    return sender->answered == sender->added;
}

double sender_late_s(const struct sender *sender, double now_s)
{
    const struct sent_line *oldest = &sender->lines[(sender->answered + 1) % SENDER_LINES];
    return sender->sent > sender->answered ? now_s - oldest->sent_s - oldest->may_take_s : 0;
}

const struct sent_line *sender_awaits(const struct sender *sender, enum sent_kind kind)
{
    for (int number = sender->answered + 1; number <= sender->added; number++)
        if (sender->lines[number % SENDER_LINES].kind == kind)
            return &sender->lines[number % SENDER_LINES];
    return NULL;
}

static void expect_answer(struct sender *sender, double now_s)
{
    sender->overdue_s = now_s + line_at(sender, sender->answered + 1)->may_take_s + ANSWER_S;
    sender->nudges = 0;
}

static void answered_up_to(struct sender *sender, int number, double now_s)
{
    sender->answered = number;
    if (sender->sent < number)
        sender->sent = number;
    expect_answer(sender, now_s);
}

/* A reply has no checksum, so one number that makes no sense proves nothing. The answer to a nudge
 * also shows that no ok is still to come. */
static void go_back(struct sender *sender, int number, double now_s)
{
    sender->spare_ok = true;
    if (number < 1 || number <= sender->added - SENDER_LINES || number > sender->furthest + 1) {
        if (++sender->strange_resends > 1)
            sender->trouble = SENDER_COUNT_LOST;
        return;
    }
    if (sender->nudges && number > sender->answered + 1)
        sender->resends = 0;
    if (++sender->resends > MOST_RESENDS)
        sender->trouble = SENDER_GARBLED;
    sender->strange_resends = 0;
    sender->sent = number - 1;
    sender->resume_s = now_s + AFTER_RESEND_S;
    if (sender->nudges || sender->answered > sender->sent)
        answered_up_to(sender, sender->sent, now_s);
}

/* An ok has no number. A place shows which line is being answered, and makes up for any lost. */
static const struct sent_line *hear_place(struct sender *sender, double now_s)
{
    for (int number = sender->answered + 1; number <= sender->furthest; number++) {
        const struct sent_line *line = line_at(sender, number);
        if (strncmp(line->text, "G92", 3) == 0 || strcmp(line->text, "M114") == 0) {
            answered_up_to(sender, number - 1, now_s);
            return line;
        }
    }
    return NULL;
}

static const struct sent_line *hear_ok(struct sender *sender, double now_s)
{
    bool spare = sender->spare_ok;
    sender->spare_ok = false;
    if (spare || sender->answered == sender->furthest)
        return NULL;
    sender->resends = 0;
    answered_up_to(sender, sender->answered + 1, now_s);
    return line_at(sender, sender->answered);
}

const struct sent_line *sender_hear(struct sender *sender, const struct marlin_reply *reply,
                                    double now_s)
{
    const struct sent_line *oldest = line_at(sender, sender->answered + 1);
    switch (reply->kind) {
    case MARLIN_OK:
        return hear_ok(sender, now_s);
    case MARLIN_PLACE:
        return hear_place(sender, now_s);
    case MARLIN_RESEND:
        go_back(sender, reply->number, now_s);
        return NULL;
    case MARLIN_BUSY:
    case MARLIN_WAITS_FOR_USER:
        sender->overdue_s = now_s + BUSY_EVERY_S + ANSWER_S;
        sender->nudges = 0;
        return NULL;
    case MARLIN_UNKNOWN_COMMAND:
        /* Any other is a line whose N was spoilt. The next line will draw a request for it. */
        if (!sender_idle(sender) && strncmp(reply->text, oldest->text, strlen(oldest->text)) == 0)
            return oldest;
        sender->spare_ok = true;
        return NULL;
    default:
        return NULL;
    }
}

static size_t frame(int number, const char *text, char *bytes, size_t size)
{
    int length = snprintf(bytes, size, "N%d %s", number, text);
    unsigned sum = 0;
    for (int i = 0; i < length; i++)
        sum ^= (unsigned char)bytes[i];
    snprintf(bytes + length, size - (size_t)length, "*%u\n", sum);
    return strlen(bytes);
}

/* A line or its answer may have been lost. Marlin answers a number that is out of turn with the
 * one that it expects. The line end closes any line that has lost its own. */
static void nudge(struct sender *sender, double now_s)
{
    char bytes[2 * NUMBER_AND_SUM_BYTES] = "\n";
    sender->overdue_s = now_s + NUDGE_S;
    if (++sender->nudges > MOST_NUDGES) {
        sender->trouble = SENDER_SILENT;
    } else if (sender->firmware == FIRMWARE_MARLIN) {
        frame(sender->furthest + SENDER_LINES, "M105", bytes + 1, sizeof bytes - 1);
        channel_print(sender->channel, bytes);
    }
}

static bool may_send(struct sender *sender)
{
    int unanswered = sender->sent - sender->answered;
    if (sender->sent == sender->added || unanswered >= window(sender))
        return false;
    return !unanswered || (line_at(sender, sender->sent)->kind != SENT_ALONE &&
                           line_at(sender, sender->sent + 1)->kind != SENT_ALONE);
}

void sender_speak(struct sender *sender, double now_s)
{
    if (sender->sent > sender->answered && now_s > sender->overdue_s)
        nudge(sender, now_s);
    size_t behind_first = 0;
    for (bool first = true; now_s >= sender->resume_s && may_send(sender); first = false) {
        char bytes[SENDER_TEXT_BYTES + NUMBER_AND_SUM_BYTES];
        struct sent_line *line = line_at(sender, sender->sent + 1);
        size_t count = frame(sender->sent + 1, line->text, bytes, sizeof bytes);
        behind_first += first ? 0 : count;
        if (behind_first > MARLIN_INPUT_BYTES)
            return;

        /* A line that the port has no room for is as good as lost. */
        channel_write(sender->channel, bytes, count);
        line->sent_s = now_s;
        line->unhindered = sender->sent == sender->answered;
        if (line->unhindered)
            expect_answer(sender, now_s);
        if (++sender->sent > sender->furthest)
            sender->furthest = sender->sent;
    }
}
