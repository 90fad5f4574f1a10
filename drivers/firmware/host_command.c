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
static bool read_numbers(char *rest, struct order *order)
{
    order->count = 0;
    for (char *word, *end; (word = next_word(&rest));) {
        double number = strtod(word, &end);
        if (*end || !(fabs(number) <= LARGEST_NUMBER) || order->count == ORDER_NUMBERS)
            return false;
        order->numbers[order->count++] = (float)number;
    }
    return true;
}

static bool is_tick(const char *word)
{
    uint8_t digits = 0;
    while (digits < ORDER_TICK_DIGITS && word[digits] >= '0' && word[digits] <= '9')
        digits++;
    return !word[digits];
}

static bool parse(char *rest, struct order *order)
{
    const char *name = next_word(&rest);
    if (!name || name[1])
        return false;
    order->letter = name[0];
    if (order->letter == 'H')
        return read_numbers(rest, order) && order->count > 0;
    order->tick = next_word(&rest);
    return order->letter == 'V' && order->tick && is_tick(order->tick) &&
           read_numbers(rest, order) && order->count > 0 && order->count <= BOARD_RAMS;
}

bool order_read(struct order_reader *reader, char byte, struct order *order)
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
    return parse(reader->line, order);
}
