#include "engine/calibrate/pattern_reading.h"

#define BEYOND_SHARE 0.2

double pattern_length_mm(const struct pattern *pattern, const float *out_mm3, int piece,
                         double breaking_share)
{
    const struct piece *it = &pattern->pieces[piece];
    double least_mm2 =
        breaking_share * it->lift * process_area_mm2(&pattern->content.recipe.process);
    double gone_mm = 0, last_mm = 0, last_mm2 = 0, thinnest_mm2 = INFINITY;
    for (size_t n = 0; n < pattern->step_count; n++) {
        size_t index = it->from_end ? pattern->step_count - 1 - n : n;
        const struct pattern_step *step = &pattern->steps[index];
        if (step->piece != piece || !(step->length_mm > 0))
            continue;
        double area_mm2 = out_mm3[index] / step->length_mm;
        double middle_mm = gone_mm + step->length_mm / 2;
        if (area_mm2 < least_mm2 && gone_mm == 0)
            return BEYOND_SHARE * it->span_mm * (area_mm2 / least_mm2 - 1);
        if (area_mm2 < least_mm2)
            return last_mm + (middle_mm - last_mm) * (last_mm2 - least_mm2) / (last_mm2 - area_mm2);
        thinnest_mm2 = fmin(thinnest_mm2, area_mm2);
        gone_mm += step->length_mm;
        last_mm = middle_mm;
        last_mm2 = area_mm2;
    }
    return it->span_mm * (1 + BEYOND_SHARE * log(thinnest_mm2 / least_mm2));
}

double pattern_volume_ml(const struct pattern *pattern, const float *out_mm3, int piece)
{
    double volume_mm3 = 0;
    for (size_t i = 0; i < pattern->step_count; i++)
        volume_mm3 += pattern->steps[i].piece == piece ? out_mm3[i] : 0;
    return volume_mm3 / MM3_PER_ML;
}
