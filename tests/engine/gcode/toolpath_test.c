#include "engine/base/maths.h"
#include "engine/base/rng.h"
#include "engine/gcode/toolpath.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define HEAD "G21 G90\nG0 X0 Y0 Z0.5\n"

static struct toolpath path;
static struct error error;

static bool parse(const char *text)
{
    toolpath_free(&path);
    return toolpath_parse(&path, "part", text, strlen(text), &error);
}

static void must_parse(const char *text)
{
    ck_assert_msg(parse(text), "%s\n%s", error.text, text);
}

static const struct {
    const char *text;
    double bead_mm;
    size_t beads;
    const char *rule;
} readable[] = {
    /* Words and numbers. */
    {HEAD "G1Y0X10", 10, 1, "feed"},
    {HEAD "G1 X1E2", 1, 1, "e"},
    {HEAD "g1x1e2", 1, 1, "e"},
    {HEAD "G1 X10 Z5e-01", 10, 1, "feed"},
    {HEAD "N7 G1 X10*86", 10, 1, "feed"},
    {HEAD "G01 X+10.", 10, 1, "feed"},
    {HEAD "\t/G1 X 10\xC2\xA0Y-0.0 ; 5 \xB0 G81", 10, 1, "feed"},
    {HEAD "G1 X10.0000000000000000000001", 10, 1, "feed"},
    {HEAD "G1 (a (G81) b;) X10 (open", 10, 1, "feed"},
    {"%\nO12 (name)\nN10 G90 G94 G17 G69 G20\nG53 G0 Z0.\nG43 Z1 H1\nG1 X1 F92.\nX2\nM30\n%", 50.8,
     1, "feed"},
    {HEAD "G1 X10\nM2\nG1 X20", 10, 1, "feed"},

    /* Lines that are not moves. */
    {HEAD "G1 X5\nG4 X9 P1\nG10 P1 X-9\nG11 Y1\nG29 P9 X9 A\nG130 X0 A0\nM132 X Y Z A B\nX10", 10,
     1, "feed"},
    {HEAD "M862.3 P \"MK\"\nM486 AG1-Box\nM115 U6.1.3+7\nM117 G1 X99\nM572 D0:3\nG1 X10", 10, 1,
     "feed"},
    {"EXCLUDE_OBJECT_START NAME=a\nG1 X10\nT?\nM0 Go on, then", 10, 1, "feed"},
    {HEAD "G1 X5 M8\nF100\nG1 X5\nG0 X5\nX5\nG1 X10", 10, 1, "feed"},

    /* Homing and renaming. */
    {"G1 X3\nG28 Z0\nG1 X6\nG162 X Y F9\nG1 X4", 10, 3, "feed"},
    {"G0 X9 Y9\nG28 W\nG1 X10", 10, 1, "feed"},
    {"G1 X5\nG92 X100\nG1 X105", 10, 2, "feed"},

    /* Rule e. */
    {"G1 X7\nG1 X12 E1\nG92 E0\nG1 E-1\nG1 X17 E.5\nG1 X30 E.5\nG1 X40 E0", 10, 1, "e"},
    {"M83\nG90\nG1 X5 E1\nG0 X10 E1\nG1 Z1 E1\nG1 X15 E1", 15, 2, "e"},
    {"G91\nG1 X5 E1\nG1 X5 E1\nG1 Z+30 E-5", 10, 1, "e"},
    {"G1 X5 A1\nG1 X10 A0.5 B1\nG1 X20 B1", 10, 1, "e"},
    {"M103\nG1 X10 E1\nG1 X20", 10, 1, "e"},
    {"M101\nG1 X5\nG1 X10 E1\nG1 X15 E1\nG1 X20\nM103\nG1 X30 E1", 10, 1, "e"},
    {"G1 X5 E9\nM108 T1(tool)\nG1 E1\nG1 X10 E2", 10, 2, "e"},

    /* Rule m101. */
    {"G1 X9\nM101\nG1 X14\nM103\nM101\nM101\nG1 Z5\nM102\nG1 X0", 10, 1, "m101"},
    {"G1 X4 E1\nG1 X9\nM101\nG1 X12\nM103\nG1 X15 E2\nG1 X0", 10, 2, "m101"},

    /* Arcs. */
    {"G2 X10 I5", 5 * M_PI, 1, "feed"},
    {"G3 I5", 10 * M_PI, 1, "feed"},
    {"G3 I5 P3", 30 * M_PI, 1, "feed"},
    {"g2 x5 y5 r5\nx10y0r-5", 10 * M_PI, 1, "feed"},
    {"G2 X0.1 R0.05", 0.05 * M_PI, 1, "feed"},
    {"G20 G90.1\nG0 X1\nG2 X3 I2 J0 E1", 25.4 * M_PI, 1, "e"},
    {"G19 G2 X3 J0.63661977236758", 5, 1, "feed"},

    /* Garcia's table. */
    {"1 1 0.5 101\n6 1 0.5 0\n6 6 0.5 103\n9 9 .5 201\n9 14 .5 203", 15, 2, "table"},
    {"Bar, first try\n\nX;Y;Z;Flag\n0;0;0,5;101\n;;;\n2,5;0;0,5;\n10;0;0,5;103", 10, 1, "table"},
    {"# note\n\"x_mm\",\"y_mm\",\"z_mm\",\"flag\"\n0, 0, 1, 301\n1e1, 0, 1, 303", 10, 1, "table"},
    {"flag,note,Z,Y,X\n101,a,1,0,0\n103,b,1,0,10", 10, 1, "table"},
    {"Bar 10 20 30\nX (mm) Y (mm) Z (mm) Flag\n0 0 1 101\n10 0 1 103", 10, 1, "table"},
    {"X,Y,Z,speed,cmd\n0,0,1,8,101\n10,0,1,8,103", 10, 1, "table"},
    {"; home X Y Z\nG28 X Y Z\nG1 X10", 10, 1, "feed"},
    {"0,0\t0\t1\t101,000\n10,0\t0\t1\t101\n", 10, 1, "table"},
};

