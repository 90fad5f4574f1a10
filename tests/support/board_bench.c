#include "tests/support/board_bench.h"

#include "drivers/firmware/pins.h"
#include "drivers/link/protocol.h"

#include <libgen.h>
#include <math.h>
#include <simavr/avr_extint.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_hex.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define FIRMWARE "/../../../drivers/firmware/ram-board.hex"

enum { CLOCK_HZ = 16000000, CYCLES_A_STEP = 16000, FLASH_BYTES = 32768 };

/* simavr takes 11 bits for a byte, and holds only 64 that the firmware has not read. */
enum { BYTES_A_STEP = LINK_BAUD / 11 / 1000 };

/* Addresses of the ATmega328P's registers. */
enum { PIN_B = 0x23, DDR_B = 0x24, PORT_B = 0x25, PIN_C = 0x26 };

/* simavr does not free all that it allocates. */
const char *__lsan_default_suppressions(void)
{
    return "leak:libsimavr";
}

static double seconds(uint64_t cycles)
{
    return (double)cycles / CLOCK_HZ;
}

double board_bench_now_s(const struct board_bench *bench)
{
    return seconds(bench->avr->cycle);
}

/* Unless it is told of an outside level, simavr lets a pull-up win at each write to the port. */
static void drive(struct avr_t *avr, char port, unsigned pin_register, unsigned mask,
                  unsigned levels)
{
    avr_ioport_external_t outside = {
        .name = (unsigned char)port & 0x7FU, .mask = mask & 0xFF, .value = levels & 0xFF};
    avr_ioctl(avr, (uint32_t)AVR_IOCTL_IOPORT_SET_EXTERNAL(port), &outside);
    avr->data[pin_register] = (uint8_t)((avr->data[pin_register] & ~mask) | levels);
}

static void drive_inputs(struct board_bench *bench)
{
    unsigned all = (1U << MAX_RAMS) - 1, data = 0, limits = 0;
    for (int i = 0; i < MAX_RAMS; i++) {
        data |= (unsigned)bench_ram_data(&bench->rams[i]) << i;
        limits |= (unsigned)bench->rams[i].limit_open << i;
    }
    drive(bench->avr, 'C', PIN_C, all << PIN_CELL_DATA, data << PIN_CELL_DATA);
    drive(bench->avr, 'B', PIN_B, all << PIN_LIMIT | 1U << PIN_EMERGENCY_STOP,
          limits << PIN_LIMIT | (unsigned)bench->emergency_stop_open << PIN_EMERGENCY_STOP);
}

static void on_port_c(struct avr_irq_t *irq, uint32_t levels, void *argument)
{
    (void)irq;
    struct board_bench *bench = argument;
    uint64_t cycle = bench->avr->cycle;
    for (int i = 0; i < MAX_RAMS; i++) {
        unsigned clock = 1U << (PIN_CELL_CLOCK + i);
        if (levels & ~bench->port_c & clock) {
            bench->clocked_cycle[i] = cycle;
            bench_ram_clock(&bench->rams[i]);
            drive_inputs(bench);
        } else if (~levels & bench->port_c & clock) {
            bench->longest_clock_high_s =
                fmax(bench->longest_clock_high_s, seconds(cycle - bench->clocked_cycle[i]));
        }
    }
    bench->port_c = (uint8_t)levels;
}

static bool motors_enabled(const struct avr_t *avr)
{
    return avr->data[DDR_B] & ~avr->data[PORT_B] & 1 << PIN_ENABLE;
}

static void step(struct board_bench *bench, int ram, bool forwards)
{
    uint64_t cycle = bench->avr->cycle;
    bench->least_direction_set_up_s =
        fmin(bench->least_direction_set_up_s, seconds(cycle - bench->turned_cycle[ram]));
    bench->least_step_low_s =
        fmin(bench->least_step_low_s, seconds(cycle - bench->lowered_cycle[ram]));
    bench->last_step_s = seconds(cycle);
    if (motors_enabled(bench->avr) && !bench->rams[ram].stalled)
        bench->rams[ram].position_mm += (forwards ? 1.0 : -1.0) / LINK_STOCK_STEPS_PER_MM;
}

static void on_port_d(struct avr_irq_t *irq, uint32_t levels, void *argument)
{
    (void)irq;
    struct board_bench *bench = argument;
    unsigned changed = levels ^ bench->port_d;
    for (int i = 0; i < MAX_RAMS; i++) {
        if (changed >> (PIN_DIRECTION + i) & 1)
            bench->turned_cycle[i] = bench->avr->cycle;
        if ((changed & ~levels) >> (PIN_STEP + i) & 1)
            bench->lowered_cycle[i] = bench->avr->cycle;
        if ((changed & levels) >> (PIN_STEP + i) & 1)
            step(bench, i, levels >> (PIN_DIRECTION + i) & 1);
    }
    bench->port_d = (uint8_t)levels;
}

