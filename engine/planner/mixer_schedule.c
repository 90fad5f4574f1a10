#include "engine/planner/mixer_schedule.h"

#include "engine/base/list.h"
#include "engine/plan/outlet_mix.h"

#include <string.h>

/* How far a share may be off and still count as reached. */
#define SAME_SHARE 0.01
#define SMOOTH_SHARE 0.05

enum { REGIONS_NAMED = 5 };

static double difference(const double mix[MAX_RAMS], const uint16_t packed[MAX_RAMS - 1])
{
    double other[MAX_RAMS], most = 0;
    move_mix(&(struct move){.mix = {packed[0], packed[1]}}, other);
    for (int paste = 0; paste < MAX_RAMS; paste++)
        most = fmax(most, fabs(mix[paste] - other[paste]));
    return most;
}

double mixer_schedule_flush_mm3(const struct mixer *mixer, const uint16_t mix[MAX_RAMS - 1],
                                double changeover_mm3)
{
    double cell_mm3 = mixer->volume_mm3 / MIXER_CELLS;
    for (int cell = MIXER_CELLS; cell > 0; cell--) {
        double supported[MAX_RAMS];
        mixer_outlet(mixer, (cell - 0.5) * cell_mm3, supported);
        if (difference(supported, mix) > SAME_SHARE)
            return cell * cell_mm3 + changeover_mm3;
    }
    return 0;
}

static bool add_purge(struct mixer_schedule *schedule, double at_mm3, double volume_mm3)
{
    if (!LIST_ROOM(schedule->purges, schedule->purge_count, schedule->purge_capacity))
        return false;
    schedule->purges[schedule->purge_count++] = (struct scheduled_purge){at_mm3, volume_mm3};
    return true;
}

/* A short pure region is lengthened by a purge on each side that has a neighbour. Half a
 * change-over would end at the region's edge, where a real mixer's tail has not yet passed. */
static bool pad_pure_regions(struct mixer_schedule *schedule)
{
    double added_mm3 = 0, pad_mm3 = schedule->changeover_mm3;
    for (size_t i = 0; i < schedule->regions.count; i++) {
        struct mix_region *region = &schedule->regions.items[i];
        region->at_mm3 += added_mm3;
        if (!region->pure || region->volume_mm3 >= schedule->changeover_mm3)
            continue;
        double before_mm3 = i > 0 ? pad_mm3 : 0;
        double after_mm3 = i + 1 < schedule->regions.count ? pad_mm3 : 0;
        if (before_mm3 > 0 && !add_purge(schedule, region->at_mm3, before_mm3))
            return false;
        region->volume_mm3 += before_mm3;
        if (after_mm3 > 0 && !add_purge(schedule, region->at_mm3 + region->volume_mm3, after_mm3))
            return false;
        region->volume_mm3 += after_mm3;
        added_mm3 += before_mm3 + after_mm3;
    }
    return true;
}

/* The purge before the part clears what the mixer holds, and leaves room for the first change to
 * go in a whole mixer's volume ahead. The recipe's purge comes on top, as flow and ratio are still
 * settling while it goes in. */
static void begin_with_purge(struct mixer_schedule *schedule, const struct placed_part *placed)
{
    struct mix_region *regions = schedule->regions.items;
    double purge_mm3 = mixer_schedule_flush_mm3(&placed->setting->memory->mixer, regions[0].mix,
                                                schedule->changeover_mm3);
    for (size_t i = 1; i < schedule->regions.count; i++)
        if (memcmp(regions[i].mix, regions[0].mix, sizeof regions[0].mix) != 0) {
            purge_mm3 = fmax(purge_mm3, schedule->mixer_mm3 - regions[i].at_mm3);
            break;
        }
    purge_mm3 += placed_part_process(placed, 0)->purge_ml * MM3_PER_ML;
    for (size_t i = 0; i < schedule->regions.count; i++)
        regions[i].at_mm3 += purge_mm3;
    for (size_t i = 0; i < schedule->purge_count; i++)
        schedule->purges[i].at_mm3 += purge_mm3;
    schedule->first_purge_mm3 = purge_mm3;
}

