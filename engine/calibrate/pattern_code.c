#include "engine/calibrate/pattern_code.h"

#include "engine/base/maths.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LEAST_STORED_MM 0.05
#define STORED_STEP 0.03 /* of its logarithm */
#define QUICK_STEPS 18.0
#define DIGIT_STEPS 15.0
enum { GUESS_DIGITS = 5, DIGITS = 7, CHECK_PRIME = 251 };

static void take(struct pattern *pattern, unsigned number)
{
    struct pattern_guess *guess = &pattern->guess;
    guess->stored_mm = LEAST_STORED_MM * exp(STORED_STEP * (number >> 12));
    guess->quick_share = fmin((number >> 8 & 15) / QUICK_STEPS, 1 / LEAST_DOUBT);
    guess->doubt = LEAST_DOUBT + (MOST_DOUBT - LEAST_DOUBT) * (number >> 4 & 15) / DIGIT_STEPS;
    guess->fastest = 1 + (MOST_FLOW - 1) * (number & 15) / DIGIT_STEPS;
    snprintf(pattern->code, sizeof pattern->code, "%05X", number & 0xfffff);
}

/* Each is rounded to its prudent side. */
void pattern_code_begin(struct pattern *pattern)
{
    const struct pattern_guess *guess = &pattern->guess;
    double stored = log(guess->stored_mm / LEAST_STORED_MM) / STORED_STEP;
    double doubt = ceil(DIGIT_STEPS * (guess->doubt - LEAST_DOUBT) / (MOST_DOUBT - LEAST_DOUBT));
    double fastest = DIGIT_STEPS * (guess->fastest - 1) / (MOST_FLOW - 1);
    take(pattern, (unsigned)clamp(stored, 0, 255) << 12 |
                      (unsigned)clamp(QUICK_STEPS * guess->quick_share + 1e-6, 0, 15) << 8 |
                      (unsigned)clamp(doubt, 0, 15) << 4 | (unsigned)clamp(fastest, 0, 15));
}

bool pattern_code_take(struct pattern *pattern, const char *code, struct error *error)
{
    if (strlen(code) != DIGITS || strspn(code, "0123456789ABCDEFabcdef") != DIGITS)
        return error_set(error, "a pattern's code has %d digits and letters from A to F", DIGITS);
    take(pattern, (unsigned)strtoul(code, NULL, 16) >> 8);
    return true;
}

void pattern_code_end(struct pattern *pattern)
{
    long long check = (int)pattern->instrument + pattern->first_ram * INSTRUMENTS;
    for (size_t i = 0; i < pattern->segment_count; i++) {
        const struct segment *segment = &pattern->segments[i];
        check = (7 * check + llround(100 * segment->speed_mm_s) +
                 llround(1e4 * fabs(segment->ram_mm[pattern->first_ram]))) %
                CHECK_PRIME;
    }
    snprintf(pattern->code + GUESS_DIGITS, sizeof pattern->code - GUESS_DIGITS, "%02X",
             (unsigned)check & 0xff);
}
