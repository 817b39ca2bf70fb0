"""The outer loop that weights users by how far they have fallen behind."""

from collections.abc import Sequence
from typing import Any

from hal.adapters.memory import recall
from hal.adapters.traffic import scale_weights, users_without_data
from hal.frames.record import FrameRecord
from scheduler.model.schedule import UserId

# Added to each user's average, as a share of the mean, so that a starved user's weight is finite.
_RATE_FLOOR = 0.1


class FairWeights:
    """Weights each user by the inverse of its rate over about the last `memory_frames`.

    The rate is the goodput or, from a radio that cannot tell, the scheduled rate. Frames in
    which a user has no data do not count. With demands it multiplies the report's weights.
    Give it to `run_frames` among the `adapters`.
    """

    def __init__(self, memory_frames: int) -> None:
        self._newest_share = 1 / memory_frames
        self._average_bps_hz: dict[UserId, float] = {}
        self._goodput_known = False

    def amend(self, report: dict[str, Any]) -> None:
        known, users = self._average_bps_hz, report["users"]
        present = [known[user] for user in users if user in known]
        mean_bps_hz = sum(present) / max(len(present), 1)
        averages = recall(known, users, lambda _: mean_bps_hz)  # a newcomer is not behind
        if mean_bps_hz > 0:
            weights = [1 / (_RATE_FLOOR + average / mean_bps_hz) for average in averages]
            if "demand_bps_hz" in report:
                scale_weights(report, weights)
            else:
                report["weight"] = weights

    def observe(self, record: FrameRecord) -> None:
        idle = users_without_data(record.report)
        if record.outcome is not None and record.outcome.goodput_bps_hz is not None:
            self._goodput_known = True
            self._add(record.outcome.users, record.outcome.goodput_bps_hz, idle)
        elif record.schedule is not None and not self._goodput_known:
            self._add(record.schedule.users, record.schedule.rate_bps_hz, idle)

    def _add(
        self, users: Sequence[UserId], rates_bps_hz: Sequence[float], idle: set[UserId]
    ) -> None:
        averages = self._average_bps_hz
        for user, rate in zip(users, rates_bps_hz, strict=True):
            # A pipelined radio may tell of an earlier frame, in which an idle user did send.
            if user in averages and (rate or user not in idle):
                averages[user] += self._newest_share * (rate - averages[user])
