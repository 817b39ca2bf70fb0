"""Warns, while a cell runs on any radio, of a fault in its set-up that lasts."""

import math
from dataclasses import dataclass, field
from statistics import median_low

from hal.adapters.energy import EnergyLedger
from hal.adapters.memory import recall
from hal.adapters.traffic import users_without_data
from hal.frames.radio import Outcome
from hal.frames.record import FrameRecord
from hal.session.frame_settings import FrameSettings
from hal.session.likely_causes import cause_of_loss, cause_of_no_service
from scheduler.errors import describe
from scheduler.model.schedule import Schedule, UserId
from scheduler.model.schemes import HYBRID_SCHEMES
from scheduler.runtime.warner import Warner

_ALLOWED_LOSS = 0.2  # of a user's slots; or twice the target, if that is more
_STAGE_FRAMES = 25
_SETTLING_FRAMES = 7  # for each user, as they share the margin loop's step: about 4 dB of margin
_EASING = 1.15  # a stage this much longer than the last shows that the loss is easing
# How long a user may wait: if no fade can explain it, if one might, and if it has been served.
_WAITING_FRAMES, _FADING_FRAMES, _SERVED_FRAMES = 80, 600, 3000
_STEADY_DB = 1.0
_ALLOWED_OVERHEAD = 1 / 3  # of a frame
_ROUNDED_UP = 1.1  # a beacon within this factor of the shortest is not there for its energy
_SLOTS_FOR_A_USER = 10  # of the shortest, in the frame that is advised
_JUDGED_FRAMES = 50


@dataclass(slots=True)
class _Spell:
    """A user's losses, since it last had no more than are allowed."""

    excess_frames: float = 0.0  # lost beyond those allowed
    silent_slots: int = 0  # less the other lost ones
    stages: int = 0  # the excess is judged in equal stages
    stage_frames: int = 0
    last_stage_frames: int = 0


@dataclass(slots=True)
class _Account:
    """One user's."""

    spell: _Spell = field(default_factory=_Spell)
    waited_frames: int = 0
    served: bool = False
    most_stored_j: float = 0.0  # in this wait
    first_gain_db: float | None = None
    fades: bool = False


