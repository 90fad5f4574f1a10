#include "recipes/sim_keys.h"

#include "engine/setup/sim_spec.h"
#include "recipes/keys.h"

#define OWNER struct sim_spec
const struct field sim_fields[] = {
    {NUMBER(batch_spread, 0, 0.5, 0.05, "", "Relative spread between batches")},
    {NUMBER(slack_mm, 0, 100, 0.3, "mm", "Gap between a new syringe's plunger and the ram")},
    {NUMBER(cell_noise_n, 0, 100, 1.5, "N", "Standard deviation of the load cell")},
    {NUMBER(drift_per_ml, -0.1, 0.1, 0.004, "/ml", "Relative stiffening as paste is used")},
    {NUMBER(lump_spread, 0, 0.5, 0.008, "", "Relative spread of consistency in a syringe")},
    {NUMBER(bubbles_per_ml, 0, 100, 0.3, "/ml", "Bubbles at random places")},
    {NUMBER(bubble_mm3, 0, 1e4, 39, "mm3", "A typical bubble's volume")},
    {LIST(bubbles_at_mm3, bubble_count, "Further bubbles, by paste delivered",
          OF_NUMBERS(0, 1e7, 0, "mm3"))},
    {NUMBER(clog_at_ml, 0, 1e4, 0, "ml", "The nozzle clogs; 0 for never")},
    {NUMBER(leak_at_ml, 0, 1e4, 0, "ml", "The plunger starts to leak; 0 for never")},
    {NUMBER(empty_at_ml, 0, 1e4, 0, "ml", "The paste runs out early; 0 for never")},
    {NUMBER(start_temperature_c, -100, 200, NAN, "C", "Of every zone at the start"),
     .preset_text = "the set points"},
    {0},
};
