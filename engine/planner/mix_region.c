#include "engine/planner/mix_region.h"

#include "engine/base/list.h"
#include "engine/preflight/pace.h"

#include <stdio.h>
#include <string.h>

#define SAMPLE_MM 0.5
#define MAX_SAMPLES 2e7
#define PLACE_HAIR 1e-4 /* a layer at Z 10 is at the place 10, however it was rounded */

/* The mixer blends anything shorter than its change-over, so a smooth gradient is fed as the
 * means of doses of this share of one, in ratios this fine. */
#define DOSE_SHARE (1.0 / 16)
#define MIN_DOSE_MM3 2.0
#define RATIO_STEP 0.002
#define SPEED_MARGIN 1.02

struct dose {
    double volume_mm3, paste_mm3[MAX_RAMS];
    double low[MAX_RAMS], high[MAX_RAMS];
    uint32_t layer;
};

struct finder {
    const struct placed_part *placed;
    const struct gradient *gradient;
    struct mix_regions *regions;
    bool failed;

    /* What the whole part spans, whichever layers are built. */
    double about_mm[AXES], low, high, sample_mm;
    double *heights_mm;
    size_t height_count;
    double slowest_mm3_s;

    double along_mm, at_mm3;
    double dose_mm3;
    struct dose dose;
    double owed_mm3[MAX_RAMS];
    bool used[MAX_GRADIENT_STOPS];
};

static bool by_layer(const struct gradient *gradient)
{
    return gradient->kind == GRADIENT_Z || gradient->kind == GRADIENT_LAYER;
}

static double coordinate(const struct finder *finder, const struct bead_piece *piece, double share)
{
    const struct gradient *gradient = finder->gradient;
    double at_mm[AXES];
    point_between(piece->from_mm, piece->to_mm, share, at_mm);
    switch (gradient->kind) {
    case GRADIENT_X:
        return at_mm[AXIS_X];
    case GRADIENT_Y:
        return at_mm[AXIS_Y];
    case GRADIENT_PATH:
        return finder->along_mm + share * distance_mm(piece->from_mm, piece->to_mm);
    case GRADIENT_RADIAL:
        at_mm[gradient->axis] = finder->about_mm[gradient->axis];
        return distance_mm(at_mm, finder->about_mm);
    default:
        return distance_mm(at_mm, finder->about_mm);
    }
}

/* Sections take a layer by its middle, while a ramp has its ends in the first and last layers. */
static double layer_place(const struct finder *finder, const struct layer_span *span)
{
    const struct gradient *gradient = finder->gradient;
    bool by_height = gradient->kind == GRADIENT_Z;
    if (gradient->placed)
        return (by_height ? span->z_mm : (double)span->layer) + PLACE_HAIR;
    double count = (double)(by_height ? finder->height_count : finder->placed->layered.layer_count);
    double index = by_height ? (double)list_find(finder->heights_mm, finder->height_count,
                                                 span->z_mm + SAME_HEIGHT_MM)
                             : span->layer - 1;
    index = fmin(index, count - 1);
    return gradient_is_smooth(gradient) && count > 1 ? index / (count - 1) : (index + 0.5) / count;
}

static struct blend blend_at(const struct finder *finder, const struct bead_piece *piece,
                             double share)
{
    const struct gradient *gradient = finder->gradient;
    struct blend blend = {.pure = piece->step->flags & STEP_PURE};
    if (!gradient_is_spatial(gradient)) {
        move_mix(&(struct move){.mix = {piece->step->mix[0], piece->step->mix[1]}}, blend.mix);
        return blend;
    }
    if (gradient->table) {
        double at_mm[AXES];
        point_between(piece->from_mm, piece->to_mm, share, at_mm);
        composition_points_mix(gradient->table, at_mm, blend.mix);
        blend.smooth = true;
        return blend;
    }
    if (by_layer(gradient))
        return gradient_at(gradient, layer_place(finder, piece->span));
    double place = coordinate(finder, piece, share);
    if (!gradient->placed)
        place = clamp((place - finder->low) / (finder->high - finder->low), 0, 1);
    return gradient_at(gradient, place);
}

static long samples_of(const struct finder *finder, const struct bead_piece *piece)
{
    if (!gradient_is_spatial(finder->gradient) || by_layer(finder->gradient))
        return 1;
    return 1 + (long)(distance_mm(piece->from_mm, piece->to_mm) / finder->sample_mm);
}

static void measure_piece(struct finder *finder, const struct bead_piece *piece)
{
    struct piece_size size = placed_part_size(finder->placed, piece);
    long samples = samples_of(finder, piece);
    finder->slowest_mm3_s = fmin(finder->slowest_mm3_s, size.area_mm2 * size.speed_mm_s);
    for (long i = 0; i <= samples && !(piece->step->flags & STEP_STRAY); i++) {
        double place = coordinate(finder, piece, (double)i / (double)samples);
        finder->low = fmin(finder->low, place);
        finder->high = fmax(finder->high, place);
    }
    finder->along_mm += distance_mm(piece->from_mm, piece->to_mm);
}

