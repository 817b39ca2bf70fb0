"""Solves a recording's reports again, and tallies the new schedules against the recorded ones."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from scheduler.errors import InputError
from scheduler.model.report import read_report
from scheduler.service.config import CellSettings
from scheduler.solver.frame import schedule_message
from scheduler.wire.protocol import Message, decode_request
from scheduler.wire.recording import recorded_reply

QUANTITIES = ("transmit_fraction", "min_rate_bps_hz", "sum_rate_bps_hz")
_TOLERANCE = 1e-6  # the solver's own; another machine's last digits can lead to other slots


@dataclass
class Tally:
    frames: int = 0
    identical: int = 0
    equivalent: int = 0  # other digits or slots, but the same T, minimum and sum
    recorded: list[float] = field(default_factory=lambda: [0.0] * len(QUANTITIES))  # sums
    replayed: list[float] = field(default_factory=lambda: [0.0] * len(QUANTITIES))

    def add(self, recorded: Message, replayed: Message) -> None:
        before, after = _quantities(recorded, replayed), _quantities(replayed, recorded)
        self.frames += 1
        if recorded == replayed:
            self.identical += 1
        elif all(
            math.isclose(a, b, rel_tol=_TOLERANCE) for a, b in zip(before, after, strict=True)
        ):
            self.equivalent += 1
        for index in range(len(QUANTITIES)):
            self.recorded[index] += before[index]
            self.replayed[index] += after[index]

    def summary(self) -> Message:
        """The counts, and the mean of each quantity."""
        summary: Message = {
            "frames": self.frames,
            "identical": self.identical,
            "equivalent": self.equivalent,
            "different": self.frames - self.identical - self.equivalent,
        }
        for side, sums in (("recorded", self.recorded), ("replayed", self.replayed)):
            means = [total / self.frames if self.frames else None for total in sums]
            summary[side] = dict(zip(QUANTITIES, means, strict=True))
        return summary


def _quantities(schedule: Message, other: Message) -> tuple[float, float, float]:
    """The minimum is over the users that either serves, or idling the weakest would raise it."""
    serves_all = set(schedule["idle"]) <= set(other["idle"])
    minimum = schedule["min_rate_bps_hz"] if serves_all else 0.0
    return schedule["transmit_fraction"], minimum, sum(schedule["rate_bps_hz"])


class Replay:
    """`overrides` go over everything recorded, the reports' own settings included."""

    def __init__(self, overrides: Mapping[str, Any], only_cell: str | None = None) -> None:
        self._overrides = overrides
        self._only_cell = only_cell
        self.total = Tally()
        self.cells: dict[str | None, Tally] = {}
        self.recorded_errors = 0
        self.refused = 0  # had a schedule, and have none under the overrides
        self.first_refusal: str | None = None

    def schedules(self, records: Iterable[Message]) -> Iterator[Message]:
        settings: CellSettings | None = None
        for record in records:
            if record.get("type") == "settings":
                settings = CellSettings.from_wire(record)
            elif record.get("type") == "exchange":
                if settings is None:
                    raise InputError("the recording has lost the settings before its first report")
                if schedule := self._solve(record, settings):
                    yield schedule

    def _solve(self, record: Message, settings: CellSettings) -> Message | None:
        recorded = recorded_reply(record)
        cell = recorded.get("cell")
        if self._only_cell not in (None, cell):
            return None
        if recorded["type"] != "schedule":
            self.recorded_errors += 1
            return None
        try:
            request = {**decode_request(record["request"]), **self._overrides}
            replayed = schedule_message(read_report(request, settings.for_cell(cell)))
        except InputError as error:
            self.refused += 1
            self.first_refusal = self.first_refusal or str(error)
            return None
        self.total.add(recorded, replayed)
        self.cells.setdefault(cell, Tally()).add(recorded, replayed)
        return replayed
