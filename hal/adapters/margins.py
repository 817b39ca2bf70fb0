"""The outer loop that learns each user's margin from decoding results."""

import math
from dataclasses import dataclass
from typing import Any

from hal.adapters.memory import recall
from hal.frames.radio import Outcome
from hal.frames.record import FrameRecord
from scheduler.model.per_user import for_each_user
from scheduler.model.schedule import UserId
from scheduler.model.settings import DEFAULTS, Settings

_MOST_MARGIN_DB = 60.0
# Shared among a frame's user-slots, since with more of them one failure costs more.
_STEP_DB = 0.5
# Frames in a row in which a user lost all that it sent. Most fades are over sooner.
_OUTAGE_FRAMES = 16
_OUTAGE_STEP_DB = 0.25


@dataclass(slots=True)
class _Streak:
    """A user's frames since it last delivered anything."""

    frames: int = 0
    rise_db: float = 0.0  # of the margin, in those frames
    outage_db: float = 0.0  # the part of the margin that goes again when losses stop


class MarginLoop:
    """Moves each user's margin until `target_loss` of the cell's user-slots are lost.

    Every loss raises a margin by one step and every slot sent lowers it by `target_loss` steps,
    so the margins come to rest exactly where the target is met. They start at the settings' own.
    Undoing an outage that way would take 1 / `target_loss` times its length, so what an outage
    adds is kept apart, and falls as fast as it rose.
    Give it to `run_frames` among the `adapters`.
    """

    def __init__(self, target_loss: float, settings: Settings = DEFAULTS) -> None:
        self._target_loss = target_loss
        self._settings = settings
        self.margin_db: dict[UserId, float] = {}
        self._streaks: dict[UserId, _Streak] = {}

    def follow(self, settings: Settings) -> None:
        """Takes new settings. A new `margin_db` starts the margins afresh."""
        if settings.margin_db != self._settings.margin_db:
            self.margin_db.clear()
            self._streaks.clear()
        self._settings = settings

    def amend(self, report: dict[str, Any]) -> None:
        users = report["users"]
        first_db = for_each_user(self._settings, "margin_db", len(users))
        report["margin_db"] = recall(self.margin_db, users, first_db.__getitem__)
        recall(self._streaks, users, lambda _: _Streak())

    def observe(self, record: FrameRecord) -> None:
        outcome, estimate = record.outcome, record.estimate
        if outcome is None or outcome.slots_sent is None or outcome.slots_lost is None:
            return
        step_db = _STEP_DB / max(len(outcome.users), sum(outcome.slots_sent), 1)
        gains_db = zip(estimate.users, estimate.gain_db, strict=False)
        heard = {user for user, gain_db in gains_db if gain_db is not None and gain_db > -math.inf}
        caused = _losses_caused(outcome) or outcome.slots_lost
        counts = zip(outcome.users, outcome.slots_sent, outcome.slots_lost, caused, strict=True)
        for user, sent, lost, blamed in counts:
            if user in self.margin_db and user in self._streaks and (sent or user in heard):
                # A user silenced by its own margin must get another try, so silence is a slot.
                move_db = step_db * (blamed - self._target_loss * max(sent, 1))
                self._move(user, move_db, sent, lost, blamed)

    def _move(self, user: UserId, move_db: float, sent: int, lost: int, blamed: int) -> None:
        streak, margin_db = self._streaks[user], self.margin_db[user]
        if lost < sent:
            streak.frames, streak.rise_db = 0, 0.0
        elif sent:
            streak.frames += 1
            if streak.frames < _OUTAGE_FRAMES:
                streak.rise_db += _within_limits(margin_db + move_db) - margin_db
        if streak.frames >= _OUTAGE_FRAMES:
            streak.outage_db += max(streak.rise_db, 0.0)
            streak.rise_db = 0.0
            if sent or streak.outage_db:
                move_db = 0.0
        outage_move_db = 0.0
        if not blamed:
            outage_move_db = -min(_OUTAGE_STEP_DB, streak.outage_db)
        elif streak.frames >= _OUTAGE_FRAMES:
            outage_move_db = min(_OUTAGE_STEP_DB, _MOST_MARGIN_DB - margin_db)
        streak.outage_db += outage_move_db
        self.margin_db[user] = _within_limits(margin_db + move_db + outage_move_db)


def _within_limits(margin_db: float) -> float:
    return min(max(margin_db, 0.0), _MOST_MARGIN_DB)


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
