"""The frame loop: estimate, report, wait until the deadline, apply."""

import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

from hal.frames.radio import Estimate, Radio
from hal.frames.record import FrameRecord, LoopStats
from scheduler.errors import InputError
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

    One that also has a method `see_estimate` is given the frame's `Estimate` before `amend`.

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
    report_for = partial(make_report, cell=cell, settings=settings or {}, adapters=adapters)
    loop = FrameLoop(radio, client, report_for, _raise_refusal, deadline_s, hold_frames)
    with closing(radio):
        while (frames is None or stats.frames < frames) and not (stop and stop.is_set()):
            if (record := loop.run_frame()) is None:
                break
            stats.count(record)
            for adapter in adapters:
                adapter.observe(record)
            if on_frame is not None:
                on_frame(record)
    return stats


def _raise_refusal(record: FrameRecord) -> FrameRecord:
    if record.refusal is not None:
        raise record.refusal
    return record


class FrameLoop:
    """`review` sees each answer before the radio does, and may put a miss in its place."""

    def __init__(
        self,
        radio: Radio,
        client: ScheduleSource,
        report_for: Callable[[Estimate], dict[str, Any]],
        review: Callable[[FrameRecord], FrameRecord],
        deadline_s: float,
        hold_frames: int,
    ) -> None:
        self._radio, self._client, self._report_for = radio, client, report_for
        self._review, self._deadline_s, self._hold = review, deadline_s, _Hold(hold_frames)

    def run_frame(self) -> FrameRecord | None:
        """None once the radio has ended."""
        if (estimate := self._radio.estimate()) is None:
            return None
        record = FrameRecord(_without_floors(estimate))
        try:
            record.report = self._report_for(record.estimate)
            self._ask(record)
        except InputError as error:
            record.miss, record.refusal = str(error), error
        record = self._review(record)
        record.schedule = self._hold.choose(record)
        record.outcome = self._radio.apply(record.schedule)
        return record

    def _ask(self, record: FrameRecord) -> None:
        if (timeout_s := time_left_s(record.estimate, self._deadline_s)) <= 0:
            record.miss = "the estimate came after the frame's deadline"
            return
        asked_s = time.perf_counter()
        try:
            schedule = self._client.request(timeout_s=timeout_s, **record.report)
        except OSError as error:  # a timeout, or the daemon failed on this frame alone
            record.miss = str(error)
            return
        if schedule.frame == record.estimate.frame:
            record.schedule, record.round_trip_s = schedule, time.perf_counter() - asked_s
        else:
            record.miss = "the reply was for another frame"


def time_left_s(estimate: Estimate, longest_s: float) -> float:
    if estimate.deadline_s is None:
        return longest_s
    return min(longest_s, estimate.deadline_s - time.monotonic())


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


def make_report(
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
        if hasattr(adapter, "see_estimate"):
            adapter.see_estimate(estimate)
        adapter.amend(report)
    return report


class _Hold:
    """Stands in for missing schedules with the last one that came."""

    def __init__(self, hold_frames: int) -> None:
        self._hold_frames = hold_frames
        self._last: Schedule | None = None
        self._frames_left = 0

    def choose(self, record: FrameRecord) -> Schedule | None:
        fresh, estimate = record.schedule, record.estimate
        if record.refusal is not None:  # the last schedule may break the settings that refuse
            self._last = None
        if fresh is not None:
            self._last, self._frames_left = fresh, self._hold_frames
            return fresh
        self._frames_left -= 1
        # A schedule names users by position, so with other users it would command the wrong ones.
        if self._last is None or self._frames_left < 0 or self._last.users != list(estimate.users):
            return None
        return replace(self._last, frame=estimate.frame)
