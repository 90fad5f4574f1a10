#include "engine/base/wakeup.h"

#include "engine/base/clock.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

bool wakeup_init(struct wakeup *wakeup, struct error *error)
{
    wakeup->call_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    wakeup->timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
    return (wakeup->call_fd >= 0 && wakeup->timer_fd >= 0) ||
           error_set(error, "cannot create a timer: %s", strerror(errno));
}

void wakeup_free(struct wakeup *wakeup)
{
    if (wakeup->call_fd >= 0)
        close(wakeup->call_fd);
    if (wakeup->timer_fd >= 0)
        close(wakeup->timer_fd);
}

void wakeup_call(struct wakeup *wakeup)
{
    eventfd_write(wakeup->call_fd, 1);
}

/* Setting the timer also clears its last expiry. */
bool wakeup_sleep_until(struct wakeup *wakeup, double deadline_s)
{
    struct itimerspec once = {.it_value = clock_timespec(deadline_s)};
    struct pollfd ready[] = {{.fd = wakeup->timer_fd, .events = POLLIN},
                             {.fd = wakeup->call_fd, .events = POLLIN}};
    eventfd_t calls;
    if (timerfd_settime(wakeup->timer_fd, TFD_TIMER_ABSTIME, &once, NULL) != 0)
        return false;
    if (poll(ready, 2, -1) > 0 && ready[1].revents)
        eventfd_read(wakeup->call_fd, &calls);
    return !ready[0].revents;
}
