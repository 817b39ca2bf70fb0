"""Infers what each node has to send from how full its packets are, and polls the idle ones.

Air interface 2 has no buffer status report, but a node fills a packet as far as it can.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from hal.modem.mac.announcement import Link
from hal.modem.mac.records import LEAST_PIECE_BYTES, used_bytes
from hal.modem.phy.modulation import SAMPLES_PER_SYMBOL
from scheduler.model.schedule import Schedule

DEFAULT_POLL_FRAMES = 8
_POLL_LOAD = 0.9  # in bit/s/Hz, of a shortest slot: QPSK 1/2, at which several nodes can share it
_HEADROOM = 2  # over a node's mean rate, so that a steady node's packets are not full
_GROWTH = 8  # after one full packet. A short message then ends without taking a busy node's share


@dataclass(slots=True)
class _Node:
    demand_bps_hz: float = math.inf  # until a packet shows that it has less
    was_full: bool = True  # its last packet
    was_lost: bool = False  # its last slot
    resend_frame: int = -1  # when it will have learnt of its last loss
    served_period: int = -1  # the last, of those from one poll to the next, in which it had a slot
    recent: deque[tuple[int, int]] = field(default_factory=deque)  # frames, and bytes used
    recent_bytes: int = 0


class DemandTracker:
    """Only a decoded packet moves a node's demand, since a loss says nothing of its queue.

    demand = without end,                          after two full packets in a row
             max(headroom x mean, growth x packet), after one
             headroom x mean,                       otherwise

    After a loss it does not fall below growth x poll, until the node could send those bytes again.
    A demand too small for a shortest slot waits for a poll. Polls fall due for all nodes in the
    same frame, so that they share a slot, and each stays due until it has been announced.
    """

    def __init__(
        self, link: Link, min_slot_samples: int, poll_frames: int, *, has_ledger: bool
    ) -> None:
        self._nodes = [_Node() for _ in range(link.users)]
        self._poll_frames, self._has_ledger = poll_frames, has_ledger
        self._ack_frames = link.ack_frames
        self._poll_bps_hz = _POLL_LOAD * min_slot_samples / link.frame_samples
        self._byte_bps_hz = 8 * SAMPLES_PER_SYMBOL / link.frame_samples
        # A node may be waiting for an acknowledgement, to send again or to free its window.
        self._memory_frames = 2 * max(link.ack_frames, poll_frames)

    def note_slot(self, user: int, frame: int, packet: bytes | None) -> None:
        """Takes each user's slots in order, with None for one that was lost or left silent."""
        node = self._nodes[user]
        node.was_lost = packet is None
        if packet is None:
            node.resend_frame = frame + self._ack_frames
            return
        used = used_bytes(packet)
        node.recent.append((frame, used))
        node.recent_bytes += used
        while node.recent[0][0] <= frame - self._memory_frames:
            node.recent_bytes -= node.recent.popleft()[1]
        wanted_bytes = _HEADROOM * node.recent_bytes / self._memory_frames
        is_full = len(packet) - used < LEAST_PIECE_BYTES
        if is_full:
            wanted_bytes = math.inf if node.was_full else max(wanted_bytes, _GROWTH * len(packet))
        least = min(node.demand_bps_hz, _GROWTH * self._poll_bps_hz)
        least = least if frame <= node.resend_frame else 0.0
        node.demand_bps_hz, node.was_full = max(wanted_bytes * self._byte_bps_hz, least), is_full

    def note_grants(self, frame: int, announced: Schedule) -> None:
        for slot in announced.slots:
            for user in slot.order:
                self._nodes[user].served_period = frame // self._poll_frames

    def is_busy(self, user: int) -> bool:
        return self._nodes[user].demand_bps_hz == math.inf

    def report_keys(self, frame: int, gain_db: list[float]) -> dict[str, Any]:
        """Empty while every node is busy. A gain is NaN for a node that was not heard."""
        demands = [self._demand_bps_hz(node, frame) for node in self._nodes]
        if min(demands) == math.inf:
            return {}
        # Only a ledger has an idea of the stores, and a node that does not answer belies it.
        answering = not any(map(math.isnan, gain_db)) and not any(n.was_lost for n in self._nodes)
        may_rest = self._has_ledger and answering
        return {"demand_bps_hz": demands, "charge_fraction": 0.0 if may_rest else 1.0}

    def _demand_bps_hz(self, node: _Node, frame: int) -> float:
        if node.demand_bps_hz >= self._poll_bps_hz:
            return node.demand_bps_hz
        if node.served_period == frame // self._poll_frames:
            return 0.0
        return max(self._poll_bps_hz, self._poll_frames * node.demand_bps_hz)
