/* Finds beacons in the envelope, and reads their announcements. */
#include "parts.h"

#define PREAMBLE 0x000CAu
#define PREAMBLE_BITS 18u
#define ANCHOR_BIT 13u /* amid the dips, so the chosen shift is right there at any clock rate */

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
    uint32_t users = config->users, most_slots = 2 * users + 1;

    memset(announcement, 0, sizeof *announcement);
    announcement->frame = (uint16_t)take(&from, 16);
    int32_t top_quarter_dbm = 8 * (int32_t)take(&from, 6) - 360;
    uint32_t slots = take(&from, digits(most_slots));
    if (slots > most_slots) return 0;
    announcement->slots = (uint8_t)slots;
    for (uint32_t slot = 0; slot < slots; slot++) {
        wpn_grant *grant = &announcement->grants[slot];
        grant->samples = 16 * take(&from, digits(config->frame_samples / 16));
        for (uint32_t user = 0; user < users; user++) {
            uint32_t load = take(&from, 3);
            if (load == 7) return 0;
            if (load == 0) continue;
            int32_t power = (int32_t)take(&from, 8);
            if (user != config->user) continue;
            grant->load = (uint8_t)load;
            grant->power_quarter_dbm = (int16_t)(top_quarter_dbm - power);
        }
    }

    uint32_t acknowledged = take(&from, digits(most_slots));
    uint32_t later_users = users - 1 - config->user;
    if (acknowledged > most_slots) return 0;
    announcement->open = take(&from, users) >> later_users & 1;
    for (uint32_t slot = 0; slot < acknowledged; slot++)
        announcement->received[slot] = take(&from, users) >> later_users & 1;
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

/* The sum over three quarters of a bit from `first` on, which is in 1/65536 samples. Sample i
 * lasts from time i to i + 1, and counts by the 1/256ths of it that lie in the window. */
static uint32_t bit_value(const wpn_reader *reader, uint32_t first, uint32_t bit_samples)
{
    uint32_t total = 0;
    for (uint32_t time = first >> 8, left = 192 * bit_samples, part; left; time += part, left -= part) {
        part = wpn_min(left, 256 - time % 256);
        total += part * sample(reader, time / 256);
    }
    return total;
}

/* Two preambles a frame apart give the clock's rate, without which a CRC may never hold. */
static void trim(wpn_reader *reader, uint32_t frame_samples)
{
    if (reader->has_preamble && reader->edge.sample - reader->preamble.sample < 2 * frame_samples) {
        float drift = wpn_excess(reader->preamble, reader->edge, frame_samples) / (float)frame_samples;
        if (drift < -WPN_MOST_CLOCK_ERROR) return; /* a neighbour's burst that looks like one */
        if (drift <= WPN_MOST_CLOCK_ERROR) reader->drift = drift, reader->trimmed = true;
    }
    reader->preamble = reader->edge;
    reader->has_preamble = true;
}

/* If a beacon starts at `edge`, sets out to read it, in place of whatever was being read: an
 * announcement never falls silent, so a start cannot lie inside a true one. */
static void try_start(wpn_reader *reader, const wpn_config *config, uint32_t edge)
{
    uint32_t before = sample(reader, edge - 1), after = sample(reader, edge);
    if (before >= after) return;
    uint32_t bit_samples = config->bit_samples, span = 5 * bit_samples, period = bit_samples << 16;
    uint32_t level = sum(reader, edge + 4 * bit_samples, span); /* times span */
    if (2 * span * before >= level || 2 * span * after < level) return;
    if (5 * span * sum(reader, edge - 10, 8) >= 16 * level) return;
    float rise = (float)(level - 2 * span * before) / (float)(2 * span * (after - before));

    uint32_t first = (edge << 16) - 32768 + (uint32_t)(65536 * rise) - period / 8;
    uint32_t best_first = 0, threshold = 0;
    int32_t deepest = 0, eye = 0;
    for (uint32_t shift = 0; shift < 7; shift++, first += period / 8) {
        uint32_t zeros = 0, ones = 0, lowest_zero = INT32_MAX, highest_one = 0;
        for (uint32_t bit = 4; bit < PREAMBLE_BITS; bit++) {
            uint32_t value = bit_value(reader, first + bit * period, bit_samples);
            if (PREAMBLE >> (PREAMBLE_BITS - 1 - bit) & 1) {
                ones += value;
                if (value > highest_one) highest_one = value;
            } else {
                zeros += value;
                lowest_zero = wpn_min(lowest_zero, value);
            }
        }
        int32_t depth = (int32_t)(zeros / 10 - ones / 4);
        if (depth <= deepest) continue;
        deepest = depth;
        eye = (int32_t)(lowest_zero - highest_one);
        threshold = (zeros / 10 + ones / 4) / 2;
        best_first = first;
    }
    if (eye <= (int32_t)(6 * level / 5)) return; /* 1/32 of the level, in bit_value's unit */

    reader->edge = (wpn_time){edge, rise - 0.5f};
    trim(reader, config->frame_samples);
    reader->level = level;
    reader->threshold = threshold;
    reader->bit_period = period + (uint32_t)(int32_t)((float)period * reader->drift);
    reader->next_bit = best_first + ANCHOR_BIT * period + (PREAMBLE_BITS - ANCHOR_BIT) * reader->bit_period;
    reader->count = 0;
    reader->needed = 1;
}

bool wpn_read(wpn_reader *reader, const wpn_config *config, uint32_t now, uint16_t envelope,
              wpn_announcement *announcement)
{
    uint32_t bit_samples = config->bit_samples, latest_bit = ((now + 1) << 16) - 49152 * bit_samples;
    reader->history[now % WPN_HISTORY] = envelope;
    try_start(reader, config, now - (PREAMBLE_BITS + 1) * bit_samples);
    while (reader->needed && (int32_t)(latest_bit - reader->next_bit) >= 0) {
        bool dips = bit_value(reader, reader->next_bit, bit_samples) < reader->threshold;
        wpn_set_bit(reader->bits, reader->count++, dips);
        reader->next_bit += reader->bit_period;
        if (reader->count < reader->needed) continue;
        reader->needed = wpn_parse(config, reader->bits, reader->count, announcement);
        if (reader->needed == reader->count) {
            reader->needed = 0;
            return true;
        }
    }
    return false;
}
