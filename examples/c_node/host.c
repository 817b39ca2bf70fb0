/* Stands in for a node's hardware, on a POSIX host: an ADC's samples in, a modulator's out.
 *
 *     host USERS USER PILOT_POWER_W PILOT SYNC FILE
 *
 * sends FILE in a cell with the default timing. PILOT and SYNC have a digit for each chip's q.
 * For each uint16 of envelope on its input, it writes I and Q as floats, in square roots of watts.
 */
#define _POSIX_C_SOURCE 200809L
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "wpnoma_node.h"

enum { WINDOW_SAMPLES = 128, GUARD_SAMPLES = 32, CHIPS = 59, BLOCK_SAMPLES = 4096 };

static wpn_node node;

static bool read_chips(const char *digits, uint8_t *chips)
{
    if (strlen(digits) != CHIPS || strspn(digits, "0123") != CHIPS) return false;
    for (int index = 0; index < CHIPS; index++) chips[index] = (uint8_t)(digits[index] - '0');
    return true;
}

static float complex point(const wpn_burst *burst, uint8_t symbol)
{
    static const float complex CHIP[] = {1, I, -1, -I};
    if (burst->is_pilot) return CHIP[symbol];
    float in_phase = (symbol & 8 ? -1.0f : 1.0f) * (symbol & 2 ? 3.0f : 1.0f);
    float quadrature = (symbol & 4 ? -1.0f : 1.0f) * (symbol & 1 ? 3.0f : 1.0f);
    return (in_phase + quadrature * I) / sqrtf(symbol & WPN_16QAM ? 10.0f : 2.0f);
}

/* What is radiated at time `now`. */
static float complex modulator(uint32_t now)
{
    static wpn_burst burst;
    static bool busy;
    static float complex last;
    if (!busy && (busy = wpn_next_burst(&node, &burst))) {
        wpn_begin(&node, &burst); /* firmware would ask its store first */
        last = 0;
    }
    uint32_t sample = now - burst.start;
    if (!busy || (int32_t)sample < 0) return 0;

    float complex before = last;
    busy = sample < 2 * burst.symbols;
    if (sample % 2 == 0) last = busy ? point(&burst, wpn_symbol(&node)) : 0;
    return sqrtf(burst.power_w) * (burst.is_pilot ? (before + last) / 2 : last);
}

static void top_up(FILE *file)
{
    uint8_t bytes[WPN_WINDOW_BYTES];
    size_t count = fread(bytes, 1, WPN_WINDOW_BYTES - wpn_unacknowledged(&node), file);
    wpn_write(&node, bytes, (uint32_t)count);
}

int main(int argc, char **argv)
{
    static uint8_t pilot[CHIPS], sync[CHIPS];
    if (argc != 7 || !read_chips(argv[4], pilot) || !read_chips(argv[5], sync)) {
        fprintf(stderr, "usage: host USERS USER PILOT_POWER_W PILOT SYNC FILE; %d chips each\n", CHIPS);
        return 2;
    }
    uint32_t users = (uint32_t)atoi(argv[1]);
    wpn_config config = {
        .users = users, .user = (uint32_t)atoi(argv[2]),
        .frame_samples = 10000, .pilot_samples = WINDOW_SAMPLES * (users + 1) + GUARD_SAMPLES,
        .max_delay = 4, .guard_samples = GUARD_SAMPLES, .bit_samples = 2, .ack_frames = 8,
        .coast_frames = 5, .tracking_frames = 2,
        .pilot_power_w = strtof(argv[3], NULL), .pilot = pilot, .sync = sync,
    };
    if (!wpn_start(&node, &config)) {
        fprintf(stderr, "USERS must be from 1 to %d, and USER under it\n", WPN_MAX_USERS);
        return 2;
    }
    FILE *file = fopen(argv[6], "rb");
    if (!file) {
        perror(argv[6]);
        return 2;
    }

    uint16_t envelope[BLOCK_SAMPLES];
    uint32_t now = 0;
    for (ssize_t size; (size = read(STDIN_FILENO, envelope, sizeof envelope)) > 0;) {
        if (size % 2 && read(STDIN_FILENO, (char *)envelope + size, 1) == 1) size++;
        for (ssize_t index = 0; index < size / 2; index++) {
            float complex radiated = modulator(now++);
            fwrite(&radiated, sizeof radiated, 1, stdout);
            if (wpn_listen(&node, envelope[index])) top_up(file);
        }
        fflush(stdout);
    }
    return fclose(file);
}
