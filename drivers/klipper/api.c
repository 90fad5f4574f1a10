#include "drivers/klipper/api.h"

#include "drivers/serial/driver_clock.h"
#include "engine/textfile/text.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

/* The settings of a printer with many macros run to some hundred kB. */
enum { MESSAGE_END = 3, READ_BYTES = 16384, MOST_MESSAGE_BYTES = 16 << 20 };

#define ANSWER_S 5.0
#define WAIT_STEP_S 0.002

bool klipper_is_socket(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISSOCK(status.st_mode);
}

bool klipper_is_terminal(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISCHR(status.st_mode);
}

static bool refuse(const char *path, int cause, struct error *error)
{
    if (cause == EACCES || cause == EPERM)
        return error_at(error, path, 0, "permission denied; run fef as the user that runs Klipper");
    if (cause == ENOENT || cause == ECONNREFUSED)
        return error_at(error, path, 0,
                        "no Klipper listens here; start it, and name the path after -a on klippy's "
                        "command line");
    return error_at(error, path, 0, "cannot reach Klipper: %s", strerror(cause));
}

bool klipper_api_open(struct klipper_api *api, struct error *error)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    api->fd = -1;
    if (!text_copy(address.sun_path, sizeof address.sun_path, api->path))
        return refuse(api->path, ENAMETOOLONG, error);
    api->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (api->fd >= 0 && connect(api->fd, (const struct sockaddr *)&address, sizeof address) == 0)
        return true;
    int cause = errno;
    klipper_api_close(api);
    return refuse(api->path, cause, error);
}

void klipper_api_close(struct klipper_api *api)
{
    if (api->fd >= 0)
        close(api->fd);
    free(api->in);
    api->fd = -1;
    api->in = NULL;
    api->in_count = api->in_capacity = 0;
}

bool klipper_api_must_end(const struct klipper_api *api)
{
    return api->must_end && atomic_load(api->must_end);
}

/* False once it is no use waiting. */
static bool wait_a_moment(const struct klipper_api *api, double since_s)
{
    driver_clock_sleep(WAIT_STEP_S);
    return api->fd >= 0 && driver_clock_now_s() - since_s < ANSWER_S && !klipper_api_must_end(api);
}

static bool send_all(const struct klipper_api *api, const char *bytes, size_t count)
{
    double since_s = driver_clock_now_s();
    while (count > 0) {
        ssize_t sent = send(api->fd, bytes, count, MSG_NOSIGNAL);
        if (sent > 0) {
            bytes += sent;
            count -= (size_t)sent;
        } else if ((errno != EAGAIN && errno != EINTR) || !wait_a_moment(api, since_s)) {
            return false;
        }
    }
    return true;
}

json_int_t klipper_api_send(struct klipper_api *api, const char *method, json_t *params)
{
    json_t *request =
        json_pack("{sI ss so*}", "id", ++api->last_id, "method", method, "params", params);
    char *text = json_dumps(request, JSON_COMPACT);
    size_t length = text ? strlen(text) : 0;
    if (text)
        text[length] = MESSAGE_END;
    if (!text || !send_all(api, text, length + 1))
        klipper_api_close(api);
    free(text);
    json_decref(request);
    return api->last_id;
}

static bool make_room(struct klipper_api *api)
{
    if (api->in_capacity - api->in_count >= READ_BYTES)
        return true;
    size_t capacity = 2 * api->in_capacity + READ_BYTES;
    char *in = capacity <= MOST_MESSAGE_BYTES ? realloc(api->in, capacity) : NULL;
    if (!in)
        return false;
    api->in = in;
    api->in_capacity = capacity;
    return true;
}

static bool receive(struct klipper_api *api)
{
    bool has_room = api->fd >= 0 && make_room(api);
    ssize_t count = has_room ? recv(api->fd, api->in + api->in_count, READ_BYTES, 0) : 0;
    if (count > 0)
        api->in_count += (size_t)count;
    else if (count == 0 || (errno != EAGAIN && errno != EINTR))
        klipper_api_close(api);
    return count > 0;
}

json_t *klipper_api_next(struct klipper_api *api)
{
    for (;;) {
        const char *end = api->in ? memchr(api->in, MESSAGE_END, api->in_count) : NULL;
        if (!end && !receive(api))
            return NULL;
        if (!end)
            continue;
        size_t length = (size_t)(end - api->in);
        json_t *message = json_loadb(api->in, length, 0, NULL);
        api->in_count -= length + 1;
        memmove(api->in, end + 1, api->in_count);
        if (message)
            return message;
    }
}

static json_t *await_answer(struct klipper_api *api, json_int_t id)
{
    double since_s = driver_clock_now_s();
    do {
        for (json_t *message; (message = klipper_api_next(api)); json_decref(message))
            if (json_integer_value(json_object_get(message, "id")) == id)
                return message;
    } while (wait_a_moment(api, since_s));
    return NULL;
}

json_t *klipper_api_call(struct klipper_api *api, const char *method, json_t *params,
                         struct error *error)
{
    json_t *answer = await_answer(api, klipper_api_send(api, method, params));
    json_t *result = json_incref(json_object_get(answer, "result"));
    char cause[160];
    klipper_first_line(cause, sizeof cause,
                       klipper_text(json_object_get(answer, "error"), "message"));
    if (!answer)
        error_at(error, api->path, 0,
                 "Klipper does not answer; check that this is the path after -a on klippy's "
                 "command line");
    else if (!result)
        error_at(error, api->path, 0, "Klipper refuses %s: %s", method, cause);
    json_decref(answer);
    return result;
}

static double number_or_nan(const json_t *value)
{
    return json_is_number(value) ? json_number_value(value) : NAN;
}

double klipper_number(const json_t *object, const char *key)
{
    return number_or_nan(json_object_get(object, key));
}

double klipper_item(const json_t *object, const char *key, size_t index)
{
    return number_or_nan(json_array_get(json_object_get(object, key), index));
}

const char *klipper_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

const char *klipper_without_path(const struct error *error, const char *path)
{
    size_t length = strlen(path);
    bool named = strncmp(error->text, path, length) == 0 && error->text[length] == ':';
    return named ? error->text + length + strlen(": ") : error->text;
}

void klipper_first_line(char *to, size_t to_bytes, const char *message)
{
    struct error line;
    text_copy(line.text, sizeof line.text, message + strspn(message, "\n "));
    line.text[strcspn(line.text, "\n")] = '\0';
    text_printable(to, to_bytes, line.text);
}
