/* Calls the C node's parts, a line of input at a time. Each line gets one in answer.
 *
 *     slot USER FRAME MCS SAMPLES     the packet's size, and a hexadecimal digit for each symbol
 *     parse USERS USER F BITS         the announcement, or "none"
 *     write TEXT / hear FRAME OPEN SLOT / packet FRAME SLOT SIZE     the outbox; SLOT arrived
 *     random SEED COUNT               hears that many random beacons: announcements and slots
 *     listen USERS USER B MIN_DBM STEP_DB MAX_DBM FILE     a cell with the default timing, from a
 *         file of uint16: the announcements read, and each burst as SLOT:START:STRETCH:POWER_W
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "parts.h"

static wpn_node node;
static char text[8192];

static uint32_t number(void)
{
    unsigned value;
    if (scanf("%u", &value) != 1) exit(2);
    return value;
}

static void slot(void)
{
    uint32_t user = number(), frame = number(), mcs = number(), symbols = number() / 2;
    uint32_t size = wpn_packet_bytes(mcs, symbols);
    printf("%u ", size);
    wpn_encoder_start(&node.encoder, user, (uint16_t)frame, mcs, symbols);
    for (uint32_t index = 0; index < WPN_PACKET_BYTES; index++) node.encoder.packet[index] = (uint8_t)index;
    while (size && symbols--) printf("%x", wpn_encoder_symbol(&node.encoder) & 15);
}

static void parse(void)
{
    wpn_config config = {.guard_samples = 32};
    wpn_announcement heard;
    config.users = number(), config.user = number(), config.frame_samples = number();
    if (scanf("%8191s", text) != 1) exit(2);
    uint32_t count = (uint32_t)strlen(text);
    uint8_t *bits = calloc((count + 7) / 8, 1); /* so that the sanitizer sees a read past the end */
    for (uint32_t index = 0; index < count; index++) wpn_set_bit(bits, index, text[index] == '1');
    uint32_t length = wpn_parse(&config, bits, count, &heard);
    free(bits);
    if (length == 0 || length > count) {
        printf("none");
        return;
    }
    printf("%d %d", heard.frame, heard.open);
    for (int index = 0; index < WPN_MAX_SLOTS; index++) {
        wpn_grant grant = heard.grants[index];
        if (grant.load)
            printf(" %u+%u:%d:%d", grant.start, grant.samples, grant.load - 1, grant.power_quarter_dbm);
        if (heard.received[index]) printf(" ack%d", index);
    }
}

static uint32_t below(uint32_t limit) { return (uint32_t)rand() % limit; }

/* Random bits, which mostly have the right CRC, and often the next frame's number. */
static uint32_t random_announcement(uint8_t *bits, uint16_t frame)
{
    wpn_announcement heard;
    uint32_t one_in = 2 + below(6), count = 0, needed = 1, crc = WPN_CRC_START;
    for (uint32_t index = 0; index < WPN_MAX_BITS; index++) wpn_set_bit(bits, index, !below(one_in));
    wpn_set_bit(bits, 0, false);
    if (below(8))
        for (uint32_t index = 0; index < 16; index++) wpn_set_bit(bits, 1 + index, frame >> (15 - index) & 1);
    while (needed > count) needed = wpn_parse(&node.config, bits, count = needed, &heard);
    for (uint32_t index = 1; index < count; index++) {
        if (index + 24 >= count) wpn_set_bit(bits, index, crc >> 23);
        crc = wpn_crc_step(crc, wpn_bit(bits, index));
    }
    if (!below(8)) wpn_set_bit(bits, below(count), below(2));
    return count;
}

