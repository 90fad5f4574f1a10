/* The store's dates as people write them, in local time. */
#ifndef FEF_DB_STORE_DATES_H
#define FEF_DB_STORE_DATES_H

#include <stdbool.h>
#include <stdint.h>

struct date_text {
    char text[32];
};

/* YYYY-MM-DD HH:MM */
struct date_text date_for_people(int64_t at);

/* YYYY-MM-DDTHH:MM:SSZ, in UTC */
struct date_text date_for_programs(int64_t at);

/* H:MM:SS */
struct date_text date_duration(double duration_s);

/* The first moment of the day YYYY-MM-DD, and of the next. False if there is no such day. */
bool date_day(const char *word, int64_t *from, int64_t *until);

#endif
