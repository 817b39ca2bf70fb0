"""What the stored signals of air interface 2 say, and a node that hears the stored beacons."""

import random

import numpy as np

from hal.modem import Acks, AnnouncedSlot, Announcement, Grant, Link, packet_bytes
from hal.node import Node
from hal.sdr import AirInterface
from tests.released import cell

BEACON_SAMPLES = 1000
MARGIN_SAMPLES = 4
EVERYBODY = frozenset(range(cell.USERS))
# By name: the link, and the announcement. The last has more ones than zeros, and so is inverted.
BEACONS = {
    "empty": (Link(2), Announcement(0)),
    "two slots": (
        Link(4, bit_samples=4),
        Announcement(
            0xA5CA,
            (
                AnnouncedSlot(7456, 2000, (Grant(0, 3, -10.25), Grant(2, 0, -31.5))),
                AnnouncedSlot(9488, 512, (Grant(3, 5, -12.0),)),
            ),
            Acks(frozenset({0, 2}), (frozenset({2}), frozenset({0, 3}))),
        ),
    ),
    "inverted": (Link(2), Announcement(0xFFFF, acks=Acks(EVERYBODY, (EVERYBODY,) * 5))),
}
# The user, the frame, the MCS and the slot's samples. The last has two codewords.
SLOTS = [(mcs % 4, 13107 * mcs, mcs, 512 + 16 * mcs) for mcs in range(6)] + [(3, 7, 5, 2800)]
# Two of them in one slot, in decoding order: the user, the MCS, dBFS, the delay and the CFO in Hz.
SHARED_FRAME, SHARED_SAMPLES = 4660, 512
SHARING = [(1, 2, -20.0, 1, 300.0), (0, 4, -32.0, -2, -450.0)]

NODE_LINK = Link(cell.USERS, frame_samples=2000, ack_frames=4)
NODE_STREAM = bytes(range(80))
NODE_FRAMES = range(14, 22)  # 16 has the sync pilot


def packet_for(mcs, slot_samples):
    return random.Random(mcs).randbytes(packet_bytes(mcs, slot_samples))


def node_announcement(frame):
    """Of the node's packets in frames 15 to 17, the second is lost."""
    slot = AnnouncedSlot(1488, 512, (Grant(1, 2, -20.0),))
    received = (frozenset({1}),) if frame - NODE_LINK.ack_frames in (15, 17) else ()
    return Announcement(frame, (slot,), Acks(frozenset({1}), received))


def node_and_bursts(beacons):
    """User 1, once it has heard a beacon in each frame, and all that it sent."""
    frame_samples = NODE_LINK.frame_samples
    air = AirInterface(
        cell.USERS, cell.PILOT_SAMPLES, cell.PILOT_POWER_DBM, frame_samples=frame_samples
    )
    node, bursts = Node(1, air, NODE_LINK), []
    node.outbox.write(NODE_STREAM)
    for count, beacon in enumerate(beacons):
        node.hear(count * frame_samples, np.pad(beacon, (cell.PILOT_SAMPLES, 0)))
        bursts += node.bursts(until=(count + 1) * frame_samples + cell.PILOT_SAMPLES)
    return node, bursts
