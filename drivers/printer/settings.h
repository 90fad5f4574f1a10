/* What a printer's firmware says of itself, and how that compares with a machine file. */
#ifndef FEF_DRIVERS_PRINTER_SETTINGS_H
#define FEF_DRIVERS_PRINTER_SETTINGS_H

#include "engine/base/error.h"
#include "engine/setup/machine.h"

enum { PRINTER_EXTRA_AXES = 6, PRINTER_EXTRUDERS = 8, PRINTER_FINDINGS = 24 };

/* Here and below, a number that the firmware did not give is NaN, and is compared with nothing. */
struct printer_axis {
    char letter; /* E for an extruder */
    double steps_per_mm, speed_mm_s, accel_mm_s2;
    double jump_mm_s; /* what firmwares call jerk */
    double min_mm, max_mm;

    /* Of an extruder. */
    double least_celsius;  /* above 0, a colder one is not moved, and no G-code lifts that */
    double longest_mm;     /* of one move */
    double most_per_xy_mm; /* of its travel for each mm of the gantry's */
};

struct printer_settings {
    enum firmware firmware;
    char name[64]; /* with its version; printable ASCII */
    struct printer_axis axes[AXES];
    int extra_count, extruder_count;
    struct printer_axis extras[PRINTER_EXTRA_AXES];
    struct printer_axis extruders[PRINTER_EXTRUDERS];
    int tool_count;      /* from tool 0 on; -1 if each extruder is a tool */
    int mixed_count;     /* the extruders that tool 0 mixes: 1 if it does not, -1 if unknown */
    double accel_mm_s2;  /* along a printing move, until the driver sets it */
    double deviation_mm; /* NaN if corners go by jerk */
    double least_steps_s, least_mm_s; /* slower moves are sped up, whatever the driver sets */
    enum z_homing z_homes;            /* Z_HOMES_AUTO if it does not say */
    bool round_bed;                   /* as on a delta, so that not all of the travel is in reach */
    bool tools_crossed;               /* the tools do not take the extruders in their order */
    bool emergency_parser;            /* M112 is seen even when the queue is full */
    bool reports_unasked;             /* it has M154 */
};

struct printer_finding {
    bool bars_build; /* else it is advice */
    char text[240];  /* a whole sentence or two, with the remedy */
};

struct printer_findings {
    int count;
    struct printer_finding list[PRINTER_FINDINGS];
};

/* Nothing is known. */
void printer_settings_init(struct printer_settings *settings, enum firmware firmware);

/* X, Y, Z or an extra axis. NULL if there is none with that letter. */
const struct printer_axis *printer_settings_axis(const struct printer_settings *settings,
                                                 char letter);

/* The extruder or extra axis that moves the machine's ram, or NULL. */
const struct printer_axis *printer_settings_ram(const struct printer_settings *settings,
                                                const struct machine *machine, int ram);

/* Finds all that the firmware would drop, clip or run otherwise than it was planned. */
void printer_settings_compare(const struct printer_settings *settings,
                              const struct machine *machine, struct printer_findings *findings);

void printer_findings_add(struct printer_findings *findings, bool bars_build, const char *format,
                          ...) PRINTF_LIKE(3);

/* False, with the findings that bar a build, if there are any. */
bool printer_findings_allow(const struct printer_findings *findings, const struct machine *machine,
                            struct error *error);

/* Compares, and then does the same. */
bool printer_settings_suit(const struct printer_settings *settings, const struct machine *machine,
                           struct error *error);

#endif
