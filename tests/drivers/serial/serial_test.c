#include "drivers/serial/serial.h"
#include "engine/base/clock.h"
#include "tests/support/pty.h"
#include "tests/support/pty_shim.h"
#include "tests/support/test.h"

#include <asm/ioctls.h>
#include <asm/termbits.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define TIME_LIMIT_S 60.0
enum { NOBODY = 65534 };

static struct pty pty;
static struct port_settings settings = {.path = pty.path, .baud = 250000};
static struct error error;

static struct serial *plug_and_open(void)
{
    pty_plug(&pty, test_path("port"));
    struct serial *serial = serial_open(&settings, &error);
    ck_assert_msg(serial, "%s", error.text);
    return serial;
}

static void expect_refusal(const char *path, const char *advice)
{
    ck_assert_ptr_null(serial_open(&(struct port_settings){.path = path, .baud = 9600}, &error));
    ck_assert_msg(strstr(error.text, path) && strstr(error.text, advice), "%s", error.text);
}

static struct termios2 line_settings(void)
{
    struct termios2 line;
    ck_assert_int_eq(syscall(SYS_ioctl, pty.port_fd, TCGETS2, &line), 0);
    return line;
}

static enum serial_state reopen(struct serial *serial)
{
    enum serial_state state;
    serial_reopen(serial);
    while ((state = serial_poll(serial)) == SERIAL_REOPENING)
        clock_sleep(0.001);
    return state;
}

START_TEST(the_library_sets_the_line_up)
{
    struct port port;
    pty_plug(&pty, test_path("port"));
    settings.stop_bits = 2;
    settings.rts_cts = true;
    ck_assert_msg(port_open(&port, &settings, &error), "%s", error.text);
    ck_assert_ptr_nonnull(port.handle);
    ck_assert_uint_eq(line_settings().c_ospeed, 250000);
    ck_assert_uint_eq(line_settings().c_cflag & (CSTOPB | CRTSCTS | HUPCL),
                      CSTOPB | CRTSCTS | HUPCL);
    ck_assert(port.low_latency);
    ck_assert_int_eq(pty_shim_low_latency_requests(), 1);
    ck_assert(fcntl(port.fd, F_GETFD) & FD_CLOEXEC);
    port_close(&port);

    settings = (struct port_settings){.path = pty.path, .baud = 9600, .parity = 'E'};
    ck_assert_msg(port_open(&port, &settings, &error), "%s", error.text);
    port_close(&port);
}

START_TEST(every_byte_passes_both_ways)
{
    struct serial *serial = plug_and_open();
    struct channel *host = serial_channel(serial);
    for (int value = 0; value < 256; value++) {
        unsigned char byte = (unsigned char)value;
        ck_assert(channel_write(host, &byte, 1) && channel_write(&pty.device, &byte, 1));
        ck_assert_int_eq(channel_byte(&pty.device), value);
        ck_assert_int_eq(channel_byte(host), value);
    }
    ck_assert_int_eq(channel_byte(host), -1);
    ck_assert_int_eq(serial_poll(serial), SERIAL_OPEN);
    serial_close(serial);
}

START_TEST(lines_are_assembled_bounded_and_safe_to_show)
{
    struct serial *serial = plug_and_open();
    struct channel *host = serial_channel(serial);
    channel_print(&pty.device, "o");
    ck_assert_ptr_null(channel_line(host));
    channel_print(&pty.device, "k\r\n\r\n\033[2J\xff\n");
    ck_assert_pstr_eq(channel_line(host), "ok");
    ck_assert_pstr_eq(channel_line(host), "?[2J?");
    for (int i = 0; i < CHANNEL_LINE_BYTES; i++)
        channel_print(&pty.device, "xx");
    channel_print(&pty.device, "\nnext\n");
    ck_assert_uint_eq(strlen(channel_line(host)), CHANNEL_LINE_BYTES - 1);
    ck_assert_pstr_eq(channel_line(host), "next");
    ck_assert(!channel_wait(host, 0.001));
    serial_close(serial);
}

