#include "db/store/dates.h"

#include "engine/base/maths.h"

#include <stdio.h>
#include <string.h>
#include <time.h>

#define LONGEST_S 1e9

struct date_text date_for_people(int64_t at)
{
    struct date_text date = {"?"};
    struct tm parts;
    if (localtime_r(&(time_t){(time_t)at}, &parts))
        strftime(date.text, sizeof date.text, "%Y-%m-%d %H:%M", &parts);
    return date;
}

struct date_text date_for_programs(int64_t at)
{
    struct date_text date = {""};
    struct tm parts;
    if (gmtime_r(&(time_t){(time_t)at}, &parts))
        strftime(date.text, sizeof date.text, "%Y-%m-%dT%H:%M:%SZ", &parts);
    return date;
}

struct date_text date_duration(double duration_s)
{
    struct date_text date;
    int whole_s = (int)clamp(duration_s, 0, LONGEST_S);
    snprintf(date.text, sizeof date.text, "%d:%02d:%02d", whole_s / 3600, whole_s / 60 % 60,
             whole_s % 60);
    return date;
}

bool date_day(const char *word, int64_t *from, int64_t *until)
{
    struct tm day = {.tm_isdst = -1};
    const char *end = strptime(word, "%Y-%m-%d", &day);
    if (!end || *end || strcspn(word, "-") != strlen("YYYY"))
        return false;
    struct tm next = day;
    next.tm_mday++;
    int named = day.tm_mday;
    *from = mktime(&day);
    *until = mktime(&next);
    return day.tm_mday == named;
}
