#include "tests/support/test.h"

Suite *test_suite(void)
{
    return SUITE_OF("simulated paste", NULL);
}
