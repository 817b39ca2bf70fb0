"""A frame's slots on their way to the decoder, and the packets that come back."""

from collections import deque
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from hal.drivers.device import Samples
from hal.modem import Delivery, Reception, Sender, receive_slot
from hal.sdr.radio.hooks import SlotCapture
from hal.sdr.sync.estimator import PilotReading

_OFFSET_FRAMES = 5  # a carrier drifts slowly, and one weak pilot may be far out


@dataclass(frozen=True)
class CapturedSlot:
    start: int  # counted from the frame's first sample
    samples: Samples  # with a margin on each side
    senders: list[Sender]  # in decoding order


@dataclass(frozen=True)
class CapturedFrame:
    """All that decoding needs, so that another process can do it."""

    number: int
    slots: list[CapturedSlot]  # as announced
    margin_samples: int
    sample_rate_hz: float
    noise_dbfs: float

    @property
    def user_slots(self) -> int:
        return sum(len(slot.senders) for slot in self.slots)

    def decode(self, *, signals: bool = False) -> list[list[Reception]]:
        return [
            receive_slot(
                slot.samples,
                self.margin_samples,
                self.number,
                slot.senders,
                sample_rate_hz=self.sample_rate_hz,
                noise_dbfs=self.noise_dbfs,
                signals=signals,
            )
            for slot in self.slots
        ]


class SenderTracker:
    """A user whose pilot was missed in a frame is looked for where it last was."""

    def __init__(self, users: int) -> None:
        self._offsets_hz = [deque[float](maxlen=_OFFSET_FRAMES) for _ in range(users)]
        self._delay_samples = [0.0] * users

    def follow(self, reading: PilotReading) -> None:
        for user in np.flatnonzero(np.isfinite(reading.power_dbfs)):
            self._offsets_hz[user].append(float(reading.offset_hz[user]))
            self._delay_samples[user] = float(reading.delay_samples[user])

    def captured(self, capture: SlotCapture) -> CapturedSlot:
        slot = capture.slot
        senders = [
            Sender(
                user, mcs, self._delay_samples[user], median_low(self._offsets_hz[user] or [0.0])
            )
            for user, mcs in zip(slot.order, slot.mcs or (), strict=True)
        ]
        return CapturedSlot(slot.start or 0, capture.samples, senders)


@dataclass(frozen=True)
class Packet:
    """One decoded packet. The fields are those of the published packets in docs/packets.md."""

    user: int
    frame: int
    slot: int
    mcs: int
    sinr_db: float
    content: bytes  # as decoded: the records of docs/air-interface-2.md
    delivery: Delivery | None  # None if it belongs to no stream that the base station knows
    twins: bool = False  # two nodes have had this number, and no stream had opened since