static void random_beacons(void)
{
    static const uint8_t CHIPS[59];
    uint8_t bits[WPN_MAX_BITS / 8 + 1] = {0};
    unsigned announcements = 0, slots = 0;
    srand(number());
    for (uint32_t beacon = 0, count = number(); beacon < count; beacon++) {
        if (beacon % 64 == 0) {
            uint32_t users = 1 + below(WPN_MAX_USERS), pilot_samples = 128 * (users + 1) + 32;
            wpn_config config = {users, below(users), 2 * pilot_samples + below(12000), pilot_samples, 4, 32,
                                 1 + below(WPN_MAX_BIT_SAMPLES), 1 + below(8), 0, 5, below(WPN_LEVELS),
                                 1e-6f, CHIPS, CHIPS};
            if (!wpn_start(&node, &config)) exit(3);
            node.now = node.next_frame_start = 0u - below(100000); /* both counts soon wrap */
            node.outbox.base = node.outbox.end = 0u - below(1000);
        }
        const wpn_config *config = &node.config;
        uint32_t length = random_announcement(bits, (uint16_t)(beacon - 32));
        uint32_t level = 1 + below(UINT16_MAX), noise = below(8) ? 1 : UINT16_MAX;
        wpn_write(&node, (const uint8_t *)text, below(sizeof text));
        for (uint32_t time = 0; time < config->frame_samples; time++) {
            uint32_t bit = (time - config->pilot_samples) / config->bit_samples, envelope = below(noise);
            if (bit < 19 + length) {
                bool dips = bit < 18 ? 0xCA >> (17 - bit) & 1 : bit < 18 + length && wpn_bit(bits, bit - 18);
                envelope += dips ? level * 7 / 10 : level;
            }
            announcements += wpn_listen(&node, (uint16_t)envelope);
            for (wpn_burst burst; wpn_next_burst(&node, &burst); slots += !burst.is_pilot) {
                wpn_begin(&node, &burst);
                while (burst.symbols--) wpn_symbol(&node);
            }
        }
    }
    printf("%u %u", announcements, slots);
}

static void listen(void)
{
    static const uint8_t CHIPS[59];
    uint32_t users = number(), user = number(), announcements = 0;
    wpn_config config = {users, user, 10000, 128 * (users + 1) + 32, 4, 32, number(), 8, 0, 5, 2, 1e-6f,
                         CHIPS, CHIPS};
    float least_dbm, step_db, most_dbm;
    if (scanf("%f %f %f %8191s", &least_dbm, &step_db, &most_dbm, text) != 4) exit(2);
    if (!wpn_start(&node, &config) || !wpn_set_powers(&node, least_dbm, step_db, most_dbm)) {
        printf("refused");
        return;
    }
    FILE *file = fopen(text, "rb");
    for (uint16_t envelope; fread(&envelope, sizeof envelope, 1, file);) {
        announcements += wpn_listen(&node, envelope);
        for (wpn_burst burst; wpn_next_burst(&node, &burst);) {
            if (burst.is_pilot) wpn_begin(&node, &burst);
            printf("%d:%.3f:%.8f:%g ", burst.is_pilot ? -1 : burst.slot,
                   (double)burst.start + burst.start_fraction, burst.stretch, burst.power_w);
        }
    }
    printf("%u", announcements);
    fclose(file);
}

int main(void)
{
    for (char command[16]; scanf("%15s", command) == 1; puts("")) {
        if (!strcmp(command, "slot")) slot();
        if (!strcmp(command, "parse")) parse();
        if (!strcmp(command, "listen")) listen();
        if (!strcmp(command, "random")) random_beacons();
        if (!strcmp(command, "write") && scanf("%8191s", text) == 1)
            wpn_write(&node, (const uint8_t *)text, (uint32_t)strlen(text));
        if (!strcmp(command, "hear")) {
            wpn_announcement heard = {.frame = (uint16_t)number()};
            heard.open = number();
            heard.received[number()] = true;
            wpn_outbox_hear(&node.outbox, &heard, 8);
        }
        if (!strcmp(command, "packet")) {
            uint32_t frame = number(), index = number(), size = number();
            wpn_outbox_packet(&node.outbox, (uint16_t)frame, (uint8_t)index, node.encoder.packet, size);
            for (index = 0; index < size; index++) printf("%02x", node.encoder.packet[index]);
        }
    }
    return 0;
}
