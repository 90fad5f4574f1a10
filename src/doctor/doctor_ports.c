#include "src/doctor/doctor.h"

#include "drivers/comedi/survey.h"
#include "drivers/serial/port.h"

#include <stdio.h>

enum { MOST_PORTS = 64, MOST_CARDS = 48 };

static void list_serial(struct doctor *doctor)
{
    static struct port_entry ports[MOST_PORTS];
    size_t count = port_list(ports, MOST_PORTS);
    if (count == 0)
        doctor_say(doctor, VERDICT_OK, "ports", NULL, "this computer has no serial port");
    for (const struct port_entry *port = ports; port < ports + count; port++) {
        bool stable = port->stable_path[0];
        doctor_list(doctor, "ports",
                    json_pack("{so so so}", "path", cli_json_text(port->path), "stable_path",
                              stable ? cli_json_text(port->stable_path) : json_null(),
                              "description", cli_json_text(port->description)));
        doctor_say(doctor, VERDICT_OK, "ports", NULL, "%s (%s)%s%s", port->path, port->description,
                   stable ? "; name it " : "", port->stable_path);
    }
}

#ifdef HAVE_COMEDI
static void list_cards(struct doctor *doctor)
{
    for (int number = 0; number < MOST_CARDS; number++) {
        struct card_survey card;
        char path[32];
        snprintf(path, sizeof path, "/dev/comedi%d", number);
        if (!card_survey(path, &card))
            continue;
        doctor_list(doctor, "cards",
                    json_pack("{ss so ss}", "path", path, "board", cli_json_text(card.board),
                              "description", card.subdevices));
        doctor_say(doctor, VERDICT_OK, "cards", NULL, "%s (%s)%s%s", path, card.board,
                   card.subdevices[0] ? ": " : "", card.subdevices);
    }
}
#endif

void doctor_list_ports(struct doctor *doctor)
{
    list_serial(doctor);
#ifdef HAVE_COMEDI
    list_cards(doctor);
#endif
}
