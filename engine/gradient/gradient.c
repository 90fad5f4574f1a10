#include "engine/gradient/gradient.h"

#include "engine/base/maths.h"
#include "engine/textfile/text.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum { MAX_FILE_BYTES = 64 << 20, WORD_BYTES = 64 };

#define MAX_PLACE 1e9
#define MIN_STEP_PCT 0.1
#define BLANKS " \t"
#define KINDS "one of z: layer: x: y: path: radial: sphere: tool: splice:"

static const char *const kind_names[] = {
    [GRADIENT_Z] = "z",           [GRADIENT_LAYER] = "layer", [GRADIENT_X] = "x",
    [GRADIENT_Y] = "y",           [GRADIENT_PATH] = "path",   [GRADIENT_RADIAL] = "radial",
    [GRADIENT_SPHERE] = "sphere", [GRADIENT_TOOL] = "tool",   [GRADIENT_SPLICE] = "splice",
    [GRADIENT_POINTS] = NULL,
};

struct parser {
    struct gradient *gradient;
    const char *name, *at;
    long line; /* 0 on the command line */
    size_t about_count;
    bool axis_given;
    struct error *error;
};

static bool refuse(const struct parser *parser, const char *cause)
{
    int shown = (int)strcspn(parser->at, "\n");
    if (shown == 0)
        return error_at(parser->error, parser->name, parser->line, "%s", cause);
    return error_at(parser->error, parser->name, parser->line, "%s, at '%.*s'", cause,
                    shown < WORD_BYTES ? shown : WORD_BYTES, parser->at);
}

static bool take(struct parser *parser, const char *word)
{
    parser->at += strspn(parser->at, BLANKS);
    if (strncasecmp(parser->at, word, strlen(word)) != 0)
        return false;
    parser->at += strlen(word);
    return true;
}

/* Passes comments and the ends of lines. True if there was one. */
static bool take_lines(struct parser *parser)
{
    for (bool taken = false;; taken = true) {
        if (take(parser, "#"))
            parser->at += strcspn(parser->at, "\n");
        if (!take(parser, "\n"))
            return taken;
        parser->line += parser->line > 0 && *parser->at;
    }
}

static bool take_number(struct parser *parser, double low, double high, const char *cause,
                        double *value)
{
    char word[WORD_BYTES] = "";
    parser->at += strspn(parser->at, BLANKS);
    size_t length = strspn(parser->at, "+-.0123456789");
    memcpy(word, parser->at, length < WORD_BYTES ? length : 0);
    char *ramp = strstr(word, "..");
    if (ramp)
        *ramp = '\0';
    if (!text_number(word, value) || !(*value >= low && *value <= high))
        return refuse(parser, cause);
    parser->at += strlen(word);
    return true;
}

/* Up to three, between slashes. Returns how many, or 0 on failure. */
static size_t take_numbers(struct parser *parser, double low, double high, const char *cause,
                           double values[3])
{
    size_t count = 0;
    do {
        if (!take_number(parser, low, high, cause, &values[count++]))
            return 0;
    } while (count < 3 && take(parser, "/"));
    return count;
}

static bool take_mix(struct parser *parser, double mix[MAX_RAMS])
{
    size_t count =
        take_numbers(parser, 0, 100, "expected a share from 0 to 100, as in 25 or 20/30/50", mix);
    take(parser, "%");
    if (count == 1) {
        mix[1] = mix[0];
        mix[0] = 100 - mix[1];
    }
    double sum = mix[0] + mix[1] + mix[2];
    if (count && sum <= 0)
        return refuse(parser, "a composition has no paste in it");
    for (int paste = 0; count && paste < MAX_RAMS; paste++)
        mix[paste] /= sum;
    return count > 0;
}

