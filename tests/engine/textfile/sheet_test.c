#include "engine/base/bounds.h"
#include "engine/textfile/sheet.h"
#include "tests/support/test.h"

#include <math.h>
#include <string.h>

#define HEAD "speed_mm_s,force_n\n"

static struct sheet sheet;
static struct error error;

static bool parse(const char *text)
{
    static const struct sheet_unit speeds[] = {{"mm_s", 1}, {"um_s", 1e-3}, {0}};
    static const struct sheet_unit forces[] = {{"n", 1}, {"kn", 1e3}, {0}};
    static const struct sheet_unit times[] = {{"s", 1}, {0}};
    static const struct sheet_column columns[] = {
        {.names = {"speed", "ram_speed"}, .units = speeds},
        {.names = {"force"}, .units = forces},
        {.names = {"tau"}, .units = times, .optional = true, .gaps = true},
    };
    sheet_free(&sheet);
    return sheet_parse(&sheet, "f", text, strlen(text), columns, COUNT_OF(columns), &error);
}

START_TEST(every_layout_gives_the_same_numbers)
{
    static const char *const layouts[] = {
        "speed_mm_s,force_n\n-0.5,1234.5",
        "\xEF\xBB\xBFSpeed (mm/s);FORCE [N]\r\n;\r\n\r\n-0,5;1.234,5\r\n",
        "Batch 7, force_n by speed\n\nnote\tforce_n\tspeed_mm_s\n\t1 234,5\t−0,5\n",
        "sep=,\n\"speed_mm_s\", \"force_n\",note\n\"-.5\",\"1,234.5\",\"two\nlines\"\n",
        "speed_mm_s | force_n\n# a remark\n-5E-1 | 1234.5 | \n",
        "Ram speed (µm/s),Force (kN)\n-500,1.2345",
        "speed,force,note\n(um/s),[N],-\n-500,1234.5,a",
        "speed;force_n\n-5e2 µm/s;1234,5N",
        "force,force_n,speed\n7,1234.5,-0.5",
        "speed   force_n\n-0.5   1234.5",
    };
    for (size_t i = 0; i < COUNT_OF(layouts); i++) {
        ck_assert_msg(parse(layouts[i]), "%zu: %s", i, error.text);
        ck_assert_uint_eq(sheet.rows, 1);
        ck_assert_double_eq(sheet.values[0][0], -0.5);
        ck_assert_double_eq(sheet.values[1][0], 1234.5);
        ck_assert_ptr_null(sheet.values[2]);
    }
}

START_TEST(gaps_lines_and_names_are_reported)
{
    ck_assert(parse("speed (µm/s);force_n;τ (s)\n\n1,125;2;\n"));
    ck_assert(sheet.has_unit[0]);
    ck_assert_int_eq(sheet.lines[0], 3);
    ck_assert_double_eq_tol(sheet.values[0][0], 0.001125, 1e-15);
    ck_assert(isnan(sheet.values[2][0]));
    ck_assert(parse("speed,force,tau (h),taut\n1,2,3,4"));
    ck_assert(!sheet.has_unit[0] && !sheet.values[2]);
    ck_assert_str_eq(sheet.akin[2], "tau (h)");
}

START_TEST(what_cannot_be_read_for_sure_is_refused)
{
    static const char *const refused[][2] = {
        {"", "f:1: the file is empty"},
        {"title\nspeed_mm_s,load\n1,2", "f:2: no column is headed force_n"},
        {"title\nspeed (ft/s),force (kp)\n1,2",
         "f:2: the heading 'speed (ft/s)' is not understood"},
        {"speed force (kp)\n1 2", "f:1: "},
        {"speed_mm_s,force_kp\n1,2", "use force_n or force_kn"},
        {HEAD "1,2 kN", "f:2: force_n is in kn here, and in n above"},
        {"speed,force\n1,2\n1,2 kN", "f:3: force is in kn here"},
        {HEAD "1,2 mm", "force_n is '2 mm'"},
        {HEAD "1,2\nmm/s,N", "f:3: speed_mm_s is 'mm/s'"},
        {"speed_mm_s,force_n,force_n\n1,2,3", "two columns"},
        {HEAD, "no rows"},
        {HEAD "1,2\n3", "f:3: there is no value for force_n"},
        {HEAD "#DIV/0!,2", "f:2: speed_mm_s is '#DIV/0!'"},
        {HEAD "1,nan", "f:2: force_n is 'nan'"},
        {HEAD "0,5,216,8", "decimal commas need semicolons"},
        {HEAD "0.5,\"1,234\"", "f:2: '1,234' may be a decimal or thousands"},
        {"speed_mm_s;force_n\n0,5;1.234", "thousands"},
        {HEAD "1,\"2\n3,4", "f:2: a quotation mark is never closed"},
    };
    for (size_t i = 0; i < COUNT_OF(refused); i++) {
        ck_assert_msg(!parse(refused[i][0]), "accepted: %s", refused[i][0]);
        ck_assert_msg(strstr(error.text, refused[i][1]), "%s", error.text);
    }
}

Suite *test_suite(void)
{
    return SUITE_OF("sheet", every_layout_gives_the_same_numbers, gaps_lines_and_names_are_reported,
                    what_cannot_be_read_for_sure_is_refused);
}
