/* Every key of a recipe. */
#include "recipes/keys.h"
#include "recipes/recipe_file.h"

#define OWNER struct ingredient
static const struct field ingredient[] = {
    {TEXT(name, "What it is"), REQUIRED},
    {NUMBER(amount, 0, 1e6, 0, "", "How much"), REQUIRED},
    {TEXT(unit, "Of the amount"), .preset_text = "g"},
    {0},
};
#undef OWNER

#define OWNER struct firing_step
static const struct field firing_step[] = {
    {NUMBER(rate_c_min, 0.01, 1000, 2, "C/min", "Rate of heating or cooling"), REQUIRED},
    {NUMBER(to_c, -100, 3000, 20, "C", "Temperature to reach"), REQUIRED},
    {NUMBER(hold_min, 0, 1e5, 0, "min", "Time held there")},
    {0},
};
#undef OWNER

#define OWNER struct process
static const struct field process[] = {
    {NUMBER(table_speed_mm_s, 0.01, 1000, 12.7, "mm/s", "Speed along a bead"), REQUIRED},
    {NUMBER(bead_width_mm, 0.01, 50, 1.1, "mm", "Width of a bead"), REQUIRED},
    {NUMBER(layer_height_mm, 0.01, 20, 0.4, "mm", "Height of a bead"), REQUIRED},
    {NUMBER(layer_wait_s, 0, 86400, 0, "s", "Wait for each layer to freeze")},
    {NUMBER(wait_above_mm, 0, 1e4, 0, "mm", "Lower layers need no wait")},
    {NUMBER(purge_ml, 0, 100, 0.25, "ml", "Paste purged before the part")},
    {0},
};
#undef OWNER

/* The controllers' groups are unnamed structs, so their keys count from struct tuning. */
#define OWNER struct tuning
#define SETTING(name, member, from, to, units, meaning)                                            \
    KEY(name, member, FIELD_NUMBER, meaning), RANGE(from, to, NAN, units),                         \
        .preset_text = "automatic"
static const struct field on_off[] = {
    {SETTING("ramp_under_n", on_off.ramp_under_n, 0, 1e5, "N", "Ramp until this far under target")},
    {SETTING("band_n", on_off.band_n, 0, 1e4, "N", "Half the band around the target")},
    {SETTING("ramp_mm_s", on_off.ramp_mm_s, 1e-5, 500, "mm/s", "Ram speed on the ramp")},
    {SETTING("low_mm_s", on_off.low_mm_s, 1e-5, 500, "mm/s", "Ram speed under the band")},
    {SETTING("over_mm_s", on_off.over_mm_s, -500, 500, "mm/s", "Ram speed over the band")},
    {0},
};

static const struct field adaptive[] = {
    {SETTING("tau_s", adaptive.tau_s, 1e-3, 1e3, "s", "Time constant of the error")},
    {SETTING("rise_n_s", adaptive.rise_n_s, 0, 100, "N/s", "Rise of the reference")},
    {SETTING("corner_force_n", adaptive.corner_force_n, 0, 1e5, "N", "Reference at a corner")},
    {KEY("start_from", adaptive.start_from, FIELD_CHOICE, "The estimator's first a and b"),
     ONE_OF("fit", "paper")},
    {0},
};

static const struct field tracking[] = {
    {SETTING("tau1_s", tracking.tau1_s, 1e-3, 1e3, "s", "First closed-loop time constant")},
    {SETTING("tau2_s", tracking.tau2_s, 1e-3, 1e3, "s", "Second closed-loop time constant")},
    {0},
};

static const struct field hybrid[] = {
    {SETTING("tau1_s", hybrid.tau1_s, 1e-3, 1e3, "s", "First time constant of the force loop")},
    {SETTING("tau2_s", hybrid.tau2_s, 1e-3, 1e3, "s", "Second time constant of the force loop")},
    {SETTING("start_s", hybrid.start_s, 0, 1e3, "s", "Force control at a bead's start")},
    {SETTING("bubble_n", hybrid.bubble_n, 0.1, 1e4, "N", "Fall that counts as a bubble")},
    {0},
};

static const struct field tuning[] = {
    {SETTING("start_force_n", start_force_n, 1, 1e5, "N", "Force for a bead")},
    {SETTING("stop_force_n", stop_force_n, 0, 1e5, "N", "Force between beads")},
    {KEY("timing", timing, FIELD_CHOICE, "Wait at a bead's ends, or command ahead of them"),
     ONE_OF("auto", "dwell", "trajectory", "dwell-start")},
    {SETTING("start_lead_s", start_lead_s, 0, 10, "s", "Dwell or lead at a start")},
    {SETTING("stop_lead_s", stop_lead_s, 0, 10, "s", "Dwell or lead at a stop")},
    {KEY("step_shape", step_shape, FIELD_CHOICE, "How tracking and hybrid make a step of force"),
     ONE_OF("poles", "jump")},
    {SECTION("on_off", on_off, "Mason's controller")},
    {SECTION("adaptive", adaptive, "Zhao's controller")},
    {SECTION("tracking", tracking, "Garcia's controller")},
    {SECTION("hybrid", hybrid, "Deuser's controller")},
    {0},
};
#undef OWNER

#define OWNER struct band
static const struct field band[] = {
    {NUMBER(set_c, -100, 200, NAN, "C", "Set point")},
    {NUMBER(low_c, -100, 200, NAN, "C", "Alarm below this")},
    {NUMBER(high_c, -100, 200, NAN, "C", "Alarm above this")},
    {0},
};
#undef OWNER

#define OWNER struct recipe
static const struct field temperature[] = {
    {KEY("chamber", temperature[ZONE_CHAMBER], FIELD_GROUP, "The freezer"), .fields = band},
    {KEY("sleeve", temperature[ZONE_SLEEVE], FIELD_GROUP, "Around the syringes"), .fields = band},
    {KEY("nozzle", temperature[ZONE_NOZZLE], FIELD_GROUP, "The nozzle's heater"), .fields = band},
    {0},
};

static const struct field paste[] = {
    {TEXT(material, "Batches of one material start from each other's fits"), REQUIRED},
    {NUMBER(solids_vol_pct, 0, 100, 45, "%", "Solids loading, by volume"), REQUIRED},
    {LIST(ingredients, ingredient_count, "What went into the batch", OF_GROUPS(ingredient))},
    {0},
};

const struct field recipe_fields[] = {
    {TEXT(name, "The recipe's name"), REQUIRED},
    {TEXT(batch, "The store keeps fits and builds under this name"), REQUIRED},
    {KEY("date", date, FIELD_DATE, "When the batch was mixed")},
    {TEXT(notes, "Anything worth keeping")},
    {SECTION("paste", paste, "What the paste is"), REQUIRED},
    {GROUP(process, process, "How to build with it"), REQUIRED},
    {TEXT(controller, "Unless --controller is given; flow if neither is"),
     ONE_OF("flow", "velocity", "on-off", "adaptive", "tracking", "hybrid")},
    {GROUP(tuning, tuning, "Settings for the papers' controllers")},
    {SECTION("temperature", temperature, "For the zones that the machine has")},
    {LIST(firing, firing_count, "The kiln's schedule, for the record", OF_GROUPS(firing_step))},
    {0},
};