static bool find_heights(struct finder *finder)
{
    const struct layered_path *layered = &finder->placed->layered;
    finder->heights_mm = calloc(layered->span_count + 1, sizeof *finder->heights_mm);
    if (!finder->heights_mm)
        return false;
    for (size_t i = 0; i < layered->span_count; i++)
        finder->heights_mm[i] = layered->spans[i].z_mm;
    finder->height_count = list_distinct(finder->heights_mm, layered->span_count, SAME_HEIGHT_MM);
    return true;
}

static bool find_span(struct finder *finder)
{
    const struct placed_part *placed = finder->placed;
    double bead_mm = 0, flow_mm3_s = process_flow_mm3_s(placed_part_process(placed, 0));
    for (size_t file = 0; file < placed->layered.file_count; file++)
        bead_mm += placed->layered.paths[file].measures.bead_mm;
    finder->sample_mm = fmax(SAMPLE_MM, bead_mm / MAX_SAMPLES);
    finder->slowest_mm3_s =
        fmin(flow_mm3_s, pace_of(placed->setting, 0, flow_mm3_s).max_flow_mm3_s);
    finder->low = INFINITY, finder->high = -INFINITY;
    for (int axis = 0; axis < AXES; axis++) {
        double given_mm = finder->gradient->about_mm[axis];
        finder->about_mm[axis] = isnan(given_mm) ? box_middle_mm(&placed->box, axis) : given_mm;
    }
    for (struct bead_piece piece = bead_piece_first(&placed->layered); bead_piece_next(&piece);)
        measure_piece(finder, &piece);
    finder->along_mm = 0;
    return find_heights(finder);
}

static bool continues(const struct mix_region *last, const struct mix_region *region)
{
    return memcmp(last->mix, region->mix, sizeof last->mix) == 0 &&
           memcmp(last->wanted, region->wanted, sizeof last->wanted) == 0 &&
           last->smooth == region->smooth;
}

static void add_region(struct finder *finder, struct mix_region region)
{
    struct mix_regions *regions = finder->regions;
    region.at_mm3 = finder->at_mm3;
    finder->at_mm3 += region.volume_mm3;
    if (regions->count && continues(&regions->items[regions->count - 1], &region)) {
        struct mix_region *last = &regions->items[regions->count - 1];
        last->volume_mm3 += region.volume_mm3;
        last->pure |= region.pure;
        last->spread = region.spread > last->spread ? region.spread : last->spread;
    } else if (LIST_ROOM(regions->items, regions->count, regions->capacity)) {
        regions->items[regions->count++] = region;
    } else {
        finder->failed = true;
    }
}

static double least_share(const struct finder *finder, int paste)
{
    const struct ram_spec *ram = &finder->placed->setting->machine->extruder.rams[paste];
    double share = ram->min_speed_mm_s * ram->displacement_mm2 / finder->slowest_mm3_s;
    return share > 0 ? ceil(share * SPEED_MARGIN / RATIO_STEP) * RATIO_STEP : 0;
}

/* A share that needs too slow a ram is fed as doses of the least share and of none. What each
 * dose leaves owing goes into the next, so the mixer blends them to the share that was wanted. */
static void make_feedable(struct finder *finder, const double wanted[MAX_RAMS],
                          double mix[MAX_RAMS])
{
    double volume_mm3 = finder->dose.volume_mm3, rest = 1;
    int most = 0;
    for (int paste = 1; paste < MAX_RAMS; paste++)
        most = wanted[paste] > wanted[most] ? paste : most;
    for (int paste = 0; paste < MAX_RAMS; paste++) {
        double least = least_share(finder, paste), *owed_mm3 = &finder->owed_mm3[paste];
        if (paste == most)
            continue;
        mix[paste] = round(wanted[paste] / RATIO_STEP) * RATIO_STEP;
        if (mix[paste] > 0 && mix[paste] < least && least <= 0.5) {
            *owed_mm3 += wanted[paste] * volume_mm3;
            mix[paste] = *owed_mm3 > least * volume_mm3 / 2 ? least : 0;
            *owed_mm3 -= mix[paste] * volume_mm3;
        }
        rest -= mix[paste];
    }
    mix[most] = rest;
}

static void close_dose(struct finder *finder)
{
    const struct dose *dose = &finder->dose;
    struct mix_region region = {
        .volume_mm3 = dose->volume_mm3, .layer = dose->layer, .smooth = true};
    double wanted[MAX_RAMS], mix[MAX_RAMS], spread = 0;
    if (!(dose->volume_mm3 > 0))
        return;
    for (int paste = 0; paste < MAX_RAMS; paste++) {
        wanted[paste] = dose->paste_mm3[paste] / dose->volume_mm3;
        spread =
            fmax(spread, fmax(dose->high[paste] - wanted[paste], wanted[paste] - dose->low[paste]));
    }
    make_feedable(finder, wanted, mix);
    mix_pack(wanted, region.wanted);
    mix_pack(mix, region.mix);
    region.spread = (uint16_t)(clamp(spread, 0, 1) * MIX_FULL);
    add_region(finder, region);
    finder->dose.volume_mm3 = 0;
}

