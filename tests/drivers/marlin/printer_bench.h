/* The gantry bench with a printer as its peer. */
#ifndef FEF_TESTS_DRIVERS_MARLIN_PRINTER_BENCH_H
#define FEF_TESTS_DRIVERS_MARLIN_PRINTER_BENCH_H

#include "tests/drivers/marlin/fake_printer.h"
#include "tests/drivers/remote/gantry_bench.h"

/* The ram is the printer's own, or else the printer is the gantry alone beside a simulated one. */
void printer_bench_prepare(const struct peer_kind *kind, bool with_ram);

/* From where the printer's ram is to where the engine takes it to be. */
double printer_bench_ram_misplaced_mm(void);

/* Runs until the printer's gantry has stood still for a moment. Returns when that began. */
double printer_bench_time_to_stand_s(void);

#endif
