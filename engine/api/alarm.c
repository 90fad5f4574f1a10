#include "engine/api/alarm.h"

#include <string.h>

static const struct alarm_info alarms[ALARMS] = {
    [ALARM_NONE] = {.key = "none", .title = "No alarm", .advice = "", .reaction = REACT_WARN},
    [ALARM_STOP_KEY] = {.key = "stop",
                        .title = "Stopped by the operator",
                        .advice =
                            "Clear this alarm when it is safe to go on. Clearing moves nothing.",
                        .reaction = REACT_UNLOAD},
    [ALARM_EMERGENCY_STOP] = {.key = "emergency-stop",
                              .title = "Emergency stop",
                              .advice =
                                  "Make the machine safe, release the button, clear this alarm and "
                                  "home again. The syringes may still be under load.",
                              .reaction = REACT_FREEZE},
    [ALARM_OVER_FORCE] = {.key = "over-force",
                          .title = "Force over the limit",
                          .advice = "Look for a blocked or frozen nozzle. If the paste is just "
                                    "stiff, lower the table speed.",
                          .reaction = REACT_UNLOAD},
    [ALARM_END_OF_STROKE] = {.key = "end-of-stroke",
                             .title = "Ram at the end of its stroke",
                             .advice = "Retract the ram and load a new syringe.",
                             .reaction = REACT_UNLOAD},
    [ALARM_RAM_LIMIT] = {.key = "ram-limit",
                         .title = "Ram on a limit switch",
                         .advice = "Clear this alarm and jog the ram off the switch.",
                         .reaction = REACT_FREEZE},
    [ALARM_RAM_STALLED] =
        {.key = "ram-stalled",
         .title = "Ram does not follow its command",
         .advice = "Check the motor's power, the coupling, the encoder and their directions. The "
                   "syringe may still be under load.",
         .reaction = REACT_FREEZE},
    [ALARM_NO_CONTACT] = {.key = "no-contact",
                          .title = "Plunger found no paste",
                          .advice = "Check that a filled syringe is in, that its volume was "
                                    "entered rightly and that the load cell is connected.",
                          .reaction = REACT_UNLOAD},
    [ALARM_CELL_SILENT] = {.key = "cell-silent",
                           .title = "Load cell silent",
                           .advice = "Check the load cell's cable and its amplifier's power.",
                           .reaction = REACT_UNLOAD},
    [ALARM_CELL_STUCK] =
        {.key = "cell-stuck",
         .title = "Load cell does not answer to the ram",
         .advice = "Check the load cell and its amplifier, then calibrate it with a known force.",
         .reaction = REACT_UNLOAD},
    [ALARM_CELL_SATURATED] = {.key = "cell-saturated",
                              .title = "Load cell out of range",
                              .advice =
                                  "Look for a broken bridge wire, or lower the amplifier's gain.",
                              .reaction = REACT_UNLOAD},
    [ALARM_CELL_REVERSED] = {.key = "cell-reversed",
                             .title = "Pushing lowers the force",
                             .advice = "Swap the load cell's signal wires, or change the sign of "
                                       "its scale in the machine file.",
                             .reaction = REACT_UNLOAD},
    [ALARM_EXTRUDER_LOST] = {.key = "extruder-lost",
                             .title = "No answer from the rams",
                             .advice = "Check the cable and the power, then clear this alarm. The "
                                       "syringes may still be under load.",
                             .reaction = REACT_FREEZE},
    [ALARM_EXTRUDER_RESET] =
        {.key = "extruder-reset",
         .title = "Ram board restarted",
         .advice =
             "Check its power supply, then clear this alarm. The syringes may still be under load.",
         .reaction = REACT_FREEZE},
    [ALARM_WATCHDOG] =
        {.key = "watchdog",
         .title = "Ram watchdog tripped",
         .advice = "Commands did not reach the rams in time. Check the cable and run fef doctor.",
         .reaction = REACT_FREEZE},
    [ALARM_GANTRY_LOST] = {.key = "gantry-lost",
                           .title = "No answer from the gantry",
                           .advice = "Check the cable and the power, clear this alarm and home "
                                     "again. A printer's ram stays loaded until you unload it.",
                           .reaction = REACT_UNLOAD},
    [ALARM_GANTRY_RESET] = {.key = "gantry-reset",
                            .title = "Gantry controller restarted",
                            .advice = "Check its power supply, clear this alarm and home again. A "
                                      "printer's ram stays loaded until you unload it.",
                            .reaction = REACT_UNLOAD},
    [ALARM_GANTRY_ERROR] =
        {.key = "gantry-error",
         .title = "Gantry controller reports an error",
         .advice = "Look the code up in the controller's manual, then clear this alarm.",
         .reaction = REACT_UNLOAD},
    [ALARM_GANTRY_LIMIT] =
        {.key = "gantry-limit",
         .title = "Gantry on a limit",
         .advice =
             "Free the axis, clear this alarm and home again. Check travel_mm in the machine file.",
         .reaction = REACT_UNLOAD},
    [ALARM_GANTRY_STALLED] =
        {.key = "gantry-stalled",
         .title = "Gantry is not where it should be",
         .advice = "Look for an obstacle or a feed hold, clear this alarm and home again.",
         .reaction = REACT_UNLOAD},
    [ALARM_OUTSIDE_TRAVEL] = {.key = "outside-travel",
                              .title = "Move outside the travel",
                              .advice =
                                  "Check the work origin and the Z override against travel_mm.",
                              .reaction = REACT_UNLOAD},
    [ALARM_DEADLINE] =
        {.key = "deadline",
         .title = "Control loop ran late",
         .advice =
             "Close other programs, or allow real-time priority; fef doctor measures the timing.",
         .reaction = REACT_UNLOAD},
    [ALARM_CLOG] = {.key = "clog",
                    .title = "Nozzle clogged",
                    .advice = "Clean or thaw the nozzle, purge, then resume.",
                    .reaction = REACT_PAUSE},
    [ALARM_EMPTY] =
        {.key = "empty",
         .title = "Syringe empty",
         .advice = "Load a new syringe, then resume. If it is not empty, check the load cell.",
         .reaction = REACT_PAUSE},
    [ALARM_LEAK] = {.key = "leak",
                    .title = "Syringe leaks",
                    .advice = "Check the plunger and the fittings, load a new syringe, then "
                              "resume. If nothing leaks, the load cell reads low.",
                    .reaction = REACT_PAUSE},
    [ALARM_PASTE_LOW] = {.key = "paste-low",
                         .title = "Paste is about to run out",
                         .advice = "Load a new syringe, then resume.",
                         .reaction = REACT_PAUSE},
    [ALARM_TEMPERATURE] = {.key = "temperature",
                           .title = "Temperature outside the recipe's band",
                           .advice = "Check the freezer's door, the coolant and the heaters. Pause "
                                     "the build if layers do not freeze.",
                           .reaction = REACT_WARN},
    [ALARM_THERMAL_LOST] = {.key = "thermal-lost",
                            .title = "No temperature reading",
                            .advice = "Check the temperature controller's cable and its sensor.",
                            .reaction = REACT_WARN},
    [ALARM_DISK] = {.key = "disk",
                    .title = "The log cannot be written",
                    .advice = "Free some space, or close what locks the store. The build goes on, "
                              "and any gap in the log is marked.",
                    .reaction = REACT_WARN},
};

const struct alarm_info *alarm_info(enum alarm alarm)
{
    return &alarms[alarm];
}

const char *reaction_text(enum reaction reaction)
{
    static const char *const texts[] = {
        [REACT_WARN] = "None: work goes on.",
        [REACT_PAUSE] = "The rams unload, and a build pauses.",
        [REACT_UNLOAD] = "The gantry halts and the rams unload.",
        [REACT_FREEZE] = "Everything freezes where it is.",
    };
    return texts[reaction];
}

enum alarm alarm_find(const char *key)
{
    for (enum alarm alarm = ALARM_NONE; alarm < ALARMS; alarm++)
        if (strcmp(alarms[alarm].key, key) == 0)
            return alarm;
    return ALARM_NONE;
}
