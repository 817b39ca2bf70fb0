"""What the beacon says of a frame, as bits. docs/air-interface-2.md is its specification."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hal.modem.phy.checksum import CRC_BITS, crc_holds, with_crc
from hal.modem.phy.ldpc import Bits
from hal.modem.phy.modulation import FRAME_NUMBERS, MCS
from scheduler.errors import InputError

SLOT_STEP_SAMPLES = 16
POWER_STEP_DB = 0.25
POWER_STEPS = 2**8
TOP_POWERS_DBM = range(-90, 38, 2)
_FRAME_BITS, _TOP_BITS, _MCS_BITS, _POWER_BITS = 16, 6, 3, 8


@dataclass(frozen=True)
class Link:
    """What the base station and its users are told beforehand."""

    users: int
    frame_samples: int = 10_000
    guard_samples: int = 32
    bit_samples: int = 2  # of the announcement; a slow envelope detector needs more
    ack_frames: int = 8  # the announcement of frame n acknowledges frame n - ack_frames

    def __post_init__(self) -> None:
        for name, least, most in (
            ("users", 1, 256),
            ("frame_samples", SLOT_STEP_SAMPLES, 2**22),
            ("guard_samples", 0, self.frame_samples),
            ("bit_samples", 2, 256),
            ("ack_frames", 1, 255),
        ):
            if not least <= getattr(self, name) <= most:
                raise InputError(f"{name} must be from {least} to {most}")

    @property
    def most_slots(self) -> int:
        return 2 * self.users + 1

    @property
    def count_bits(self) -> int:
        return self.most_slots.bit_length()

    @property
    def length_bits(self) -> int:
        return (self.frame_samples // SLOT_STEP_SAMPLES).bit_length()

    def bit_count(self, slots: int, grants: int, acknowledged_slots: int) -> int:
        """Of an announcement with `grants` users in all of its slots together."""
        fixed = _FRAME_BITS + _TOP_BITS + 2 * self.count_bits + self.users + CRC_BITS
        each_slot = self.length_bits + _MCS_BITS * self.users
        return fixed + slots * each_slot + grants * _POWER_BITS + acknowledged_slots * self.users

    def starts(self, lengths: list[int]) -> list[int]:
        """The last slot ends with the frame, and a guard lies before each."""
        starts, end = [], self.frame_samples
        for samples in reversed(lengths):
            starts.append(end - samples)
            end -= samples + self.guard_samples
        return starts[::-1]


@dataclass(frozen=True)
class Grant:
    """One user's MCS and power in a slot."""

    user: int
    mcs: int
    power_dbm: float


@dataclass(frozen=True)
class AnnouncedSlot:
    """A slot as users are told of it."""

    start: int  # counted from the frame's first sample
    samples: int
    # The base station keeps these in decoding order. No user needs that, so it is not sent.
    grants: tuple[Grant, ...]


@dataclass(frozen=True)
class Acks:
    """The users whose streams are open, and those decoded in each slot of an earlier frame."""

    open_streams: frozenset[int] = frozenset()  # the users whose stream the base station knows
    received: tuple[frozenset[int], ...] = ()  # by slot of the frame acknowledged: whose packets


@dataclass(frozen=True)
class Announcement:
    """What a beacon says of its frame."""

    frame: int  # only its remainder by 65,536 is sent
    slots: tuple[AnnouncedSlot, ...] = ()
    acks: Acks = Acks()

    def bit_count(self, link: Link) -> int:
        grants = sum(len(slot.grants) for slot in self.slots)
        return link.bit_count(len(self.slots), grants, len(self.acks.received))


def top_power_dbm(strongest_dbm: float) -> int:
    """The level from which an announcement counts its powers down."""
    step = TOP_POWERS_DBM.step
    return min(max(math.ceil(strongest_dbm / step) * step, TOP_POWERS_DBM[0]), TOP_POWERS_DBM[-1])


def pack(announcement: Announcement, link: Link) -> Bits:
    """`planning.announce` makes announcements whose every value fits its field."""
    text = ""
    for value, width in _fields(announcement, link):
        if value != int(value) or not 0 <= value < 2**width:
            raise InputError(f"an announcement cannot hold {value:g} in a field of {width} bits")
        text += f"{int(value):0{width}b}"
    return with_crc(np.frombuffer(text.encode(), np.uint8) & np.uint8(1))


def _fields(announcement: Announcement, link: Link) -> Iterator[tuple[float, int]]:
    slots, acks = announcement.slots, announcement.acks
    powers_dbm = [grant.power_dbm for slot in slots for grant in slot.grants]
    top_dbm = top_power_dbm(max(powers_dbm, default=TOP_POWERS_DBM[0]))
    yield announcement.frame % FRAME_NUMBERS, _FRAME_BITS
    yield TOP_POWERS_DBM.index(top_dbm), _TOP_BITS
    yield len(slots), link.count_bits
    for slot in slots:
        yield slot.samples / SLOT_STEP_SAMPLES, link.length_bits
        grants = {grant.user: grant for grant in slot.grants}
        for grant in map(grants.get, range(link.users)):
            yield grant.mcs + 1 if grant else 0, _MCS_BITS
            if grant:
                yield (top_dbm - grant.power_dbm) / POWER_STEP_DB, _POWER_BITS
    yield len(acks.received), link.count_bits
    for users in (acks.open_streams, *acks.received):
        yield sum(1 << (link.users - 1 - user) for user in users), link.users


class _Reader:
    def __init__(self, bits: Bits) -> None:
        self._text = (bits | ord("0")).tobytes()
        self.place = 0

    def number(self, width: int, most: float = math.inf) -> int:
        digits = self._text[self.place : self.place + width]
        self.place += width
        if len(digits) < width or int(digits, 2) > most:
            raise EOFError
        return int(digits, 2)

    def users(self, count: int) -> frozenset[int]:
        return frozenset(user for user in range(count) if self.number(1))


def parse(bits: Bits, link: Link) -> Announcement | None:
    """The announcement that `bits` start with; None unless it is whole, possible and checked."""
    bits = (np.asarray(bits) != 0).view(np.uint8)
    reader = _Reader(bits)
    try:
        frame = reader.number(_FRAME_BITS)
        top_dbm = TOP_POWERS_DBM[reader.number(_TOP_BITS)]
        lengths, grants = [], []
        for _ in range(reader.number(link.count_bits, link.most_slots)):
            lengths.append(reader.number(link.length_bits) * SLOT_STEP_SAMPLES)
            grants.append(tuple(_read_grants(reader, link.users, top_dbm)))
        acknowledged = reader.number(link.count_bits, link.most_slots)
        open_streams = reader.users(link.users)
        acks = Acks(open_streams, tuple(reader.users(link.users) for _ in range(acknowledged)))
        reader.number(CRC_BITS)
    except EOFError:
        return None
    starts = link.starts(lengths)
    if not crc_holds(bits[: reader.place]) or min(starts, default=0) < 0:
        return None
    return Announcement(frame, tuple(map(AnnouncedSlot, starts, lengths, grants)), acks)


def _read_grants(reader: _Reader, users: int, top_dbm: int) -> Iterator[Grant]:
    for user in range(users):
        if load := reader.number(_MCS_BITS, len(MCS)):
            yield Grant(user, load - 1, top_dbm - POWER_STEP_DB * reader.number(_POWER_BITS))
