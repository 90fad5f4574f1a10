/* Writes a shadow queue's moves to Grbl as G-code, as fast as its buffers allow. */
#ifndef FEF_DRIVERS_GRBL_STREAM_H
#define FEF_DRIVERS_GRBL_STREAM_H

#include "drivers/grbl/settings.h"
#include "drivers/remote/remote.h"

enum { GRBL_MOST_LINES = 64 };

struct grbl_stream {
    const struct grbl_settings *settings;
    struct {
        int bytes;
        double sent_s;
    } lines[GRBL_MOST_LINES]; /* unanswered */
    unsigned answered, sent;
    int unanswered_bytes;
    double quiet_until_s;
    double to_mm[AXES], feed_mm_min; /* as last written */
};

void grbl_stream_init(struct grbl_stream *stream, const struct grbl_settings *settings);
void grbl_stream_send(struct grbl_stream *stream, struct remote *remote);

/* An ok. One too many does no harm. */
void grbl_stream_answered(struct grbl_stream *stream);

/* Grbl was listening at that time, so whatever was sent well before has lost its ok. */
void grbl_stream_heard(struct grbl_stream *stream, double time_s);

#endif
