#include "drivers/drivers.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"
#include "recipes/source.h"
#include "tests/support/test.h"

#include <string.h>

static const char least[] = "name = \"bench\";\n"
                            "period_ms = 10;\n"
                            "gantry = { driver = \"sim\"; travel_mm = [200.0, 200.0, 100.0];\n"
                            "  max_speed_mm_s = 100.0; accel_mm_s2 = 250.0; };\n"
                            "extruder = { driver = \"link\"; port = \"/dev/ttyUSB0\";\n"
                            "  rams = ({ bore_mm = 26.6; stroke_mm = 64.0;\n"
                            "    max_force_n = 900.0; max_speed_mm_s = 4.0; }); };\n";

static struct machine machine;
static struct error error;

static bool read_changed(const char *old, const char *new)
{
    const char *at = strstr(least, old);
    ck_assert_ptr_nonnull(at);
    char text[2048];
    snprintf(text, sizeof text, "%.*s%s%s", (int)(at - least), least, new, at + strlen(old));
    return machine_read(&machine, test_file("m.cfg", text), NULL, &error);
}

START_TEST(keys_left_out_get_defaults)
{
    ck_assert_msg(read_changed("", ""), "%s", error.text);
    const struct ram_spec *ram = &machine.extruder.rams[0];
    ck_assert_double_eq(machine.gantry.travel_speed_mm_s, 50);
    ck_assert_double_eq_tol(ram->displacement_mm2, 555.7, 0.1);
    ck_assert_double_eq(ram->unload_mm, 3);
    ck_assert_int_eq(machine.extruder.baud, 250000);
    ck_assert(!ram->servo.fitted && !machine.thermal.fitted[ZONE_CHAMBER]);

    ck_assert(read_changed("max_speed_mm_s = 100.0", "max_speed_mm_s = 12"));
    ck_assert_double_eq(machine.gantry.travel_speed_mm_s, 12);
}
END_TEST

START_TEST(the_load_cells_default_step_goes_with_the_force_limit)
{
    static const struct {
        const char *limit;
        double step_n;
    } rams[] = {{"35.0", 0.245}, {"1000.0", 7}, {"5000.0", 7}, {"35; force_resolution_n = 7", 7}};
    for (size_t i = 0; i < COUNT_OF(rams); i++) {
        ck_assert_msg(read_changed("900.0", rams[i].limit), "%s", error.text);
        ck_assert_double_eq_tol(machine.extruder.rams[0].force_resolution_n, rams[i].step_n, 1e-9);
    }
}
END_TEST

START_TEST(the_way_it_was_saved_changes_nothing)
{
    static const char *const same[][2] = {
        {"900.0", "900"},
        {"900.0", "900L"},
        {"900.0", "9e2"},
        {"900.0", "0x384"},
        {"name", "\xEF\xBB\xBFname"},
        {"}); };\n", "}); };\n# no line end"},
        {"period_ms = 10", "\xC2\xA0period_ms\xC2\xA0 \xC2\xA0=\xC2\xA0 10\xC2\xA0"},
        {"10;\n", "10;\r\n"},
        {"[200.0, 200.0, 100.0]", "(200, 200.0, 100)"},
        {"[200.0, 200.0, 100.0]", "[200,200,100]"},
        {"period_ms", "/* @include \"/\" */ period_ms"},
        {"port", "baud = 250000.0; port"},
    };
    ck_assert(read_changed("", ""));
    static unsigned char plain[sizeof machine];
    memcpy(plain, &machine, sizeof plain);
    for (size_t i = 0; i < COUNT_OF(same); i++) {
        ck_assert_msg(read_changed(same[i][0], same[i][1]), "%s", error.text);
        ck_assert_mem_eq(&machine, plain, sizeof plain);
    }
}
END_TEST

