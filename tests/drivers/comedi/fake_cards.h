/* What is wired to the fake Comedi library's cards: servo rams on syringes, and a few switches.
 * As in the example machine files, comedi0 is a PXI-6025E, comedi1 a PXI-6711 and comedi2 a
 * PXI-6602. */
#ifndef FEF_TESTS_DRIVERS_COMEDI_FAKE_CARDS_H
#define FEF_TESTS_DRIVERS_COMEDI_FAKE_CARDS_H

#include "engine/base/bounds.h"
#include "tests/support/bench_ram.h"

#include <stdatomic.h>

enum { FAKE_CARDS = 3, FAKE_TOP = 4095, FAKE_ZERO = 2048, FAKE_ANALOG_GATE = MAX_RAMS };

struct fake_ram {
    struct bench_ram syringe; /* with its faults, other than those below */
    bool encoder_dead, encoder_reversed;
    double stray_counts; /* added to the next count alone */
    double noise_n;

    double speed_mm_s, cell_v, counted_mm;
    unsigned counter_mode;
    bool armed;
};

struct fake_cards {
    struct fake_ram rams[MAX_RAMS];
    bool emergency_stop, gate;
    unsigned digital_outputs, digital_high, edges; /* the first two by bit */
    bool gone[FAKE_CARDS]; /* it has lost its power, and with it any voltage */
    unsigned fail_one_in;  /* of all reads; 0 for none */
    struct rng rng;

    /* Set for cards without trimmers: an input of v reads as v / gain, and an output gives this
     * much more than it should. Their calibration is the file "calibration" in the folder. */
    double untrimmed_gain, untrimmed_offset_v;

    atomic_uint *outputs; /* raw, and shared with every process forked later */
    char folder[PATH_BYTES];
    bool live; /* time passes by the clock, and files in the folder work the switches */
    double now_s;
};

extern struct fake_cards fake;

/* folder is made if need be. A program that never calls this gets live cards in $FAKE_CARDS. */
void fake_cards_init(const char *folder, uint64_t seed, bool live);

/* Lets BENCH_STEP_S pass. */
void fake_cards_advance(void);
void fake_cards_catch_up(void);

double fake_drive_v(int ram);
double fake_cell_v(int number);

#endif