static void add_to_dose(struct finder *finder, const struct blend *blend, double volume_mm3,
                        uint32_t layer)
{
    struct dose *dose = &finder->dose;
    if (by_layer(finder->gradient) && layer != dose->layer)
        close_dose(finder);
    if (!(dose->volume_mm3 > 0))
        *dose = (struct dose){.low = {1, 1, 1}, .layer = layer};
    dose->volume_mm3 += volume_mm3;
    for (int paste = 0; paste < MAX_RAMS; paste++) {
        dose->paste_mm3[paste] += blend->mix[paste] * volume_mm3;
        dose->low[paste] = fmin(dose->low[paste], blend->mix[paste]);
        dose->high[paste] = fmax(dose->high[paste], blend->mix[paste]);
    }
    if (dose->volume_mm3 >= finder->dose_mm3)
        close_dose(finder);
}

static void add_piece(struct finder *finder, const struct bead_piece *piece)
{
    uint32_t layer = piece->span->layer - finder->placed->first_layer + 1;
    long samples = samples_of(finder, piece);
    struct piece_size size = placed_part_size(finder->placed, piece);
    double volume_mm3 = size.length_mm * size.area_mm2 / (double)samples;
    for (long i = 0; i < samples; i++) {
        struct blend blend = blend_at(finder, piece, ((double)i + 0.5) / (double)samples);
        finder->used[blend.stops[0]] = finder->used[blend.stops[1]] = true;
        if (blend.smooth) {
            add_to_dose(finder, &blend, volume_mm3, layer);
            continue;
        }
        struct mix_region region = {.volume_mm3 = volume_mm3, .layer = layer, .pure = blend.pure};
        mix_pack(blend.mix, region.mix);
        memcpy(region.wanted, region.mix, sizeof region.wanted);
        close_dose(finder);
        add_region(finder, region);
    }
}

static void describe_span(const struct finder *finder, char text[REMARK_BYTES])
{
    enum gradient_kind kind = finder->gradient->kind;
    size_t layers = kind == GRADIENT_Z ? finder->height_count : finder->placed->layered.layer_count;
    double low = kind == GRADIENT_Z ? finder->heights_mm[0] : finder->low;
    double high = kind == GRADIENT_Z ? finder->heights_mm[layers - 1] : finder->high;
    if (kind == GRADIENT_LAYER || (kind == GRADIENT_Z && !finder->gradient->placed))
        snprintf(text, REMARK_BYTES, "the part has %zu layer%s", layers, layers == 1 ? "" : "s");
    else
        snprintf(text, REMARK_BYTES, "the part, as written, spans %.2f to %.2f mm", low, high);
}

/* Such as a place measured from the part's corner, which would leave the part in one paste. */
static void warn_of_unused(const struct finder *finder)
{
    const struct placed_part *placed = finder->placed;
    const struct gradient *gradient = finder->gradient;
    int axis = gradient->table ? composition_points_axis_apart(gradient->table, &placed->box) : -1;
    if (axis >= 0)
        preflight_warn(placed->preflight,
                       "the gradient's points lie beside the part, which as written spans %c %.2f "
                       "to %.2f mm",
                       "XYZ"[axis], placed -> box.min_mm[axis], placed->box.max_mm[axis]);
    size_t stop = 0;
    while (stop < gradient->count && finder->used[stop])
        stop++;
    if (stop == gradient->count || placed->first_layer > 1 ||
        placed->last_layer < placed->layered.layer_count)
        return;
    char span[REMARK_BYTES];
    const double *mix = gradient->stops[stop].mix;
    describe_span(finder, span);
    preflight_warn(placed->preflight,
                   "composition %zu of the gradient, %.0f/%.0f/%.0f %%, falls on no bead: %s",
                   stop + 1, 100 * mix[0], 100 * mix[1], 100 * mix[2], span);
}

bool mix_regions_find(struct mix_regions *regions, const struct placed_part *placed,
                      double changeover_mm3)
{
    struct finder finder = {.placed = placed,
                            .gradient = &placed->gradient,
                            .regions = regions,
                            .dose_mm3 = fmax(MIN_DOSE_MM3, changeover_mm3 * DOSE_SHARE)};
    bool spatial = gradient_is_spatial(finder.gradient);
    if (spatial && !find_span(&finder))
        return false;
    for (struct bead_piece piece = bead_piece_first(&placed->layered);
         (spatial || placed->mixed) && bead_piece_next(&piece) && !finder.failed;) {
        if (piece.span->layer >= placed->first_layer && piece.span->layer <= placed->last_layer)
            add_piece(&finder, &piece);
        finder.along_mm += distance_mm(piece.from_mm, piece.to_mm);
    }
    close_dose(&finder);
    if (spatial)
        warn_of_unused(&finder);
    if (regions->count == 0)
        add_region(&finder, (struct mix_region){.volume_mm3 = INFINITY, .layer = 1});
    free(finder.heights_mm);
    return !finder.failed;
}
