"""The frame loop: estimate, report, wait until the deadline, apply."""

import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

from hal.frames.radio import Estimate, Radio
from hal.frames.record import FrameRecord, LoopStats
from scheduler.model.report import MIN_GAIN_DB
from scheduler.model.schedule import Schedule

DEFAULT_CELL = "cell"
DEFAULT_DEADLINE_S = 2.0
DEFAULT_HOLD_FRAMES = 3


class ScheduleSource(Protocol):
    """Whatever answers reports as `SchedulerClient` does."""

    def request(self, *, timeout_s: float, **report: Any) -> Schedule: ...


class Adapter(Protocol):
    """Remembers earlier frames, and puts what it has learnt into the next report.

    >>> import hal, sim_radio
    >>> class ThreeDecibels:
    ...     def amend(self, report):
    ...         report["margin_db"] = 3
    ...     def observe(self, record):
    ...         print("lost", record.outcome.slots_lost)
    >>> radio = sim_radio.SimulatedRadio(sim_radio.FadingChannel(sim_radio.ChannelModel(), 0.01, 1))
    >>> adapters = [ThreeDecibels()]
    >>> with hal.private_daemon() as endpoint, hal.SchedulerClient(endpoint) as client:
    ...     stats = hal.run_frames(radio, client, frames=1, deadline_s=60, adapters=adapters)
    lost [0, 0, 0, 0]
    """

    def amend(self, report: dict[str, Any]) -> None:
        """Changes the report, which has the wire's keys, before it is sent."""

    def observe(self, record: FrameRecord) -> None:
        """Learns from a frame that the radio has been given."""


def run_frames(
    radio: Radio,
    client: ScheduleSource,
    *,
    frames: int | None = None,
    cell: str = DEFAULT_CELL,
    settings: Mapping[str, Any] | None = None,
    deadline_s: float = DEFAULT_DEADLINE_S,
    hold_frames: int = DEFAULT_HOLD_FRAMES,
    adapters: Sequence[Adapter] = (),
    on_frame: Callable[[FrameRecord], None] | None = None,
    stop: threading.Event | None = None,
) -> LoopStats:
    """Runs until `frames` are done, the radio ends or `stop` is set, then closes the radio.

    A frame waits `deadline_s` for its schedule, or less if the radio needs it sooner. Without
    one it repeats the last schedule, `hold_frames` times at most, and after that only harvests.
    A report that the daemon refuses would be refused again, so it raises `InputError`.

    >>> import hal, sim_radio
    >>> radio = sim_radio.SimulatedRadio(sim_radio.FadingChannel(sim_radio.ChannelModel(), 0.01, 1))
    >>> with hal.private_daemon() as endpoint, hal.SchedulerClient(endpoint) as client:
    ...     hal.run_frames(radio, client, frames=10, settings={"scheme": "equal-shared"}).frames
    10
    """
    stats = LoopStats()
    hold = _Hold(hold_frames)
    try:
        while (frames is None or stats.frames < frames) and not (stop and stop.is_set()):
            estimate = radio.estimate()
            if estimate is None:
                break
            estimate = _without_floors(estimate)
            report = _report(estimate, cell, settings or {}, adapters)
            record = _ask(client, estimate, report, deadline_s)
            record.schedule = hold.choose(record.schedule, estimate)
            record.outcome = radio.apply(record.schedule)
            stats.count(record)
            for adapter in adapters:
                adapter.observe(record)
            if on_frame is not None:
                on_frame(record)
    finally:
        radio.close()
    return stats


def _without_floors(estimate: Estimate) -> Estimate:
    """A reading too low to be one becomes NaN, so that adapters and summaries see it as unheard."""
    for gain_db in estimate.gain_db:
        if _is_floor(gain_db):
            gains_db = [math.nan if _is_floor(each) else each for each in estimate.gain_db]
            return replace(estimate, gain_db=gains_db)
    return estimate


def _is_floor(gain_db: float) -> bool:
    try:
        return gain_db < MIN_GAIN_DB
    except TypeError:  # None, or something that the daemon will refuse by name
        return False


def _report(
    estimate: Estimate, cell: str, settings: Mapping[str, Any], adapters: Sequence[Adapter]
) -> dict[str, Any]:
    report = {
        **settings,
        **estimate.measured,
        "cell": cell,
        "frame": estimate.frame,
        "users": estimate.users,
        "gain_db": estimate.gain_db,
    }
    if estimate.slot_powers:
        report["slot_powers"] = True
    for adapter in adapters:
        adapter.amend(report)
    return report


def _ask(
    client: ScheduleSource, estimate: Estimate, report: dict[str, Any], deadline_s: float
) -> FrameRecord:
    timeout_s = deadline_s
    if estimate.deadline_s is not None:
        timeout_s = min(timeout_s, estimate.deadline_s - time.monotonic())
    if timeout_s <= 0:
        return FrameRecord(estimate, miss="the estimate came after the frame's deadline")
    asked_s = time.perf_counter()
    try:
        schedule = client.request(timeout_s=timeout_s, **report)
    except OSError as error:  # a timeout, or the daemon failed on this frame alone
        return FrameRecord(estimate, miss=str(error))
    if schedule.frame != estimate.frame:
        return FrameRecord(estimate, miss="the reply was for another frame")
    return FrameRecord(estimate, schedule, round_trip_s=time.perf_counter() - asked_s)


class _Hold:
    """Stands in for missing schedules with the last one that came."""

    def __init__(self, hold_frames: int) -> None:
        self._hold_frames = hold_frames
        self._last: Schedule | None = None
        self._frames_left = 0

    def choose(self, fresh: Schedule | None, estimate: Estimate) -> Schedule | None:
        if fresh is not None:
            self._last, self._frames_left = fresh, self._hold_frames
            return fresh
        self._frames_left -= 1
        # A schedule names users by position, so with other users it would command the wrong ones.
        if self._last is None or self._frames_left < 0 or self._last.users != list(estimate.users):
            return None
        return replace(self._last, frame=estimate.frame)
