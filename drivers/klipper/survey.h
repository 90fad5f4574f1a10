/* Asks Klipper for its settings, and holds them against a machine file. */
#ifndef FEF_DRIVERS_KLIPPER_SURVEY_H
#define FEF_DRIVERS_KLIPPER_SURVEY_H

#include "drivers/klipper/api.h"
#include "drivers/printer/settings.h"

enum { KLIPPER_CELLS = 8 };

struct klipper_cell {
    char name[NAME_BYTES];
    double range_n; /* NaN until it is calibrated */
    double rate_hz; /* NaN for the converter's default, which is fast enough */
};

struct klipper_survey {
    struct printer_settings settings;
    bool by_socket; /* else all that follows is unknown */
    char kinematics[32];
    bool printing;        /* a file, for another program */
    bool sets_height;     /* it has SET_KINEMATIC_POSITION */
    bool homes_by_script; /* which may move Z when X or Y is homed */
    int cell_count;
    struct klipper_cell cells[KLIPPER_CELLS];
};

/* Over the socket or the pseudo-terminal, whichever the port is. Sets and moves nothing. Blocks. */
bool klipper_survey(const char *port, struct klipper_survey *survey, struct error *error);

/* Opens the socket, waits while Klipper starts, and reads its settings. With may_restart, a
 * Klipper that has shut down is restarted. */
bool klipper_survey_api(struct klipper_api *api, bool may_restart, struct klipper_survey *survey,
                        struct error *error);

/* Nothing is known but the version. */
void klipper_survey_init(struct klipper_survey *survey, const char *version);

/* Whether it wants 2 s of moves and not 1 s. True for a version that is not known. */
bool klipper_has_long_queue(const struct klipper_survey *survey);

/* Finds all that printer_settings_compare does, and what is Klipper's alone. */
void klipper_compare(const struct klipper_survey *survey, const struct machine *machine,
                     struct printer_findings *findings);

/* False, with the first finding that bars a build, if there is one. */
bool klipper_suits(const struct klipper_survey *survey, const struct machine *machine,
                   struct error *error);

#endif