static void on_byte(struct avr_irq_t *irq, uint32_t byte, void *argument)
{
    (void)irq;
    struct board_bench *bench = argument;
    if (bench->said_count < sizeof bench->said)
        bench->said[bench->said_count++] = (char)byte;
}

static void never_sleep(struct avr_t *avr, avr_cycle_count_t cycles)
{
    (void)avr, (void)cycles;
}

static void flash(struct avr_t *avr)
{
    char self[PATH_BYTES] = "", path[PATH_BYTES + sizeof FIRMWARE];
    uint32_t size, start;
    if (readlink("/proc/self/exe", self, sizeof self - 1) < 0)
        abort();
    snprintf(path, sizeof path, "%s" FIRMWARE, dirname(self));
    uint8_t *code = read_ihex_file(path, &size, &start);
    if (!code)
        abort();
    avr_loadcode(avr, code, size, start);
    free(code);
}

static void listen_to(struct board_bench *bench, int device, int irq, avr_irq_notify_t notify)
{
    avr_irq_register_notify(avr_io_getirq(bench->avr, (uint32_t)device, irq), notify, bench);
}

void board_bench_start(struct board_bench *bench, const char *port_path)
{
    *bench =
        (struct board_bench){.least_direction_set_up_s = INFINITY, .least_step_low_s = INFINITY};
    for (int i = 0; i < MAX_RAMS; i++)
        bench_ram_init(&bench->rams[i], i);
    bench->avr = avr_make_mcu_by_name("atmega328p");
    if (!bench->avr || avr_init(bench->avr) != 0)
        abort();
    bench->avr->frequency = CLOCK_HZ;
    bench->avr->sleep = never_sleep;
    flash(bench->avr);

    uint32_t no_echo_or_naps = 0;
    avr_ioctl(bench->avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_echo_or_naps);
    listen_to(bench, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT, on_byte);
    listen_to(bench, AVR_IOCTL_IOPORT_GETIRQ('C'), IOPORT_IRQ_REG_PORT, on_port_c);
    listen_to(bench, AVR_IOCTL_IOPORT_GETIRQ('D'), IOPORT_IRQ_REG_PORT, on_port_d);
    pty_plug(&bench->pty, port_path);
}

void board_bench_stop(struct board_bench *bench)
{
    pty_unplug(&bench->pty);
    avr_terminate(bench->avr);
    free(bench->avr);
}

/* Two step pins double as interrupt inputs, which simavr would poll at every cycle while they
 * are low. And it may run on to the next timer at one go. A reset forgets both. */
static void make_haste(struct avr_t *avr)
{
    avr_extint_set_strict_lvl_trig(avr, 0, 0);
    avr_extint_set_strict_lvl_trig(avr, 1, 0);
    avr->run_cycle_limit = CYCLES_A_STEP;
}

static void run_one_step(struct board_bench *bench)
{
    struct avr_t *avr = bench->avr;
    avr_irq_t *input = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT);
    for (int i = 0, byte; i < BYTES_A_STEP && (byte = channel_byte(&bench->pty.device)) >= 0; i++)
        avr_raise_irq(input, (uint32_t)byte);
    for (int i = 0; i < MAX_RAMS; i++)
        bench_ram_advance(&bench->rams[i]);
    drive_inputs(bench);

    make_haste(avr);
    for (bench->run_to_cycle += CYCLES_A_STEP; avr->cycle < bench->run_to_cycle;) {
        int state = avr_run(avr);
        if (state == cpu_Crashed || state == cpu_Done)
            abort();
    }
    bench->enabled = motors_enabled(avr);
    if (bench->said_count)
        channel_write(&bench->pty.device, bench->said, bench->said_count);
    bench->said_count = 0;
}

void board_bench_run(struct board_bench *bench, double duration_s)
{
    for (long i = lround(duration_s / BENCH_STEP_S); i > 0; i--)
        run_one_step(bench);
}

void board_bench_reset(struct board_bench *bench)
{
    avr_reset(bench->avr);
}

void board_bench_hang(struct board_bench *bench)
{
    uint8_t jump_to_itself[] = {0xFF, 0xCF};
    struct avr_t *avr = bench->avr;
    while (avr->state != cpu_Sleeping)
        avr_run(avr);
    avr->pc = FLASH_BYTES / 2;
    avr_loadcode(avr, jump_to_itself, sizeof jump_to_itself, avr->pc);
    avr->state = cpu_Running;
}
