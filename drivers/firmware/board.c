#include "drivers/firmware/board.h"

enum { FREEZING_FLAGS = LINK_WATCHDOG | LINK_EMERGENCY_STOP | LINK_RESET };
enum { EMERGENCY_STOP_BOUNCE_MS = 2, LONGEST_PERIOD_MS = 10000 };

/* An HX711 at 10 samples a second gives its first after 400 ms. */
enum { CELLS_WAKE_MS = 600 };

/* A number has at most a space, a sign, ten digits and a point. */
enum { NUMBER_BYTES = 13, DIGITS = 10 };
enum { ANSWER_BYTES = 2 + HOST_COMMAND_TICK_DIGITS + (1 + 2 * BOARD_RAMS) * NUMBER_BYTES + 8 };
#define LARGEST_SHOWN 2e9F

/* For a host that sends no settings. The force limit is cautious, as the cell is a guess. */
static const float stock_settings[LINK_SETTINGS] = {
    [LINK_STEPS_PER_MM] = LINK_STOCK_STEPS_PER_MM,
    [LINK_N_PER_COUNT] = LINK_STOCK_N_PER_COUNT,
    [LINK_MAX_FORCE_N] = 500,
    [LINK_MAX_SPEED_MM_S] = 4,
    [LINK_ACCEL_MM_S2] = 200,
};

struct answer {
    char text[ANSWER_BYTES];
    uint8_t length;
};

static void add_text(struct answer *answer, const char *text)
{
    while (*text)
        answer->text[answer->length++] = *text++;
}

/* Adds units / 10^decimals. It subtracts, as the chip cannot divide. */
static void add_number(struct answer *answer, float units, uint8_t decimals)
{
    static const uint32_t powers[DIGITS] = {1,      10,      100,      1000,      10000,
                                            100000, 1000000, 10000000, 100000000, 1000000000};
    add_text(answer, units < 0 ? " -" : " ");
    float size = units < 0 ? -units : units;
    uint32_t rest = (uint32_t)(size < LARGEST_SHOWN ? size : LARGEST_SHOWN);
    uint8_t place = DIGITS - 1;
    while (place > decimals && rest < powers[place])
        place--;
    do {
        char digit = '0';
        for (; rest >= powers[place]; rest -= powers[place])
            digit++;
        answer->text[answer->length++] = digit;
        if (place && place == decimals)
            add_text(answer, ".");
    } while (place--);
}

static void send(struct answer *answer)
{
    link_seal(answer->text, answer->length);
    hardware_send(answer->text);
}

static void send_welcome(uint8_t ram_count)
{
    struct answer answer;
    answer.length = 0;
    add_text(&answer, "RAMLINK");
    add_number(&answer, LINK_VERSION, 0);
    add_number(&answer, ram_count, 0);
    send(&answer);
}

static void send_forces(const struct board *board, const struct host_command *command)
{
    struct answer answer;
    answer.length = 0;
    add_text(&answer, "F ");
    add_text(&answer, command->tick);
    add_number(&answer, board->flags, 0);
    for (uint8_t i = 0; i < command->count; i++) {
        add_number(&answer, cell_force_n(&board->rams[i].cell) * 1e2F, 2);
        add_number(&answer, ram_position_mm(&board->rams[i]) * 1e5F, 5);
    }
    send(&answer);
}

static void freeze(struct board *board, uint16_t flag)
{
    if (!(board->flags & FREEZING_FLAGS))
        for (uint8_t i = 0; i < BOARD_RAMS; i++)
            ram_stop(&board->rams[i]);
    board->flags |= flag;
}

void board_start(struct board *board, const char *cause)
{
    memset(board, 0, sizeof *board);
    board->flags = LINK_RESET | LINK_WATCHDOG;
    board->ram_count = BOARD_RAMS;
    for (uint8_t i = 0; i < BOARD_RAMS; i++)
        ram_set_up(&board->rams[i], i, stock_settings);

    /* The line feed ends whatever the reset cut short. */
    struct answer answer;
    answer.length = 0;
    hardware_send("\n");
    add_text(&answer, "BOOT ");
    add_text(&answer, cause);
    send(&answer);
}