START_TEST(every_dialect_gives_its_beads)
{
    for (size_t i = 0; i < COUNT_OF(readable); i++) {
        must_parse(readable[i].text);
        ck_assert_msg(fabs(path.measures.bead_mm - readable[i].bead_mm) < 1e-9 &&
                          path.measures.beads == readable[i].beads &&
                          strcmp(path.rule, readable[i].rule) == 0,
                      "%g mm in %zu beads by rule %s:\n%s", path.measures.bead_mm,
                      path.measures.beads, path.rule, readable[i].text);
    }
}

static const char *const refused[][2] = {
    {HEAD "G1 X10,5", "part:3: 'X10,5': a comma"},
    {HEAD "G1 Xnan", "part:3: 'Xnan': a letter without a number"},
    {HEAD "G1 X10 X20", "part:3: 'X20': this letter is given twice"},
    {HEAD "G1 X1.2.3", "malformed"},
    {HEAD "G1 X10*2", "expressions"},
    {HEAD "M3 G1 X[#1*2]", "part:3: 'X[#1*2]': parameters and expressions"},
    {HEAD "G1 X1e+99", "part:3: X would be"},
    {HEAD "G2 X10 I4", "part:3: the arc's ends do not lie on one circle"},
    {HEAD "G2 X10 R4", "no circle of radius 4"},
    {HEAD "G2 R4", "cannot end where it starts"},
    {HEAD "G18 G2 X10 J5", "its centre (I, K)"},
    {HEAD "G2 I5 P99999", "limit of 100000 segments"},
    {HEAD "G81 X5 Y5 Z-1 R1", "part:3: G81 (a canned cycle) is not supported"},
    {HEAD "G123 X5", "G123"},
    {HEAD "M98 P\"wipe.g\"", "M98 (a subprogram call)"},
    {HEAD "o100 repeat [3]", "part:3:"},
    {HEAD "WIPE_NOZZLE", "part:3: 'WIPE_NOZZLE': a macro"},
    {HEAD "G1 X5 U3", "axes C, U, V and W"},
    {HEAD "G0 X5 G1", "two of"},
    {HEAD "T256", "no tool 256"},
    {HEAD "G4 P-1", "dwell"},
    {HEAD "M165 A0 B0", "every mix factor is 0"},
    {HEAD "M163 S3 P1", "paste 4"},
    {HEAD "M567 P0 E1:-1", "mix factor"},
    {"X5", "before any G0"},
    {HEAD, "no move lays a bead"},
    {"", "part:1: the file is empty"},
    {"; nothing\n", "empty but for comments"},
    {"solid cube\n facet normal 0 0 1\n", "part:1: this is not G-code; it seems to be an STL"},
    {"GCDE\1", "Prusa's binary G-code"},
    {"0 0 1 101\n5 0 1 102", "part:2: the flag 102"},
    {"0 0 1 101\n5 0 1 201", "ram 2 starts while ram 1"},
    {"0,0,1,101\n#REF!,5,1,0", "part:2: a row"},
    {"X,Y,Z,flag\n0,n/a,1,101", "but it reads '0,n/a,1,101'"},
    {"X (in),Y (in),Z (in),flag\n0,0,1,101\n5,0,1,103", "part:1: a table's places must be in mm"},
    {"x_mm y_mm z_um flag\n0 0 400 101\n5 0 400 103", "part:1: a table's places must be in mm"},
    {"X [mil],Y [mil],Z [mil],flag\n0,0,1,101\n5,0,1,103", "must be in mm"},
    {"X (in) Y (in) Z (in) flag\n0 0 1 101\n5 0 1 103", "must be in mm"},
    {"NaN,0,1,101\n5,0,1,101\n9,0,1,103", "part:1: a row"},
    {"Bar\n0,,1,101\n5,0,1,101\n9,0,1,103", "part:2: a row"},
    {"0 0 1 1O1\n5 0 1 101\n9 0 1 103", "part:1: a row"},
    {"0;0;1;101\n;5;1;103", "part:2: a row"},
};

