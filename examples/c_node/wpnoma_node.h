/* A user of wpnoma's air interface 2, for firmware: C99, no heap, no library but memset and memcpy.
 *
 *     wpn_start(&node, &config);
 *     wpn_set_powers(&node, -20, 4, 0);            if the radio has only some powers
 *     wpn_write(&node, bytes, count);              whenever there is something to send
 *     wpn_listen(&node, envelope);                 for every sample, in order
 *     while (wpn_next_burst(&node, &burst))        soon after each call of wpn_listen
 *         if (the store can pay for it) {
 *             wpn_begin(&node, &burst);
 *             burst.symbols times: wpn_symbol(&node), two samples apart from burst.start on
 *         }
 *
 * Times count the calls of wpn_listen, modulo 2^32. If their rate can be over 33 ppm off, send
 * symbol k at burst.start + burst.start_fraction + 2 k burst.stretch.
 * docs/air-interface-2.md defines the rest.
 */
#ifndef WPNOMA_NODE_H
#define WPNOMA_NODE_H

#include <stdbool.h>
#include <stdint.h>

/* These set the size of wpn_node. Every file must be compiled with the same ones. */
#ifndef WPN_MAX_USERS
#define WPN_MAX_USERS 8
#endif
#ifndef WPN_WINDOW_BYTES
#define WPN_WINDOW_BYTES 8192 /* written and not yet acknowledged; a power of 2, up to 2^20 */
#endif
#ifndef WPN_PACKET_BYTES
#define WPN_PACKET_BYTES 2048 /* a longer packet ends in zeros; 16 to 65535 */
#endif
#ifndef WPN_MAX_PIECES
#define WPN_MAX_PIECES 96 /* that wait for their acknowledgement */
#endif

#define WPN_MAX_BIT_SAMPLES 12
#define WPN_HISTORY 256 /* holds a preamble and the silence before it */
#define WPN_LEVELS 16
#define WPN_MAX_SLOTS (2 * WPN_MAX_USERS + 1)
#define WPN_MAX_BITS (64 + WPN_MAX_USERS + WPN_MAX_SLOTS * (24 + 12 * WPN_MAX_USERS))

typedef struct {
    uint32_t users, user;      /* N, u */
    uint32_t frame_samples;    /* F */
    uint32_t pilot_samples;    /* P */
    uint32_t max_delay;        /* D */
    uint32_t guard_samples;    /* G */
    uint32_t bit_samples;      /* B */
    uint32_t ack_frames;       /* L */
    uint32_t detector_lag;     /* in samples */
    uint32_t coast_frames;     /* pilots go on for this many frames after the last announcement */
    uint32_t tracking_frames;  /* the base station's --lead-frames, or 0 not to track the beacon */
    float pilot_power_w;
    const uint8_t *pilot, *sync; /* each chip's q */
} wpn_config;

typedef struct {
    uint32_t start;   /* of the first symbol; for a pilot, the sample before its first chip's peak,
                       * and a switched transmitter starts that chip half a sample after it */
    uint32_t symbols; /* or chips */
    float power_w;
    bool is_pilot;
    uint8_t slot, mcs; /* MCS 4 and 5 are 16QAM */
    float start_fraction; /* of a sample, from -0.5 to 0.5; 0 for a pilot */
    float stretch;        /* calls of wpn_listen in one of the base station's samples */
} wpn_burst;

/* What follows is private, up to the functions. It is here so that a node can be static.
 * Arrays come last in each struct, since a field near the start takes a shorter instruction. */

typedef struct {
    uint32_t start, samples; /* in the frame */
    int16_t power_quarter_dbm;
    uint8_t load;
} wpn_grant;

typedef struct {
    uint16_t frame;
    uint8_t slots;
    bool open;
    bool received[WPN_MAX_SLOTS];
    wpn_grant grants[WPN_MAX_SLOTS];
} wpn_announcement;

typedef struct {
    uint32_t sample;
    float fraction;
} wpn_time;

