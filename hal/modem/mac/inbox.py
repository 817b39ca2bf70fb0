"""The base station's side of selective-repeat ARQ: puts each user's bytes in order, with no I/O."""

import threading
from dataclasses import dataclass
from itertools import compress

from hal.modem.mac.announcement import Acks, Link
from hal.modem.mac.records import POSITIONS, WINDOW_BYTES, Opening, read_records
from hal.modem.phy.modulation import FRAME_NUMBERS

_KEPT_BYTES = 2**16  # of those delivered last, to compare with any that come again


@dataclass(frozen=True)
class Delivery:
    """The bytes, perhaps none, that a packet made ready."""

    data: bytes
    position: int  # of the first of them, among all that the user has sent since it started
    # They begin a stream, and do not follow on from earlier ones. At position 0 the user is new or
    # has restarted. Further on, it is resuming what it sent to a base station that has restarted.
    opened: bool


class _Stream:
    def __init__(self, opening: Opening, frame: int) -> None:
        self.opening: Opening | None = opening  # until the user shows that it has been answered
        self.position = opening.position  # of the next byte to deliver
        self.first_frame = self.last_frame = frame
        self._kept = bytearray()  # up to `position`
        self._early = bytearray()  # from `position` on
        self._present = bytearray()  # 1 for each byte of `_early` that has arrived

    def add(self, wrapped_position: int, data: bytes) -> bool:
        """False if no user that follows this stream can have sent it."""
        first = self._place(wrapped_position)
        end = first + len(data)
        if first < -WINDOW_BYTES or end > WINDOW_BYTES:
            return False
        if end > 0:
            growth = bytes(max(end - len(self._early), 0))
            self._early += growth
            self._present += growth
            new = data[max(-first, 0) :]
            self._early[end - len(new) : end] = new
            self._present[end - len(new) : end] = b"\1" * len(new)
        return True

    def take(self) -> bytes:
        gap = self._present.find(0)
        data = bytes(self._early if gap < 0 else self._early[:gap])
        del self._early[: len(data)], self._present[: len(data)]
        self.position += len(data)
        self._kept += data
        del self._kept[:-_KEPT_BYTES]
        return data

    def differs(self, wrapped_position: int, data: bytes) -> bool:
        """Whether any of these bytes has come before with another value."""
        first, kept = self._place(wrapped_position), len(self._kept)
        old = data[max(-kept - first, 0) : max(-first, 0)]
        if old and not self._kept.startswith(old, max(kept + first, 0)):
            return True
        new, span = data[max(-first, 0) :], slice(max(first, 0), max(first + len(data), 0))
        pairs = zip(new, self._early[span], strict=False)
        return any(now != before for now, before in compress(pairs, self._present[span]))

    def _place(self, wrapped_position: int) -> int:
        """Counted from `position`."""
        return (wrapped_position - self.position + POSITIONS // 2) % POSITIONS - POSITIONS // 2


class Inbox:
    """One thread may call `accept` while another calls `acks`. Frame numbers do not wrap here.

    >>> from hal.modem import Announcement, Inbox, Link, Outbox
    >>> inbox, outbox = Inbox(Link(1)), Outbox(0, Link(1))
    >>> outbox.write(b"hello")
    >>> outbox.hear(Announcement(0, acks=inbox.acks(0)))
    >>> inbox.accept(user=0, frame=0, slot=0, packet=outbox.packet(0, 40)).data
    b'hello'
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        self._lock = threading.RLock()
        self._streams: dict[int, _Stream] = {}
        self._latest: dict[int, int] = {}  # each user's last frame
        self._received: dict[int, list[tuple[int, int]]] = {}  # by frame: slots and their users
        self._answered = -1  # the last frame that has been acknowledged
        self.late_packets = 0  # decoded too late for their acknowledgement, and so sent again
        self.contradictions: dict[int, str] = {}  # by user: the last sign of a second node

    def accept(self, user: int, frame: int, slot: int, packet: bytes) -> Delivery | None:
        """Takes decoded packets in the order of their frames; `slot` counts the announced ones.

        None if the packet belongs to no known stream. It is then not acknowledged.
        """
        records = read_records(packet)
        with self._lock:
            if records is None or frame < self._latest.get(user, frame):
                return None
            self._latest[user] = frame
            opening, pieces = records
            stream, opened = self._streams.get(user), False
            if stream and (sign := self._contradiction(stream, frame, opening, pieces)):
                self.contradictions[user] = sign
                self.forget(user)
                return None
            if opening and not _continues(stream, opening, frame):
                stream = self._streams[user] = _Stream(opening, frame)
                opened = True
            if stream is None:
                return None
            stream.opening, stream.last_frame = opening, frame
            if not all(stream.add(*piece) for piece in pieces):
                del self._streams[user]  # the next announcement has the user open a new one
                return None
            if frame > self._answered:
                self._received.setdefault(frame, []).append((slot, user))
            else:
                self.late_packets += 1
            position = stream.position
            return Delivery(stream.take(), position, opened)

    def acks(self, frame: int) -> Acks:
        """For the announcement of `frame`. Call it for every frame, in order."""
        with self._lock:
            self._answered = answered = frame - self._link.ack_frames
            self._received = {f: kept for f, kept in self._received.items() if f >= answered}
            packets = self._received.get(answered, [])
            slots = range(max((slot + 1 for slot, _ in packets), default=0))
            received = tuple(frozenset(u for s, u in packets if s == slot) for slot in slots)
            return Acks(frozenset(self._streams), received)

    def withhold(self, user: int) -> None:
        """Drops the acknowledgements that the user is still to get, so that it sends again."""
        with self._lock:
            for packets in self._received.values():
                packets[:] = [(slot, sender) for slot, sender in packets if sender != user]

    def forget(self, user: int) -> None:
        """Ends the user's stream. The next announcement has it open a new one."""
        with self._lock:
            self._streams.pop(user, None)
            self.withhold(user)

    def _contradiction(
        self, stream: _Stream, frame: int, opening: Opening | None, pieces: list[tuple[int, bytes]]
    ) -> str | None:
        """Why no single node can have sent both the stream and this packet, if that is so."""
        if opening and not _continues(stream, opening, frame):
            begun_frame = frame - (frame - opening.frame) % FRAME_NUMBERS
            overlaps = begun_frame < stream.last_frame and opening != stream.opening
            return "a stream was opened while another was running" if overlaps else None
        if not opening and frame < stream.first_frame + self._link.ack_frames:
            return "an old stream went on after a new one was opened"
        if any(stream.differs(*piece) for piece in pieces):
            return "a position came again with another byte"
        return None


def _continues(stream: _Stream | None, opening: Opening, frame: int) -> bool:
    """After a long silence the same frame number may have come round to a restarted user."""
    if stream is None or stream.opening != opening:
        return False
    return frame - stream.last_frame < FRAME_NUMBERS // 2
