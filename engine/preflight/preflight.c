#include "engine/preflight/preflight.h"

#include <stdarg.h>
#include <stdio.h>

static void add(struct remarks *remarks, const char *format, va_list arguments)
{
    if (remarks->count < MAX_REMARKS)
        vsnprintf(remarks->text[remarks->count++], REMARK_BYTES, format, arguments);
    else
        snprintf(remarks->text[MAX_REMARKS - 1], REMARK_BYTES, "and more that are not listed");
}

void preflight_problem(struct preflight *preflight, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add(&preflight->problems, format, arguments);
    va_end(arguments);
}

void preflight_warn(struct preflight *preflight, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add(&preflight->warnings, format, arguments);
    va_end(arguments);
}