static const struct {
    const char *old, *new;
    int line;
    const char *says;
} mistakes[] = {
    {"max_force_n", "Max_force_n", 7, "did you mean 'max_force_n'"},
    {"bore_mm", "bore", 6, "did you mean 'bore_mm'"},
    {"period_ms", "wibble", 2, "use one of name, period_ms"},
    {"period_ms", "bore_mm", 2, "put it in rams"},
    {"bore_mm = 26.6;", "", 6, "bore_mm is missing"},
    {"\"bench\"", "\"\"", 1, "name is empty"},
    {"\"bench\"", "7", 1, "name must be text"},
    {"\"bench\"", "bench", 1, "double quotes"},
    {"\"bench\"", "'bench'", 1, "double quotes"},
    {"\"bench\"", "\"bench", 1, "closing \" missing"},
    {"\"bench\"", "\"be\\x00nch\"", 1, "\\x00"},
    {"\"bench\"", "\xE2\x80\x9Cm\xE2\x80\x9D", 1, "curly quote"},
    {"10;", "", 2, "nothing follows"},
    {"name =", "name", 1, "'name' has no ="},
    {"900.0", "\"900\"", 7, "must be a number"},
    {"900.0", "true", 7, "must be a number"},
    {"900.0", "-1", 7, "use 1 to 100000 N"},
    {"900.0", "5000000000", 7, "out of range"},
    {"900.0", "4294968196", 7, "out of range"},
    {"900.0", "0x100000384", 7, "out of range"},
    {"900.0", "1.0e999", 7, "out of range"},
    {"900.0", "1e999", 7, "out of range"},
    {"900.0", "-nan", 7, "not a number"},
    {"900.0", "900N", 7, "no unit"},
    {"port", "mixer_volume_mm3 = .; port", 5, "not a number"},
    {"port", "baud = 9600.9; port", 5, "whole number"},
    {"26.6", "26,6", 6, "decimal comma"},
    {"200.0, 200.0, 100.0", "200,5, 200, 100", 3, "needs 3 numbers, not 4"},
    {"200.0, 200.0", "200, 200.0", 3, "round brackets"},
    {"period_ms", "name = \"b\"; period_ms", 2, "given twice"},
    {"period_ms", "@include \"/\"\nperiod_ms", 2, "@include is not allowed"},
    {"period_ms", "/* period_ms", 2, "never ends"},
    {"250.0; };", "250.0;", 3, "never closed"},
    {"4.0; })", "4.0; )", 7, "close it with }"},
    {"\"sim\"", "\"grlb\"", 3, "did you mean 'grbl'"},
    {"\"sim\"", "\"grbl\"", 3, "needs a port"},
    {"\"sim\"", "\"pmac\"; port = \"p\"", 3, "needs pmac"},
    {"\"sim\"", "\"external\"", 3, "daq.gate"},
    {"\"link\"", "\"comedi\"", 6, "needs daq"},
    {"port = \"/dev/ttyUSB0\";", "", 5, "a port or a command"},
    {"port", "command = [\"a\"]; port", 5, "remove one"},
    {"accel_mm_s2", "purge_at_mm = [5, 201]; accel_mm_s2", 4, "Y's travel"},
    {"accel_mm_s2", "jog_speed_mm_s = 101; accel_mm_s2", 4, "at most 100"},
    {"bore_mm", "board = { steps_per_mm = 0; }; bore_mm", 6, "cannot be 0"},
    {"({", "({}, {}, {}, {", 6, "give 1 to 3"},
    {"period_ms", "thermal = { driver = \"modbus\"; }; period_ms", 2, "needs modbus"},
};

START_TEST(a_mistake_gets_its_line_and_a_remedy)
{
    for (size_t i = 0; i < COUNT_OF(mistakes); i++) {
        char place[32];
        snprintf(place, sizeof place, "m.cfg:%d: ", mistakes[i].line);
        ck_assert_msg(!read_changed(mistakes[i].old, mistakes[i].new), "%s", mistakes[i].new);
        ck_assert_msg(strstr(error.text, place) && strstr(error.text, mistakes[i].says),
                      "%s gave %s", mistakes[i].new, error.text);
    }
}
END_TEST

START_TEST(cards_that_cannot_work_are_refused_by_line)
{
    static const char *const changes[][3] = {
        {"subdevice = 1; channel = 1;", "subdevice = 1; channel = 0;", "daq.drive names a channel"},
        {"subdevice = 2; channel = 1;", "subdevice = 2; channel = 0;", "daq.gate names a channel"},
        {"daq = {", "daq = { speed_loop_hz = 150;", "to 200 or more"},
        {"driver = \"comedi\"", "driver = \"sim\"", "input of the comedi driver"},
        {"range = 1;", "inverted = true;", "inverted"},
    };
    const char *example = source_shipped(shipped_examples, "outside-controller");
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        char text[8192];
        const char *at = strstr(example, changes[i][0]);
        ck_assert_ptr_nonnull(at);
        snprintf(text, sizeof text, "%.*s%s%s", (int)(at - example), example, changes[i][1],
                 at + strlen(changes[i][0]));
        ck_assert(!machine_parse(&machine, "m", text, &error));
        ck_assert_msg(strspn(error.text + 2, "0123456789") && strstr(error.text, changes[i][2]),
                      "%s", error.text);
    }
}
END_TEST

START_TEST(what_is_no_file_is_named)
{
    ck_assert(!machine_read(&machine, "/", NULL, &error));
    ck_assert_str_eq(error.text, "/: Is a directory");
    ck_assert(!machine_read(&machine, "absent.cfg", NULL, &error));
    ck_assert_str_eq(error.text, "absent.cfg: No such file or directory");
    ck_assert(!machine_read(&machine, "mixr", NULL, &error));
    ck_assert_ptr_nonnull(strstr(error.text, "did you mean 'mixer'"));
}
END_TEST

