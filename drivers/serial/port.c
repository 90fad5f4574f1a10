#include "drivers/serial/port.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <grp.h>
#include <libserialport.h>
#include <limits.h>
#include <linux/serial.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#define PSEUDO_TERMINALS "/dev/pts/"

static bool refuse_access(const char *path, struct error *error)
{
    struct stat status;
    struct group entry, *group = NULL;
    char names[4096];
    if (stat(path, &status) == 0 && status.st_gid != 0 && status.st_gid != getgid())
        getgrgid_r(status.st_gid, &entry, names, sizeof names, &group);
    const char *name = group ? group->gr_name : "dialout";
    return error_at(error, path, 0,
                    "permission denied; join the group %s (sudo usermod -aG %s $USER), then log "
                    "in again",
                    name, name);
}

static bool refuse(const char *path, int cause, struct error *error)
{
    switch (cause) {
    case ENOENT:
    case ENODEV:
    case ENXIO:
    case EIO:
        return error_at(error, path, 0,
                        "no such port; check that the device is plugged in and powered "
                        "(fef doctor lists the ports)");
    case EACCES:
    case EPERM:
        return refuse_access(path, error);
    case EBUSY:
    case EWOULDBLOCK:
        return error_at(error, path, 0,
                        "the port is in use; close the other fef, or the terminal or G-code "
                        "sender that holds it");
    case ENOTTY:
    case EISDIR:
        return error_at(error, path, 0, "not a serial port (fef doctor lists the ports)");
    default:
        return error_at(error, path, 0, "cannot open the port: %s", strerror(cause));
    }
}

/* sp_open changes the line's settings, so first make sure that nobody else relies on them. */
static int open_unused(const char *device)
{
    int fd = open(device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0 || (isatty(fd) && flock(fd, LOCK_EX | LOCK_NB) == 0 && flock(fd, LOCK_UN) == 0))
        return fd;
    int cause = errno == EINVAL ? ENOTTY : errno;
    close(fd);
    errno = cause;
    return -1;
}

static enum sp_parity parity_of(char letter)
{
    if (letter == 'E')
        return SP_PARITY_EVEN;
    return letter == 'O' ? SP_PARITY_ODD : SP_PARITY_NONE;
}

/* libserialport 0.1.1 writes CRTSCTS to the input flags, where it does nothing but confuse the
 * library's next user. From 0.1.2 on it clears HUPCL. DTR would then stay up at closing, and
 * reopening would no longer reset a board that hangs. */
static bool set_handshake(int fd, bool on)
{
    struct termios mode;
    if (tcgetattr(fd, &mode) != 0)
        return false;
    mode.c_iflag &= ~CRTSCTS;
    mode.c_cflag |= HUPCL;
    mode.c_cflag = on ? mode.c_cflag | CRTSCTS : mode.c_cflag & ~CRTSCTS;
    return tcsetattr(fd, TCSANOW, &mode) == 0;
}

/* Flow control is always set: sp_open leaves XON/XOFF on, which swallows two byte values. */
static bool configure(const struct port *port, const struct port_settings *settings)
{
    return set_handshake(port->fd, false) &&
           sp_set_flowcontrol(port->handle, SP_FLOWCONTROL_NONE) == SP_OK &&
           sp_set_bits(port->handle, 8) == SP_OK &&
           sp_set_stopbits(port->handle, settings->stop_bits ? settings->stop_bits : 1) == SP_OK &&
           sp_set_parity(port->handle, parity_of(settings->parity)) == SP_OK &&
           sp_set_baudrate(port->handle, settings->baud) == SP_OK &&
           set_handshake(port->fd, settings->rts_cts);
}

