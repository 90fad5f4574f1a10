#include "src/tuning/questions.h"

#include "src/cli/cli.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum { COLUMNS = 76, ANSWER_BYTES = 64 };

void questions_paragraph(FILE *file, const char *prefix, const char *text)
{
    while (*text) {
        size_t length = strnlen(text, COLUMNS + 1);
        if (length > COLUMNS) {
            const char *space = memrchr(text, ' ', length);
            length = space ? (size_t)(space - text) : COLUMNS;
        }
        fprintf(file, "%s%.*s\n", prefix, (int)length, text);
        text += length + (text[length] == ' ');
    }
}

void questions_picture(FILE *file, const char *prefix, const struct pattern *pattern)
{
    for (const char *const *line = pattern_picture(pattern->instrument); *line; line++)
        fprintf(file, "%s    %s\n", prefix, *line);
    questions_paragraph(file, prefix, pattern_how_to_read(pattern).text);
}

/* Without the spaces around it. Too long a line is cut, and its rest is not left for the next. */
static bool read_answer(char answer[ANSWER_BYTES])
{
    size_t length = 0;
    for (int letter; (letter = getchar()) != '\n';) {
        if (letter == EOF) {
            cli_note("\n");
            return false;
        }
        if (length < ANSWER_BYTES - 1 && (length > 0 || !isspace(letter)))
            answer[length++] = (char)letter;
    }
    while (length > 0 && isspace((unsigned char)answer[length - 1]))
        length--;
    answer[length] = '\0';
    return true;
}

/* Gives the place of the word that the answer begins, or the first for an empty one. */
static bool choose(const char *question, const char *const *words, int *chosen)
{
    for (char answer[ANSWER_BYTES];;) {
        cli_note("%s ", question);
        if (!read_answer(answer))
            return false;
        for (*chosen = 0; words[*chosen]; ++*chosen)
            if (strncasecmp(answer, words[*chosen], strlen(answer)) == 0)
                return true;
    }
}

bool questions_instrument(enum instrument *instrument)
{
    int chosen = 0;
    bool answered =
        choose("Will you measure with a ruler or a scale? [R/s]", instrument_names, &chosen);
    *instrument = (enum instrument)chosen;
    return answered;
}

bool questions_agree(const char *question)
{
    int chosen = 0;
    return choose(question, (const char *const[]){"no", "yes", NULL}, &chosen) && chosen == 1;
}

static bool ask_reading(const struct pattern *pattern, int piece, bool offered, double *reading)
{
    for (char answer[ANSWER_BYTES];;) {
        cli_note("%c, in %s", 'A' + piece, pattern_unit(pattern));
        if (offered && isnan(*reading))
            cli_note(" [-]");
        else if (offered)
            cli_note(" [%g]", *reading);
        cli_note(": ");
        if (!read_answer(answer))
            return false;
        struct error error;
        double typed;
        if (offered && !answer[0])
            return true;
        if (pattern_parse_reading(pattern, piece, answer, &typed, &error)) {
            *reading = typed;
            return true;
        }
        cli_note("  %s\n", error.text);
    }
}

bool questions_readings(const struct pattern *pattern, bool offered, double readings[MOST_PIECES])
{
    for (int piece = 0; piece < pattern->piece_count; piece++)
        if (!ask_reading(pattern, piece, offered, &readings[piece]))
            return false;
    return true;
}
