#include "tests/drivers/marlin/printer_bench.h"

#include "engine/base/maths.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"

#include <stdio.h>

#define STANDS_S 0.05

static const char machine_text[] =
    "name = \"printer\";\n"
    "gantry = { driver = \"%s\"; port = \"%s\"; travel_mm = [200.0, 200.0, 150.0];\n"
    "  max_speed_mm_s = 100.0; accel_mm_s2 = 500.0; z_speed_mm_s = 5.0; z_accel_mm_s2 = 100.0;\n"
    "  purge_at_mm = [5.0, 5.0]; };\n"
    "extruder = { driver = \"printer\"; rams = ({ bore_mm = 14.5; stroke_mm = 60.0;\n"
    "  max_force_n = 100.0; max_speed_mm_s = 3.0; accel_mm_s2 = 50.0; encoder_mm = 0.000625; }); "
    "};\n"
    "materials = ({ material = \"gel\"; yield_n = 8.0; consistency = 175.0; exponent = 2.5;\n"
    "  air_n_mm = 5.0; compliance_mm_n = 0.012; friction_n = 1.5; });\n";

void printer_bench_prepare(const struct peer_kind *kind, bool with_ram)
{
    static struct machine printer;
    char text[sizeof machine_text + PATH_BYTES + NAME_BYTES];
    struct error error;
    gantry_bench_prepare(kind);
    peer.at_mm[AXIS_Z] = 1;
    snprintf(text, sizeof text, machine_text, kind->driver, peer.pty.path);
    ck_assert_msg(machine_read(&printer, test_file("printer.cfg", text), NULL, &error), "%s",
                  error.text);
    bench.setting.machine.gantry = printer.gantry;
    if (!with_ram)
        return;
    struct ram_contents *content = &bench.setting.contents[0];
    bench.setting.machine = printer;
    ck_assert_msg(recipe_read(&content->recipe, "gel", NULL, &error), "%s", error.text);
    content->fit.paste = machine_paste(&printer, 0, content->recipe.material);
    content->recipe.process.purge_ml = 0.005;
}

double printer_bench_ram_misplaced_mm(void)
{
    struct motion_point now;
    motion_at(trial_motion(&bench.trial), 0, &now);
    return fabs(now.ram_mm[0] - fake_printer.ram_mm);
}

double printer_bench_time_to_stand_s(void)
{
    double since_s = peer.now_s, moved_s = since_s, at_mm[AXES];
    while (peer.now_s < moved_s + STANDS_S) {
        memcpy(at_mm, peer.at_mm, sizeof at_mm);
        gantry_bench_tick();
        if (distance_mm(at_mm, peer.at_mm) > 0)
            moved_s = peer.now_s;
    }
    return moved_s - since_s;
}
