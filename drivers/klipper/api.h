/* Klipper's API socket: JSON objects, each ended by byte 3. All of this allocates, and some of it
 * waits, so none of it is for the tick. */
#ifndef FEF_DRIVERS_KLIPPER_API_H
#define FEF_DRIVERS_KLIPPER_API_H

#include "engine/base/error.h"

#include <jansson.h>
#include <stdatomic.h>

struct klipper_api {
    const char *path;
    const atomic_bool *must_end; /* cuts a wait short; may be NULL */
    int fd;                      /* -1 when closed, as it is once Klipper has hung up */
    char *in;
    size_t in_count, in_capacity;
    json_int_t last_id;
};

bool klipper_is_socket(const char *path);

/* False for a path that does not exist, which is taken to be the socket. */
bool klipper_is_terminal(const char *path);

/* The error names the path and says what to do. */
bool klipper_api_open(struct klipper_api *api, struct error *error);
void klipper_api_close(struct klipper_api *api);
bool klipper_api_must_end(const struct klipper_api *api);

/* Takes params over. Returns the id that the answer will have. */
json_int_t klipper_api_send(struct klipper_api *api, const char *method, json_t *params);

/* The next message, or NULL if none is complete. Never waits. */
json_t *klipper_api_next(struct klipper_api *api);

/* Sends a request and returns its result, or NULL. Other messages are dropped meanwhile. */
json_t *klipper_api_call(struct klipper_api *api, const char *method, json_t *params,
                         struct error *error);

/* Members of an object that may be NULL: NaN, or an empty text, where there is none. */
double klipper_number(const json_t *object, const char *key);
double klipper_item(const json_t *object, const char *key, size_t index);
const char *klipper_text(const json_t *object, const char *key);

/* The first line of one of Klipper's messages, safe to show. */
void klipper_first_line(char *to, size_t to_bytes, const char *message);

/* The cause alone, of an error that begins with that path. */
const char *klipper_without_path(const struct error *error, const char *path);

#endif
