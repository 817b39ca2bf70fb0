"""One run of a cell: its signals, its files and its summary."""

import json
import logging
import re
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial

from hal.adapters.margins import MarginLoop
from hal.frames.loop import FrameLoop, ScheduleSource
from hal.frames.radio import Radio
from hal.frames.record import FrameRecord
from hal.session.cell_warnings import CellWarnings
from hal.session.frame_settings import FrameSettings
from hal.session.line_file import LineFile
from hal.session.loop_options import RunOptions
from hal.session.results import ResultRows
from hal.session.summary import Summary
from scheduler.errors import printable
from scheduler.runtime.stop_signals import stop_on_signals
from scheduler.runtime.warner import Warner

log = logging.getLogger(__name__)

Observer = Callable[[FrameRecord], object]

_QUIET_S = 5.0  # between two warnings of late schedules


def run_session(
    radio: Radio,
    client: ScheduleSource,
    settings: FrameSettings,
    options: RunOptions,
    *,
    observers: Sequence[Observer] = (),
    until: Callable[[FrameRecord], bool] | None = None,
    take_signals: bool = True,
    warns: bool = True,
    summary: Summary | None = None,
) -> Summary:
    """Runs the frame loop until it ends, `until` holds or a signal stops it; closes the radio.

    It adds to a `summary` that is given, which can then be watched while it runs. With
    `warns` it looks for lasting faults in the cell's set-up.
    """
    summary, adapters = summary or Summary(), settings.adapters
    deadline_s, hold_frames = settings.loop.deadline_s, settings.loop.frames_to_hold()
    loop = FrameLoop(radio, client, settings.report_for, settings.review, deadline_s, hold_frames)
    with ExitStack() as stack:
        stop = stack.enter_context(stop_on_signals()) if take_signals else threading.Event()
        observers = [
            settings.observe,
            summary.add,
            _MissWarnings(settings).add,
            *([CellWarnings(settings, summary.warner).add] if warns else []),
            *_writers(options, settings, stack),
            *observers,
        ]
        stack.enter_context(closing(radio))  # last, so that the beacon stops before all else
        while summary.stats.frames != options.frames and not stop.is_set():
            if (record := loop.run_frame()) is None:
                break
            for observer in observers:
                observer(record)
            if until is not None and until(record):
                break
    summary.interrupted = stop.is_set()
    summary.margin_db = next((a.margin_db for a in adapters if isinstance(a, MarginLoop)), {})
    return summary


def _writers(options: RunOptions, settings: FrameSettings, stack: ExitStack) -> list[Observer]:
    writers: list[Observer] = []
    if options.output is not None:
        lines = stack.enter_context(closing(LineFile(options.output)))
        writers.append(partial(_write_schedule, lines))
    if options.results is not None:
        writers.append(stack.enter_context(closing(ResultRows(options.results, settings))).add)
    return writers


def _write_schedule(lines: LineFile, record: FrameRecord) -> None:
    lines.open()
    if record.schedule is not None:
        held = {} if record.miss is None else {"held": True}
        lines.write_frame(json.dumps(record.schedule.to_wire() | held) + "\n")


class _MissWarnings:
    """Says when schedules stop and start coming.

    A refusal is told once, until other settings have served a frame.
    """

    def __init__(self, settings: FrameSettings) -> None:
        self._settings, self._serving = settings, settings.in_force
        self._late, self._refused = Warner(log, _QUIET_S), Warner(log)
        self._told_refusal = False

    def add(self, record: FrameRecord) -> None:
        frame = record.estimate.frame
        if record.miss is None:
            if self._told_refusal or self._late.warned:
                log.warning("frame %d: schedules are coming again", frame)
            self._late.clear("late")
            self._told_refusal = False
            if self._serving is not self._settings.in_force:
                self._serving, self._refused = self._settings.in_force, Warner(log)
            return
        action = "only harvesting" if record.schedule is None else "holding the last schedule"
        text = f"frame {frame}: {action}: {printable(record.miss)}"
        if record.refusal is None:
            self._late.warn("late", text)
            return
        cause = re.sub(r"[-+.\d]", "", record.miss)  # its figures may vary
        self._told_refusal |= cause not in self._refused.warned
        self._refused.warn(cause, text)
