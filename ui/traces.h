/* The last hour of force and ram speed, and their live plots. */
#ifndef FEF_UI_TRACES_H
#define FEF_UI_TRACES_H

#include "engine/api/record.h"
#include "engine/setup/machine.h"
#include "engine/setup/recipe.h"
#include "ui/widgets/draw.h"

struct traces;

/* machine and loads outlive it. NULL without memory. */
struct traces *traces_create(const struct machine *machine, const struct ram_contents *contents);
void traces_destroy(struct traces *traces);
void traces_take(struct traces *traces, const struct record *record);

/* To a shorter span of time for a direction above 0, else a longer one. False at the last. */
bool traces_zoom(struct traces *traces, int direction);

/* Holds the picture while recording goes on. False without memory. */
bool traces_freeze(struct traces *traces, bool frozen);
bool traces_frozen(const struct traces *traces);

/* As a ram: whichever one was doing most of the work at each moment. */
enum { TRACES_LEADER = MAX_RAMS };
int traces_leader(const struct traces *traces);

/* Force and its target above ram speed, with bubbles and lumps marked. */
void traces_draw_ram(const struct traces *traces, struct area area, int ram);

#endif