typedef struct {
    wpn_time edge;                       /* of the beacon that is being read */
    uint32_t level, threshold;
    uint32_t next_bit, bit_period;       /* in 1/65536 samples, modulo 2^32 */
    uint32_t count, needed;              /* bits; none are needed between beacons */
    wpn_time preamble;                   /* the last one, whether or not its CRC held */
    bool has_preamble, trimmed;
    float drift;                         /* the stretch less 1, from the preambles' spacing */
    uint16_t history[WPN_HISTORY];
    uint8_t bits[WPN_MAX_BITS / 8 + 1];
} wpn_reader;

typedef struct {
    uint32_t position;
    uint16_t length, frame;
    uint8_t slot;
} wpn_piece;

typedef struct {
    uint32_t base, end, piece_count;
    uint16_t opening_frame;
    bool open, opening_sent;
    wpn_piece pieces[WPN_MAX_PIECES];
    uint8_t bytes[WPN_WINDOW_BYTES];
    uint8_t sent[WPN_WINDOW_BYTES / 8], acknowledged[WPN_WINDOW_BYTES / 8]; /* a bit a byte */
} wpn_outbox;

typedef struct {
    uint32_t spacing, data_symbols, codewords, part_bytes, symbol_bits;
} wpn_sizes;

typedef struct {
    wpn_sizes sizes;
    uint32_t scrambler, symbol, codeword;
    uint32_t index, length, message_bits, lifting; /* i, s, K and Z of the current codeword */
    uint32_t columns[52][12];
    uint8_t packet[WPN_PACKET_BYTES];
} wpn_encoder;

typedef struct {
    uint32_t pilot_start, pilot_chips; /* its own pilot's place in the frame, and length */
    uint32_t now, frame_start, next_frame_start, pilots_left, next_slot;
    uint16_t frame, heard_frame;
    wpn_time heard_edge; /* of the last announcement */
    uint32_t in_line;    /* announcements that followed on from each other */
    float drift, carry;  /* the stretch less 1; what rounding took from next_frame_start */
    bool fitted, knows_rate, pilot_due, pilot_sent;
    float fade_db;       /* of the beacon, since the pilot on which the schedule rests */
    float least_dbm, step_db, most_dbm; /* the radio's powers; most_dbm is on a step */
    wpn_config config;
    const uint8_t *chip; /* null in a slot */
    float levels_db[WPN_LEVELS]; /* by frame number; 0 where no beacon was read */
    wpn_announcement announcement;
    wpn_reader reader;
    wpn_outbox outbox;
    wpn_encoder encoder;
} wpn_node;

/* False if the configuration is out of range. */
bool wpn_start(wpn_node *node, const wpn_config *config);

/* The powers that the radio has for its slots, as the base station's settings of these names.
 * A step of 0 is any power between the two. Call it after wpn_start; false if out of range. */
bool wpn_set_powers(wpn_node *node, float min_tx_power_dbm, float tx_power_step_db,
                    float max_tx_power_dbm);

/* Whether bursts are timed by a measured clock rate. With an RC clock, send none until they are. */
bool wpn_knows_rate(const wpn_node *node);

/* Queues bytes, and returns how many there was room for. */
uint32_t wpn_write(wpn_node *node, const uint8_t *bytes, uint32_t count);

/* How many queued bytes the base station has yet to acknowledge. */
uint32_t wpn_unacknowledged(const wpn_node *node);

/* Takes the envelope's next sample, an amplitude in any unit. True if it ends an announcement. */
bool wpn_listen(wpn_node *node, uint16_t envelope);

/* The next burst that the node may send, if there is one. It starts in the future.
 * Ask only when the last burst's symbols have all been taken. */
bool wpn_next_burst(wpn_node *node, wpn_burst *burst);

/* Commits to the burst that wpn_next_burst just gave. To stay silent, leave this out. */
void wpn_begin(wpn_node *node, const wpn_burst *burst);

/* The burst's next symbol: a pilot's q, or 8 b0 + 4 b1 + 2 b2 + b3, plus WPN_16QAM if it is that. */
uint8_t wpn_symbol(wpn_node *node);
#define WPN_16QAM 16

#endif