static const float *settings_of(const struct host_command *command, uint8_t ram)
{
    return command->count > 1 ? &command->numbers[1 + ram * LINK_SETTINGS] : stock_settings;
}

/* 0 if the board cannot do what is asked. */
static uint8_t rams_asked_for(const struct host_command *command)
{
    uint8_t settings = (uint8_t)(command->count - 1);
    uint8_t count = settings ? settings / LINK_SETTINGS : BOARD_RAMS;
    if (settings % LINK_SETTINGS || command->numbers[0] <= 0 ||
        command->numbers[0] > LONGEST_PERIOD_MS)
        return 0;
    for (uint8_t i = 0; i < count; i++)
        if (!ram_settings_valid(settings_of(command, i)))
            return 0;
    return count;
}

static void obey_hello(struct board *board, const struct host_command *command)
{
    freeze(board, LINK_WATCHDOG);
    uint8_t count = rams_asked_for(command);
    board->welcome_due = count > 0;
    if (!count) {
        send_welcome(0);
        return;
    }
    board->ram_count = count;
    for (uint8_t i = 0; i < count; i++)
        ram_set_up(&board->rams[i], i, settings_of(command, i));
    uint16_t periods_ms = (uint16_t)(LINK_WATCHDOG_PERIODS * command->numbers[0]);
    board->watchdog_ms = periods_ms > LINK_WATCHDOG_MS ? periods_ms : LINK_WATCHDOG_MS;
}

static bool cells_awake(const struct board *board)
{
    for (uint8_t i = 0; i < board->ram_count; i++)
        if (!board->rams[i].cell.sampled && board->awake_ms < CELLS_WAKE_MS)
            return false;
    return true;
}

static void watch(struct board *board)
{
    if (!hardware_emergency_stop_open())
        board->emergency_stop_open_ms = 0;
    else if (board->emergency_stop_open_ms < EMERGENCY_STOP_BOUNCE_MS)
        board->emergency_stop_open_ms++;
    if (board->emergency_stop_open_ms == EMERGENCY_STOP_BOUNCE_MS)
        freeze(board, LINK_EMERGENCY_STOP);

    for (uint8_t i = 0; i < board->ram_count; i++) {
        uint8_t flags = ram_watch(&board->rams[i]);
        if (flags)
            board->flags |= (uint16_t)(flags | LINK_FIRST_RAM << i);
    }
}

/* Looks at the inputs at once, so that no answer hides a cause that is still there. */
static void welcome_when_ready(struct board *board)
{
    if (!board->welcome_due || !cells_awake(board))
        return;
    board->welcome_due = false;
    board->flags = board->unheard_ms = 0;
    watch(board);
    hardware_enable_motors();
    send_welcome(board->ram_count);
}

/* After a reset any V is answered, so that the host learns of it. */
static void obey_speeds(struct board *board, const struct host_command *command)
{
    if (command->count != board->ram_count && !(board->flags & LINK_RESET))
        return;
    send_forces(board, command);
    board->unheard_ms = 0;
    if (!(board->flags & FREEZING_FLAGS))
        for (uint8_t i = 0; i < command->count; i++)
            ram_command(&board->rams[i], command->numbers[i]);
}

void board_hear(struct board *board, char byte)
{
    struct host_command command;
    if (!host_command_read(&board->reader, byte, &command))
        return;
    if (command.letter == 'H')
        obey_hello(board, &command);
    else
        obey_speeds(board, &command);
    welcome_when_ready(board);
}

/* One ram's fault stops them all from pushing, as they may share a mixer's pressure. */
void board_millisecond(struct board *board)
{
    if (board->awake_ms < CELLS_WAKE_MS)
        board->awake_ms++;
    if (++board->unheard_ms >= board->watchdog_ms)
        freeze(board, LINK_WATCHDOG);
    watch(board);
    welcome_when_ready(board);
    for (uint8_t i = 0; i < board->ram_count; i++)
        ram_drive(&board->rams[i], !board->flags);
    hardware_set_lamp(!board->flags);
}
