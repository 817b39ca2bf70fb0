"""One user's packets, from their arrival until they are delivered or dropped."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from hal.frames.radio import PacketCounts
from sim_radio.traffic.delays import Delays

_ROUNDING_BITS = 1e-3  # a slot that was sized for a packet must not miss its end by rounding


class SentSlot(NamedTuple):
    bits: float  # what it has room for; the user pads what it cannot fill
    decoded: bool


@dataclass(slots=True)
class _Packet:
    arrival_s: float
    missing_bits: float  # at the base station


class PacketQueue:
    """First in, first out, with selective ARQ: what a lost slot held goes first in the next frame.

    A packet may be split over any slots and frames, and keeps its room until it is delivered.
    """

    def __init__(self, packet_bytes: int, max_delay_s: float | None, room_packets: int) -> None:
        self.packet_bits = 8.0 * packet_bytes
        self._max_delay_s, self._room_packets = max_delay_s or math.inf, room_packets
        self._packets: deque[_Packet] = deque()
        self.backlog_bits = 0.0
        self.offered_packets = self.dropped_packets = 0
        self.delays = Delays()
        self._freshest_s = 0.0  # the latest arrival among the delivered packets
        self._age_cut_s2 = self._cut_until_s = 0.0  # the integral of `_freshest_s`, and its end

    def __len__(self) -> int:
        return len(self._packets)

    @property
    def oldest_arrival_s(self) -> float:
        return self._packets[0].arrival_s if self._packets else math.inf

    @property
    def deadline_s(self) -> float:
        return self.oldest_arrival_s + self._max_delay_s

    def mean_age_s(self, now_s: float) -> float:
        """The age of information at time t is t - freshest(t), and this is its mean since 0."""
        return now_s / 2 - self._freshest_integral_s2(now_s) / now_s

    def run_frame(
        self, start_s: float, end_s: float, arrivals_s: list[float], slots: Iterable[SentSlot]
    ) -> tuple[float, PacketCounts]:
        """Returns the bits of data that were decoded, and what became of the packets."""
        admitted_s = arrivals_s[: self._room_packets - len(self._packets)]
        age_s = (start_s + end_s) / 2 - self._freshest_s
        decoded_bits, delivered_s = self._send(slots)
        delays_s = [end_s - arrival_s for arrival_s in delivered_s]
        for delay_s in delays_s:
            self.delays.add(delay_s)
        if delivered_s:
            self._age_cut_s2, self._cut_until_s = self._freshest_integral_s2(end_s), end_s
            self._freshest_s = max(self._freshest_s, delivered_s[-1])
        self._packets.extend(_Packet(arrival_s, self.packet_bits) for arrival_s in admitted_s)
        self.backlog_bits += len(admitted_s) * self.packet_bits
        dropped = len(arrivals_s) - len(admitted_s) + self._drop_late(2 * end_s - start_s)
        self.offered_packets += len(arrivals_s)
        self.dropped_packets += dropped
        if not self._packets:
            self.backlog_bits = 0.0  # not what rounding has left
        mean_s = sum(delays_s) / len(delays_s) if delays_s else None
        p99_s = delays_s[len(delays_s) // 100] if delays_s else None  # the longest comes first
        counts = (len(arrivals_s), len(delays_s), dropped, len(self._packets))
        return decoded_bits, PacketCounts(*counts, mean_s, p99_s, age_s)

    def _send(self, slots: Iterable[SentSlot]) -> tuple[float, list[float]]:
        """The bits of data that were decoded, and the arrivals of the packets that they end."""
        sent: list[_Packet] = []
        decoded_bits = unsent_bits = 0.0  # the latter of the packet that is being sent
        for room_bits, decoded in slots:
            while room_bits > 0 and (unsent_bits or self._packets):
                if not unsent_bits:
                    sent.append(self._packets.popleft())
                    unsent_bits = sent[-1].missing_bits
                bits = unsent_bits if unsent_bits < room_bits + _ROUNDING_BITS else room_bits
                room_bits -= bits
                unsent_bits -= bits
                if decoded:
                    sent[-1].missing_bits -= bits
                    decoded_bits += bits
        self.backlog_bits -= decoded_bits
        self._packets.extendleft(p for p in reversed(sent) if p.missing_bits > _ROUNDING_BITS)
        return decoded_bits, [p.arrival_s for p in sent if p.missing_bits <= _ROUNDING_BITS]

    def _drop_late(self, next_end_s: float) -> int:
        before = len(self._packets)
        while self.deadline_s < next_end_s:
            self.backlog_bits -= self._packets.popleft().missing_bits
        return before - len(self._packets)

    def _freshest_integral_s2(self, now_s: float) -> float:
        return self._age_cut_s2 + self._freshest_s * (now_s - self._cut_until_s)
