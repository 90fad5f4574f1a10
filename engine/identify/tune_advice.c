/* Which of tuning's tests failed, and what the operator can do about it. */
#include "engine/identify/tune.h"

const char *tune_trouble_text(enum finding_kind kind)
{
    switch (kind) {
    case FOUND_CLOG:
        return "almost nothing flows; clear the nozzle, or fit a wider one";
    case FOUND_EMPTY:
        return "the force collapsed; load a new syringe";
    case FOUND_LEAK:
        return "paste leaves far too easily; look for a leak";
    default:
        return "pushing does not raise the force; check the syringe and the load cell";
    }
}

const char *tune_flaw_text(enum fit_flaw flaw)
{
    static const char *const texts[] = {
        [FLAW_NONE] = "Purge the air out, check the load cell with fef doctor, and tune again.",
        [FLAW_NOISE] = "The load cell's noise is over 3 % of the force. Shield its wires, or fit a "
                       "smaller cell.",
        [FLAW_BUBBLES] = "The force fell suddenly, again and again. Purge the air out, and tune "
                         "again.",
        [FLAW_MISFIT] = "The model misses the force by over 1 %. Look for a leak, a loose syringe "
                        "or a motor that skips.",
        [FLAW_FORCE] = "The working force is in doubt by over 8 %. Mix the paste well, and tune "
                       "again.",
        [FLAW_EXPONENT] = "The flow law is in doubt by over 15 %. Purge the air out, or tune with "
                          "a faster table speed.",
        [FLAW_COMPLIANCE] = "The compliance is in doubt by over 10 %. Clamp the syringe, and check "
                            "the ram's top speed.",
    };
    return texts[flaw];
}

const char *tune_flaw_key(enum fit_flaw flaw)
{
    static const char *const keys[] = {
        [FLAW_NONE] = NULL,
        [FLAW_NOISE] = "noise",
        [FLAW_BUBBLES] = "bubbles",
        [FLAW_MISFIT] = "misfit",
        [FLAW_FORCE] = "force",
        [FLAW_EXPONENT] = "exponent",
        [FLAW_COMPLIANCE] = "compliance",
    };
    return keys[flaw];
}
