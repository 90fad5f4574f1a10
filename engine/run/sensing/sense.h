/* Runs each nozzle's observer, and turns what it finds into events and alarms. */
#ifndef FEF_RUN_SENSING_SENSE_H
#define FEF_RUN_SENSING_SENSE_H

#include "engine/run/state/core.h"

void sense_observe(struct engine *engine);
void sense_take_contents(struct engine *engine);
void sense_gain_contact(struct engine *engine, struct nozzle_state *nozzle_state);
void sense_lose_contact(struct engine *engine, struct nozzle_state *nozzle_state);
void sense_close_bubble(struct engine *engine, struct nozzle_state *nozzle_state);

/* The fall in force that was taken for a bubble was none. */
void sense_retract_bubble(struct engine *engine, struct nozzle_state *nozzle_state);

/* Takes the place where the plunger would leave the paste from its force. */
void sense_note_touch(struct engine *engine, int number);

/* ALARM_NONE for a finding that stops nothing. */
enum alarm sense_alarm_of(enum finding_kind kind);

#endif
