#include "db/tables/memory_text.h"

#include <jansson.h>
#include <math.h>
#include <stddef.h>

static const struct figure {
    const char *key;
    size_t offset;
    double otherwise; /* in place of one that is not finite */
    bool optional;    /* older stores do not have it */
} figures[] = {
#define FIGURE(name) .key = #name, .offset = offsetof(struct ram_memory, name)
#define TRAIT(name)                                                                                \
    .key = #name, .offset = offsetof(struct ram_memory, traits.name), .optional = true
    {FIGURE(paste_left_ml)},
    {FIGURE(extended_mm)},
    {FIGURE(tare_n)},
    {FIGURE(zero_n)},
    {FIGURE(cell_scale), .otherwise = 1},
    {TRAIT(cell_noise_n)},
    {TRAIT(cell_delay_s)},
    {TRAIT(cell_filter_s)},
    {TRAIT(cell_sample_s)},
    {TRAIT(play_mm)},
    {TRAIT(friction_n)},
    {TRAIT(speed_mm_s)},
    {TRAIT(accel_mm_s2)},
};

/* The limits of force and stroke rest on these figures, so a new one must not go unstored. */
_Static_assert(sizeof(struct ram_memory) == COUNT_OF(figures) * sizeof(double) &&
                   sizeof(struct memory) ==
                       sizeof(double[AXES + 2]) + sizeof(struct ram_memory[MAX_RAMS]) +
                           sizeof(float[MIXER_CELLS][2]) + sizeof(struct bed_memory),
               "every field of struct memory must be stored");
_Static_assert(MAX_RAMS == 3 && MIXER_CELLS == 32, "a stored memory must be migrated");

/* JSON has no NaN, and one bad figure must not cost the checkpoint that carries it. */
static double finite_or(double value, double otherwise)
{
    return isfinite(value) ? value : otherwise;
}

static json_t *write_ram(const struct ram_memory *ram)
{
    json_t *object = json_object();
    for (const struct figure *it = figures; it < figures + COUNT_OF(figures); it++) {
        double value = *(const double *)((const char *)ram + it->offset);
        json_object_set_new(object, it->key, json_real(finite_or(value, it->otherwise)));
    }
    return object;
}

static json_t *write_rams(const struct ram_memory *rams)
{
    json_t *list = json_array();
    for (int ram = 0; ram < MAX_RAMS; ram++)
        json_array_append_new(list, write_ram(&rams[ram]));
    return list;
}

static json_t *write_mixer(const struct mixer *mixer)
{
    json_t *cells = json_array();
    for (int i = 0; i < MIXER_CELLS; i++)
        json_array_append_new(cells, json_pack("[ff]", finite_or(mixer->cell[i][0], 0),
                                               finite_or(mixer->cell[i][1], 0)));
    return json_pack("{sfsfso}", "volume_mm3", finite_or(mixer->volume_mm3, 0), "inlet_mm3",
                     finite_or(mixer->inlet_mm3, 0), "cells", cells);
}

static json_t *write_bed(const struct bed_memory *bed)
{
    return json_pack("{sbsbsfsfso}", "occupied", bed->occupied, "height_made_up",
                     bed->height_made_up, "top_mm", finite_or(bed->top_mm, 0), "last_bead_mm",
                     finite_or(bed->last_bead_mm, 0), "nozzle_mm",
                     isfinite(bed->nozzle_mm) ? json_real(bed->nozzle_mm) : json_null());
}

char *memory_text_write(const struct memory *memory)
{
    const double *origin = memory->origin_mm;
    json_t *object =
        json_pack("{s[fff]sososo}", "origin_mm", finite_or(origin[0], 0), finite_or(origin[1], 0),
                  finite_or(origin[2], 0), "rams", write_rams(memory->rams), "mixer",
                  write_mixer(&memory->mixer), "bed", write_bed(&memory->bed));
    char *text = json_dumps(object, JSON_COMPACT);
    json_decref(object);
    return text;
}

static bool read_rams(json_t *list, struct ram_memory *rams)
{
    for (size_t ram = 0; ram < MAX_RAMS; ram++)
        for (const struct figure *it = figures; it < figures + COUNT_OF(figures); it++)
            if (json_unpack(json_array_get(list, ram), it->optional ? "{s?F}" : "{sF}", it->key,
                            (double *)((char *)&rams[ram] + it->offset)) != 0)
                return false;
    return true;
}

static bool read_mixer(json_t *object, struct mixer *mixer)
{
    json_t *cells;
    if (json_unpack(object, "{sFsFso}", "volume_mm3", &mixer->volume_mm3, "inlet_mm3",
                    &mixer->inlet_mm3, "cells", &cells) != 0)
        return false;
    for (size_t i = 0; i < MIXER_CELLS; i++) {
        double second, third;
        if (json_unpack(json_array_get(cells, i), "[FF]", &second, &third) != 0)
            return false;
        mixer->cell[i][0] = (float)second;
        mixer->cell[i][1] = (float)third;
    }
    return true;
}

/* An older store does not say what is on the bed, so a part may be. */
static bool read_bed(json_t *object, struct bed_memory *bed)
{
    int occupied = 1, made_up = 0;
    json_t *nozzle = NULL;
    if (object && json_unpack(object, "{sbsbsFsFso}", "occupied", &occupied, "height_made_up",
                              &made_up, "top_mm", &bed->top_mm, "last_bead_mm", &bed->last_bead_mm,
                              "nozzle_mm", &nozzle) != 0)
        return false;
    bed->occupied = occupied;
    bed->height_made_up = made_up;
    bed->nozzle_mm = json_is_number(nozzle) ? json_number_value(nozzle) : NAN;
    return true;
}

bool memory_text_read(const char *text, struct memory *memory)
{
    struct memory read = *memory;
    json_t *object = json_loads(text, 0, NULL), *rams, *mixer;
    bool ok =
        json_unpack(object, "{s[FFF]soso}", "origin_mm", &read.origin_mm[0], &read.origin_mm[1],
                    &read.origin_mm[2], "rams", &rams, "mixer", &mixer) == 0 &&
        read_rams(rams, read.rams) && read_mixer(mixer, &read.mixer) &&
        read_bed(json_object_get(object, "bed"), &read.bed);
    json_decref(object);
    if (ok)
        *memory = read;
    return ok;
}
