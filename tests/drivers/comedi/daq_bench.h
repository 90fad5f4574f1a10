/* The whole engine and the Comedi driver on fake cards, on virtual time. */
#ifndef FEF_TESTS_DRIVERS_COMEDI_DAQ_BENCH_H
#define FEF_TESTS_DRIVERS_COMEDI_DAQ_BENCH_H

#include "engine/planner/part.h"
#include "engine/run/engine.h"
#include "tests/drivers/comedi/fake_cards.h"
#include "tests/support/test.h"

struct daq_bench {
    struct machine machine; /* may be changed between preparing and opening */
    struct ram_contents contents[MAX_RAMS];
    struct memory memory;
    struct devices devices;
    struct engine *engine;
    const struct snapshot *view;
    struct part part;
    bool has_part;
    bool long_part; /* for a fault that takes seconds to show */
    struct error error;

    bool tick_hangs, loop_hangs;
    unsigned skip_one_in; /* of the speed loop's steps; 0 for none */
    long steps, hung_steps;
};

extern struct daq_bench daq;

/* An example machine with its limit switches wired. A PMAC gives way to the simulated gantry. */
void daq_prepare(const char *example, bool live);

/* The devices alone; daq.error says why not. Live cards get the driver's thread. */
bool daq_open_devices(void);
void daq_open(void);
void daq_close(void);

#define DAQ_ASK(...) engine_request(daq.engine, &(struct request){__VA_ARGS__}, &daq.error)
#define DAQ_DO(...) ck_assert_msg(DAQ_ASK(__VA_ARGS__), "%s", daq.error.text)

/* Two lines, 41.1 mm of bead in all. */
void daq_build(void);
void daq_run_s(double duration_s);
void daq_run_to_rest(void);

#endif
