"""What a node hears: any envelope and any announcement is obeyed within its frame, or ignored."""

import warnings

import numpy as np

from hal.modem import Acks, AnnouncedSlot, Announcement, Grant, Link
from hal.modem.mac.announcement import pack, parse
from hal.modem.mac.downlink import PREAMBLE
from hal.modem.phy.checksum import CRC_BITS, with_crc
from hal.node import Node, Store
from hal.sdr import AirInterface

CELLS = [
    (AirInterface(users, 128 * (users + 1) + 32, -30.0, frame_samples=frame), link)
    for users, frame, link in [
        (1, 1500, Link(1, 1500)),
        (2, 2000, Link(2, 2000, bit_samples=3)),
        (4, 3000, Link(4, 3000)),
    ]
]
STORE = Store(lambda received_w: received_w / 2)
# The first byte chooses the cell, and one of these for the rest.
BITS, FIELDS, LEVELS, FLOATS = range(4)


def sealed(fields, link):
    """With a good CRC where the announcement would end, which no blind change could find."""
    text = "".join(map(str, fields)).ljust(link.bit_count(15, 15 * link.users, 15), "0")
    end = 22 + link.count_bits
    for _ in range(int(text[22:end], 2)):
        end += link.length_bits
        for _ in range(link.users):
            end += 3 if text[end : end + 3] == "000" else 11
    end += link.count_bits + link.users * (1 + int(text[end:][: link.count_bits] or "0", 2))
    return with_crc(np.array(list(text[:end]), np.uint8))


def beacon_of(bits, link):
    dips = np.concatenate([PREAMBLE, [0], bits, [0, 0]])
    return np.repeat(np.where(dips, 0.7, 1.0), link.bit_samples)


def check(payload):
    cell, kind = divmod(int.from_bytes(payload[:1], "big"), 4)
    air, link = CELLS[cell % len(CELLS)]
    octets = np.frombuffer(payload[1:], np.uint8)
    if kind in (BITS, FIELDS):
        bits = np.unpackbits(octets)
        bits = sealed(bits, link) if kind == FIELDS else bits
        if announcement := parse(bits, link):
            assert parse(pack(announcement, link), link) == announcement
        envelope = beacon_of(bits, link)
    else:
        envelope = octets if kind == LEVELS else octets[: len(octets) // 4 * 4].view(np.float32)

    STORE.stored_j = 1e-3
    node = Node(0, air, link, store=STORE)
    node.outbox.write(payload)
    silence, bursts = np.zeros(air.pilot_samples, np.float32), []
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for frame, heard in enumerate([beacon_of(pack(Announcement(0), link), link), envelope]):
            start = frame * air.frame_samples
            bursts += node.bursts(start + air.pilot_samples)
            # While a beacon lasts, the node may spend what is still to come of it.
            node.hear(start, np.concatenate([silence, heard, silence[:1]]))
        bursts += node.bursts(np.inf)
    assert np.isfinite(STORE.stored_j) and STORE.stored_j > -1e-12
    end = 0
    for burst in bursts:
        assert burst.start >= end - 1 and np.isfinite(burst.samples).all()
        assert burst.slot is None or burst.end <= 2 * air.frame_samples + 1
        end = burst.end


def seeds():
    for cell, (_, link) in enumerate(CELLS):
        grants = tuple(Grant(user, 2 + user, -20.0 - user) for user in range(link.users))
        slots = tuple(AnnouncedSlot(start, 256, grants) for start in link.starts([256, 256]))
        acks = Acks(frozenset({0}), (frozenset({0}),))
        bits = pack(Announcement(1, slots, acks), link)
        for kind, octets in [
            (BITS, np.packbits(bits)),
            (FIELDS, np.packbits(bits[:-CRC_BITS])),
            (LEVELS, (200 * beacon_of(bits, link)).astype(np.uint8)),
            (FLOATS, beacon_of(bits, link).astype(np.float32)),
        ]:
            yield bytes([4 * cell + kind]) + octets.tobytes()
