"""The outer loop that learns each user's margin from decoding results."""

import math
from dataclasses import dataclass
from typing import Any

from hal.adapters.fallback import MOST_MARGIN_DB, Fallback
from hal.adapters.memory import recall
from hal.adapters.traffic import users_without_data
from hal.frames.radio import Outcome
from hal.frames.record import FrameRecord
from scheduler.model.per_user import for_each_user
from scheduler.model.schedule import UserId
from scheduler.model.settings import DEFAULTS, Settings

# Shared among a frame's user-slots, since with more of them one failure costs more.
_STEP_DB = 0.5
# Frames in a row in which a user lost all that it sent. Most fades are over sooner.
_OUTAGE_FRAMES = 16
_OUTAGE_STEP_DB = 0.25
_LEAP_DB = 0.25  # when a trial has shown that more margin cures a lasting loss
_TURN_FRAMES = 16  # the longest wait for a turn, for each user, counting 4 at least
_CLEAN_RUN = 10  # / target_loss slots without a loss let a margin sink under 0 dB
_MOST_CAUTION = 64
_LEAST_MARGIN_DB = -10.0


@dataclass(slots=True)
class _Link:
    """What is known of one user, beside its margin."""

    lost_frames: int = 0  # since it last delivered anything
    rise_db: float = 0.0  # of the margin, in those frames
    outage_db: float = 0.0  # the part of the margin that goes again when losses stop
    silent_frames: float = math.inf  # since it last sent
    clean_slots: int = 0  # since it last caused a loss
    caution: int = 1  # multiplies the clean slots that a margin under 0 dB asks for
    gain_offset_db: float = 0.0  # how far the margin is under 0 dB
    calm_db: float = math.inf  # the margin before its losses became lasting