static void drop_missing_pastes(struct mixer_schedule *schedule, const struct placed_part *placed)
{
    uint16_t any[MAX_RAMS - 1] = {0};
    for (size_t i = 0; i < schedule->regions.count; i++)
        for (int paste = 0; paste < MAX_RAMS - 1; paste++)
            any[paste] |= schedule->regions.items[i].mix[paste];
    if (placed_part_has_pastes(placed, any, "the gradient"))
        return;
    schedule->regions.items[0] = (struct mix_region){.volume_mm3 = INFINITY, .layer = 1};
    schedule->regions.count = 1;
}

static double changeover_of_mm3(const struct machine *machine)
{
    return machine->extruder.mixer_volume_mm3 * machine->extruder.changeover_pct / 100;
}

void mixer_schedule_describe_mixer(struct plan *plan, const struct part_setting *setting)
{
    if (machine_mixes(setting->machine))
        plan->mixer = setting->memory->mixer;
    plan->mixer.volume_mm3 = setting->machine->extruder.mixer_volume_mm3;
    plan->changeover_mm3 = changeover_of_mm3(setting->machine);
}

bool mixer_schedule_plan(struct mixer_schedule *schedule, const struct placed_part *placed)
{
    *schedule =
        (struct mixer_schedule){.mixer_mm3 = placed->setting->machine->extruder.mixer_volume_mm3,
                                .changeover_mm3 = changeover_of_mm3(placed->setting->machine)};
    if (!machine_mixes(placed->setting->machine))
        return true;
    if (!mix_regions_find(&schedule->regions, placed, schedule->changeover_mm3))
        return false;
    drop_missing_pastes(schedule, placed);
    if (!pad_pure_regions(schedule))
        return false;
    begin_with_purge(schedule, placed);
    return true;
}

void mixer_schedule_free(struct mixer_schedule *schedule)
{
    free(schedule->regions.items);
    free(schedule->purges);
    *schedule = (struct mixer_schedule){0};
}

/* A region is at its best furthest from its neighbours. */
static double miss_of(const struct mixer_schedule *schedule, const struct plan *plan, size_t index)
{
    const struct mix_region *region = &schedule->regions.items[index];
    double share = index == 0 ? 0 : index + 1 == schedule->regions.count ? 1 : 0.5, mix[MAX_RAMS];
    outlet_mix_at(plan, region->at_mm3 + (index ? share * region->volume_mm3 : 0), mix);
    return difference(mix, region->wanted) + (double)region->spread / MIX_FULL;
}

static void name_region(const struct mixer_schedule *schedule, const struct mix_region *region,
                        double miss, struct preflight *preflight)
{
    double mix[MAX_RAMS];
    move_mix(&(struct move){.mix = {region->wanted[0], region->wanted[1]}}, mix);
    preflight_warn(preflight,
                   "the region of %.0f/%.0f/%.0f %% in layer %u cannot reach its composition: its "
                   "%.0f mm3 is shorter than the mixer's change-over of %.0f mm3, so it stays "
                   "%.0f %% off; make it longer, or mark it pure to purge around it",
                   100 * mix[0], 100 * mix[1], 100 * mix[2], region->layer, region->volume_mm3,
                   schedule->changeover_mm3, 100 * miss);
}

void mixer_schedule_check(const struct mixer_schedule *schedule, const struct plan *plan,
                          struct preflight *preflight)
{
    size_t steps = 0;
    double worst = 0, smooth_mm3 = 0;
    uint32_t worst_layer = 0;
    for (size_t i = 0; i < schedule->regions.count; i++) {
        const struct mix_region *region = &schedule->regions.items[i];
        double miss = miss_of(schedule, plan, i);
        if (miss <= (region->smooth ? SMOOTH_SHARE : SAME_SHARE))
            continue;
        if (region->smooth) {
            smooth_mm3 += region->volume_mm3;
            worst_layer = miss > worst ? region->layer : worst_layer;
            worst = fmax(worst, miss);
        } else if (++steps <= REGIONS_NAMED) {
            name_region(schedule, region, miss, preflight);
        }
    }
    preflight->unreached_regions = steps + (worst > 0);
    if (steps > REGIONS_NAMED)
        preflight_warn(preflight, "in all, %zu regions cannot reach their composition", steps);
    if (worst > 0)
        preflight_warn(
            preflight,
            "the gradient changes faster than the mixer can follow: %.2f ml cannot reach "
            "its composition, and is up to %.0f %% off, in layer %u",
            smooth_mm3 / MM3_PER_ML, 100 * fmin(worst, 1), worst_layer);
}
