#include "src/tuning/fit_json.h"

#include "db/tables/fits.h"
#include "engine/identify/tune.h"
#include "src/cli/cli.h"

json_t *fit_json(int ram, const struct ram_contents *content, const struct cost *cost)
{
    const struct fit *fit = &content->fit;
    const struct paste *paste = &fit->paste;
    const struct ram_traits *traits = &fit->traits;
    double cell = fit_had_no_cell(fit) ? NAN : 1; /* which makes null of what a cell measures */
    const struct {
        const char *key;
        double value;
    } numbers[] = {
        {"force_n", fit->force_n},
        {"tau_s", fit->tau_s},
        {"gain_n_s_mm", fit->gain_n_s_mm},
        {"yield_n", paste->yield_n},
        {"consistency", paste->consistency},
        {"exponent", paste->exponent},
        {"air_n_mm", paste->air_n_mm},
        {"compliance_mm_n", paste->compliance_mm_n},
        {"friction_n", paste->friction_n},
        {"creep_mm_n", paste->creep_mm_n},
        {"creep_s", paste->creep_s},
        {"friction_mm", paste->friction_mm},
        {"slip_mm_s_n", paste->slip_mm_s_n},
        {"slip_onset_n", paste->slip_onset_n},
        {"tip_mm", paste->tip_mm},
        {"tip_n", paste->tip_n},
        {"frame_mm_n", paste->frame_mm_n},
        {"grip", paste->grip},
        {"seal_sharpness", paste->seal_sharpness},
        {"stick", paste->stick},
        {"stick_s", paste->stick_s},
        {"stick_waits", paste->stick_waits},
        {"quick_creep_mm_n", paste->quick_creep_mm_n},
        {"quick_creep_s", paste->quick_creep_s},
        {"tip_creep_n", paste->tip_creep_n},
        {"stiffening", paste->stiffening},
        {"stiffening_s", paste->stiffening_s},
        {"stiffening_mm3", paste->stiffening_mm3},
        {"consistency_sd", cell * fit->consistency_sd},
        {"exponent_sd", fit->exponent_sd},
        {"stored_sd", fit->stored_sd},
        {"residual_n", cell * fit->residual_n},
        {"cell_lag_ms", cell * 1000 * traits_lag_s(traits)},
        {"cell_filter_ms", cell * 1000 * traits->cell_filter_s},
        {"cell_rate_hz", cell / traits->cell_sample_s},
        {"cell_noise_n", cell * traits->cell_noise_n},
        {"play_mm", traits->play_mm},
        {"working_friction_n", cell * traits->friction_n},
        {"ram_speed_mm_s", traits->speed_mm_s > 0 ? traits->speed_mm_s : NAN},
        {"ram_accel_mm_s2", traits->accel_mm_s2 > 0 ? traits->accel_mm_s2 : NAN},
        {"paste_ml", cost->paste_ml},
        {"time_s", cost->time_s},
    };
    json_t *object =
        json_pack("{si so so sb}", "ram", ram + 1, "batch", cli_json_text(content->recipe.batch),
                  "material", cli_json_text(content->recipe.material), "poor", fit->poor);
    json_object_set_new(object, "source", json_string(fit_source_key(fit->source)));
    json_object_set_new(object, "flaw", json_pack("s?", tune_flaw_key(fit->flaw)));
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        json_object_set_new(object, numbers[i].key, cli_json_number(numbers[i].value));
    return object;
}
