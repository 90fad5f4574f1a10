/* The calls of comedilib that reach a card. Its conversions are left to the real library. */
#include "engine/base/maths.h"
#include "tests/drivers/comedi/fake_cards.h"

#include <comedilib.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { SUBDEVICES = 5, FIRST_COUNTER = 2, LINE_EMERGENCY_STOP = 0, LINE_GATE, LINE_FIRST_LIMIT };

#define ENCODER_MM 2e-6
#define DEVICES "/dev/comedi"

struct comedi_t_struct {
    int number, fd;
};

static const struct {
    const char *name;
    int types[SUBDEVICES];
} boards[FAKE_CARDS] = {
    {"pxi-6025e", {COMEDI_SUBD_AI, COMEDI_SUBD_AO, COMEDI_SUBD_DIO}},
    {"pxi-6711", {COMEDI_SUBD_UNUSED, COMEDI_SUBD_AO, COMEDI_SUBD_DIO}},
    {"PXI-6602",
     {COMEDI_SUBD_UNUSED, COMEDI_SUBD_DIO, COMEDI_SUBD_COUNTER, COMEDI_SUBD_COUNTER,
      COMEDI_SUBD_COUNTER}},
};

static comedi_range input_ranges[] = {
    {-10, 10, UNIT_volt}, {-5, 5, UNIT_volt}, {-0.5, 0.5, UNIT_volt}, {-0.05, 0.05, UNIT_volt}};
static comedi_range output_ranges[] = {{-10, 10, UNIT_volt}, {0, 10, UNIT_volt}};

comedi_t *comedi_open(const char *fn)
{
    static comedi_t cards[2 * FAKE_CARDS];
    static size_t next;
    const char *folder = getenv("FAKE_CARDS");
    if (!fake.outputs && folder)
        fake_cards_init(folder, 1, true);
    bool known = strncmp(fn, DEVICES, strlen(DEVICES)) == 0;
    int number = known ? (int)strtol(fn + strlen(DEVICES), NULL, 10) : -1;
    errno = ENOENT;
    if (!fake.outputs || number < 0 || number >= FAKE_CARDS || fake.gone[number])
        return NULL;
    char path[2 * PATH_BYTES];
    snprintf(path, sizeof path, "%s/comedi%d", fake.folder, number);
    comedi_t *card = &cards[next++ % COUNT_OF(cards)];
    *card = (comedi_t){.number = number, .fd = open(path, O_RDWR | O_CREAT, 0600)};
    return card;
}

int comedi_close(comedi_t *it)
{
    return close(it->fd);
}

int comedi_fileno(comedi_t *it)
{
    return it->fd;
}

const char *comedi_get_board_name(comedi_t *it)
{
    return boards[it->number].name;
}

int comedi_get_n_subdevices(comedi_t *it)
{
    (void)it;
    return SUBDEVICES;
}

int comedi_get_subdevice_type(comedi_t *it, unsigned subdevice)
{
    return subdevice < SUBDEVICES ? boards[it->number].types[subdevice] : -1;
}

int comedi_get_subdevice_flags(comedi_t *it, unsigned subdevice)
{
    (void)it, (void)subdevice;
    return fake.untrimmed_gain > 0 ? SDF_SOFT_CALIBRATED : 0;
}

char *comedi_get_default_calibration_path(comedi_t *dev)
{
    (void)dev;
    char *path;
    return asprintf(&path, "%s/calibration", fake.folder) < 0 ? NULL : path;
}

static bool is_a(comedi_t *card, unsigned subdevice, int type)
{
    return comedi_get_subdevice_type(card, subdevice) == type;
}

int comedi_get_n_channels(comedi_t *it, unsigned subdevice)
{
    if (is_a(it, subdevice, COMEDI_SUBD_AI))
        return FAKE_ANALOG_GATE + 1;
    return is_a(it, subdevice, COMEDI_SUBD_DIO) ? 8 : MAX_RAMS;
}

lsampl_t comedi_get_maxdata(comedi_t *it, unsigned subdevice, unsigned chan)
{
    (void)chan;
    return is_a(it, subdevice, COMEDI_SUBD_COUNTER) ? UINT32_MAX : FAKE_TOP;
}

int comedi_get_n_ranges(comedi_t *it, unsigned subdevice, unsigned chan)
{
    (void)chan;
    return is_a(it, subdevice, COMEDI_SUBD_AI) ? COUNT_OF(input_ranges) : COUNT_OF(output_ranges);
}

comedi_range *comedi_get_range(comedi_t *it, unsigned subdevice, unsigned chan, unsigned range)
{
    (void)chan;
    return is_a(it, subdevice, COMEDI_SUBD_AI) ? &input_ranges[range] : &output_ranges[range];
}

/* The descriptor is checked as the kernel would, since the guard closes those it does not need. */
static bool answers(comedi_t *card, unsigned subdevice, int type)
{
    return !fake.gone[card->number] && is_a(card, subdevice, type) &&
           (!fake.live || fcntl(card->fd, F_GETFD) >= 0);
}

