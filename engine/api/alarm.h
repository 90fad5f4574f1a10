/* What needs the operator: each cause, what the engine does about it, and what they should. */
#ifndef FEF_API_ALARM_H
#define FEF_API_ALARM_H

enum alarm {
    ALARM_NONE,
    ALARM_STOP_KEY,
    ALARM_EMERGENCY_STOP,
    ALARM_OVER_FORCE,
    ALARM_END_OF_STROKE,
    ALARM_RAM_LIMIT,
    ALARM_RAM_STALLED,
    ALARM_NO_CONTACT,
    ALARM_CELL_SILENT,
    ALARM_CELL_STUCK,
    ALARM_CELL_SATURATED,
    ALARM_CELL_REVERSED,
    ALARM_EXTRUDER_LOST,
    ALARM_EXTRUDER_RESET,
    ALARM_WATCHDOG,
    ALARM_GANTRY_LOST,
    ALARM_GANTRY_RESET,
    ALARM_GANTRY_ERROR,
    ALARM_GANTRY_LIMIT,
    ALARM_GANTRY_STALLED,
    ALARM_OUTSIDE_TRAVEL,
    ALARM_DEADLINE,
    ALARM_CLOG,
    ALARM_EMPTY,
    ALARM_LEAK,
    ALARM_PASTE_LOW,
    ALARM_TEMPERATURE,
    ALARM_THERMAL_LOST,
    ALARM_DISK,
    ALARMS
};

enum reaction {
    REACT_WARN,
    REACT_PAUSE,  /* unload and park; without a console, end so that the build can be resumed */
    REACT_UNLOAD, /* halt the gantry, then unload the rams */
    REACT_FREEZE, /* the rams' position is in doubt, or someone may be in the machine */
};

struct alarm_info {
    const char *key; /* stored, so never renamed */
    const char *title, *advice;
    enum reaction reaction;
};

const struct alarm_info *alarm_info(enum alarm alarm);

/* What the machine does, as a sentence for the operator. */
const char *reaction_text(enum reaction reaction);

/* ALARM_NONE for an unknown key. */
enum alarm alarm_find(const char *key);

#endif
