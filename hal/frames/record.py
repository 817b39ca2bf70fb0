"""What the frame loop tells of one frame, and of all frames so far."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hal.frames.radio import Estimate, Outcome
from scheduler.errors import InputError
from scheduler.model.schedule import Schedule

MOST_FRAMES_IN_FLIGHT = 64  # how far a pipelined radio's outcomes may lag
_ROUND_TRIPS_KEPT = 100_000  # a cell may run for months


@dataclass(slots=True)
class FrameRecord:
    """One frame, as `on_frame` and each adapter's `observe` get it."""

    estimate: Estimate
    schedule: Schedule | None = None  # as given to the radio; None: users only harvested
    miss: str | None = None  # why the daemon's schedule did not come; any `schedule` is a held one
    round_trip_s: float | None = None
    outcome: Outcome | None = None  # an earlier frame's, from a pipelined radio
    report: Mapping[str, Any] = field(default_factory=dict)  # with the wire's keys, as it was sent
    refusal: InputError | None = None  # the miss, if asking again would not mend it


@dataclass(slots=True)
class LoopStats:
    """Every frame is one of `scheduled`, `held` and `harvest_only`."""

    scheduled: int = 0
    held: int = 0
    harvest_only: int = 0
    _round_trips_s: deque[float] = field(
        default_factory=lambda: deque(maxlen=_ROUND_TRIPS_KEPT), repr=False
    )

    @property
    def missed(self) -> int:
        return self.held + self.harvest_only

    @property
    def frames(self) -> int:
        return self.scheduled + self.missed

    def count(self, record: FrameRecord) -> None:
        if record.round_trip_s is not None:
            self.scheduled += 1
            self._round_trips_s.append(record.round_trip_s)
        elif record.schedule is not None:
            self.held += 1
        else:
            self.harvest_only += 1

    def round_trip_s(self, percentile: float) -> float | None:
        """A percentile, by nearest rank, of the latest 100,000 answers; None before the first."""
        ordered = sorted(self._round_trips_s)
        rank = max(math.ceil(percentile * len(ordered) / 100), 1)
        return ordered[rank - 1] if ordered else None