class MarginLoop:
    """Moves each user's margin until `target_loss` of the cell's user-slots are lost.

    Every loss raises a margin by one step and every slot sent lowers it by `target_loss` steps,
    so the margins come to rest exactly where the target is met. They start at the settings' own.
    Undoing an outage that way would take 1 / `target_loss` times its length, so what an outage
    adds is kept apart, and falls as fast as it rose. A margin under 0 dB is reported as a higher
    uplink gain. Under a hybrid scheme, a loss that no margin cures lowers `max_layers` or
    `max_mcs` for a while. Other code may not know `max_mcs`, so that takes `lowers_mcs`, or a cell
    that has the setting. Pass the cell's `settings`, so that the loop keeps within their limits.
    Give it to `run_frames` among the `adapters`.
    """

    def __init__(
        self, target_loss: float, settings: Settings = DEFAULTS, *, lowers_mcs: bool = False
    ) -> None:
        self._target_loss = target_loss
        self._settings = settings
        self.margin_db: dict[UserId, float] = {}
        self._links: dict[UserId, _Link] = {}
        self._fallback = Fallback(target_loss, lowers_mcs=lowers_mcs)

    @property
    def max_layers(self) -> int | None:
        """The limit that the loop will put on the next frame, if any."""
        return self._fallback.max_layers

    def follow(self, settings: Settings) -> None:
        """Takes new settings. A new `margin_db` starts the margins afresh."""
        if settings.margin_db != self._settings.margin_db:
            self.margin_db.clear()
            self._links.clear()
        self._settings = settings

    def amend(self, report: dict[str, Any]) -> None:
        users = report["users"]
        first_db = for_each_user(self._settings, "margin_db", len(users))
        report["margin_db"] = recall(self.margin_db, users, first_db.__getitem__)
        offsets_db = [link.gain_offset_db for link in recall(self._links, users, lambda _: _Link())]
        if any(offsets_db):
            _raise_uplink_gains(report, offsets_db)
        self._fallback.amend(report, self._settings)

    def observe(self, record: FrameRecord) -> None:
        self._fallback.note_schedule(record)
        outcome, estimate = record.outcome, record.estimate
        if outcome is None or outcome.slots_sent is None or outcome.slots_lost is None:
            return
        step_db = _STEP_DB / max(len(outcome.users), sum(outcome.slots_sent), 1)
        gains_db = zip(estimate.users, estimate.gain_db, strict=False)
        heard = {user for user, gain_db in gains_db if gain_db is not None and gain_db > -math.inf}
        waiting = heard - users_without_data(record.report)
        caused = _losses_caused(outcome) or outcome.slots_lost
        counts = zip(outcome.users, outcome.slots_sent, outcome.slots_lost, caused, strict=True)
        telling = not self._fallback.had_other_limits(outcome.frame)
        for user, sent, lost, blamed in counts:
            if (
                telling
                and user in self.margin_db
                and user in self._links
                and (sent or user in waiting)
            ):
                self._count(user, step_db, sent, lost, blamed, len(outcome.users))
        verdict = self._fallback.judge(outcome, outcome.slots_sent, caused)
        for user in self._links.keys() & verdict.need_margin:
            self._set(user, self._signed_db(user) + _LEAP_DB)
        for user in self._links.keys() & verdict.need_no_margin:
            link = self._links[user]
            self._set(user, min(self._signed_db(user), link.calm_db))
            link.rise_db = link.outage_db = 0.0

    def _count(
        self, user: UserId, step_db: float, sent: int, lost: int, blamed: int, users: int
    ) -> None:
        link, fallback = self._links[user], self._fallback
        if link.calm_db == math.inf or not fallback.is_losing(user):
            link.calm_db = self._signed_db(user)
        link.silent_frames = 0 if sent else link.silent_frames + 1
        link.clean_slots = 0 if blamed else link.clean_slots + sent - lost
        # A user silenced by its own margin must get another try, so silence counts as a slot,
        # once it is too long to be a wait between turns.
        slots = sent or link.silent_frames > _TURN_FRAMES * max(users, 4)
        if self.max_layers == 1 and fallback.spare_db:
            slots = 0  # a lower margin would gain nothing, and would spoil the probes
        self._move(user, step_db * (blamed - self._target_loss * slots), sent, lost, blamed)

    def _move(self, user: UserId, move_db: float, sent: int, lost: int, blamed: int) -> None:
        link, margin_db = self._links[user], self._signed_db(user)
        if lost < sent:
            link.lost_frames, link.rise_db = 0, 0.0
        elif sent:
            link.lost_frames += 1
            if link.lost_frames < _OUTAGE_FRAMES:
                link.rise_db += min(move_db, MOST_MARGIN_DB - margin_db)
        if link.lost_frames >= _OUTAGE_FRAMES:
            link.outage_db += max(link.rise_db, 0.0)
            link.rise_db = 0.0
            if sent or link.outage_db:
                move_db = 0.0
        outage_move_db = 0.0
        if not blamed:
            outage_move_db = -min(_OUTAGE_STEP_DB, link.outage_db)
        elif link.lost_frames >= _OUTAGE_FRAMES:
            outage_move_db = min(_OUTAGE_STEP_DB, MOST_MARGIN_DB - margin_db)
        link.outage_db += outage_move_db
        moved_db = margin_db + move_db + outage_move_db
        if margin_db < 0 <= moved_db:  # going under 0 dB was in vain
            moved_db, link.caution = 0.0, min(4 * link.caution, _MOST_CAUTION)
        # Under 0 dB, true estimates would lose `target_loss` of their slots for no gain in rate.
        is_clean = link.clean_slots * self._target_loss > _CLEAN_RUN * link.caution
        may_sink = is_clean and lost < sent and self.max_layers is None
        self._set(user, max(moved_db, _LEAST_MARGIN_DB if may_sink else min(margin_db, 0.0)))

    def _signed_db(self, user: UserId) -> float:
        return self.margin_db[user] - self._links[user].gain_offset_db

    def _set(self, user: UserId, signed_db: float) -> None:
        self.margin_db[user] = min(max(0.0, signed_db), MOST_MARGIN_DB)
        self._links[user].gain_offset_db = max(0.0, -signed_db)


def _raise_uplink_gains(report: dict[str, Any], offsets_db: list[float]) -> None:
    """The harvest keeps the plain estimate, so that an offset overdraws nobody."""
    if (gains := report.get("uplink_gain")) is not None:
        report["uplink_gain"] = [
            gain and min(gain * 10 ** (offset_db / 10), 1.0)
            for gain, offset_db in zip(gains, offsets_db, strict=True)
        ]
        return
    gains_db = report.get("uplink_gain_db", report["gain_db"])
    report["uplink_gain_db"] = [
        None if gain_db is None else min(gain_db + offset_db, 0.0)
        for gain_db, offset_db in zip(gains_db, offsets_db, strict=True)
    ]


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
