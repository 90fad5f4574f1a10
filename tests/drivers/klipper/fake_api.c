/* Its API socket, for one client at a time. */
#include "tests/drivers/klipper/fake_klipper.h"

#include "drivers/klipper/link.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define STATUS_S 0.25
#define BATCH_S 0.1
#define SAMPLE_S 0.0125

enum { BLOCK_SAMPLES = 12 };

static int listener = -1;
static struct client {
    struct klipper_api api;
    bool hears_output;
    json_t *subscribed; /* the status as it was last sent */
    json_t *cell_template, *samples;
    double status_s, batch_s, sample_s; /* when each is next due */
    json_t *script;                     /* the request that runs */
    const char *next_line;
} client = {.api.fd = -1};

/* Takes the message over. */
static void send_message(json_t *message)
{
    char *text = json_dumps(message, JSON_COMPACT);
    send(client.api.fd, text, strlen(text), MSG_NOSIGNAL);
    send(client.api.fd, "\3", 1, MSG_NOSIGNAL);
    free(text);
    json_decref(message);
}

static void answer(const json_t *request, json_t *result)
{
    send_message(json_pack("{sO so}", "id", json_object_get(request, "id"), "result", result));
}

static void refuse(const json_t *request, const char *message)
{
    send_message(json_pack("{sO s{ss ss}}", "id", json_object_get(request, "id"), "error", "error",
                           "WebRequestError", "message", message));
}

static void drop_client(void)
{
    klipper_api_close(&client.api);
    json_decref(client.subscribed);
    json_decref(client.cell_template);
    json_decref(client.samples);
    json_decref(client.script);
    client = (struct client){.api.fd = -1};
}

void fake_api_close(void)
{
    drop_client();
    if (listener >= 0)
        close(listener);
    listener = -1;
}

void fake_api_listen(void)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    assert(strlen(fake_klipper.socket_path) < sizeof address.sun_path);
    memcpy(address.sun_path, fake_klipper.socket_path, sizeof address.sun_path);
    unlink(address.sun_path);
    listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
    if (listener < 0 || bind(listener, (const struct sockaddr *)&address, sizeof address) != 0 ||
        listen(listener, 1) != 0)
        abort();
}

void fake_api_say(const char *line)
{
    if (client.hears_output)
        send_message(json_pack("{s{ss}}", "params", "response", line));
}

static json_t *status(void)
{
    const struct fake_klipper *now = &fake_klipper;
    char homed[AXES + 1] = "";
    json_t *end = json_array(), *live = json_array();
    for (int axis = 0; axis < AXES; axis++) {
        if (now->homed[axis])
            homed[strlen(homed)] = "xyz"[axis];
        json_array_append_new(end, json_real(now->end_mm[axis]));
        json_array_append_new(live, json_real(now->at_mm[axis] - now->zero_mm[axis]));
    }
    /* clang-format off */
    return json_pack("{s{ss ss} s{ss sf sf s[iii] s[fff]} s{so} s{sO so sb sb sf}}",
        "webhooks", "state", now->state, "state_message", now->state_message,
        "toolhead", "homed_axes", homed, "print_time", now->planned_s,
            "estimated_print_time", now->clock_s, "axis_minimum", 0, 0, 0,
            "axis_maximum", fake_klipper_setting("stepper_x", "position_max"),
            fake_klipper_setting("stepper_y", "position_max"),
            fake_klipper_setting("stepper_z", "position_max"),
        "motion_report", "live_position", live,
        "gcode_move", "position", end, "gcode_position", end,
            "absolute_coordinates", !now->relative, "absolute_extrude", !now->relative_e,
            "speed_factor", now->speed_factor);
    /* clang-format on */
}

/* A subscriber is told only what has changed. */
static void send_changes(void)
{
    json_t *now = status(), *changes = json_deep_copy(now), *object, *value;
    const char *name, *key;
    json_object_foreach(now, name, object)
    {
        json_object_foreach(object, key, value)
        {
            if (json_equal(value, json_object_get(json_object_get(client.subscribed, name), key)))
                json_object_del(json_object_get(changes, name), key);
        }
    }
    json_decref(client.subscribed);
    client.subscribed = now;
    send_message(json_pack("{s{so}}", "params", "status", changes));
}

static void answer_query(const json_t *request)
{
    json_t *all = status();
    json_object_set_new(
        all, "configfile",
        json_pack("{sO sO}", "settings", fake_klipper.config, "config", fake_klipper.config));
    json_object_set(all, "print_stats", json_object_get(fake_klipper.config, "print_stats"));
    answer(request, json_pack("{so}", "status", all));
}

