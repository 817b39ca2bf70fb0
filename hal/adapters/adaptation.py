"""Outer loops that learn from decoding results: margins, and weights for fairness."""

from collections.abc import Sequence
from typing import Any

from hal.frames.radio import Outcome
from hal.frames.record import FrameRecord
from scheduler.model.per_user import for_each_user
from scheduler.model.schedule import UserId
from scheduler.model.settings import DEFAULTS, Settings

_MOST_MARGIN_DB = 60.0
# Shared among the users, since with more of them one failure costs more slots.
_MARGIN_STEP_DB = 0.5
# Added to each user's average, as a share of the mean, so that a starved user's weight is finite.
_RATE_FLOOR = 0.1


class MarginLoop:
    """Moves each user's margin until `target_loss` of the cell's user-slots are lost.

    Every loss raises a margin by one step and every slot sent lowers it by `target_loss` steps,
    so the margins come to rest exactly where the target is met. They start at the settings' own.
    """

    def __init__(self, target_loss: float, settings: Settings = DEFAULTS) -> None:
        self._target_loss = target_loss
        self._settings = settings
        self.margin_db: dict[UserId, float] = {}

    def amend(self, report: dict[str, Any]) -> None:
        users = report["users"]
        first_db = zip(users, for_each_user(self._settings, "margin_db", len(users)), strict=True)
        self.margin_db = {user: self.margin_db.get(user, margin) for user, margin in first_db}
        report["margin_db"] = list(self.margin_db.values())

    def observe(self, record: FrameRecord) -> None:
        outcome = record.outcome
        if outcome is None or outcome.slots_sent is None or outcome.slots_lost is None:
            return
        step_db = _MARGIN_STEP_DB / max(len(outcome.users), 1)
        caused = _losses_caused(outcome) or outcome.slots_lost
        for user, sent, losses in zip(outcome.users, outcome.slots_sent, caused, strict=True):
            if user not in self.margin_db:
                continue
            # A user silenced by its own margin must get another try, so silence counts as a slot.
            moved_db = self.margin_db[user] + step_db * (losses - self._target_loss * max(sent, 1))
            self.margin_db[user] = min(max(moved_db, 0.0), _MOST_MARGIN_DB)


def _losses_caused(outcome: Outcome) -> list[int] | None:
    """Charges a slot's losses to the first user that failed in it, if the radio says which.

    That user cannot be cancelled and buries those after it. No margin of theirs would help.
    """
    if outcome.lost_by_slot is None:
        return None
    caused = [0] * len(outcome.users)
    for lost in outcome.lost_by_slot:
        if lost:
            caused[lost[0]] += len(lost)
    return caused


class FairWeights:
    """Weights each user by the inverse of its rate over about the last `memory_frames`.

    The rate is the goodput or, from a radio that cannot tell, the scheduled rate.
    """

    def __init__(self, memory_frames: int) -> None:
        self._newest_share = 1 / memory_frames
        self._average_bps_hz: dict[UserId, float] = {}
        self._goodput_known = False

    def amend(self, report: dict[str, Any]) -> None:
        known = self._average_bps_hz
        mean_bps_hz = sum(known.values()) / max(len(known), 1)
        # A newcomer is neither ahead nor behind.
        self._average_bps_hz = {user: known.get(user, mean_bps_hz) for user in report["users"]}
        if mean_bps_hz > 0:
            averages = self._average_bps_hz.values()
            report["weight"] = [1 / (_RATE_FLOOR + average / mean_bps_hz) for average in averages]

    def observe(self, record: FrameRecord) -> None:
        if record.outcome is not None and record.outcome.goodput_bps_hz is not None:
            self._goodput_known = True
            self._add(record.outcome.users, record.outcome.goodput_bps_hz)
        elif record.schedule is not None and not self._goodput_known:
            self._add(record.schedule.users, record.schedule.rate_bps_hz)

    def _add(self, users: Sequence[UserId], rates_bps_hz: Sequence[float]) -> None:
        averages = self._average_bps_hz
        for user, rate in zip(users, rates_bps_hz, strict=True):
            if user in averages:
                averages[user] += self._newest_share * (rate - averages[user])
