/* The words of the screens and the manual. The help and the manual's glossary both print these. */
#ifndef FEF_UI_GLOSSARY_H
#define FEF_UI_GLOSSARY_H

struct term {
    const char *word;
    const char *screens; /* the keys of those whose help explains it */
    const char *meaning;
};

/* In alphabetical order. It ends in an empty row. */
extern const struct term glossary[];

#endif
