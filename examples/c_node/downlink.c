/* Finds beacons in the envelope, and reads their announcements. */
#include "parts.h"

#define PREAMBLE 0x000CAu
#define PREAMBLE_BITS 18u

typedef struct {
    const uint8_t *bits;
    uint32_t count, next, crc;
} cursor;

/* Past the end it reads zeros, which make the shortest announcement that could follow. */
static uint32_t take(cursor *from, uint32_t width)
{
    uint32_t value = 0;
    for (; width; width--, from->next++) {
        uint32_t bit = 0;
        if (from->next < from->count) bit = wpn_bit(from->bits, from->next) ^ wpn_bit(from->bits, 0);
        from->crc = wpn_crc_step(from->crc, bit);
        value = value << 1 | bit;
    }
    return value;
}

static uint32_t digits(uint32_t value)
{
    uint32_t count = 0;
    for (; value; value >>= 1) count++;
    return count;
}

uint32_t wpn_parse(const wpn_config *config, const uint8_t *bits, uint32_t count,
                   wpn_announcement *announcement)
{
    cursor from = {bits, count, 1, WPN_CRC_START};
    uint32_t most_slots = 2 * config->users + 1;

    memset(announcement, 0, sizeof *announcement);
    announcement->frame = (uint16_t)take(&from, 16);
    int32_t top_quarter_dbm = 8 * (int32_t)take(&from, 6) - 360;
    uint32_t slots = take(&from, digits(most_slots));
    if (slots > most_slots) return 0;
    announcement->slots = (uint8_t)slots;
    for (uint32_t slot = 0; slot < slots; slot++) {
        wpn_grant *grant = &announcement->grants[slot];
        grant->samples = 16 * take(&from, digits(config->frame_samples / 16));
        for (uint32_t user = 0; user < config->users; user++) {
            uint32_t load = take(&from, 3);
            int32_t power = load ? (int32_t)take(&from, 8) : 0;
            if (load == 7) return 0;
            if (user != config->user) continue;
            grant->load = (uint8_t)load;
            grant->power_quarter_dbm = (int16_t)(top_quarter_dbm - power);
        }
    }

    uint32_t acknowledged = take(&from, digits(most_slots));
    uint32_t later_users = config->users - 1 - config->user;
    if (acknowledged > most_slots) return 0;
    announcement->open = take(&from, config->users) >> later_users & 1;
    for (uint32_t slot = 0; slot < acknowledged; slot++)
        announcement->received[slot] = take(&from, config->users) >> later_users & 1;
    take(&from, 24);
    if (from.next > count) return from.next;
    if (from.crc) return 0;

    int32_t end = (int32_t)config->frame_samples;
    while (slots--) {
        wpn_grant *grant = &announcement->grants[slots];
        end -= (int32_t)grant->samples;
        if (end < 0) return 0;
        grant->start = (uint32_t)end;
        end -= (int32_t)config->guard_samples;
    }
    return from.next;
}

static uint32_t sample(const wpn_reader *reader, uint32_t time)
{
    return reader->history[time % WPN_HISTORY];
}

static uint32_t sum(const wpn_reader *reader, uint32_t first, uint32_t count)
{
    uint32_t total = 0;
    while (count--) total += sample(reader, first++);
    return total;
}

/* If a beacon starts at `edge`, sets out to read it, in place of whatever was being read: an
 * announcement never falls silent, so a start cannot lie inside a true one. */
static void try_start(wpn_reader *reader, uint32_t edge, uint32_t bit_samples)
{
    if (sample(reader, edge - 1) >= sample(reader, edge)) return;
    uint32_t span = 5 * bit_samples;
    uint32_t level = sum(reader, edge + 4 * bit_samples, span); /* times span */
    if (2 * span * sample(reader, edge - 1) >= level || 2 * span * sample(reader, edge) < level) return;
    if (5 * span * sum(reader, edge - 10, 8) >= 16 * level) return;

    int32_t widest = 0;
    for (uint32_t offset = 0; offset <= bit_samples + 1; offset++) {
        int32_t lowest_zero = UINT16_MAX, highest_one = 0;
        for (uint32_t bit = 4; bit < PREAMBLE_BITS; bit++) {
            int32_t value = (int32_t)sample(reader, edge - 1 + offset + bit * bit_samples);
            if (PREAMBLE >> (PREAMBLE_BITS - 1 - bit) & 1) {
                if (value > highest_one) highest_one = value;
            } else if (value < lowest_zero) {
                lowest_zero = value;
            }
        }
        if (lowest_zero - highest_one <= widest) continue;
        widest = lowest_zero - highest_one;
        reader->edge = edge;
        reader->level = level;
        reader->threshold = (uint32_t)(lowest_zero + highest_one + 1) / 2;
        reader->next_sample = edge - 1 + offset + PREAMBLE_BITS * bit_samples;
        reader->count = 0;
        reader->needed = 1;
    }
}

bool wpn_read(wpn_reader *reader, const wpn_config *config, uint32_t now, uint16_t envelope,
              wpn_announcement *announcement)
{
    reader->history[now % WPN_HISTORY] = envelope;
    try_start(reader, now - PREAMBLE_BITS * config->bit_samples, config->bit_samples);
    while (reader->needed && (int32_t)(now - reader->next_sample) >= 0) {
        wpn_set_bit(reader->bits, reader->count++, sample(reader, reader->next_sample) < reader->threshold);
        reader->next_sample += config->bit_samples;
        if (reader->count < reader->needed) continue;
        reader->needed = wpn_parse(config, reader->bits, reader->count, announcement);
        if (reader->needed == reader->count) {
            reader->needed = 0;
            return true;
        }
    }
    return false;
}
