/* The list of screens. */
#include "ui/screens.h"

const struct screen *const screens[SCREEN_COUNT] = {
    &build_screen, &manual_screen, &recipes_screen, &tune_screen, &logs_screen, &alarms_screen,
};
