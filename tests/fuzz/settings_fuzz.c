/* Machine and recipe files. Whatever reads as a recipe must also be written and read back. */
#include "engine/textfile/text.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* libconfig 1.5 loses a string that stands at a syntax error. */
const char *__lsan_default_suppressions(void)
{
    return "leak:libconfig.so";
}

static void write_and_read(const struct recipe *recipe)
{
    struct recipe again;
    struct error error;
    char *text = recipe_write(recipe);
    if (!text || !recipe_parse(&again, "written", text, &error) ||
        memcmp((const char *)&again, (const char *)recipe, sizeof again) != 0)
        abort();
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct machine machine;
    struct recipe recipe;
    struct error error;
    char *text = text_decode("input", data, size, &error);
    if (!text)
        return 0;
    machine_parse(&machine, "input", text, &error);
    if (recipe_parse(&recipe, "input", text, &error))
        write_and_read(&recipe);
    free(text);
    return 0;
}
