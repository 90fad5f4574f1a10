/* The controllers that every test of a suite is run against. */
#ifndef FEF_TESTS_DRIVERS_REMOTE_KINDS_H
#define FEF_TESTS_DRIVERS_REMOTE_KINDS_H

#include "tests/drivers/remote/peer.h"

static const struct peer_kind *const kinds[] = {&fake_grbl, &fake_grbl_hal, &fake_pmac, NULL};

#endif