START_TEST(a_device_that_does_not_read_loses_no_part_of_a_write)
{
    static const char line[] = "G1 X10.000 Y20.000";
    struct serial *serial = plug_and_open();
    struct channel *host = serial_channel(serial);
    int taken = 0;
    while (channel_print(host, "G1 X10.000 Y20.000\n"))
        taken++;
    ck_assert_int_eq(serial_poll(serial), SERIAL_OPEN);
    while (taken) {
        channel_flush(host);
        const char *heard = channel_line(&pty.device);
        if (heard && strcmp(heard, line) != 0)
            ck_abort_msg("heard '%s'", heard);
        taken -= heard != NULL;
    }
    ck_assert_uint_eq(host->out_count, 0);
    serial_close(serial);
}

START_TEST(a_second_user_is_refused_and_changes_nothing)
{
    struct serial *serial = plug_and_open();
    expect_refusal(pty.path, "in use");
    ck_assert_uint_eq(line_settings().c_ospeed, 250000);
    serial_close(serial);
    serial = serial_open(&settings, &error);
    ck_assert_ptr_nonnull(serial);
    serial_close(serial);
}

START_TEST(errors_say_what_to_do)
{
    expect_refusal(test_path("absent"), "plugged in");
    expect_refusal(test_file("plain", ""), "not a serial port");
    expect_refusal("", "no port is named");

    char device[PATH_BYTES] = "";
    pty_plug(&pty, test_path("port"));
    ck_assert_int_gt(readlink(pty.path, device, sizeof device - 1), 0);
    ck_assert_int_eq(fchmod(pty.port_fd, 0), 0);
    bool root = geteuid() == 0;
    ck_assert(!root || seteuid(NOBODY) == 0);
    struct port port;
    bool opened = port_open(&port, &(struct port_settings){.path = device}, &error);
    ck_assert(!root || seteuid(0) == 0);
    ck_assert_msg(!opened && strstr(error.text, "sudo usermod -aG"), "%s", error.text);
}

START_TEST(an_unplugged_port_comes_back_under_another_number)
{
    struct serial *serial = plug_and_open();
    struct channel *host = serial_channel(serial);
    struct pty other;
    pty_unplug(&pty);
    ck_assert(!channel_wait(host, TIME_LIMIT_S));
    ck_assert_int_eq(serial_poll(serial), SERIAL_GONE);
    ck_assert(!channel_print(host, "lost\n"));
    ck_assert_int_eq(reopen(serial), SERIAL_GONE);
    ck_assert_ptr_eq(strstr(serial_cause(serial), "no such port"), serial_cause(serial));

    pty_plug(&other, test_path("other"));
    pty_plug(&pty, pty.path);
    ck_assert_int_eq(reopen(serial), SERIAL_REOPENED);
    ck_assert_int_eq(serial_poll(serial), SERIAL_OPEN);
    ck_assert(channel_print(host, "again\n"));
    ck_assert_pstr_eq(channel_line(&pty.device), "again");
    ck_assert_int_eq(reopen(serial), SERIAL_REOPENED);
    serial_close(serial);
}

START_TEST(a_listing_keeps_to_its_room)
{
    struct port_entry entries[2] = {{.path = "x"}, {.path = "x"}};
    size_t count = port_list(entries, 1);
    ck_assert_uint_le(count, 1);
    ck_assert(!count || entries[0].path[0] == '/');
    ck_assert_str_eq(entries[1].path, "x");
}

Suite *test_suite(void)
{
    return SUITE_OF("serial", the_library_sets_the_line_up, every_byte_passes_both_ways,
                    lines_are_assembled_bounded_and_safe_to_show,
                    a_device_that_does_not_read_loses_no_part_of_a_write,
                    a_second_user_is_refused_and_changes_nothing, errors_say_what_to_do,
                    an_unplugged_port_comes_back_under_another_number, a_listing_keeps_to_its_room);
}
