/* Turns a packet into a slot's symbols, a codeword at a time. */
#include "graph.h"
#include "parts.h"

#define MESSAGE_COLUMNS 10u
#define CRC_BITS 24u
#define LEAST_PART_BYTES 7u

static const struct {
    uint8_t symbol_bits, rate_30ths, backoff;
} MCS[] = {{2, 12, 12}, {2, 20, 12}, {2, 30, 16}, {2, 45, 24}, {4, 60, 32}, {4, 90, 40}};

static wpn_sizes sizes_of(uint32_t mcs, uint32_t symbols)
{
    uint32_t spacing = symbols < 64 ? 2 : wpn_min(symbols / 32, 16);
    uint32_t data_symbols = symbols - (symbols + spacing - 1 - spacing / 2) / spacing;
    uint32_t codewords = data_symbols * MCS[mcs].rate_30ths / 30 / 3840 + 1;
    uint32_t each = data_symbols / codewords;
    uint32_t bits = each * MCS[mcs].rate_30ths / 30;
    uint32_t overhead = MCS[mcs].backoff * (938 - wpn_min(each, 938)) / 1024 + CRC_BITS;
    uint32_t part_bytes = bits < overhead + 8 * LEAST_PART_BYTES ? 0 : (bits - overhead) / 8;
    return (wpn_sizes){spacing, data_symbols, codewords, part_bytes, MCS[mcs].symbol_bits};
}

uint32_t wpn_packet_bytes(uint32_t mcs, uint32_t symbols)
{
    wpn_sizes sizes = sizes_of(mcs, symbols);
    return sizes.codewords * sizes.part_bytes;
}

uint32_t wpn_encoder_start(wpn_encoder *encoder, uint32_t user, uint16_t frame, uint32_t mcs,
                           uint32_t symbols)
{
    encoder->sizes = sizes_of(mcs, symbols);
    encoder->scrambler = (2 * (65536 * user + frame) + 1) * 0x9E3779B1u;
    encoder->symbol = encoder->codeword = encoder->index = encoder->length = 0;
    return encoder->sizes.codewords * encoder->sizes.part_bytes;
}

/* Sets Z, and returns its set. */
static uint32_t choose_lifting(wpn_encoder *encoder)
{
    /* Each doubling of Z goes through the sets in this order. */
    static const uint8_t SMALLEST[] = {14, 16, 20, 24}, SET[] = {3, 0, 2, 1};
    uint32_t bits = encoder->message_bits;
    uint32_t columns = bits > 640 ? 10 : bits > 192 ? 8 : 6;
    for (uint32_t step = 0;; step++) {
        encoder->lifting = (uint32_t)SMALLEST[step % 4] << step / 4;
        if (columns * encoder->lifting >= bits) return SET[step % 4];
    }
}

/* sum[i] ^= column[(i + shift) % Z], up to a word at a time. Bit i is bit i % 32 of word i / 32. */
static void add_turned(uint32_t *sum, const uint32_t *column, uint32_t shift, uint32_t lifting)
{
    for (uint32_t to = 0, from = shift % lifting, run; to < lifting; to += run) {
        run = wpn_min(wpn_min(32 - to % 32, lifting - to), wpn_min(32 - from % 32, lifting - from));
        sum[to / 32] ^= (column[from / 32] >> from % 32 & 0xFFFFFFFFu >> (32 - run)) << to % 32;
        from += run;
        if (from == lifting) from = 0;
    }
}

static void load_message(wpn_encoder *encoder)
{
    uint32_t first = 8 * encoder->codeword * encoder->sizes.part_bytes, crc = WPN_CRC_START;
    memset(encoder->columns, 0, sizeof encoder->columns);
    for (uint32_t index = 0; index < encoder->message_bits; index++) {
        uint32_t bit = crc >> 23, row = index % encoder->lifting; /* the CRC shifts itself out */
        if (index < 8 * encoder->sizes.part_bytes)
            bit = first + index < 8 * WPN_PACKET_BYTES ? wpn_bit(encoder->packet, first + index) : 0;
        crc = wpn_crc_step(crc, bit);
        encoder->columns[index / encoder->lifting][row / 32] |= bit << row % 32;
    }
}

static void add_entry(const wpn_encoder *encoder, uint32_t *sum, const uint8_t *entry, uint32_t set)
{
    add_turned(sum, encoder->columns[entry[0] & ~LAST], entry[1 + set], encoder->lifting);
}

/* A parity column is 0 until it is made, so the first four rows add up only the message. */
static void add_parity(wpn_encoder *encoder, uint32_t set)
{
    uint32_t lifting = encoder->lifting, sum[12] = {0};
    const uint8_t(*entry)[5] = GRAPH;

    for (uint32_t row = 0; row < 4; entry++) {
        add_entry(encoder, sum, *entry, set);
        if ((*entry)[0] & LAST) row++;
    }
    add_turned(encoder->columns[MESSAGE_COLUMNS], sum, set == 3 ? 0 : lifting - 1, lifting);

    uint32_t wanted = encoder->sizes.symbol_bits * encoder->length;
    uint32_t made = encoder->message_bits - lifting; /* less 2 Z that are not sent, plus column 10 */
    entry = GRAPH + ROW_3_ENTRIES;
    for (uint32_t column = MESSAGE_COLUMNS + 1; column < 52 && made < wanted; entry++) {
        add_entry(encoder, encoder->columns[column], *entry, set);
        if ((*entry)[0] & LAST) column++, made += lifting;
    }
}

/* c d // codewords, whose product could overflow. */
static uint32_t first_symbol(const wpn_encoder *encoder, uint32_t codeword)
{
    uint32_t symbols = encoder->sizes.data_symbols, codewords = encoder->sizes.codewords;
    return codeword * (symbols / codewords) + codeword * (symbols % codewords) / codewords;
}

static void encode_next(wpn_encoder *encoder)
{
    encoder->index = 0;
    encoder->length = first_symbol(encoder, encoder->codeword + 1) - first_symbol(encoder, encoder->codeword);
    encoder->message_bits = 8 * encoder->sizes.part_bytes + CRC_BITS;
    uint32_t set = choose_lifting(encoder);
    load_message(encoder);
    add_parity(encoder, set);
    encoder->codeword++;
}

/* e[index] */
static uint32_t coded_bit(const wpn_encoder *encoder, uint32_t index)
{
    uint32_t lifting = encoder->lifting;
    uint32_t place = 2 * lifting + index % (encoder->message_bits + 40 * lifting);
    if (place >= encoder->message_bits) place += MESSAGE_COLUMNS * lifting - encoder->message_bits;
    return encoder->columns[place / lifting][place % lifting / 32] >> place % lifting % 32 & 1;
}

uint8_t wpn_encoder_symbol(wpn_encoder *encoder)
{
    encoder->scrambler ^= encoder->scrambler << 13;
    encoder->scrambler ^= encoder->scrambler >> 17;
    encoder->scrambler ^= encoder->scrambler << 5;
    uint32_t digit = encoder->scrambler >> 28;
    if (encoder->symbol++ % encoder->sizes.spacing == encoder->sizes.spacing / 2) return digit & 12;

    if (encoder->index == encoder->length) encode_next(encoder);
    for (uint32_t bit = 0; bit < encoder->sizes.symbol_bits; bit++)
        digit ^= coded_bit(encoder, bit * encoder->length + encoder->index) << (3 - bit);
    encoder->index++;
    return (uint8_t)(encoder->sizes.symbol_bits == 4 ? digit | WPN_16QAM : digit & 12);
}
