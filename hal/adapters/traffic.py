"""The outer loop that turns backlogs and deadlines into demands and weights."""

import math
from collections.abc import Mapping, Sequence
from itertools import repeat
from operator import mul
from typing import Any, NamedTuple

from hal.frames.radio import Estimate
from hal.frames.record import FrameRecord
from scheduler.errors import InputError
from scheduler.model.options import integer
from scheduler.model.report import MAX_WEIGHT, MIN_WEIGHT
from scheduler.model.schedule import UserId
from scheduler.model.schemes import SCHEME_TABLE, Goal
from scheduler.model.values import MAX_USERS, as_float, as_list, read_numbers, require_count

GATHER_FRAMES = integer(1, 10_000)
_ARRIVAL_FRAMES = 50  # the memory of the arrivals' mean and variance
# Of the mean arrivals. A smaller guess would speed up few packets, yet cost a slot in every frame.
_LEAST_LIKELY = 0.4
_PACE = 1.1  # of a steady stream's mean rate
_PACED_ROUNDS = 4  # a longer queue raises the pace, so as to be sent in about so many rounds
_URGENCY = 4.0  # in the last frame before its deadline, a user's weight is 1 + this times as large
_LEAST_SHARE = 1e-3  # of the longest backlog, so that a short one still counts in the sum
_ROUNDING = 1e-6  # so little of a backlog is left by arithmetic, and is not worth a slot


class _Queue(NamedTuple):
    """As a radio last told it, and what arrives in a frame."""

    backlog_bps_hz: float
    mean_bps_hz: float = 0.0
    variance: float = 0.0


class TrafficLoop:
    """Sets `demand_bps_hz` and `weight` from a radio's `backlog_bps_hz` and `due_frames`.

    A backlog is `age_frames` old, so it is carried through each frame since, by Lindley's rule:

        backlog = max(backlog - scheduled rate, 0) + likely arrivals

    A weight in the report is multiplied by 1 + 4 / `due_frames`. In a `sum-` scheme it is also
    multiplied by the demand, which makes max-weight scheduling (Tassiulas and Ephremides, 1992).
    With `gather_frames`, data that can wait is sent only in one of so many frames, and a steady
    stream at an even pace.
    Give it to `run_frames` first among the `adapters`. Without backlogs it does nothing.
    """

    def __init__(self, gather_frames: int = 1) -> None:
        self._gather_frames = GATHER_FRAMES.check("gather_frames", gather_frames)
        self._is_behind = False  # the last frame left a demand unmet
        self._estimate: Estimate | None = None
        self._frame = -math.inf  # of the estimate that told of the queues
        self._queues: dict[UserId, _Queue] = {}
        self._sent_bps_hz: dict[int, dict[UserId, float]] = {}  # in the latest frames
        self._scheme: str | None = None  # the daemon's, for a report that names none

    def see_estimate(self, estimate: Estimate) -> None:
        self._estimate = None if estimate.backlog_bps_hz is None else estimate
        if self._estimate is None and self._gather_frames > 1:
            raise InputError(
                "gather_frames needs a radio that tells backlogs, as the simulator's with traffic"
            )

    def amend(self, report: dict[str, Any]) -> None:
        if (estimate := self._estimate) is None:
            return
        backlogs, due_frames = _read_queues(estimate)
        self._update_queues(estimate, backlogs)
        demands = [self._demand(user, estimate.age_frames) for user in estimate.users]
        wait_frames = self._gather_frames - estimate.frame % self._gather_frames
        if self._can_wait(wait_frames, due_frames):
            is_sending = wait_frames == self._gather_frames
            queued = zip(estimate.users, demands, strict=True)
            demands = [self._paced(user, demand) if is_sending else 0.0 for user, demand in queued]
        report["demand_bps_hz"] = demands
        factors = [1 + _URGENCY / max(frames, 1) for frames in due_frames]
        scheme = SCHEME_TABLE.get(str(report.get("scheme") or self._scheme))
        if scheme is not None and scheme.goal is Goal.SUM_RATE:
            factors = list(map(mul, factors, _shares_of_longest(demands)))
        if any(factor != 1 for factor in factors):
            scale_weights(report, factors)

    def observe(self, record: FrameRecord) -> None:
        if self._estimate is None:
            return
        self._is_behind = bool(users_left_short(record))
        sent = self._sent_bps_hz[record.estimate.frame] = {}
        if (schedule := record.schedule) is not None:
            self._scheme = schedule.scheme
            sent.update(zip(schedule.users, schedule.rate_bps_hz, strict=True))
        outcome = record.outcome
        if outcome is None or outcome.slots_lost is None or outcome.goodput_bps_hz is None:
            return
        sent = self._sent_bps_hz.get(outcome.frame, {})
        results = zip(outcome.users, outcome.slots_lost, outcome.goodput_bps_hz, strict=True)
        sent.update((user, goodput) for user, lost, goodput in results if lost and goodput >= 0)

    def _can_wait(self, wait_frames: int, due_frames: Sequence[float]) -> bool:
        """Whether all data may wait so long, with one more frame to spare for a lost slot."""
        is_in_time = min(due_frames, default=math.inf) >= wait_frames + 2
        return self._gather_frames > 1 and is_in_time and not self._is_behind

    def _paced(self, user: UserId, backlog_bps_hz: float) -> float:
        """Evens out a steady stream, as the beacon must serve whoever needs most in its frame."""
        _, mean, variance = self._queues[user]
        if self._gather_frames * mean * mean <= variance:  # less than a packet in each round
            return backlog_bps_hz
        pace_bps_hz = _PACE * self._gather_frames * mean
        return min(backlog_bps_hz, max(pace_bps_hz, backlog_bps_hz / _PACED_ROUNDS))

    def _update_queues(self, estimate: Estimate, backlogs: Sequence[float]) -> None:
        """Only the users of this estimate are kept, and only the frames since it was measured."""
        measured = estimate.frame - estimate.age_frames
        earlier = self._queues if estimate.frame == self._frame + 1 else {}
        sent = self._sent_bps_hz.get(measured - 1, {})
        self._frame, self._queues = estimate.frame, {}
        for user, backlog in zip(estimate.users, backlogs, strict=True):
            last, mean, variance = earlier.get(user, _Queue(backlog))
            if math.isfinite(last + backlog):
                arrived = max(backlog - _left(last, sent.get(user, 0.0)), 0.0)
                error = arrived - mean
                mean += error / _ARRIVAL_FRAMES
                variance += (error * error - variance) / _ARRIVAL_FRAMES
            self._queues[user] = _Queue(backlog, mean, variance)
        frames = self._sent_bps_hz.items()
        self._sent_bps_hz = {n: rates for n, rates in frames if measured <= n < estimate.frame}

    def _demand(self, user: UserId, age_frames: int) -> float:
        backlog, mean, variance = self._queues[user]
        likely = mean - math.sqrt(variance / max(age_frames, 1))
        likely = likely if likely >= _LEAST_LIKELY * mean else 0.0
        for sent in self._sent_bps_hz.values():
            backlog = _left(backlog, sent.get(user, 0.0)) + likely
        return backlog