static void assert_within_limits(int n)
{
    const struct ram_spec *ram = &machine.extruder.rams[n];
    struct recipe recipe;
    ck_assert_msg(recipe_read(&recipe, ram->recipe, NULL, &error), "%s", error.text);
    struct paste paste = machine_paste(&machine, n, recipe.material);
    double speed_mm_s = process_flow_mm3_s(&recipe.process) / ram->displacement_mm2;
    ck_assert_double_lt(speed_mm_s, ram->max_speed_mm_s);
    ck_assert_double_gt(speed_mm_s, ram->min_speed_mm_s);
    ck_assert_double_lt(paste_steady_force_n(&paste, speed_mm_s), 0.85 * ram->max_force_n);
}

START_TEST(every_shipped_machine_can_push_its_recipes)
{
    const struct shipped_file *const lists[] = {shipped_machines, shipped_examples};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        for (const struct shipped_file *file = lists[i]; file->name; file++) {
            ck_assert_msg(machine_parse(&machine, file->name, file->text, &error), "%s",
                          error.text);
            ck_assert_str_eq(machine.name, file->name);
            for (int ram = 0; ram < machine.extruder.ram_count; ram++)
                assert_within_limits(ram);
        }
    }
}
END_TEST

static double pressure_n_mm2(double flow_mm3_s)
{
    const struct ram_spec *ram = &machine.extruder.rams[0];
    struct paste paste = machine_paste(&machine, 0, "clay");
    return paste_steady_force_n(&paste, flow_mm3_s / ram->displacement_mm2) /
           ram_bore_area_mm2(ram);
}

START_TEST(the_default_paste_needs_one_pressure_in_any_bore)
{
    ck_assert(read_changed("", ""));
    double published_n_mm2 = pressure_n_mm2(5.557);
    ck_assert_double_eq_tol(published_n_mm2 * 555.7, 509, 1);
    ck_assert(read_changed("26.6", "15"));
    ck_assert_double_eq_tol(pressure_n_mm2(5.557), published_n_mm2, 1e-9);
}
END_TEST

START_TEST(a_listed_material_is_used)
{
    ck_assert(machine_read(&machine, "support", NULL, &error));
    ck_assert_double_eq(machine_paste(&machine, 1, "Methyl cellulose").consistency, 358);
    ck_assert_double_eq(machine_paste(&machine, 1, "clay").consistency, 406);
    ck_assert_double_eq_tol(machine_paste(&machine, 1, "clay").atmosphere_n, 56.3, 0.05);
}
END_TEST

#define GEL "materials = ({ material = \"gel\"; consistency = 42; exponent = 2.5; air_n_mm = 2; "

START_TEST(a_first_guess_may_slip_and_stiffen_but_a_true_paste_may_not)
{
    ck_assert_msg(read_changed("period_ms", GEL "slip_mm_s_n = 6e-5; slip_onset_n = 1.5; "
                                                "stiffening = 0.12; stiffening_s = 18; "
                                                "stiffening_mm3 = 0.08; }); period_ms"),
                  "%s", error.text);
    struct paste paste = machine_paste(&machine, 0, "gel");
    ck_assert_double_eq(paste.slip_mm_s_n, 6e-5);
    ck_assert_double_eq(paste.slip_onset_n, 1.5);
    ck_assert_double_eq(paste.stiffening, 0.12);
    ck_assert_double_eq(paste.stiffening_s, 18);
    ck_assert_double_eq(paste.stiffening_mm3, 0.08);

    ck_assert(read_changed("period_ms", "sim = { " GEL "}); }; period_ms"));
    ck_assert(!read_changed("period_ms", "sim = { " GEL "stiffening = 0.12; }); }; period_ms"));
    ck_assert_msg(strstr(error.text, "m.cfg:2: ") && strstr(error.text, "stiffening"), "%s",
                  error.text);
}
END_TEST

static void assert_is_choice(const char *path, const char *name)
{
    void *base = &machine;
    const struct field *field = field_find(machine_fields, path, &base, &error);
    ck_assert_msg(field && field_parse(field, base, name, &error), "%s", error.text);
}

START_TEST(a_file_can_name_every_driver)
{
    for (size_t i = 0; gantry_drivers[i]; i++)
        assert_is_choice("gantry.driver", gantry_drivers[i]->name);
    for (size_t i = 0; extruder_drivers[i]; i++)
        assert_is_choice("extruder.driver", extruder_drivers[i]->name);
    for (size_t i = 0; thermal_drivers[i]; i++)
        assert_is_choice("thermal.driver", thermal_drivers[i]->name);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "machine", keys_left_out_get_defaults, the_way_it_was_saved_changes_nothing,
        a_mistake_gets_its_line_and_a_remedy, cards_that_cannot_work_are_refused_by_line,
        what_is_no_file_is_named, every_shipped_machine_can_push_its_recipes,
        the_default_paste_needs_one_pressure_in_any_bore, a_listed_material_is_used,
        the_load_cells_default_step_goes_with_the_force_limit,
        a_first_guess_may_slip_and_stiffen_but_a_true_paste_may_not, a_file_can_name_every_driver);
}