class CellWarnings:
    """An observer of frames. `warner` gives each of its three warnings once."""

    def __init__(self, settings: FrameSettings, warner: Warner) -> None:
        self._settings, self._warner = settings, warner
        self._ledger = next((a for a in settings.adapters if isinstance(a, EnergyLedger)), None)
        self._accounts: dict[UserId, _Account] = {}
        self._overheads: list[float] = []
        self._serves = False  # whether any user has had a slot

    def add(self, record: FrameRecord) -> None:
        if (schedule := record.schedule) is None or record.miss is not None:
            return
        served = {user for slot in schedule.slots for user in slot.order}
        heard = {user for user, db in enumerate(record.estimate.gain_db) if math.isfinite(db)}
        idle = users_without_data(record.report)
        waiting = {index for index in heard - served if schedule.users[index] not in idle}
        accounts = recall(self._accounts, schedule.users, lambda _: _Account())
        if "short frame" not in self._warner.warned and served:
            self._check_frame(record, schedule, left_out=bool(waiting))
        if "lasting loss" not in self._warner.warned and record.outcome is not None:
            self._check_losses(record, record.outcome)
        for index in served:
            self._serves = accounts[index].served = True
            accounts[index].waited_frames, accounts[index].most_stored_j = 0, 0.0
        if "never served" not in self._warner.warned:
            for index in sorted(waiting):
                self._check_wait(record, index, accounts[index])

    def _check_losses(self, record: FrameRecord, outcome: Outcome) -> None:
        """A CUSUM test: excess = max(excess + lost / sent - allowed, 0), in each frame.

        While the margin loop is curing a loss, each stage of the excess takes longer than the last.
        """
        if outcome.slots_sent is None or outcome.slots_lost is None:
            return
        target = self._settings.loop.target_loss or 0
        allowed = max(_ALLOWED_LOSS, 2 * target)
        stage = max(_STAGE_FRAMES, _SETTLING_FRAMES * len(outcome.users) if target else 0)
        counts = zip(outcome.users, outcome.slots_sent, outcome.slots_lost, strict=True)
        for index, (user, sent, lost) in enumerate(counts):
            if not sent or (account := self._accounts.get(user)) is None:
                continue
            spell = account.spell
            spell.excess_frames += lost / sent - allowed
            spell.stage_frames += 1
            if outcome.lost_by_slot is not None:  # which leaves out those who stayed silent
                spell.silent_slots += lost - 2 * sum(index in s for s in outcome.lost_by_slot)
            if spell.excess_frames <= 0:
                account.spell = _Spell()
            elif spell.excess_frames > (spell.stages + 1) * stage:
                if spell.stage_frames < _EASING * spell.last_stage_frames:
                    cause = cause_of_loss(record, self._settings, silent=spell.silent_slots > 0)
                    text = f"user {describe(user)} keeps losing over {allowed:.0%} of its slots"
                    self._warner.warn("lasting loss", f"{text}: {cause}")
                spell.stages += 1
                spell.last_stage_frames, spell.stage_frames = spell.stage_frames, 0

    def _check_wait(self, record: FrameRecord, index: int, account: _Account) -> None:
        """A user whose store is still filling is saving up, and not waiting."""
        users = record.estimate.users
        stored_j = self._ledger.stored_j.get(users[index], 0.0) if self._ledger else 0.0
        account.waited_frames += stored_j <= account.most_stored_j
        account.most_stored_j = max(account.most_stored_j, stored_j)
        gain_db = record.estimate.gain_db[index]
        account.first_gain_db = account.first_gain_db or gain_db
        account.fades |= abs(gain_db - account.first_gain_db) > _STEADY_DB
        patience = _FADING_FRAMES if account.fades and self._serves else _WAITING_FRAMES
        patience = _SERVED_FRAMES if account.served else patience
        if memory_frames := self._settings.loop.fairness_frames:  # users take turns
            patience += 2 * (memory_frames + len(users))
        if account.waited_frames >= patience:
            cause = cause_of_no_service(record, self._settings, index)
            text = f"user {describe(users[index])} is heard, but has had no slot"
            self._warner.warn("never served", f"{text} for {patience} frames: {cause}")

    def _check_frame(self, record: FrameRecord, schedule: Schedule, *, left_out: bool) -> None:
        """The overhead is the pilots, the guards, and a beacon that only the radio prolongs."""
        cell, slots, users = self._settings.in_force, len(schedule.slots), len(schedule.users)

        def samples(name: str) -> int:
            return int(record.report.get(f"{name}_samples", getattr(cell, f"{name}_samples")) or 0)

        if not (frame := samples("frame")) or users < 2:
            return
        overhead, beacon = samples("pilot") + slots * samples("guard"), samples("min_harvest")
        announces = cell.min_harvest_samples < beacon  # the radio has raised it
        if announces and (schedule.harvest_samples or 0) < _ROUNDED_UP * beacon:
            overhead += beacon
        full = overhead + (slots + 1) * samples("min_slot") > frame
        crowded = full and left_out and self._settings.loop.fairness_frames is None
        self._overheads.append(1.0 if crowded else overhead / frame)
        if len(self._overheads) < _JUDGED_FRAMES:
            return
        share, self._overheads = median_low(self._overheads), []
        if share > _ALLOWED_OVERHEAD:
            taken = f"{share:.0%} of it goes to pilots, guards and any announcement"
            longer = max(2 * frame, _SLOTS_FOR_A_USER * users * samples("min_slot"))
            deep = announces and min(cell.max_layers or users, users) > 4
            deep &= cell.scheme in HYBRID_SCHEMES
            self._warner.warn(
                "short frame",
                f"the frame is too short for {users} users: "
                f"{'their slots do not fit' if share == 1 else taken}; "
                f"raise --frame-samples to {longer} if the channels fade slowly enough"
                + (", and set --max-layers 4 to shorten the announcement" if deep else ""),
            )
