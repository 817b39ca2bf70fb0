"""One run of a cell: its signals, its files and its summary."""

import json
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from hal.adapters.margins import MarginLoop
from hal.client.daemon_settings import SettingsWatch
from hal.client.scheduler_client import SchedulerClient
from hal.frames.loop import Adapter, ScheduleSource, run_frames
from hal.frames.radio import Radio
from hal.frames.record import FrameRecord
from hal.session.line_file import LineFile
from hal.session.loop_options import LoopOptions
from hal.session.results import ResultRows
from hal.session.summary import Summary
from scheduler.errors import InputError, printable
from scheduler.model.options import integer
from scheduler.model.settings import DEFAULTS, Settings
from scheduler.runtime.stop_signals import stop_on_signals

FRAMES = integer(1, 2**53)
_QUIET_S = 5.0  # between two warnings of missed frames


@runtime_checkable
class Follower(Protocol):
    """A part of the run, such as an outer loop, that takes new settings while it runs."""

    def follow(self, settings: Settings) -> None: ...


def run_session(
    radio: Radio,
    client: ScheduleSource,
    *,
    loop: LoopOptions,
    settings: Mapping[str, Any],
    daemon_settings: Settings = DEFAULTS,
    daemon: SchedulerClient | None = None,
    adapters: Sequence[Adapter] = (),
    frames: int | None = None,
    output: Path | None = None,
    results: Path | None = None,
    on_frame: Callable[[FrameRecord], None] | None = None,
    until: Callable[[FrameRecord], bool] | None = None,
    take_signals: bool = True,
) -> Summary:
    """Runs the frame loop until it ends, `until` holds or a signal stops it, and closes the radio.

    `settings` go into every report, on top of the `daemon_settings`. If the `daemon` comes to
    have others, each `Follower` gets them. `adapters` go before those of the `loop`.
    """
    summary, finished = Summary(), threading.Event()
    with ExitStack() as stack:
        stack.enter_context(closing(radio))
        stop = stack.enter_context(stop_on_signals()) if take_signals else threading.Event()
        observers: list[Callable[[FrameRecord], None]] = [summary.add, _MissWarnings().add]
        if output is not None:
            if results is not None and output.resolve() == results.resolve():
                raise InputError("--output and --results name the same file; give each its own")
            lines = stack.enter_context(closing(LineFile(output)))
            observers.append(partial(_write_schedule, lines))
        if on_frame is not None:
            observers.append(on_frame)

        def observe(record: FrameRecord) -> None:
            for observer in observers:
                observer(record)
            if until is not None and until(record):
                finished.set()
                stop.set()

        in_force = daemon_settings.updated(settings)
        adapters = [*adapters, *loop.adapters(in_force)]
        if results is not None:
            adapters.append(stack.enter_context(closing(ResultRows(results, in_force))))
        followers = [part for part in (radio, client, *adapters) if isinstance(part, Follower)]
        if daemon is not None and followers:
            watch = SettingsWatch(daemon, loop.cell, daemon_settings)
            observers.append(partial(_follow_daemon, watch, followers, settings, loop.deadline_s))
        run_frames(
            radio,
            client,
            frames=None if frames is None else FRAMES.check("frames", frames),
            cell=loop.cell,
            settings=settings,
            deadline_s=loop.deadline_s,
            hold_frames=loop.frames_to_hold(),
            adapters=adapters,
            on_frame=observe,
            stop=stop,
        )
    summary.interrupted = stop.is_set() and not finished.is_set()
    summary.margin_db = next((a.margin_db for a in adapters if isinstance(a, MarginLoop)), {})
    return summary


def _follow_daemon(
    watch: SettingsWatch,
    followers: Sequence[Follower],
    overrides: Mapping[str, Any],
    timeout_s: float,
    record: FrameRecord,
) -> None:
    """Asks only a daemon that has just answered, and only in what is left of the frame's wait."""
    if record.estimate.deadline_s is not None:
        timeout_s = min(timeout_s, record.estimate.deadline_s - time.monotonic())
    if record.miss is None and (changed := watch.changed(timeout_s)):
        for follower in followers:
            follower.follow(changed.updated(overrides))


def _write_schedule(lines: LineFile, record: FrameRecord) -> None:
    if record.schedule is not None:
        held = {} if record.miss is None else {"held": True}
        lines.write_frame(json.dumps(record.schedule.to_wire() | held) + "\n")


class _MissWarnings:
    """Says when schedules stop and start coming, but never floods the terminal."""

    def __init__(self) -> None:
        self._quiet_until_s = 0.0
        self._warned = False

    def add(self, record: FrameRecord) -> None:
        frame = record.estimate.frame
        if record.miss is not None and time.monotonic() >= self._quiet_until_s:
            action = "only harvesting" if record.schedule is None else "holding the last schedule"
            print(f"frame {frame}: {action}: {printable(record.miss)}", file=sys.stderr)
            self._quiet_until_s, self._warned = time.monotonic() + _QUIET_S, True
        elif record.miss is None and self._warned:
            print(f"frame {frame}: schedules are coming again", file=sys.stderr)
            self._warned = False
