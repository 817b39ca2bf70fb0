"""Solves a recording's reports again, and tallies the new schedules against the recorded ones."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from scheduler.errors import InputError
from scheduler.model.per_user import for_each_user
from scheduler.model.report import Report, read_report
from scheduler.model.schedule import Schedule, wanting_more
from scheduler.model.schemes import SCHEME_TABLE, Goal, Planner
from scheduler.service.config import CellSettings
from scheduler.solver.frame import schedule_for
from scheduler.verification.physics import verdict_on
from scheduler.version import VERSION
from scheduler.wire.protocol import Message, decode_request
from scheduler.wire.recording import FIRST_RELEASE, recorded_reply

QUANTITIES = ("transmit_fraction", "min_rate_bps_hz", "sum_rate_bps_hz")
_OUTCOMES = ("identical", "equivalent", "other_heuristic", "different")
_TOLERANCE = 1e-6  # the solver's own; another machine's last digits can lead to other slots
_HEURISTIC_FLOOR = 0.95  # of the recorded rate; a new heuristic that gives less has a fault


class Tally:
    def __init__(self) -> None:
        self.frames = 0
        self.outcomes = dict.fromkeys(_OUTCOMES, 0)
        self.recorded = [0.0] * len(QUANTITIES)  # sums
        self.replayed = [0.0] * len(QUANTITIES)

    def add(self, recorded: Message, replayed: Message, outcome: str) -> None:
        before, after = _quantities(recorded, replayed), _quantities(replayed, recorded)
        self.frames += 1
        self.outcomes[outcome] += 1
        for index in range(len(QUANTITIES)):
            self.recorded[index] += before[index]
            self.replayed[index] += after[index]

    def summary(self) -> Message:
        """The counts, and the mean of each quantity."""
        summary: Message = {"frames": self.frames, **self.outcomes}
        for side, sums in (("recorded", self.recorded), ("replayed", self.replayed)):
            means = [total / self.frames if self.frames else None for total in sums]
            summary[side] = dict(zip(QUANTITIES, means, strict=True))
        return summary


def _quantities(schedule: Message, other: Message) -> tuple[float, float, float]:
    """The minimum is over the users that either serves, or idling the weakest would raise it."""
    serves_all = set(schedule["idle"]) <= set(other["idle"])
    minimum = schedule["min_rate_bps_hz"] if serves_all else 0.0
    return schedule["transmit_fraction"], minimum, sum(schedule["rate_bps_hz"])


def _heuristics_differ(report: Report, recorded: Message, replayed: Message) -> bool:
    """Whether no optimum is promised, and the new schedule can be run and is about as good."""
    settings = report.settings
    goal, planner, _ = SCHEME_TABLE[settings.scheme]
    inexact = [settings.mcs_table, settings.frame_samples]
    for name in ("margin_db", "sic_residual", "circuit_power_w"):
        inexact += for_each_user(settings, name, len(report.users))
    if not (any(inexact) or planner is Planner.HYBRID) or not verdict_on(replayed, report):
        return False
    kept = map(min, recorded["rate_bps_hz"], report.guaranteed or [])
    rates = zip(replayed["rate_bps_hz"], kept, strict=False)
    if any(now < _HEURISTIC_FLOOR * then for now, then in rates):
        return False  # guarantees come before the scheme's goal
    if planner is Planner.HYBRID and report.demand is not None:
        return _carries_as_much(report, report.demand, recorded, replayed["rate_bps_hz"])
    _, old_minimum, old_sum = _quantities(recorded, replayed)
    _, minimum, total = _quantities(replayed, recorded)
    if goal is Goal.SUM_RATE and planner is not Planner.SHARED:  # whose slots raise the minimum
        return total >= _HEURISTIC_FLOOR * old_sum
    return minimum >= _HEURISTIC_FLOOR * old_minimum


def _carries_as_much(
    report: Report, demand: list[float], recorded: Message, rates: list[float]
) -> bool:
    """A rate above its demand is padding, which a better heuristic may well leave out."""
    old = Schedule.from_wire(recorded)
    carried = list(map(min, old.rate_bps_hz, demand))
    if SCHEME_TABLE[report.settings.scheme].goal is Goal.SUM_RATE:
        weighted = zip(report.weight, map(min, rates, demand), carried, strict=False)
        return sum(weight * (now - _HEURISTIC_FLOOR * then) for weight, now, then in weighted) >= 0
    level = old.min_rate_bps_hz if wanting_more(old, demand) else math.inf
    owed = map(min, carried, [weight * level for weight in report.weight])
    return all(now >= _HEURISTIC_FLOOR * then for now, then in zip(rates, owed, strict=False))


class Replay:
    """`overrides` go over everything recorded, the reports' own settings included."""

    def __init__(self, overrides: Mapping[str, Any], only_cell: str | None = None) -> None:
        self._overrides = overrides
        self._only_cell = only_cell
        self.total = Tally()
        self.cells: dict[str | None, Tally] = {}
        self.releases: list[str] = []  # that wrote the recording, each once
        self._other_release = False
        self.recorded_errors = 0
        self.refused = 0  # had a schedule, and have none under the overrides
        self.first_refusal: str | None = None

    def schedules(self, records: Iterable[Message]) -> Iterator[Message]:
        settings: CellSettings | None = None
        for record in records:
            if record.get("type") == "settings":
                settings = CellSettings.from_wire(record)
                release = str(record.get("release", FIRST_RELEASE))
                self._other_release = release != VERSION
                if release not in self.releases:
                    self.releases.append(release)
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
            report = read_report(request, settings.for_cell(cell))
            replayed = schedule_for(report).to_wire()
        except InputError as error:
            self.refused += 1
            self.first_refusal = self.first_refusal or str(error)
            return None
        outcome = self._outcome(report, recorded, replayed)
        self.total.add(recorded, replayed, outcome)
        self.cells.setdefault(cell, Tally()).add(recorded, replayed, outcome)
        return replayed

    def _outcome(self, report: Report, recorded: Message, replayed: Message) -> str:
        if recorded == replayed:
            return "identical"
        pairs = zip(_quantities(recorded, replayed), _quantities(replayed, recorded), strict=True)
        if all(math.isclose(before, after, rel_tol=_TOLERANCE) for before, after in pairs):
            return "equivalent"  # other digits or slots, but the same T, minimum and sum
        same_problem = self._other_release and not self._overrides
        if same_problem and _heuristics_differ(report, recorded, replayed):
            return "other_heuristic"  # another release's, where no method is known to be best
        return "different"
