"""A frame's schedule, with the fields that it has on the wire."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from scheduler.model.schemes import PAPER_SCHEMES

UserId = str | int
MET = 1 - 1e-9  # of a demand or a guarantee: this much meets it


@dataclass(slots=True)
class Slot:
    """A part of the transmit time with one decoding order. The lists are aligned with `order`."""

    share: float
    order: list[int]
    spectral_efficiency: list[float]
    mcs: list[int] | None = None  # with `mcs_table`
    start: int | None = None  # with `frame_samples`; counted from the frame's first sample
    samples: int | None = None
    tx_power_w: list[float] | None = None  # in the hybrid schemes


@dataclass(slots=True)
class Schedule:
    """Per-user lists follow the report's order; `idle` and each `order` hold indices into them.

    >>> import scheduler
    >>> schedule = scheduler.solve(gain_db=[-50, None], users=["here", "gone"])
    >>> [schedule.users[index] for index in schedule.idle]
    ['gone']
    >>> scheduler.Schedule.from_wire(schedule.to_wire()) == schedule
    True
    """

    scheme: str
    method: str
    transmit_fraction: float
    users: list[UserId]
    idle: list[int]
    tx_power_w: list[float]
    rate_bps_hz: list[float]
    min_rate_bps_hz: float
    min_rate_bound_bps_hz: float
    slots: list[Slot]
    harvest_samples: int | None = None  # with `frame_samples`
    cell: str | None = None
    frame: int | None = None

    @classmethod
    def from_wire(cls, message: Mapping[str, Any]) -> "Schedule":
        """Reads a schedule message, ignoring keys that a later version may have added."""
        slots = [
            Slot(
                slot["share"],
                slot["order"],
                slot["spectral_efficiency"],
                slot.get("mcs"),
                slot.get("start"),
                slot.get("samples"),
                slot.get("tx_power_w"),
            )
            for slot in message["slots"]
        ]
        return cls(
            message["scheme"],
            message["method"],
            message["transmit_fraction"],
            message["users"],
            message["idle"],
            message["tx_power_w"],
            message["rate_bps_hz"],
            message["min_rate_bps_hz"],
            message["min_rate_bound_bps_hz"],
            slots,
            message.get("harvest_samples"),
            message.get("cell"),
            message.get("frame"),
        )

    def powers_w(self, slot: Slot) -> list[float]:
        """What each user of a slot's `order` radiates in it, in any scheme."""
        if slot.tx_power_w is not None:
            return slot.tx_power_w
        return [self.tx_power_w[user] for user in slot.order]

    def to_wire(self) -> dict[str, Any]:
        """The schedule message, ready for msgpack or JSON."""
        slots = [_present_fields(slot) for slot in self.slots]
        return {"v": 1, "type": "schedule", **_present_fields(self), "slots": slots}


def wanting_more(schedule: Schedule, demand: Sequence[float | None] | None) -> list[int]:
    """The users who are not idle and whose demand is not met. The paper's schemes meet none."""
    served = [user for user in range(len(schedule.users)) if user not in schedule.idle]
    if demand is None or schedule.scheme in PAPER_SCHEMES:
        return served
    rates = schedule.rate_bps_hz
    return [user for user in served if (own := demand[user]) is None or rates[user] < MET * own]


def _present_fields(record: Schedule | Slot) -> dict[str, Any]:
    return {key: value for key in record.__slots__ if (value := getattr(record, key)) is not None}