START_TEST(bad_input_is_refused_with_line_and_cause)
{
    for (size_t i = 0; i < COUNT_OF(refused); i++) {
        ck_assert_msg(!parse(refused[i][0]), "accepted: %s", refused[i][0]);
        ck_assert_msg(strstr(error.text, refused[i][1]), "%s\n%s", error.text, refused[i][0]);
    }
}

START_TEST(layers_are_level_heights_unless_the_bead_slopes)
{
    must_parse("G1 Z5\nG1 X10\nG91\nG1 Z.1\nG1 Z.2\nG1 X-10\nG90\nG1 Z5\nG1 Z5.3\nG1 Y10");
    ck_assert_int_eq(path.measures.layers, 2);
    must_parse("G1 X200\nG1 X201 Z1");
    ck_assert_int_eq(path.measures.layers, 1);
    must_parse("G1 X100\nG1 X101 Z1");
    ck_assert_int_eq(path.measures.layers, -1);
}

START_TEST(arcs_turn_the_right_way_in_each_plane)
{
    must_parse("G17 G2 X10 I5");
    ck_assert_double_eq_tol(path.measures.max_mm[AXIS_Y], 5, 1e-9);
    must_parse("G18 G2 X10 I5");
    ck_assert_double_eq_tol(path.measures.min_mm[AXIS_Z], -5, 1e-9);
    must_parse("G19 G2 Y10 R5");
    ck_assert_double_eq_tol(path.measures.max_mm[AXIS_Z], 5, 1e-9);
}

START_TEST(chords_add_up_to_their_arc)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    for (int trial = 0; trial < 200; trial++) {
        char text[200];
        double radius_mm = exp(rng_uniform(&rng, -3, 6));
        double angle = rng_uniform(&rng, 0.1, 6.2);
        snprintf(text, sizeof text, "G3 X%.9f Y%.9f I%.9f E7", radius_mm * (cos(angle) - 1),
                 radius_mm * sin(angle), -radius_mm);
        must_parse(text);
        double length_mm = 0;
        double e_mm = 0;
        for (const struct path_step *step = path.steps + 1; step < path.steps + path.count;
             step++) {
            length_mm +=
                hypotf(step->at_mm[0] - step[-1].at_mm[0], step->at_mm[1] - step[-1].at_mm[1]);
            e_mm += step->e_mm;
        }
        ck_assert_double_eq_tol(path.measures.bead_mm / (radius_mm * angle), 1, 1e-6);
        ck_assert_double_eq_tol(length_mm / path.measures.bead_mm, 1, 1e-3);
        ck_assert_double_eq_tol(e_mm, 7, 1e-4);
    }
}