static bool take_stop(struct parser *parser)
{
    struct gradient *gradient = parser->gradient;
    if (gradient->count == MAX_GRADIENT_STOPS)
        return refuse(parser, "too many compositions; use a table of points");
    struct gradient_stop *stop = &gradient->stops[gradient->count++];
    stop->place = NAN;
    if (!take_mix(parser, stop->mix))
        return false;
    stop->pure = take(parser, "pure");
    if (take(parser, "@")) {
        const char *number = parser->at;
        if (!take_number(parser, -MAX_PLACE, MAX_PLACE, "expected a place", &stop->place))
            return false;
        gradient->placed = true;
        if (gradient->count > 1 && stop->place < stop[-1].place) {
            parser->at = number;
            return refuse(parser, "the places must rise");
        }
    }
    stop->ramp = take(parser, "..");
    return true;
}

static bool take_axis(struct parser *parser)
{
    static const char *const names[AXES] = {"x", "y", "z"};
    parser->axis_given = true;
    for (int axis = 0; axis < AXES; axis++)
        if (take(parser, names[axis])) {
            parser->gradient->axis = axis;
            return true;
        }
    return refuse(parser, "the axis must be x, y or z");
}

static bool take_setting(struct parser *parser, const char *name)
{
    const char *before = parser->at;
    if (take(parser, name) && take(parser, "="))
        return true;
    parser->at = before;
    return false;
}

static bool take_item(struct parser *parser)
{
    struct gradient *gradient = parser->gradient;
    if (take_setting(parser, "axis"))
        return take_axis(parser);
    if (take_setting(parser, "about")) {
        parser->about_count =
            take_numbers(parser, -MAX_PLACE, MAX_PLACE, "expected a place", gradient->about_mm);
        return parser->about_count > 0;
    }
    if (take_setting(parser, "step")) {
        bool taken = take_number(parser, MIN_STEP_PCT, 100, "the step must be from 0.1 to 100 %",
                                 &gradient->step);
        gradient->step /= 100;
        take(parser, "%");
        return taken;
    }
    do {
        if (!take_stop(parser))
            return false;
    } while (gradient->stops[gradient->count - 1].ramp);
    return true;
}

static bool has_ramp(const struct gradient *gradient)
{
    for (size_t i = 0; i < gradient->count; i++)
        if (gradient->stops[i].ramp)
            return true;
    return false;
}

/* Each composition that stands alone, and each ramp, gets an equal section. */
static void share_equally(struct gradient *gradient)
{
    double sections = 0;
    for (size_t i = 0; i < gradient->count; i++) {
        struct gradient_stop *stop = &gradient->stops[i];
        stop->place = sections;
        sections += stop->ramp || i == 0 || !stop[-1].ramp;
    }
    for (size_t i = 0; i < gradient->count; i++)
        gradient->stops[i].place /= sections;
}

static bool settle_places(struct parser *parser)
{
    struct gradient *gradient = parser->gradient;
    if (!gradient->placed) {
        share_equally(gradient);
        return true;
    }
    if (isnan(gradient->stops[0].place) && !gradient->stops[0].ramp)
        gradient->stops[0].place = -INFINITY;
    for (size_t i = 0; i < gradient->count; i++)
        if (isnan(gradient->stops[i].place))
            return refuse(parser, "give every composition a place, as in 0,50@10,100@25, or none");
    return true;
}

/* A radial gradient's two numbers are those across its axis. */
static bool settle_middle(struct parser *parser)
{
    struct gradient *gradient = parser->gradient;
    if (parser->axis_given && gradient->kind != GRADIENT_RADIAL)
        return refuse(parser, "only radial has an axis");
    if (!parser->about_count || (gradient->kind == GRADIENT_SPHERE && parser->about_count == 3))
        return true;
    if (gradient->kind != GRADIENT_RADIAL || parser->about_count != 2)
        return refuse(parser, "about takes two numbers for radial, and three for sphere");
    for (int axis = AXIS_Z; axis > gradient->axis; axis--)
        gradient->about_mm[axis] = gradient->about_mm[axis - 1];
    return true;
}

static bool settle(struct parser *parser)
{
    const struct gradient *gradient = parser->gradient;
    if (gradient->count == 0)
        return refuse(parser, "there is no composition, as in z:0,50,100");
    if (gradient->step > 0 && !has_ramp(gradient))
        return refuse(parser, "step needs a ramp, as in z:0..100,step=25");
    if (!gradient_is_spatial(gradient) && (gradient->placed || has_ramp(gradient)))
        return refuse(parser, "tool and splice take a plain list, as in splice:0,50,100");
    return settle_places(parser) && settle_middle(parser);
}

