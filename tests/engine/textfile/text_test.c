#include "engine/base/bounds.h"
#include "engine/textfile/lines.h"
#include "engine/textfile/text.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define BYTES(text) text, sizeof(text) - 1

static struct error error;

static void expect_text(char *text, const char *wanted)
{
    ck_assert_msg(text, "%s", error.text);
    ck_assert_str_eq(text, wanted);
    free(text);
}

static void expect_refusal(char *text, const char *cause)
{
    ck_assert_ptr_null(text);
    ck_assert_msg(strstr(error.text, cause), "%s", error.text);
    free(text);
}

START_TEST(every_way_of_saving_gives_one_text)
{
    static const struct {
        const char *bytes;
        size_t size;
    } saved[] = {
        {BYTES("x\nµ")},
        {BYTES("\xEF\xBB\xBFx\r\nµ\r\n\x1A")},
        {BYTES("x\r\xB5\r")},
        {BYTES("\xFF\xFEx\0\r\0\n\0\xB5\0")},
        {BYTES("\0x\0\n\0\xB5\0\n")},
        {BYTES("\xFF\xFE\0\0x\0\0\0\n\0\0\0\xB5\0\0\0")},
    };
    for (size_t i = 0; i < COUNT_OF(saved); i++)
        expect_text(text_decode("f", saved[i].bytes, saved[i].size, &error), "x\nµ\n");
    expect_text(text_decode("f", BYTES("\xFF\xFE\x3D\xD8\x00\xDE"), &error), "\U0001F600\n");
    expect_text(text_decode("f", BYTES("\x80"), &error), "€\n");
    expect_text(text_decode("f", "", 0, &error), "\n");
}

START_TEST(line_ends_may_straddle_blocks)
{
    static char bytes[3 * 100000];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = "x\r\n"[i % 3];
    char *text = text_decode("f", bytes, sizeof bytes, &error);
    ck_assert_uint_eq(strlen(text), 2 * sizeof bytes / 3);
    ck_assert_ptr_null(strstr(text, "\n\n"));
    free(text);
}

START_TEST(what_is_not_text_is_named)
{
    static char long_line[MAX_LINE_BYTES + 1];
    char stl[84 + 50] = {[80] = 1};
    memset(long_line, 'x', sizeof long_line);
    expect_refusal(text_decode("f", long_line, sizeof long_line, &error),
                   "f:1: the line is longer");
    expect_refusal(text_decode("f", stl, sizeof stl, &error), "STL");
    expect_refusal(text_decode("f", BYTES("one\ntwo\0"), &error), "f:2: a zero byte");
    expect_refusal(text_read_file(test_file("big", "12345"), 4, &error), "limit of 4 bytes");
    expect_refusal(text_read_file(test_path("none"), 9, &error), "No such file");
    ck_assert_int_eq(mkdir(test_path("d"), 0700), 0);
    expect_refusal(text_read_file(test_path("d"), 9, &error), "a directory");
    ck_assert_int_eq(mkfifo(test_path("p"), 0600), 0);
    expect_refusal(text_read_file(test_path("p"), 9, &error), "a pipe");
}

START_TEST(copies_keep_characters_whole_and_harmless)
{
    char copy[16];
    ck_assert(!text_copy(copy, 3, "xµ"));
    ck_assert_str_eq(copy, "x");
    ck_assert(text_copy(copy, 4, "xµ"));
    text_printable(copy, sizeof copy, "\033[2J\xC2\x9B\xFF\tµ");
    ck_assert_str_eq(copy, "?[2J?? µ");
    text_printable(copy, 3, "xµ");
    ck_assert_str_eq(copy, "x");
}

START_TEST(only_decimal_numbers_pass)
{
    static const char *const bad[] = {"", "nan", "inf", "0x10", "1,5", "1e999", " 1", "1 ", "."};
    double value = 0;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        ck_assert_msg(!text_number(bad[i], &value), "%s", bad[i]);
    ck_assert(text_number("-.5e1", &value));
    ck_assert_double_eq(value, -5);
}

START_TEST(slips_find_their_word)
{
    static const char *const keys[] = {"name", "bore_mm", "stroke_mm", NULL};
    ck_assert_str_eq(text_nearest("nmae", keys), "name");
    ck_assert_str_eq(text_nearest("BORE-MM", keys), "bore_mm");
    ck_assert_str_eq(text_nearest("stroke", keys), "stroke_mm");
    ck_assert_ptr_null(text_nearest("colour", keys));
}

Suite *test_suite(void)
{
    return SUITE_OF("text", every_way_of_saving_gives_one_text, line_ends_may_straddle_blocks,
                    what_is_not_text_is_named, copies_keep_characters_whole_and_harmless,
                    only_decimal_numbers_pass, slips_find_their_word);
}
