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


@dataclass(frozen=True)
class HeardBeacon:
    """An announcement, with the sample at which its beacon started and the beacon's level."""

    announcement: Announcement
    start: float  # where the beacon, and so sample P of the frame, starts in the envelope
    level: float  # of the steady carrier, in the envelope's unit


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
    longest = longest_announcement_samples(link) + width
    for edge, level in zip(edges[rises], levels[rises], strict=True):
        if announcement := _read(magnitudes[edge - 1 : edge + longest], link):
            before, after = magnitudes[edge - 1 : edge + 1]
            start = edge - 0.5 + (level / 2 - before) / (after - before)
            yield HeardBeacon(announcement, float(start), float(level))


def _read(magnitudes: Envelope, link: Link) -> Announcement | None:
    """Samples each bit at the moment at which the preamble's eye is widest, or at the next best."""
    width = link.bit_samples
    smoothed = np.convolve(magnitudes, np.ones(width // 2), "valid")
    eyes = []
    for offset in range(width + 2):
        known = smoothed[offset::width][_LEVEL_BITS.start : len(PREAMBLE)]
        dips = PREAMBLE[_LEVEL_BITS.start :] == 1
        lowest_steady, highest_dip = known[~dips].min(), known[dips].max()
        eyes.append((lowest_steady - highest_dip, offset, (lowest_steady + highest_dip) / 2))
    for opening, offset, threshold in sorted(eyes, reverse=True)[:2]:
        bits = (smoothed[offset::width][len(PREAMBLE) :] < threshold).view(np.uint8)
        if opening > 0 and (announcement := parse(bits[1:] ^ bits[0], link)):
            return announcement
    return None
