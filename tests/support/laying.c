#include "tests/support/laying.h"

#include "engine/textfile/text.h"

#include <stdio.h>

#define LEFT_MM 50.0
#define FRONT_MM 80.0
#define DASH_MM 12.7
#define DASH_PITCH_MM 18.0
#define CLEAR_MM 6.0
enum { DASHES_A_ROW = 8 };

static char gcode[1 << 18];

void laying_prepare(const char *machine, int rams)
{
    bench_prepare(machine);
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        struct ram_contents *content = &bench.setting.contents[ram];
        content->used = ram < rams;
        content->recipe.process.purge_ml = 0.25;
        content->recipe.process.layer_wait_s = 0;
    }
}

void laying_paste(double consistency, double air_n_mm, double exponent)
{
    struct machine *machine = &bench.setting.machine;
    struct material_spec *material = &machine->materials[0];
    material->paste = bench.setting.contents[0].fit.paste;
    material->paste.consistency = consistency;
    material->paste.air_n_mm = air_n_mm;
    material->paste.exponent = exponent;
    text_copy(material->material, NAME_BYTES, "alumina");
    machine->material_count = 1;
    machine->sim.batch_spread = 0;
}

void laying_tune(void)
{
    struct error error;
    ck_assert_msg(trial_tune(&bench.setting, &error), "%s", error.text);
    ck_assert(!bench.setting.contents[0].fit.poor);
}

void laying_on_printer(bool load_cell)
{
    struct extruder_spec *extruder = &bench.setting.machine.extruder;
    text_copy(extruder->driver, NAME_BYTES, "printer");
    for (int ram = 0; ram < extruder->ram_count; ram++)
        text_copy(extruder->rams[ram].load_cell, NAME_BYTES, load_cell ? "cell" : "");
}

static const char *finish_text(FILE *text)
{
    ck_assert_int_lt(ftell(text), sizeof gcode - 1);
    ck_assert_int_eq(fclose(text), 0);
    return gcode;
}

const char *laying_raster(double length_mm, int lines, int layers)
{
    const struct process *process = &bench.setting.contents[0].recipe.process;
    FILE *text = fmemopen(gcode, sizeof gcode, "w");
    for (int layer = 1; layer <= layers; layer++) {
        fprintf(text, "G0 X%g Y%g Z%g\n", LEFT_MM, FRONT_MM, layer * process->layer_height_mm);
        for (int line = 0; line < lines; line++)
            fprintf(text, "G1 Y%g\nG1 X%g\n", FRONT_MM + line * process->bead_width_mm,
                    LEFT_MM + (line % 2 ? 0 : length_mm));
    }
    return finish_text(text);
}

const char *laying_dashes(int rows)
{
    FILE *text = fmemopen(gcode, sizeof gcode, "w");
    for (int row = 0; row < rows; row++)
        for (int dash = 0; dash < DASHES_A_ROW; dash++) {
            double x_mm = LEFT_MM + dash * DASH_PITCH_MM;
            fprintf(text, "G0 X%g Y%g Z%g\nG1 X%g\n", x_mm, FRONT_MM + 3 * row,
                    bench.setting.contents[0].recipe.process.layer_height_mm, x_mm + DASH_MM);
        }
    return finish_text(text);
}

void laying_start(const char *text)
{
    bench.event_count = 0;
    bench_open(false);
    bench_build(text, "flow");
}

struct bead_score laying_finish(const char *label)
{
    struct error error;
    while (trial_tick(&bench.trial))
        continue;
    ck_assert_msg(trial_succeeded(&bench.trial, &error), "%s: %s", label, error.text);
    struct bead_score score = bead_score(bench.trial.bead);
    printf("%-8s %-20s error %.2f %%, stray %.3f mm, thin %.0f mm, peak %.0f N, %.2f h\n",
           bench.setting.machine.name, label, score.rms_pct, score.stray_mm, score.thin_mm,
           TRUE_RAM.peak_force_n, score.time_s / 3600);
    fflush(stdout);
    return score;
}

bool laying_mid_line(double length_mm)
{
    double along_mm = VIEW->sample.at_mm[AXIS_X] - LEFT_MM;
    return VIEW->sample.laying && along_mm > CLEAR_MM && along_mm < length_mm - CLEAR_MM;
}
