#include "tests/support/test.h"

#include "engine/base/rng.h"
#include "ui/widgets/entry.h"
#include "ui/widgets/glyph.h"
#include "ui/widgets/list.h"
#include "ui/widgets/words.h"

#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static void use_unicode(void)
{
    ck_assert_ptr_nonnull(setlocale(LC_CTYPE, "C.UTF-8"));
    glyph_choose(GLYPHS_BRAILLE);
}

START_TEST(widths_follow_the_script)
{
    use_unicode();
    ck_assert_int_eq(glyph_width("陶瓷 a"), 6);
    ck_assert_int_eq(glyph_width("e\xcc\x81"), 1);
    ck_assert_uint_eq(glyph_fit("陶瓷", 3), strlen("陶"));
}
END_TEST

START_TEST(control_characters_never_reach_the_terminal)
{
    use_unicode();
    static const int harmful[] = {1, 7, '\r', 27, 127, 0x9b, 0x202e, 0x2066};
    for (size_t i = 0; i < COUNT_OF(harmful); i++)
        ck_assert_str_eq(glyph_for(harmful[i]).ascii, "?");
    const char *overlong_escape = "\xc0\x9b";
    ck_assert_int_eq(glyph_next(&overlong_escape), GLYPH_BROKEN);
}
END_TEST

START_TEST(units_keep_their_meaning_without_unicode)
{
    glyph_choose(GLYPHS_ACS);
    ck_assert_str_eq(glyph_for(L'µ').ascii, "u");
    ck_assert_str_eq(glyph_for(L'τ').ascii, "tau");
    ck_assert_int_eq(glyph_for(L'─').acs, 'q');
    glyph_choose(GLYPHS_ASCII);
    ck_assert_str_eq(glyph_for(L'─').ascii, "-");
    ck_assert_str_eq(glyph_for(L'陶').ascii, "?");
}
END_TEST

START_TEST(wrapping_any_bytes_ends_and_fits)
{
    use_unicode();
    static const char *const pieces[] = {" ", "\n", "word", "陶", "\xe9", "\x1b", "é", "\xf0\x9f"};
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    for (int round = 0; round < 300; round++) {
        char text[256], line[256];
        char *end = text;
        for (int i = 0; i < 40; i++)
            end = stpcpy(end, pieces[rng_next(&rng) % COUNT_OF(pieces)]);
        int cols = (int)(rng_next(&rng) % 20);
        for (const char *rest = text; *rest;) {
            const char *start = rest;
            snprintf(line, sizeof line, "%.*s", (int)glyph_wrap(start, cols, &rest), start);
            ck_assert(rest > start && rest <= end && glyph_width(line) <= cols);
        }
    }
}
END_TEST

START_TEST(an_entry_edits_whole_characters_within_its_size)
{
    struct entry entry;
    entry_set(&entry, "aж", 8);
    static const int keys[] = {PRESS_LEFT, L'陶', 27, PRESS_DELETE, PRESS_HOME, L'é'};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        ck_assert(entry_key(&entry, keys[i]));
    ck_assert_str_eq(entry.text, "éa陶");
    ck_assert(!entry_key(&entry, L'ж'));
    entry_key(&entry, PRESS_END);
    entry_key(&entry, PRESS_BACKSPACE);
    ck_assert_str_eq(entry.text, "éa");
    entry.selected = true;
    entry_key(&entry, '7');
    ck_assert_str_eq(entry.text, "7");
}
END_TEST

START_TEST(a_list_keeps_its_pick_inside)
{
    struct list list = {.count = 25, .page = 10};
    list_key(&list, PRESS_UP);
    list_key(&list, PRESS_PAGE_DOWN);
    ck_assert_uint_eq(list.at, 10);
    list_key(&list, PRESS_END);
    ck_assert_uint_eq(list.at, 24);
    list_resize(&list, 0);
    list_key(&list, PRESS_DOWN);
    ck_assert_uint_eq(list.at, 0);
}
END_TEST

START_TEST(quantities_read_plainly)
{
    ck_assert_str_eq(words_number(NAN, 1).text, "--");
    ck_assert_str_eq(words_number(-0.01, 1).text, "0.0");
    ck_assert_str_eq(words_duration(3599).text, "1 h 00 min");
    ck_assert_str_eq(words_length(12345).text, "12.3 m");
    ck_assert_str_eq(words_mix((double[]){0.75, 0.25, 0}, 2).text, "75/25 %");
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("console text", widths_follow_the_script,
                    control_characters_never_reach_the_terminal,
                    units_keep_their_meaning_without_unicode, wrapping_any_bytes_ends_and_fits,
                    an_entry_edits_whole_characters_within_its_size, a_list_keeps_its_pick_inside,
                    quantities_read_plainly);
}