static void subscribe_to_cell(const json_t *request, const json_t *params)
{
    if (strcmp(klipper_text(params, "load_cell"), "Ram") != 0) {
        refuse(request, "The value is not valid for load_cell");
        return;
    }
    client.cell_template = json_deep_copy(json_object_get(params, "response_template"));
    client.samples = json_array();
    client.sample_s = client.batch_s = fake_klipper.clock_s;
    answer(request, json_object());
}

static void serve(json_t *request)
{
    const char *method = klipper_text(request, "method");
    const json_t *params = json_object_get(request, "params");
    if (strcmp(method, "info") == 0) {
        answer(request,
               json_pack("{ss ss ss}", "state", fake_klipper.state, "state_message",
                         fake_klipper.state_message, "software_version", fake_klipper_version()));
    } else if (strcmp(method, "objects/query") == 0) {
        answer_query(request);
    } else if (strcmp(method, "objects/subscribe") == 0) {
        client.subscribed = status();
        client.status_s = fake_klipper.clock_s + STATUS_S;
        answer(request, json_pack("{so}", "status", status()));
    } else if (strcmp(method, "gcode/subscribe_output") == 0) {
        client.hears_output = true;
        answer(request, json_object());
    } else if (strcmp(method, "load_cell/dump_force") == 0) {
        subscribe_to_cell(request, params);
    } else if (strcmp(method, "gcode/script") == 0) {
        assert(!client.script);
        client.script = json_incref(request);
        client.next_line = klipper_text(params, "script");
    } else if (strcmp(method, "emergency_stop") == 0) {
        fake_klipper_shut_down("Shutdown due to webhooks request");
    } else if (strcmp(method, "gcode/firmware_restart") == 0) {
        fake_klipper_restart();
    } else {
        refuse(request, "webhooks: No registered callback for path");
    }
}

/* A script ends at its first error. One that a shutdown cuts short in its last line succeeds. */
static void run_script(void)
{
    const char *error = NULL;
    while (client.script && !fake_klipper_is_held()) {
        char line[CHANNEL_LINE_BYTES];
        int length = (int)strcspn(client.next_line, "\n");
        snprintf(line, sizeof line, "%.*s", length, client.next_line);
        if (client.next_line[0] && !(error = fake_klipper_run(line))) {
            client.next_line += length + (client.next_line[length] == '\n');
            continue;
        }
        if (error)
            refuse(client.script, error);
        else
            answer(client.script, json_object());
        json_decref(client.script);
        client.script = NULL;
    }
}

/* The board sends whole blocks only, and the host passes on those that it has. */
static void sample_cell(void)
{
    if (fake_klipper.clock_s >= client.sample_s) {
        double grams = fake_klipper.force_n_mm * fake_klipper.at_mm[MOTOR_E] / NEWTONS_PER_GRAM;
        double counts = fake_klipper.cell_saturated ? KLIPPER_MOST_COUNTS : 200 * grams + 1000;
        json_array_append_new(
            client.samples,
            json_pack("[ffii]", fake_klipper.clock_s - 1.5 * SAMPLE_S, grams, (int)counts, 1000));
        client.sample_s += SAMPLE_S;
    }
    if (fake_klipper.clock_s < client.batch_s)
        return;
    client.batch_s += BATCH_S;
    if (json_array_size(client.samples) < BLOCK_SAMPLES)
        return;
    json_t *message = json_deep_copy(client.cell_template), *block = json_array();
    for (int i = 0; i < BLOCK_SAMPLES; i++) {
        json_array_append(block, json_array_get(client.samples, 0));
        json_array_remove(client.samples, 0);
    }
    json_object_set_new(message, "params", json_pack("{so}", "data", block));
    send_message(message);
}

void fake_api_step(void)
{
    if (client.api.fd < 0) {
        drop_client();
        client.api.fd = listener < 0 ? -1 : accept4(listener, NULL, NULL, SOCK_NONBLOCK);
    }
    for (json_t *request; (request = klipper_api_next(&client.api)); json_decref(request))
        serve(request);
    run_script();
    if (client.cell_template && strcmp(fake_klipper.state, "ready") == 0)
        sample_cell();
    if (client.subscribed && fake_klipper.clock_s >= client.status_s) {
        send_changes();
        client.status_s = fake_klipper.clock_s + STATUS_S;
    }
}