def scale_weights(report: dict[str, Any], factors: Sequence[float]) -> None:
    """Multiplies the report's weights, which are 1 if it has none."""
    given = report.get("weight")
    weights = [1.0] * len(factors) if given is None else given
    weights = read_numbers("weight", weights, MIN_WEIGHT, MAX_WEIGHT, MAX_USERS)
    require_count("weight", len(weights), len(factors))
    products = (weight * factor for weight, factor in zip(weights, factors, strict=True))
    report["weight"] = [min(max(product, MIN_WEIGHT), MAX_WEIGHT) for product in products]


def demands_of(report: Mapping[str, Any]) -> dict[UserId, float]:
    """Empty if it has none. What is malformed is left for the scheduler to refuse."""
    if (demands := report.get("demand_bps_hz")) is None:
        return {}
    given = zip(report["users"], map(as_float, as_list(demands) or ()), strict=False)
    return {user: math.inf if demand is None else demand for user, demand in given}


def users_without_data(report: Mapping[str, Any]) -> set[UserId]:
    return {user for user, demand in demands_of(report).items() if demand == 0}


def users_left_short(record: FrameRecord) -> set[UserId]:
    """Those whose demand the frame did not meet."""
    rates = repeat(0.0) if record.schedule is None else record.schedule.rate_bps_hz
    served = zip(demands_of(record.report).items(), rates, strict=False)
    return {user for (user, demand), rate in served if _left(demand, rate)}


def _read_queues(estimate: Estimate) -> tuple[list[float], list[float]]:
    """The backlogs and the frames until each is due."""

    def read(name: str, values: object, least: float) -> list[float]:
        numbers = read_numbers(f"Estimate.{name}", values, least, math.inf, MAX_USERS)
        require_count(f"Estimate.{name}", len(numbers), len(estimate.users))
        return numbers

    backlogs = read("backlog_bps_hz", estimate.backlog_bps_hz, 0)
    if estimate.due_frames is None:
        return backlogs, [math.inf] * len(backlogs)
    return backlogs, read("due_frames", estimate.due_frames, -math.inf)


def _left(backlog_bps_hz: float, sent_bps_hz: float) -> float:
    return 0.0 if sent_bps_hz >= (1 - _ROUNDING) * backlog_bps_hz else backlog_bps_hz - sent_bps_hz


def _shares_of_longest(demands: Sequence[float]) -> list[float]:
    """A demand without end counts as the longest of the others."""
    longest = max(filter(math.isfinite, demands), default=0.0) or 1.0
    return [min(max(demand / longest, _LEAST_SHARE), 1.0) for demand in demands]