static bool take_kind(struct parser *parser)
{
    take_lines(parser);
    const char *before = parser->at;
    for (size_t kind = 0; kind_names[kind]; kind++, parser->at = before)
        if (take(parser, kind_names[kind]) && take(parser, ":")) {
            parser->gradient->kind = (enum gradient_kind)kind;
            return true;
        }
    return false;
}

static bool take_items(struct parser *parser)
{
    for (take_lines(parser); *parser->at;) {
        if (!take_item(parser))
            return false;
        bool comma = take(parser, ",");
        if (!take_lines(parser) && !comma && *parser->at)
            return refuse(parser, "expected a comma");
        if (comma && !*parser->at)
            return refuse(parser, "expected a composition after the last comma");
    }
    return settle(parser);
}

static struct parser begin(struct gradient *gradient, const char *name, const char *text,
                           struct error *error)
{
    *gradient =
        (struct gradient){.kind = GRADIENT_NONE, .axis = AXIS_Z, .about_mm = {NAN, NAN, NAN}};
    return (struct parser){.gradient = gradient, .name = name, .at = text, .error = error};
}

bool gradient_parse(struct gradient *gradient, const char *name, const char *text,
                    struct error *error)
{
    struct parser parser = begin(gradient, name, text, error);
    parser.line = 1;
    if (take_kind(&parser))
        return take_items(&parser);
    if (*parser.at && !strcasestr(parser.at, "paste"))
        return refuse(&parser, "expected a table with a column paste_2_pct, or " KINDS);
    gradient->kind = GRADIENT_POINTS;
    gradient->table = composition_points_parse(name, text, error);
    return gradient->table != NULL;
}

bool gradient_read(struct gradient *gradient, const char *text, struct error *error)
{
    struct parser parser = begin(gradient, "--gradient", text, error);
    if (!*text)
        return true;
    if (take_kind(&parser))
        return take_items(&parser);
    if (strpbrk(text, ":,") && access(text, F_OK) != 0)
        return refuse(&parser, "expected a file, or " KINDS);
    char *content = text_read_file(text, MAX_FILE_BYTES, error);
    bool read = content && gradient_parse(gradient, text, content, error);
    free(content);
    return read;
}

void gradient_free(struct gradient *gradient)
{
    composition_points_free(gradient->table);
    gradient->table = NULL;
}

bool gradient_is_smooth(const struct gradient *gradient)
{
    return gradient->table || (gradient->step == 0 && has_ramp(gradient));
}

/* Equal sections, of which the first and the last have the ramp's own ends. */
static double in_steps(const struct gradient_stop *stop, double step, double along)
{
    double span = 0;
    for (int paste = 0; paste < MAX_RAMS; paste++)
        span = fmax(span, fabs(stop[1].mix[paste] - stop->mix[paste]));
    double steps = fmax(1, ceil(span / step - 1e-6));
    return fmin(floor(along * (steps + 1)), steps) / steps;
}

struct blend gradient_at(const struct gradient *gradient, double place)
{
    const struct gradient_stop *stop = gradient->stops;
    while (stop + 1 < gradient->stops + gradient->count && stop[1].place <= place)
        stop++;
    double along =
        stop->ramp ? clamp((place - stop->place) / (stop[1].place - stop->place), 0, 1) : 0;
    if (stop->ramp && gradient->step > 0)
        along = in_steps(stop, gradient->step, along);
    const struct gradient_stop *next = stop + stop->ramp;
    struct blend blend = {.pure = (along == 0 && stop->pure) || (along == 1 && next->pure),
                          .smooth = gradient->step == 0 && along > 0 && along < 1};
    blend.stops[0] = (size_t)((along < 1 ? stop : next) - gradient->stops);
    blend.stops[1] = (size_t)((along > 0 ? next : stop) - gradient->stops);
    for (int paste = 0; paste < MAX_RAMS; paste++)
        blend.mix[paste] = stop->mix[paste] + (next->mix[paste] - stop->mix[paste]) * along;
    return blend;
}
