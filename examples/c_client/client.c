/* Asks the daemon for one schedule, with libzmq and msgpack-c.
 *
 *     make && ./client tcp://127.0.0.1:5570 -56.2 -56.7
 *
 * A user is GAIN_DB[:DEMAND[:GUARANTEE]], with the rates in bit/s/Hz; a demand of inf has no end.
 */
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <msgpack.h>
#include <zmq.h>

enum { TIMEOUT_MS = 2000, USER_KEYS = 3 };
static const char *const user_keys[USER_KEYS] = {"gain_db", "demand_bps_hz", "guaranteed_bps_hz"};

static void pack_text(msgpack_packer *packer, const char *text)
{
    msgpack_pack_str(packer, strlen(text));
    msgpack_pack_str_body(packer, text, strlen(text));
}

/* Returns how many numbers the word has, or 0 if it is malformed. */
static int read_user(const char *word, double values[USER_KEYS])
{
    for (int count = 1; count <= USER_KEYS; count++) {
        char *end;
        values[count - 1] = strtod(word, &end);
        if (end == word || (*end != ':' && *end != '\0'))
            return 0;
        if (*end == '\0')
            return count;
        word = end + 1;
    }
    return 0;
}

static bool pack_report(msgpack_sbuffer *buffer, char **words, int users, bool slot_powers)
{
    double values[USER_KEYS];
    int keys = 1; /* A key that no user has is left out, so that an older daemon still answers. */
    for (int user = 0; user < users; user++) {
        int count = read_user(words[user], values);
        if (count == 0) {
            fprintf(stderr, "user %d is not GAIN_DB[:DEMAND[:GUARANTEE]]\n", user);
            return false;
        }
        keys = count > keys ? count : keys;
    }
    msgpack_sbuffer_clear(buffer);
    msgpack_packer packer;
    msgpack_packer_init(&packer, buffer, msgpack_sbuffer_write);
    msgpack_pack_map(&packer, (size_t)(2 + keys + slot_powers));
    if (slot_powers) { /* Say so only if you obey a slot's own powers. */
        pack_text(&packer, "slot_powers");
        msgpack_pack_true(&packer);
    }
    pack_text(&packer, "v");
    msgpack_pack_int(&packer, 1);
    pack_text(&packer, "type");
    pack_text(&packer, "report");
    for (int key = 0; key < keys; key++) {
        pack_text(&packer, user_keys[key]);
        msgpack_pack_array(&packer, (size_t)users);
        for (int user = 0; user < users; user++) {
            if (key < read_user(words[user], values))
                msgpack_pack_double(&packer, values[key]);
            else
                msgpack_pack_nil(&packer); /* a demand without end, or no guarantee */
        }
    }
    return true;
}

static bool is_text(msgpack_object value, const char *text)
{
    return value.type == MSGPACK_OBJECT_STR && value.via.str.size == strlen(text) &&
           memcmp(value.via.str.ptr, text, strlen(text)) == 0;
}

/* Keys are looked up by name: their order is not fixed, and later versions may add some. */
static msgpack_object field(msgpack_object map, const char *key)
{
    for (uint32_t i = 0; map.type == MSGPACK_OBJECT_MAP && i < map.via.map.size; i++)
        if (is_text(map.via.map.ptr[i].key, key))
            return map.via.map.ptr[i].val;
    return (msgpack_object){.type = MSGPACK_OBJECT_NIL};
}

static msgpack_object_array list(msgpack_object value)
{
    return value.type == MSGPACK_OBJECT_ARRAY ? value.via.array : (msgpack_object_array){0, NULL};
}

static msgpack_object_str text(msgpack_object value)
{
    return value.type == MSGPACK_OBJECT_STR ? value.via.str : (msgpack_object_str){1, "?"};
}

static double number(msgpack_object value)
{
    return value.type == MSGPACK_OBJECT_POSITIVE_INTEGER ? (double)value.via.u64 : value.via.f64;
}

/* A hybrid slot has its own powers, aligned with its order. Any other uses the schedule's. */
static double power_w(msgpack_object schedule, msgpack_object slot, uint32_t turn, double user)
{
    msgpack_object_array own = list(field(slot, "tx_power_w"));
    msgpack_object_array by_user = list(field(schedule, "tx_power_w"));
    if (turn < own.size)
        return number(own.ptr[turn]);
    return user >= 0 && user < by_user.size ? number(by_user.ptr[(uint32_t)user]) : 0;
}

