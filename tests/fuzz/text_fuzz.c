#include "engine/textfile/encoding.h"
#include "engine/textfile/text.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct error error;
    char shown[32];
    uint32_t code = 0;
    char *text = text_decode("fuzz", bytes, size, &error);
    if (!text)
        return 0;
    for (const char *at = text; *at; at += encoding_read_utf8(at, &code))
        if (!encoding_read_utf8(at, &code) || code == '\r')
            abort();
    text_printable(shown, sizeof shown, text);
    text_nearest(text, (const char *const[]){shown, "name", NULL});
    free(text);
    return 0;
}
