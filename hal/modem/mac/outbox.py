"""A user's side of selective-repeat ARQ, on byte ranges, with no I/O."""

import heapq
from dataclasses import dataclass

from hal.modem.mac.announcement import Announcement, Link
from hal.modem.mac.records import OPENING_BYTES, WINDOW_BYTES, Opening, piece_record
from hal.modem.phy.modulation import FRAME_NUMBERS

Span = tuple[int, int]  # of the stream: the first byte, and the one after the last


@dataclass
class _InFlight:
    frame: int
    slot: int
    spans: list[Span]


class Outbox:
    """Call `hear` with each announcement, and then `packet` for each slot that it grants."""

    def __init__(self, user: int, link: Link) -> None:
        self._user, self._ack_frames = user, link.ack_frames
        self._buffer = bytearray()  # from the first unacknowledged byte on
        self.acknowledged_bytes = 0  # all of these have been delivered
        self.restarts = 0  # how often the base station has forgotten the stream
        self._frame: int | None = None
        self._start_again()

    def _start_again(self) -> None:
        self._is_open = False
        self._opening: Opening | None = None
        self._unsent = self.acknowledged_bytes
        self._lost: list[Span] = []  # a heap
        self._in_flight: list[_InFlight] = []

    @property
    def waiting_bytes(self) -> int:
        """Written, and not known to be delivered."""
        return len(self._buffer)

    def write(self, data: bytes) -> None:
        self._buffer += data

    def hear(self, announcement: Announcement) -> None:
        self._frame = frame = announcement.frame % FRAME_NUMBERS
        acks, still_flying = announcement.acks, []
        for sent in self._in_flight:
            age = (frame - sent.frame) % FRAME_NUMBERS
            told = age == self._ack_frames and sent.slot < len(acks.received)
            if 0 < age < self._ack_frames:
                still_flying.append(sent)
            elif told and self._user in acks.received[sent.slot]:
                self._is_open = True
            else:
                for span in sent.spans:
                    heapq.heappush(self._lost, span)
        self._in_flight = still_flying
        pending = [*self._lost[:1], *(span for sent in still_flying for span in sent.spans)]
        first = min(pending)[0] if pending else self._unsent
        del self._buffer[: first - self.acknowledged_bytes]
        self.acknowledged_bytes = first
        if self._is_open and self._user not in acks.open_streams:
            self.restarts += 1
            self._start_again()

    def packet(self, slot: int, size: int) -> bytes:
        """`size` bytes for that slot of the frame last heard: lost bytes first, then new ones."""
        if self._frame is None:
            raise ValueError("a user sends nothing until it has heard an announcement")
        if size < OPENING_BYTES:
            raise ValueError(f"a packet has {OPENING_BYTES} bytes or more, not {size}")
        packet = b""
        if not self._is_open:
            self._opening = self._opening or Opening(self._frame, self.acknowledged_bytes % 2**32)
            packet = self._opening.record()
        base, spans = self.acknowledged_bytes, []
        while True:
            new = self._unsent, base + min(len(self._buffer), WINDOW_BYTES)
            first, end = self._first_lost() if self._lost else new
            data = bytes(self._buffer[first - base : min(end, first + size) - base])
            record, count = piece_record(first, data, size - len(packet))
            if not count:
                break
            packet += record
            spans.append((first, first + count))
            if not self._lost:
                self._unsent += count
            elif first + count < end:
                heapq.heapreplace(self._lost, (first + count, end))
            else:
                heapq.heappop(self._lost)
        self._in_flight.append(_InFlight(self._frame, slot, spans))
        return packet.ljust(size, b"\0")

    def _first_lost(self) -> Span:
        """Joined with those that follow on from it, since each piece costs a record."""
        first, end = heapq.heappop(self._lost)
        while self._lost and self._lost[0][0] == end:
            end = heapq.heappop(self._lost)[1]
        heapq.heappush(self._lost, (first, end))
        return first, end