static bool print_reply(msgpack_object reply)
{
    if (!is_text(field(reply, "type"), "schedule")) {
        msgpack_object_str code = text(field(reply, "code"));
        msgpack_object_str message = text(field(reply, "message"));
        fprintf(stderr, "%.*s: %.*s\n", (int)code.size, code.ptr, (int)message.size, message.ptr);
        return false;
    }
    printf("T = %.5f\n", number(field(reply, "transmit_fraction")));
    msgpack_object_array rates = list(field(reply, "rate_bps_hz"));
    for (uint32_t user = 0; user < rates.size; user++)
        printf("user %u: %.5f bit/s/Hz\n", user, number(rates.ptr[user]));
    msgpack_object_array slots = list(field(reply, "slots"));
    for (uint32_t slot = 0; slot < slots.size; slot++) {
        printf("share %.5f, decode", number(field(slots.ptr[slot], "share")));
        msgpack_object_array order = list(field(slots.ptr[slot], "order"));
        for (uint32_t turn = 0; turn < order.size; turn++) {
            double user = number(order.ptr[turn]);
            printf("%s %.0f at %.4g W", turn ? "," : "", user,
                   power_w(reply, slots.ptr[slot], turn, user));
        }
        puts(order.size ? "" : " nobody");
    }
    return true;
}

static bool complain(const char *endpoint)
{
    if (zmq_errno() == EAGAIN)
        fprintf(stderr, "no answer from %s; is `wpnoma serve` running?\n", endpoint);
    else
        fprintf(stderr, "%s: %s\n", endpoint, zmq_strerror(zmq_errno()));
    return false;
}

static bool connect_to(void *socket, const char *endpoint)
{
    const int timeout_ms = TIMEOUT_MS, linger_ms = 0;
    zmq_setsockopt(socket, ZMQ_RCVTIMEO, &timeout_ms, sizeof timeout_ms);
    /* Otherwise closing waits for ever on a daemon that is not there. */
    zmq_setsockopt(socket, ZMQ_LINGER, &linger_ms, sizeof linger_ms);
    return zmq_connect(socket, endpoint) == 0 || complain(endpoint);
}

static bool exchange(void *socket, const char *endpoint, msgpack_sbuffer *report, zmq_msg_t *reply,
                     msgpack_unpacked *unpacked)
{
    if (zmq_send(socket, report->data, report->size, 0) < 0 || zmq_msg_recv(reply, socket, 0) < 0)
        return complain(endpoint);
    if (msgpack_unpack_next(unpacked, zmq_msg_data(reply), zmq_msg_size(reply), NULL) ==
        MSGPACK_UNPACK_SUCCESS)
        return true;
    fprintf(stderr, "%s does not answer in msgpack\n", endpoint);
    return false;
}

int main(int argc, char **argv)
{
    if (argc < 3) {
        fprintf(stderr, "usage: client ENDPOINT GAIN_DB[:DEMAND[:GUARANTEE]]...\n");
        return EXIT_FAILURE;
    }
    void *context = zmq_ctx_new();
    void *socket = zmq_socket(context, ZMQ_REQ);
    msgpack_sbuffer report;
    msgpack_sbuffer_init(&report);
    zmq_msg_t reply;
    zmq_msg_init(&reply);
    msgpack_unpacked unpacked;
    msgpack_unpacked_init(&unpacked);

    bool ok = pack_report(&report, argv + 2, argc - 2, true) && connect_to(socket, argv[1]) &&
              exchange(socket, argv[1], &report, &reply, &unpacked);
    /* An older daemon refuses slot_powers, as it does any key that it does not know. */
    if (ok && is_text(field(unpacked.data, "code"), "bad_request"))
        ok = pack_report(&report, argv + 2, argc - 2, false) &&
             exchange(socket, argv[1], &report, &reply, &unpacked);
    ok = ok && print_reply(unpacked.data);

    msgpack_unpacked_destroy(&unpacked); /* first: its strings point into the reply */
    zmq_msg_close(&reply);
    msgpack_sbuffer_destroy(&report);
    zmq_close(socket);
    zmq_ctx_term(context);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
