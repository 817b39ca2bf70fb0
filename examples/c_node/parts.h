/* What the node's files call in each other. Firmware needs only wpnoma_node.h. */
#ifndef WPNOMA_PARTS_H
#define WPNOMA_PARTS_H

#include <stddef.h>

#include "wpnoma_node.h"

/* A freestanding compiler has no <string.h>, yet needs these two of every program. */
void *memset(void *to, int value, size_t count);
void *memcpy(void *restrict to, const void *restrict from, size_t count);

#define WPN_CRC_START 0xFFFFFFu

static inline uint32_t wpn_crc_step(uint32_t crc, uint32_t bit)
{
    return ((crc << 1) & 0xFFFFFFu) ^ (((crc >> 23) ^ bit) ? 0x864CFBu : 0);
}

static inline uint32_t wpn_min(uint32_t a, uint32_t b) { return a < b ? a : b; }

#define WPN_MOST_CLOCK_ERROR 0.012f /* 1 %, and room for the jitter of two starts */

/* How many samples longer than `nominal` it was from one time to the other. */
static inline float wpn_excess(wpn_time from, wpn_time to, uint32_t nominal)
{
    return (float)(int32_t)(to.sample - from.sample - nominal) + to.fraction - from.fraction;
}

/* Bits are numbered from the first byte's highest. */
static inline uint32_t wpn_bit(const uint8_t *bits, uint32_t index)
{
    return (uint32_t)bits[index / 8] >> (7 - index % 8) & 1u;
}

static inline void wpn_set_bit(uint8_t *bits, uint32_t index, bool value)
{
    uint32_t mask = 0x80u >> index % 8;
    bits[index / 8] = (uint8_t)(value ? bits[index / 8] | mask : bits[index / 8] & ~mask);
}

/* downlink.c. `bits` start with the beacon's bit 18. The parser returns 0 if they are no
 * announcement, and else its length; if that is over `count`, it is the least that it can be. */
uint32_t wpn_parse(const wpn_config *config, const uint8_t *bits, uint32_t count,
                   wpn_announcement *announcement);
bool wpn_read(wpn_reader *reader, const wpn_config *config, uint32_t now, uint16_t envelope,
              wpn_announcement *announcement);

/* outbox.c */
void wpn_outbox_hear(wpn_outbox *outbox, const wpn_announcement *announcement, uint32_t ack_frames);
void wpn_outbox_packet(wpn_outbox *outbox, uint16_t frame, uint8_t slot, uint8_t *packet,
                       uint32_t size);

/* uplink.c. A slot that is too short has 0 bytes. The caller of wpn_encoder_start fills
 * encoder->packet with as many bytes as it returns. */
uint32_t wpn_packet_bytes(uint32_t mcs, uint32_t symbols);
uint32_t wpn_encoder_start(wpn_encoder *encoder, uint32_t user, uint16_t frame, uint32_t mcs,
                           uint32_t symbols);
uint8_t wpn_encoder_symbol(wpn_encoder *encoder);

#endif