START_TEST(only_some_lines_change_the_tool)
{
    must_parse("T1 M6\nG1 X1\nM104 S9 T2\nM204 T4000\nG1 X2\nT3\nG1 X3\nM135 T4\nT5;\nG1 X4");
    for (int tool = 0; tool < 6; tool++)
        ck_assert_int_eq(path.measures.tools[tool], tool % 2);
    ck_assert_uint_eq(path.measures.beads, 3);
}

static void expect_mix(size_t step, int second, int third)
{
    ck_assert_int_eq(path.steps[step].flags, PATH_HAS_MIX);
    ck_assert_int_eq(path.steps[step].mix[0], second);
    ck_assert_int_eq(path.steps[step].mix[1], third);
}

START_TEST(mixtures_belong_to_tools)
{
    must_parse("M163 S0 P3\nM163 S1 P1\nM163 S5 P0\nG1 X1\nM164\nG1 X2\nM163 S2 P4\nM164 S7\n"
               "M567 P8 E0.2:0.8\nG1 X3\nM165 C2\nG1 X4\nT7\nG1 X5\nT8\nG1 X6\nT1\nG1 X7");
    ck_assert_int_eq(path.steps[1].flags, 0);
    expect_mix(2, 2500, 0);
    expect_mix(3, 2500, 0);
    expect_mix(4, 0, 10000);
    expect_mix(6, 1250, 5000);
    expect_mix(8, 8000, 0);
    ck_assert_int_eq(path.steps[10].flags, 0);
}

START_TEST(dwells_speeds_and_ignored_codes_are_kept)
{
    must_parse("G4 S9\nM104 S200\nG1 X1 F600\nG04 P1500\nM106\nM104 S0\nG20\nG1 X1 F60\nG4 S9");
    ck_assert_uint_eq(path.count, 4);
    ck_assert_float_eq(path.steps[1].speed_mm_s, 10);
    ck_assert_int_eq(path.steps[2].kind, PATH_DWELL);
    ck_assert_float_eq(path.steps[2].dwell_s, 1.5F);
    ck_assert_float_eq(path.steps[3].speed_mm_s, 25.4F);
    ck_assert_uint_eq(path.steps[3].line, 8);
    ck_assert_uint_eq(path.ignored_count, 2);
    ck_assert_str_eq(path.ignored[0].code, "M104");
    ck_assert_uint_eq(path.ignored[0].first_line, 2);
}

START_TEST(the_volume_of_e_comes_from_the_file)
{
    static const char *const files[] = {
        "G1 X1 E1\n; filament_diameter = 2,2",
        ";   filamentDiameters,2|1.75\nG1 X1 E1",
        "(<setting> dimension Filament_Diameter_(mm): 2.0 </setting>)\nG1 X1 E1",
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        must_parse(files[i]);
        ck_assert_double_eq_tol(path.mm3_per_e_mm, M_PI, 1e-9);
    }
    must_parse("M200 D1.75\nG1 X1 E1");
    ck_assert_double_eq(path.mm3_per_e_mm, 1);
    must_parse("G1 X1 E1");
    ck_assert_double_eq(path.mm3_per_e_mm, 0);
}

START_TEST(numbers_are_exactly_those_of_strtod)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 1);
    for (int trial = 0; trial < 500; trial++) {
        char text[64];
        snprintf(text, sizeof text, "G1 Y1 X%.*f", trial % 20, rng_uniform(&rng, 0, 999));
        must_parse(text);
        ck_assert_double_eq(path.measures.max_mm[AXIS_X], strtod(strchr(text, 'X') + 1, NULL));
    }
}

Suite *test_suite(void)
{
    return SUITE_OF(
        "toolpath", every_dialect_gives_its_beads, bad_input_is_refused_with_line_and_cause,
        layers_are_level_heights_unless_the_bead_slopes, arcs_turn_the_right_way_in_each_plane,
        chords_add_up_to_their_arc, only_some_lines_change_the_tool, mixtures_belong_to_tools,
        dwells_speeds_and_ignored_codes_are_kept, the_volume_of_e_comes_from_the_file,
        numbers_are_exactly_those_of_strtod);
}
