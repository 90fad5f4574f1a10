#include "drivers/klipper/messages.h"

#include "engine/printer/dialect.h"

#define SAME_FACTOR 1e-6

/* Klipper dates a sample this many periods before the converter gives it. A lag is measured from
 * the later moment, as on any other load cell, so that it is never negative. */
#define EARLY_PERIODS 1.5

enum { SAMPLE_TIME, SAMPLE_GRAMS, SAMPLE_COUNTS };

static bool ask(struct klipper_api *api, const char *method, json_t *params, struct error *error)
{
    json_t *result = klipper_api_call(api, method, params, error);
    bool answered = result;
    json_decref(result);
    return answered;
}

/* Klipper copies the template into each message, which tells the subscriptions apart. The status
 * comes last, as a change that arrives during a call would be lost. */
bool klipper_messages_subscribe(struct klipper_messages *messages, struct klipper_api *api,
                                struct error *error)
{
    const struct machine *machine = messages->machine;
    if (!ask(api, "gcode/subscribe_output", json_pack("{s{}}", "response_template"), error))
        return false;
    for (int ram = 0; machine_queues_rams(machine) && ram < machine->extruder.ram_count; ram++) {
        const char *name = machine->extruder.rams[ram].load_cell;
        if (name[0] &&
            !ask(api, "load_cell/dump_force",
                 json_pack("{ss s{si}}", "load_cell", name, "response_template", "ram", ram),
                 error))
            return false;
    }
    json_t *objects =
        json_pack("{sn s[sss] s[s] sn}", "webhooks", "toolhead", "homed_axes", "print_time",
                  "estimated_print_time", "motion_report", "live_position", "gcode_move");
    json_t *result =
        klipper_api_call(api, "objects/subscribe",
                         json_pack("{so s{}}", "objects", objects, "response_template"), error);
    klipper_messages_free(messages);
    messages->status = json_incref(json_object_get(result, "status"));
    bool answered = result;
    json_decref(result);
    return answered;
}

void klipper_messages_free(struct klipper_messages *messages)
{
    json_decref(messages->status);
    messages->status = NULL;
    messages->script_id = 0;
}

void klipper_messages_tell(const struct klipper_messages *messages, enum klipper_event_kind kind,
                           const char *text)
{
    struct klipper_event event = {.kind = kind};
    klipper_first_line(event.text, sizeof event.text, text);
    messages->tell(messages->context, &event);
}

static void read_modes(const struct machine *machine, const json_t *modes,
                       struct klipper_status *status)
{
    bool extrudes =
        machine_queues_rams(machine) && dialect_extruder(machine, machine->extruder.ram_count) > 0;
    status->modes_changed = json_is_false(json_object_get(modes, "absolute_coordinates")) ||
                            (extrudes && json_is_true(json_object_get(modes, "absolute_extrude")));
    status->scaled = fabs(klipper_number(modes, "speed_factor") - 1) > SAME_FACTOR ||
                     (extrudes && fabs(klipper_number(modes, "extrude_factor") - 1) > SAME_FACTOR);
}

static void tell_status(const struct klipper_messages *messages)
{
    const json_t *state = json_object_get(messages->status, "webhooks");
    const json_t *toolhead = json_object_get(messages->status, "toolhead");
    const json_t *modes = json_object_get(messages->status, "gcode_move");
    const json_t *live = json_object_get(messages->status, "motion_report");
    if (strcmp(klipper_text(state, "state"), "ready") != 0) {
        klipper_messages_tell(messages, KLIPPER_SHUTDOWN, klipper_text(state, "state_message"));
        return;
    }
    struct klipper_event event = {
        .kind = KLIPPER_STATUS,
        .status = {.now_s = klipper_number(toolhead, "estimated_print_time"),
                   .planned_until_s = klipper_number(toolhead, "print_time"),
                   .homed = strstr(klipper_text(toolhead, "homed_axes"), "xyz")}};
    read_modes(messages->machine, modes, &event.status);
    for (size_t axis = 0; axis < AXES; axis++) {
        event.status.end_mm[axis] = klipper_item(modes, "gcode_position", axis);
        event.status.at_mm[axis] = klipper_item(live, "live_position", axis) +
                                   event.status.end_mm[axis] -
                                   klipper_item(modes, "position", axis);
    }
    messages->tell(messages->context, &event);
}

static double time_of(const json_t *rows, size_t number)
{
    return json_number_value(json_array_get(json_array_get(rows, number), SAMPLE_TIME));
}

static void tell_samples(const struct klipper_messages *messages, json_int_t ram,
                         const json_t *rows)
{
    double period_s = json_array_size(rows) > 1 ? time_of(rows, 1) - time_of(rows, 0) : 0;
    for (size_t i = 0; i < json_array_size(rows) && ram >= 0 && ram < MAX_RAMS; i++) {
        const json_t *row = json_array_get(rows, i), *grams = json_array_get(row, SAMPLE_GRAMS);
        bool in_range =
            fabs(json_number_value(json_array_get(row, SAMPLE_COUNTS))) < KLIPPER_MOST_COUNTS;
        struct klipper_event event = {
            .kind = KLIPPER_SAMPLE,
            .sample = {.ram = (int)ram,
                       .time_s = time_of(rows, i) + EARLY_PERIODS * period_s,
                       .force_n = in_range ? NEWTONS_PER_GRAM * json_number_value(grams) : NAN}};

        /* It has no grams while someone calibrates it. */
        if (json_is_number(grams))
            messages->tell(messages->context, &event);
    }
}

void klipper_messages_take(struct klipper_messages *messages, const json_t *message)
{
    const json_t *params = json_object_get(message, "params");
    const json_t *refusal = json_object_get(message, "error");
    const json_t *ram = json_object_get(message, "ram");
    json_t *changes = json_object_get(params, "status");
    json_int_t id = json_integer_value(json_object_get(message, "id"));
    if (id != 0 && id == messages->script_id) {
        messages->script_id = 0;
        klipper_messages_tell(messages, refusal ? KLIPPER_REFUSED : KLIPPER_ACCEPTED,
                              klipper_text(refusal, "message"));
    } else if (ram) {
        tell_samples(messages, json_integer_value(ram), json_object_get(params, "data"));
    } else if (changes) {
        json_object_update_recursive(messages->status, changes);
        tell_status(messages);
    } else if (json_object_get(params, "response")) {
        klipper_messages_tell(messages, KLIPPER_OUTPUT, klipper_text(params, "response"));
    }
}
