"""The announcement on the beacon: dips in its power, which an envelope detector can read."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hal.drivers.device import Samples
from hal.modem.mac.announcement import Announcement, Link, pack, parse
from scheduler.errors import InputError

Envelope = NDArray[np.float64]

DIP_POWER = 0.5  # of the carrier's. A user that can harvest hears the beacon far above the noise.
# A 1 is a dip. The steady start is for the detector to settle, and for the beacon's level.
PREAMBLE = np.array([0] * 10 + [1, 1, 0, 0, 1, 0, 1, 0], np.uint8)
_LEVEL_BITS = range(4, 9)
_FRAMING_BITS = len(PREAMBLE) + 2  # the bit that tells of inversion, and a steady one at the end
_QUIET_SAMPLES = 8  # the shortest guard before the beacon in which its start can be seen
# A bit's value is the mean over this share of it: the first against noise, and if the CRC then
# fails, the second, which suits a slow detector.
_AVERAGED_SHARES = (0.75, 0.5)
_SHIFTS_BITS = np.arange(-2, 5) / 8  # of the bits' centres, among which the preamble chooses
_KNOWN_BITS = np.arange(_LEVEL_BITS.start, len(PREAMBLE))
_KNOWN_DIPS = PREAMBLE[_KNOWN_BITS] == 1
_ANCHOR_BIT = 13  # amid the preamble's dips, so the chosen shift is right there at any clock rate
_LEAST_EYE = 1 / 32  # of the level
MOST_CLOCK_ERROR = 0.012  # 1 %, and room for the jitter of two starts


@dataclass(frozen=True)
class HeardBeacon:
    """An announcement, with the sample at which its beacon started and the beacon's level."""

    announcement: Announcement
    start: float  # where the beacon, and so sample P of the frame, starts in the envelope
    level: float  # of the steady carrier, in the envelope's unit


@dataclass(frozen=True, eq=False)
class Preamble:
    """A beacon's start, which can be found at a clock rate at which its bits cannot be read."""

    start: float
    level: float
    link: Link
    integral: Envelope  # of the envelope: element i is the sum of its samples before `first` + i
    first: int

    def eye(self, share: float) -> tuple[float, float, float]:
        """The eye's opening, its threshold and the anchor bit's centre, where dips are deepest."""
        starts = self.start + self.link.bit_samples * _SHIFTS_BITS
        known = self._means(starts[:, None] + self.link.bit_samples * (_KNOWN_BITS + 0.5), share)
        steady, dips = known[:, ~_KNOWN_DIPS], known[:, _KNOWN_DIPS]
        best = np.argmax(steady.mean(axis=1) - dips.mean(axis=1))
        threshold = (steady[best].mean() + dips[best].mean()) / 2
        anchor = starts[best] + self.link.bit_samples * (_ANCHOR_BIT + 0.5)
        return steady[best].min() - dips[best].max(), threshold, anchor

    def read(self, stretch: float) -> HeardBeacon | None:
        """`stretch` is the envelope's samples in one of the base station's."""
        period, end = stretch * self.link.bit_samples, self.first + len(self.integral) - 1
        for share in _AVERAGED_SHARES:
            _, threshold, anchor = self.eye(share)
            centres = np.arange(anchor + (len(PREAMBLE) - _ANCHOR_BIT) * period, end, period)
            bits = (self._means(centres, share) < threshold).view(np.uint8)
            if announcement := parse(bits[1:] ^ bits[0], self.link):
                return HeardBeacon(announcement, self.start, self.level)
        return None

    def _means(self, centres: Envelope, share: float) -> Envelope:
        """Sample i lasts from time i to i + 1, and counts in part at a window's end."""
        width = share * self.link.bit_samples
        times = self.first + np.arange(len(self.integral))
        before, after = np.interp([centres - width / 2, centres + width / 2], times, self.integral)
        return np.asarray(after - before) / width


def announcement_samples(link: Link, bit_count: int) -> int:
    return (_FRAMING_BITS + bit_count) * link.bit_samples


def longest_announcement_samples(link: Link, max_layers: int | None = None) -> int:
    """A beacon of this length holds any announcement."""
    slots = link.most_slots
    grants = slots * min(max_layers or link.users, link.users)
    return announcement_samples(link, link.bit_count(slots, grants, slots))


def most_dip_loss_samples(announced_samples: int) -> int:
    """The most beacon, in samples at full power, that an announcement of this length takes away."""
    return math.ceil(announced_samples / 2 * (1 - DIP_POWER))


def modulate_beacon(announcement: Announcement, link: Link, beacon_samples: int) -> Samples:
    """The whole beacon, with magnitude 1 outside the dips."""
    bits = pack(announcement, link)
    if (needed := announcement_samples(link, len(bits))) > beacon_samples:
        raise InputError(
            f"the announcement takes {needed} samples; the beacon has {beacon_samples}"
        )
    inverted = np.array([2 * np.count_nonzero(bits) > len(bits)], np.uint8)
    dips = np.repeat(np.concatenate([PREAMBLE, inverted, bits ^ inverted]), link.bit_samples)
    beacon = np.ones(beacon_samples, np.complex64)
    beacon[np.flatnonzero(dips)] = math.sqrt(DIP_POWER)
    return beacon


def find_beacons(envelope: ArrayLike, link: Link) -> Iterator[HeardBeacon]:
    """Each announcement that lies whole in `envelope`, after 10 samples or more of silence.

    The envelope is the magnitude of the received signal, at the base station's sample rate.

    >>> import numpy as np
    >>> from hal.modem import Announcement, Link, find_beacons, modulate_beacon
    >>> envelope = np.pad(abs(modulate_beacon(Announcement(7), Link(2), 1000)), 50)
    >>> [heard.announcement.frame for heard in find_beacons(envelope, Link(2))]
    [7]
    """
    return filter(None, (preamble.read(1.0) for preamble in find_preambles(envelope, link)))


def find_preambles(envelope: ArrayLike, link: Link) -> Iterator[Preamble]:
    """Each rise from silence that has an open eye, and room after it for an announcement."""
    magnitudes = np.nan_to_num(np.asarray(envelope, float), posinf=0, neginf=0)
    width, quiet = link.bit_samples, _QUIET_SAMPLES + 2
    edges = np.arange(
        quiet, len(magnitudes) - announcement_samples(link, link.bit_count(0, 0, 0)) + 2
    )
    sums = np.concatenate([[0], np.cumsum(magnitudes)])

    def mean_from_edges(first: int, end: int) -> Envelope:
        means: Envelope = (sums[edges + end] - sums[edges + first]) / (end - first)
        return means

    levels = mean_from_edges(_LEVEL_BITS.start * width, _LEVEL_BITS.stop * width)
    rises = (magnitudes[edges - 1] < levels / 2) & (magnitudes[edges] >= levels / 2)
    rises &= mean_from_edges(-quiet, -2) < 0.4 * levels
    longest = math.ceil(longest_announcement_samples(link) * (1 + MOST_CLOCK_ERROR)) + width
    for edge, level in zip(edges[rises].tolist(), levels[rises].tolist(), strict=True):
        before, after = magnitudes[edge - 1 : edge + 1].tolist()
        start = edge - 0.5 + (level / 2 - before) / (after - before)
        preamble = Preamble(start, level, link, sums[edge : edge + longest], edge)
        if any(preamble.eye(share)[0] > _LEAST_EYE * level for share in _AVERAGED_SHARES):
            yield preamble
