/* The core's own part of the cutting of its mirror into pieces. core.h has the drivers' part. */
#ifndef FEF_DRIVERS_PRINTER_PIECES_H
#define FEF_DRIVERS_PRINTER_PIECES_H

struct printer_core;

/* The mirror then comes to rest where the printer will. */
void pieces_drop_unsent(struct printer_core *core);

#endif
