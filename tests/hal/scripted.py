"""A radio and a scheduler that do as a test's script says."""

from hal.frames.radio import Estimate, Outcome
from hal.frames.record import FrameRecord
from hal.session.frame_settings import FrameSettings
from hal.session.loop_options import LoopOptions, RunOptions
from hal.session.runner import run_session
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.settings import DEFAULTS


def schedule_for(users, frame=0, *, transmit_fraction=0.5, tx_power_w=1e-6, rates=None):
    rates = rates or [1.0] * len(users)
    slot = Slot(1.0, list(range(len(users))), [rate / transmit_fraction for rate in rates])
    return Schedule(
        "sum-fixed",
        "direct",
        transmit_fraction,
        list(users),
        [],
        [tx_power_w] * len(users),
        rates,
        min(rates),
        min(rates),
        [slot],
        frame=frame,
    )


def record_of(users, frame=0, *, schedule=None, gain_db=None, **outcome):
    estimate = Estimate(frame, users, gain_db or [-40.0] * len(users))
    outcome = Outcome(outcome.pop("of_frame", frame), users, **outcome) if outcome else None
    return FrameRecord(estimate, schedule, round_trip_s=1e-3, outcome=outcome)


class ScriptedRadio:
    def __init__(self, estimates):
        self._estimates = iter(estimates)
        self.applied = []
        self.closed = False

    @classmethod
    def of_frames(cls, frames, users=("a", "b")):
        return cls(Estimate(frame, users, [-40.0] * len(users)) for frame in range(frames))

    def estimate(self):
        return next(self._estimates, None)

    def apply(self, schedule):
        self.applied.append(schedule)

    def close(self):
        self.closed = True


class ScriptedScheduler:
    """Answers with a power that tells which frame it solved. `faults` are by frame."""

    def __init__(self, faults=None):
        self._faults = faults or {}
        self.reports, self.timeouts_s = [], []

    def request(self, *, timeout_s, **report):
        self.reports.append(report)
        self.timeouts_s.append(timeout_s)
        fault = self._faults.get(report["frame"])
        if isinstance(fault, Exception):
            raise fault
        frame = report["frame"] if fault is None else fault
        return schedule_for(report["users"], frame, tx_power_w=float(frame))


def session(radio, source, loop=None, observers=(), **options):
    settings = FrameSettings(DEFAULTS, {}, loop or LoopOptions())
    return run_session(radio, source, settings, RunOptions(**options), observers=observers)
