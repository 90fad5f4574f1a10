/* The mixer is a row of equal cells. Cell 0 is filling and the last is emptying, so together
 * those two hold one cell's worth. Whole cells shift, so a change is never smeared further. */
#include "engine/paste/mixer.h"

#include "engine/base/maths.h"

#include <string.h>

static double cell_mm3(const struct mixer *mixer)
{
    return mixer->volume_mm3 / (MIXER_CELLS - 1);
}

void mixer_fill(struct mixer *mixer, double volume_mm3, const double mix[MAX_RAMS])
{
    *mixer = (struct mixer){.volume_mm3 = volume_mm3};
    for (int cell = 0; cell < MIXER_CELLS; cell++)
        for (int paste = 1; paste < MAX_RAMS; paste++)
            mixer->cell[cell][paste - 1] = (float)mix[paste];
}

static void pour(struct mixer *mixer, double volume_mm3, const double mix[MAX_RAMS])
{
    mixer->inlet_mm3 += volume_mm3;
    for (int paste = 1; paste < MAX_RAMS && volume_mm3 > 0; paste++) {
        float *share = &mixer->cell[0][paste - 1];
        *share = (float)(*share + (mix[paste] - *share) * volume_mm3 / mixer->inlet_mm3);
    }
}

void mixer_push(struct mixer *mixer, double volume_mm3, const double mix[MAX_RAMS])
{
    if (!(volume_mm3 > 0))
        return;
    if (volume_mm3 >= mixer->volume_mm3) {
        mixer_fill(mixer, mixer->volume_mm3, mix);
        return;
    }
    double full_mm3 = cell_mm3(mixer);
    mixer->inlet_mm3 = clamp(mixer->inlet_mm3, 0, full_mm3);
    while (volume_mm3 >= full_mm3 - mixer->inlet_mm3) {
        double room_mm3 = full_mm3 - mixer->inlet_mm3;
        pour(mixer, room_mm3, mix);
        volume_mm3 -= room_mm3;
        memmove(mixer->cell[1], mixer->cell[0], sizeof mixer->cell - sizeof mixer->cell[0]);
        mixer->inlet_mm3 = 0;
    }
    pour(mixer, volume_mm3, mix);
}

void mixer_outlet(const struct mixer *mixer, double ahead_mm3, double mix[MAX_RAMS])
{
    double passed = mixer->volume_mm3 > 0 ? (ahead_mm3 + mixer->inlet_mm3) / cell_mm3(mixer) : 0;
    const float *cell = mixer->cell[MIXER_CELLS - 1 - (int)clamp(passed, 0, MIXER_CELLS - 1)];
    mix[1] = clamp(cell[0], 0, 1);
    mix[2] = clamp(cell[1], 0, 1 - mix[1]);
    mix[0] = 1 - mix[1] - mix[2];
}
