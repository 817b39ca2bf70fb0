"""A frame's slots on their way to the decoder, and the packets that come back."""

from dataclasses import dataclass

from hal.drivers.device import Samples
from hal.modem import Delivery, Reception, Sender, receive_slot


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


@dataclass(frozen=True)
class Packet:
    user: int
    frame: int
    slot: int
    mcs: int
    sinr_db: float
    content: bytes  # as decoded: the records of docs/air-interface-2.md
    delivery: Delivery | None  # None if it belongs to no stream that the base station knows
