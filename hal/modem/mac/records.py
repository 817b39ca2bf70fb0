"""A packet's bytes: records that open a user's stream or carry a piece of it, then zeros."""

from dataclasses import dataclass

from hal.modem.phy.modulation import MIN_PACKET_BYTES

POSITIONS = 2**22  # a piece tells its position in the stream modulo this
WINDOW_BYTES = POSITIONS // 4  # how far past its first unacknowledged byte a user may send
OPENING_BYTES = MIN_PACKET_BYTES  # so that any packet can open a stream
_END, _LAST_PIECE, _PIECE, _OPENING = range(4)
_HEAD_BYTES, _LENGTH_BYTES = 3, 2
_LONGEST_PIECE = 2**16 - 1
LEAST_PIECE_BYTES = _HEAD_BYTES + _LENGTH_BYTES + 1  # a node may leave any less room unused


@dataclass(frozen=True)
class Opening:
    frame: int  # in which the user began to open this stream, modulo 65,536
    position: int  # of its first byte, among all that the user has to send, modulo 2^32

    def record(self) -> bytes:
        return _head(_OPENING, self.frame) + self.position.to_bytes(4, "big")


def piece_record(position: int, data: bytes, room: int) -> tuple[bytes, int]:
    """A record of at most `room` bytes, and how many bytes of `data` it holds."""
    if len(data) >= (count := room - _HEAD_BYTES) > 0:
        return _head(_LAST_PIECE, position) + data[:count], count
    count = min(len(data), count - _LENGTH_BYTES, _LONGEST_PIECE)
    if count <= 0:
        return b"", 0
    return _head(_PIECE, position) + count.to_bytes(_LENGTH_BYTES, "big") + data[:count], count


def read_records(packet: bytes) -> tuple[Opening | None, list[tuple[int, bytes]]] | None:
    """The opening, and each piece with its position; None if the packet is malformed."""
    opening, pieces, place = None, [], 0
    while len(packet) - place > _HEAD_BYTES:
        kind, value = divmod(int.from_bytes(packet[place : place + _HEAD_BYTES], "big"), POSITIONS)
        start, end = place + _HEAD_BYTES, len(packet)
        if kind == _END:
            break
        if kind == _OPENING:
            if place or end < OPENING_BYTES:
                return None
            end = OPENING_BYTES
            opening = Opening(value, int.from_bytes(packet[start:end], "big"))
        else:
            if kind == _PIECE:
                start += _LENGTH_BYTES
                end = start + int.from_bytes(packet[start - _LENGTH_BYTES : start], "big")
            if end > len(packet):
                return None
            pieces.append((value, packet[start:end]))
        place = end
    return opening, pieces


def used_bytes(packet: bytes) -> int:
    """The bytes before the padding, which data that ends in zeros can look like."""
    opening, pieces = read_records(packet) or (None, [])
    in_pieces = sum(_HEAD_BYTES + _LENGTH_BYTES + len(data) for _, data in pieces)
    return min(in_pieces + (OPENING_BYTES if opening else 0), len(packet))


def _head(kind: int, value: int) -> bytes:
    return (kind * POSITIONS + value % POSITIONS).to_bytes(_HEAD_BYTES, "big")
