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
enum { FRAME_SAMPLES = 10000, MARGIN_SAMPLES = 4 };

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

/* The burst at the base station's rate, with silence on each side. Returns its length. */
static uint32_t render(const wpn_burst *burst, float complex *wave)
{
    uint32_t length = 2 * burst->symbols + 1;
    float complex last = 0;
    memset(wave, 0, (length + 2 * MARGIN_SAMPLES) * sizeof *wave);
    wave += MARGIN_SAMPLES;
    for (uint32_t index = 0; index < burst->symbols; index++) {
        float complex value = sqrtf(burst->power_w) * point(burst, wpn_symbol(&node));
        wave[2 * index] = burst->is_pilot ? (last + value) / 2 : value;
        wave[2 * index + 1] = last = value;
    }
    if (burst->is_pilot) wave[length - 1] = last / 2;
    return length;
}

/* A Catmull-Rom spline between wave[0] and wave[1]. Hardware would move its timer instead. */
static float complex between(const float complex *wave, float x)
{
    float complex a = wave[-1], b = wave[0], c = wave[1], d = wave[2];
    return b + x / 2 * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)));
}

/* What is radiated at time `now`. */
static float complex modulator(uint32_t now)
{
    static float complex wave[FRAME_SAMPLES + 1 + 2 * MARGIN_SAMPLES];
    static wpn_burst burst;
    static uint32_t length; /* 0 between bursts */
    if (!length && wpn_next_burst(&node, &burst) && wpn_knows_rate(&node)) {
        wpn_begin(&node, &burst); /* firmware would ask its store first */
        length = render(&burst, wave);
    }
    if (!length) return 0;
    float place = ((float)(int32_t)(now - burst.start) - burst.start_fraction) / burst.stretch;
    if (place >= (float)length + 1) length = 0;
    if (!length || place < -2) return 0;
    return between(wave + MARGIN_SAMPLES + (int)floorf(place), place - floorf(place));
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
        .frame_samples = FRAME_SAMPLES, .pilot_samples = WINDOW_SAMPLES * (users + 1) + GUARD_SAMPLES,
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
