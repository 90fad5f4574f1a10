/* Subscribes to what the driver needs of Klipper's API, and turns the messages into events. */
#ifndef FEF_DRIVERS_KLIPPER_MESSAGES_H
#define FEF_DRIVERS_KLIPPER_MESSAGES_H

#include "drivers/klipper/link.h"

struct klipper_messages {
    const struct machine *machine;
    void (*tell)(void *context, struct klipper_event *event);
    void *context;
    json_t *status;       /* all of it, as a message has only the changes */
    json_int_t script_id; /* of the script that is not yet answered */
};

bool klipper_messages_subscribe(struct klipper_messages *messages, struct klipper_api *api,
                                struct error *error);
void klipper_messages_take(struct klipper_messages *messages, const json_t *message);
void klipper_messages_tell(const struct klipper_messages *messages, enum klipper_event_kind kind,
                           const char *text);
void klipper_messages_free(struct klipper_messages *messages);

#endif