static bool open_by_library(struct port *port, const struct port_settings *settings,
                            struct error *error)
{
    if (sp_open(port->handle, SP_MODE_READ_WRITE) != SP_OK)
        return refuse(settings->path, sp_last_error_code(), error);
    sp_get_port_handle(port->handle, &port->fd);
    if (configure(port, settings))
        return true;
    return error_at(error, settings->path, 0,
                    "the port cannot be set to %d baud in this format; check the machine file, or "
                    "try another adapter",
                    settings->baud);
}

/* Emulators and network bridges give pseudo-terminals, which have no line to set up. */
static bool open_pseudo_terminal(struct port *port, int fd)
{
    struct termios mode;
    if (tcgetattr(fd, &mode) != 0)
        return false;
    cfmakeraw(&mode);
    port->fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    return port->fd >= 0 && tcsetattr(fd, TCSANOW, &mode) == 0;
}

/* An FTDI adapter otherwise holds input back for 16 ms. */
static bool ask_low_latency(int fd)
{
    struct serial_struct line;
    if (ioctl(fd, TIOCGSERIAL, &line) != 0)
        return false;
    line.flags |= (int)ASYNC_LOW_LATENCY;
    return ioctl(fd, TIOCSSERIAL, &line) == 0;
}

static bool take(struct port *port, const struct port_settings *settings, const char *device,
                 int probe_fd, struct error *error)
{
    if (sp_get_port_by_name(device, &port->handle) == SP_OK) {
        if (!open_by_library(port, settings, error))
            return false;
    } else if (strncmp(device, PSEUDO_TERMINALS, strlen(PSEUDO_TERMINALS)) != 0 ||
               !open_pseudo_terminal(port, probe_fd)) {
        return refuse(settings->path, ENOTTY, error);
    }
    if (flock(port->fd, LOCK_EX | LOCK_NB) != 0 || fcntl(port->fd, F_SETFD, FD_CLOEXEC) != 0)
        return refuse(settings->path, errno, error);
    port->low_latency = ask_low_latency(port->fd);
    return true;
}

bool port_open(struct port *port, const struct port_settings *settings, struct error *error)
{
    *port = (struct port){.fd = -1};
    if (!settings->path[0])
        return error_set(error, "no port is named in the machine file (fef doctor lists them)");
    char device[PATH_MAX];
    int probe_fd = realpath(settings->path, device) ? open_unused(device) : -1;
    if (probe_fd < 0)
        return refuse(settings->path, errno, error);

    /* The probe stays open meanwhile, or its closing would reset the board a second time. */
    bool taken = take(port, settings, device, probe_fd, error);
    close(probe_fd);
    if (!taken)
        port_close(port);
    return taken;
}

void port_close(struct port *port)
{
    if (port->handle) {
        sp_close(port->handle);
        sp_free_port(port->handle);
    } else if (port->fd >= 0) {
        close(port->fd);
    }
    *port = (struct port){.fd = -1};
}

static void find_stable_path(struct port_entry *entry)
{
    glob_t links;
    char device[PATH_MAX];
    if (glob("/dev/serial/by-id/*", 0, NULL, &links) == 0)
        for (size_t i = 0; i < links.gl_pathc; i++)
            if (realpath(links.gl_pathv[i], device) && strcmp(device, entry->path) == 0)
                snprintf(entry->stable_path, sizeof entry->stable_path, "%s", links.gl_pathv[i]);
    globfree(&links);
}

size_t port_list(struct port_entry *entries, size_t capacity)
{
    struct sp_port **ports;
    if (sp_list_ports(&ports) != SP_OK)
        return 0;
    size_t count = 0;
    for (; count < capacity && ports[count]; count++) {
        struct port_entry *entry = &entries[count];
        const char *description = sp_get_port_description(ports[count]);
        *entry = (struct port_entry){0};
        snprintf(entry->path, sizeof entry->path, "%s", sp_get_port_name(ports[count]));
        snprintf(entry->description, sizeof entry->description, "%s",
                 description ? description : "");
        find_stable_path(entry);
    }
    sp_free_port_list(ports);
    return count;
}
