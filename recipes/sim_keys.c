#include "recipes/sim_keys.h"

#include "engine/setup/sim_spec.h"
#include "recipes/keys.h"

#define OWNER struct sim_spec
#define TRUTH(member, from, to, units, meaning, stated)                                            \
    NUMBER(member, from, to, NAN, units, meaning), .preset_text = "the ram's " stated
const struct field sim_fields[] = {
    {NUMBER(batch_spread, 0, 0.5, 0.05, "", "Relative spread between batches")},
    {NUMBER(slack_mm, 0, 100, 0.3, "mm", "Gap between a new syringe's plunger and the ram")},
    {NUMBER(cell_noise_n, 0, 100, 1.5, "N", "Standard deviation of the load cell")},
    {NUMBER(drift_per_ml, -0.1, 1, 0.004, "/ml", "Relative stiffening as paste is used")},
    {NUMBER(lump_spread, 0, 0.5, 0.008, "", "Relative spread of consistency in a syringe")},
    {NUMBER(lump_mm3, 0.01, 1e6, 30, "mm3", "Volume over which the consistency keeps its value")},
    {NUMBER(bubbles_per_ml, 0, 100, 0.3, "/ml", "Bubbles at random places")},
    {NUMBER(bubble_mm3, 0, 1e4, 39, "mm3", "A typical bubble's volume")},
    {NUMBER(bubble_s, 0.001, 60, 0.04, "s", "How long a bubble takes to leave")},
    {LIST(bubbles_at_mm3, bubble_count, "Further bubbles, by paste delivered",
          OF_NUMBERS(0, 1e7, 0, "mm3"))},
    {NUMBER(clog_at_ml, 0, 1e4, 0, "ml", "The nozzle clogs; 0 for never")},
    {NUMBER(leak_at_ml, 0, 1e4, 0, "ml", "The plunger starts to leak; 0 for never")},
    {NUMBER(empty_at_ml, 0, 1e4, 0, "ml", "The paste runs out early; 0 for never")},
    {NUMBER(start_temperature_c, -100, 200, NAN, "C", "Of every zone at the start"),
     .preset_text = "the set points"},

    {TRUTH(cell_lag_ms, 0, 500, "ms", "The load cell's true delay", "force_lag_ms")},
    {NUMBER(cell_filter_ms, 0, 2000, 0, "ms", "Further mean delay, of a filter that smooths it")},
    {NUMBER(cell_hold_ms, 0, 2000, 0, "ms", "Time between its samples; 0 for one at each read")},
    {TRUTH(cell_step_n, 0, 1000, "N", "Its true step", "force_resolution_n")},
    {NUMBER(cell_gain, 0.1, 10, 1, "", "What it reads for each true newton")},
    {NUMBER(cell_drift_n, 0, 1000, 0, "N", "Standard deviation of its wandering zero")},
    {NUMBER(cell_drift_s, 10, 1e6, 900, "s", "Time over which that zero keeps its value")},

    {TRUTH(ram_speed_mm_s, 1e-4, 500, "mm/s", "The ram's true top speed", "max_speed_mm_s")},
    {TRUTH(ram_accel_mm_s2, 0.01, 1e6, "mm/s2", "Its true top acceleration", "accel_mm_s2")},
    {NUMBER(stall_force_n, 0, 1e6, 0, "N", "A stepper skips above this load; 0 for never")},
    {NUMBER(skip_mm, 1e-5, 10, 0.04, "mm", "Travel lost in one skip, which is four full steps")},
    {NUMBER(play_mm, 0, 10, 0, "mm", "Travel of the motor that is lost at each reversal")},
    {NUMBER(frame_mm_n, 0, 10, 0, "mm/N", "Flex of the frame; above 0, the ram cannot pull")},

    {NUMBER(seal_flex_mm, 1e-4, 10, 0.02, "mm", "How far the seal flexes before it slides")},
    {NUMBER(seal_load_share, 0, 0.5, 0, "", "Friction that it gains for each newton on the paste")},
    {NUMBER(seal_stick_share, 0, 5, 0, "", "Relative rise of its friction after a long rest")},
    {NUMBER(seal_stick_s, 0.01, 1e5, 8, "s", "The rest that gives half of that rise")},

    {NUMBER(slip_mm_s, 0, 100, 0, "mm/s", "Wall slip at the yield force, as a ram speed")},
    {NUMBER(rest_share, 0, 10, 0, "", "Relative stiffening of the paste after a long rest")},
    {NUMBER(rest_s, 0.01, 1e5, 15, "s", "The rest that gives half of that stiffening")},
    {NUMBER(nozzle_mm3, 1e-4, 1e5, 1, "mm3", "Volume in the nozzle, which fresh paste flushes")},
    {NUMBER(dry_idle_s, 0, 1e7, 0, "s", "Idle time that dries the nozzle shut; 0 for never")},
    {NUMBER(dry_s, 0, 1e7, 0, "s", "Time that dries it shut even in use; 0 for never")},
    {LIST(materials, material_count, "The true pastes, where they differ from materials",
          OF_GROUPS(material_fields))},
    {0},
};
