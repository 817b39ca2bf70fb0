"""The outer loop that turns backlogs and deadlines into demands and weights."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hal.frames.radio import Estimate
from hal.frames.record import FrameRecord
from scheduler.model.report import MAX_WEIGHT, MIN_WEIGHT
from scheduler.model.schedule import UserId
from scheduler.model.schemes import SCHEME_TABLE, Goal
from scheduler.model.values import MAX_USERS, read_numbers, require_count

_ARRIVAL_FRAMES = 50  # the memory of the arrivals' mean and variance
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
    Give it to `run_frames` first among the `adapters`. Without backlogs it does nothing.
    """

    def __init__(self) -> None:
        self._estimate: Estimate | None = None
        self._frame = -math.inf  # of the estimate that told of the queues
        self._queues: dict[UserId, _Queue] = {}
        self._sent_bps_hz: dict[int, dict[UserId, float]] = {}  # in the latest frames
        self._scheme: str | None = None  # the daemon's, for a report that names none

    def see_estimate(self, estimate: Estimate) -> None:
        self._estimate = None if estimate.backlog_bps_hz is None else estimate

    def amend(self, report: dict[str, Any]) -> None:
        if (estimate := self._estimate) is None:
            return
        users = estimate.users
        backlogs = _read("Estimate.backlog_bps_hz", estimate.backlog_bps_hz, 0, len(users))
        self._update_queues(estimate, backlogs)
        demands = report["demand_bps_hz"] = [self._demand(u, estimate.age_frames) for u in users]
        scheme = SCHEME_TABLE.get(str(report.get("scheme") or self._scheme))
        is_sum = scheme is not None and scheme.goal is Goal.SUM_RATE
        factors = _shares_of_longest(demands) if is_sum else [1.0] * len(users)
        if estimate.due_frames is not None:
            due_frames = _read("Estimate.due_frames", estimate.due_frames, -math.inf, len(users))
            for index, frames in enumerate(due_frames):
                factors[index] *= 1 + _URGENCY / max(frames, 1)
        if any(factor != 1 for factor in factors):
            scale_weights(report, factors)

    def observe(self, record: FrameRecord) -> None:
        if self._estimate is None:
            return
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
        # A standard deviation under the mean: a rare packet is not worth a slot in every frame.
        likely = max(0.0, mean - math.sqrt(variance / max(age_frames, 1)))
        for sent in self._sent_bps_hz.values():
            backlog = _left(backlog, sent.get(user, 0.0)) + likely
        return backlog if backlog > _ROUNDING * mean else 0.0


def scale_weights(report: dict[str, Any], factors: Sequence[float]) -> None:
    """Multiplies the report's weights, which are 1 if it has none."""
    given = report.get("weight")
    weights = [1.0] * len(factors) if given is None else given
    weights = read_numbers("weight", weights, MIN_WEIGHT, MAX_WEIGHT, MAX_USERS)
    require_count("weight", len(weights), len(factors))
    products = (weight * factor for weight, factor in zip(weights, factors, strict=True))
    report["weight"] = [min(max(product, MIN_WEIGHT), MAX_WEIGHT) for product in products]


def users_without_data(report: Mapping[str, Any]) -> set[UserId]:
    if (demands := report.get("demand_bps_hz")) is None:
        return set()
    return {user for user, demand in zip(report["users"], demands, strict=False) if demand == 0}


def _read(name: str, values: object, least: float, users: int) -> list[float]:
    numbers = read_numbers(name, values, least, math.inf, MAX_USERS)
    require_count(name, len(numbers), users)
    return numbers


def _left(backlog_bps_hz: float, sent_bps_hz: float) -> float:
    return 0.0 if sent_bps_hz >= (1 - _ROUNDING) * backlog_bps_hz else backlog_bps_hz - sent_bps_hz


def _shares_of_longest(demands: Sequence[float]) -> list[float]:
    """A demand without end counts as the longest of the others."""
    longest = max(filter(math.isfinite, demands), default=0.0) or 1.0
    return [min(max(demand / longest, _LEAST_SHARE), 1.0) for demand in demands]
