#include "drivers/firmware/host_command.h"

#include <math.h>
#include <stdlib.h>

#define LARGEST_NUMBER 1e9F

/* Ends the word at *rest and steps over it. NULL after the last. */
static char *next_word(char **rest)
{
    char *word = *rest, *end;
    while (*word == ' ')
        word++;
    for (end = word; *end && *end != ' ';)
        end++;
    *rest = *end ? end + 1 : end;
    *end = '\0';
    return *word ? word : NULL;
}

/* False if there is a word that is no number, or one too many. */
static bool read_numbers(char *rest, struct host_command *command)
{
    command->count = 0;
    for (char *word, *end; (word = next_word(&rest));) {
        double number = strtod(word, &end);
        if (*end || !(fabs(number) <= LARGEST_NUMBER) || command->count == HOST_COMMAND_NUMBERS)
            return false;
        command->numbers[command->count++] = (float)number;
    }
    return true;
}

static bool is_tick(const char *word)
{
    uint8_t digits = 0;
    while (digits < HOST_COMMAND_TICK_DIGITS && word[digits] >= '0' && word[digits] <= '9')
        digits++;
    return !word[digits];
}

static bool parse(char *rest, struct host_command *command)
{
    const char *name = next_word(&rest);
    if (!name || name[1])
        return false;
    command->letter = name[0];
    if (command->letter == 'H')
        return read_numbers(rest, command) && command->count > 0;
    command->tick = next_word(&rest);
    return command->letter == 'V' && command->tick && is_tick(command->tick) &&
           read_numbers(rest, command) && command->count > 0 && command->count <= BOARD_RAMS;
}

bool host_command_read(struct host_command_reader *reader, char byte, struct host_command *command)
{
    if (byte != '\n' && byte != '\r') {
        if (reader->length < sizeof reader->line)
            reader->line[reader->length++] = byte;
        return false;
    }
    bool whole = reader->length < sizeof reader->line;
    size_t length = whole ? link_unseal(reader->line, reader->length) : 0;
    reader->length = 0;
    reader->line[length] = '\0';
    return parse(reader->line, command);
}