static bool reads(comedi_t *card, unsigned subdevice, int type)
{
    return answers(card, subdevice, type) &&
           !(fake.fail_one_in && rng_uniform(&fake.rng, 0, fake.fail_one_in) < 1);
}

int comedi_data_read_delayed(comedi_t *it, unsigned subd, unsigned chan, unsigned range,
                             unsigned aref, lsampl_t *data, unsigned nano_sec)
{
    (void)aref, (void)nano_sec;
    if (fake.live && chan == 0)
        fake_cards_catch_up();
    if (!reads(it, subd, COMEDI_SUBD_AI) ||
        (chan < MAX_RAMS && fake.rams[chan].syringe.cell == BENCH_CELL_SILENT))
        return -1;
    const comedi_range *volts = &input_ranges[range];
    double given_v = chan == FAKE_ANALOG_GATE ? (fake.gate ? 5 : 0.4) : fake_cell_v((int)chan);
    given_v /= fake.untrimmed_gain > 0 ? fake.untrimmed_gain : 1;
    double share = (given_v - volts->min) / (volts->max - volts->min);
    *data = (lsampl_t)lround(FAKE_TOP * clamp(share, 0, 1));
    return 1;
}

int comedi_data_read(comedi_t *it, unsigned subd, unsigned chan, unsigned range, unsigned aref,
                     lsampl_t *data)
{
    (void)chan, (void)range, (void)aref;
    if (!reads(it, subd, COMEDI_SUBD_COUNTER))
        return -1;
    struct fake_ram *ram = &fake.rams[subd - FIRST_COUNTER];
    *data = (lsampl_t)llround(ram->counted_mm / ENCODER_MM + ram->stray_counts);
    ram->stray_counts = 0;
    return 1;
}

int comedi_data_write(comedi_t *it, unsigned subd, unsigned chan, unsigned range, unsigned aref,
                      lsampl_t data)
{
    (void)aref;
    if (!answers(it, subd, COMEDI_SUBD_AO))
        return -1;
    fake.outputs[chan] = range == 0 ? data : FAKE_ZERO + data / 2;
    return 1;
}

int comedi_dio_config(comedi_t *it, unsigned subd, unsigned chan, unsigned dir)
{
    fake.digital_outputs =
        (fake.digital_outputs & ~(1U << chan)) | (dir == COMEDI_OUTPUT ? 1U << chan : 0);
    return answers(it, subd, COMEDI_SUBD_DIO) ? 0 : -1;
}

int comedi_dio_write(comedi_t *it, unsigned subd, unsigned chan, unsigned bit)
{
    if (!answers(it, subd, COMEDI_SUBD_DIO))
        return -1;
    unsigned changed = (fake.digital_high ^ bit << chan) & 1U << chan & fake.digital_outputs;
    fake.digital_high ^= changed;
    fake.edges += changed != 0;
    return 1;
}

int comedi_dio_read(comedi_t *it, unsigned subd, unsigned chan, unsigned *bit)
{
    if (!reads(it, subd, COMEDI_SUBD_DIO))
        return -1;
    if (chan >= LINE_FIRST_LIMIT)
        *bit = fake.rams[(chan - LINE_FIRST_LIMIT) % MAX_RAMS].syringe.limit_open;
    else
        *bit = chan == LINE_GATE ? fake.gate : fake.emergency_stop;
    return 1;
}

int comedi_reset(comedi_t *device, unsigned subdevice)
{
    struct fake_ram *ram = &fake.rams[subdevice - FIRST_COUNTER];
    ram->armed = false;
    ram->counter_mode = 0;
    ram->counted_mm = 0;
    return answers(device, subdevice, COMEDI_SUBD_COUNTER) ? 0 : -1;
}

int comedi_set_gate_source(comedi_t *device, unsigned subdevice, unsigned channel,
                           unsigned gate_index, unsigned gate_source)
{
    (void)channel, (void)gate_index, (void)gate_source;
    return answers(device, subdevice, COMEDI_SUBD_COUNTER) ? 0 : -1;
}

int comedi_set_counter_mode(comedi_t *device, unsigned subdevice, unsigned channel,
                            unsigned mode_bits)
{
    (void)device, (void)channel;
    fake.rams[subdevice - FIRST_COUNTER].counter_mode = mode_bits;
    return 0;
}

int comedi_arm(comedi_t *device, unsigned subdevice, unsigned source)
{
    (void)device;
    struct fake_ram *ram = &fake.rams[subdevice - FIRST_COUNTER];
    ram->armed = source == NI_GPCT_ARM_IMMEDIATE &&
                 ram->counter_mode == (NI_GPCT_COUNTING_MODE_QUADRATURE_X4_BITS |
                                       NI_GPCT_COUNTING_DIRECTION_HW_UP_DOWN_BITS);
    return 0;
}
