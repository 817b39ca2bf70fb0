/* Keeps bytes until they are acknowledged, and puts them into packets. */
#include "parts.h"

enum { FILLING_PIECE = 1, PIECE = 2, OPENING = 3 };
enum { HEADER_BYTES = 3, LENGTH_BYTES = 2, POSITION_BYTES = 4 };

static void mark(uint8_t *flags, uint32_t position, uint32_t count, bool value)
{
    while (count--) wpn_set_bit(flags, position++ % WPN_WINDOW_BYTES, value);
}

/* The first position from `position` on whose flag is not `value`, or `end`. */
static uint32_t skip(const uint8_t *flags, uint32_t position, uint32_t end, bool value)
{
    while (position != end && wpn_bit(flags, position % WPN_WINDOW_BYTES) == value) position++;
    return position;
}

uint32_t wpn_unacknowledged(const wpn_node *node) { return node->outbox.end - node->outbox.base; }

uint32_t wpn_write(wpn_node *node, const uint8_t *bytes, uint32_t count)
{
    wpn_outbox *outbox = &node->outbox;
    count = wpn_min(count, WPN_WINDOW_BYTES - wpn_unacknowledged(node));
    mark(outbox->sent, outbox->end, count, false);
    mark(outbox->acknowledged, outbox->end, count, false);
    for (uint32_t index = 0; index < count; index++)
        outbox->bytes[outbox->end++ % WPN_WINDOW_BYTES] = bytes[index];
    return count;
}

void wpn_outbox_hear(wpn_outbox *outbox, const wpn_announcement *announcement, uint32_t ack_frames)
{
    uint32_t waiting = 0;
    for (uint32_t index = 0; index < outbox->piece_count; index++) {
        const wpn_piece *piece = &outbox->pieces[index];
        uint16_t age = (uint16_t)(announcement->frame - piece->frame);
        if (age >= 1 && age < ack_frames) {
            outbox->pieces[waiting++] = *piece;
        } else if (age == ack_frames && announcement->received[piece->slot]) {
            mark(outbox->acknowledged, piece->position, piece->length, true);
            outbox->open = true;
        } else {
            mark(outbox->sent, piece->position, piece->length, false);
        }
    }
    outbox->piece_count = waiting;
    outbox->base = skip(outbox->acknowledged, outbox->base, outbox->end, true);

    if (outbox->open && !announcement->open) { /* the base station has restarted */
        outbox->open = outbox->opening_sent = false;
        outbox->piece_count = 0;
        memset(outbox->sent, 0, sizeof outbox->sent);
        memset(outbox->acknowledged, 0, sizeof outbox->acknowledged);
    }
}

static uint8_t *put(uint8_t *to, uint32_t value, uint32_t bytes)
{
    while (bytes--) *to++ = (uint8_t)(value >> 8 * bytes);
    return to;
}

static uint8_t *put_header(uint8_t *to, uint32_t kind, uint32_t value)
{
    return put(to, kind << 22 | (value & 0x3FFFFFu), HEADER_BYTES);
}

static void remember(wpn_outbox *outbox, wpn_piece piece)
{
    if (outbox->piece_count < WPN_MAX_PIECES) outbox->pieces[outbox->piece_count++] = piece;
}

void wpn_outbox_packet(wpn_outbox *outbox, uint16_t frame, uint8_t slot, uint8_t *packet,
                       uint32_t size)
{
    uint8_t *to = packet, *end = packet + wpn_min(size, WPN_PACKET_BYTES);
    uint32_t position = outbox->base, pieces_before = outbox->piece_count;

    memset(packet, 0, (size_t)(end - packet));
    if (!outbox->open) {
        if (!outbox->opening_sent) outbox->opening_frame = frame;
        outbox->opening_sent = true;
        to = put(put_header(to, OPENING, outbox->opening_frame), outbox->base, POSITION_BYTES);
    }
    /* Lost bytes are unsent again, and lie before the new ones. */
    while (end - to > HEADER_BYTES && outbox->piece_count < WPN_MAX_PIECES) {
        uint32_t room = (uint32_t)(end - to) - HEADER_BYTES;
        position = skip(outbox->sent, position, outbox->end, true);
        uint32_t limit = position + wpn_min(room, outbox->end - position);
        uint32_t length = skip(outbox->sent, position, limit, false) - position;
        bool fills = length == room && size <= WPN_PACKET_BYTES;
        if (!fills && (length == 0 || room <= LENGTH_BYTES)) break;
        to = put_header(to, fills ? FILLING_PIECE : PIECE, position);
        if (!fills) {
            length = wpn_min(length, room - LENGTH_BYTES);
            to = put(to, length, LENGTH_BYTES);
        }
        remember(outbox, (wpn_piece){position, (uint16_t)length, frame, slot});
        mark(outbox->sent, position, length, true);
        while (length--) *to++ = outbox->bytes[position++ % WPN_WINDOW_BYTES];
    }
    /* An opening alone opens the stream too, once it is acknowledged. */
    if (!outbox->open && outbox->piece_count == pieces_before)
        remember(outbox, (wpn_piece){position, 0, frame, slot});
}
