/* Arrays that grow at their end, and sorted arrays of numbers. */
#ifndef FEF_BASE_LIST_H
#define FEF_BASE_LIST_H

#include <malloc.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* The array with room for more, or as it was, with the same capacity, if memory is short. */
static inline void *list_grown(void *items, size_t *capacity, size_t item_bytes)
{
    size_t more = *capacity + *capacity / 4 + 64;
    void *grown = reallocarray(items, more, item_bytes);
    if (!grown)
        return items;
    *capacity = more;
    return grown;
}

/* Faulting in a long list page by page takes longer than reading its file. The advice covers whole
 * pages at both ends, as realloc has to copy a mapping that has been split. */
static inline void list_prefer_huge_pages(void *items)
{
    enum { WORTH_BYTES = 4 << 20 };
    size_t bytes = malloc_usable_size(items);
    size_t before_bytes = (uintptr_t)items % (size_t)sysconf(_SC_PAGESIZE);
    if (bytes >= WORTH_BYTES)
        madvise((char *)items - before_bytes, before_bytes + bytes, MADV_HUGEPAGE);
}

/* Makes room for one more item. False without memory. */
#define LIST_ROOM(items, count, capacity)                                                          \
    ((count) < (capacity) ||                                                                       \
     ((items) = list_grown((items), &(capacity), sizeof *(items)), (count) < (capacity)))

static inline int list_compare(const void *a, const void *b)
{
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

/* Sorts the values and keeps those that are more than same apart. Returns how many. */
static inline size_t list_distinct(double *values, size_t count, double same)
{
    qsort(values, count, sizeof *values, list_compare);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (kept == 0 || values[i] - values[kept - 1] > same)
            values[kept++] = values[i];
    return kept;
}

/* The last of the sorted values that is at or below this one, or the first. */
static inline size_t list_find(const double *values, size_t count, double value)
{
    size_t low = 0, high = count;
    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;
        *(values[middle] <= value ? &low : &high) = middle;
    }
    return low;
}

#endif
