"""Link adaptation beyond the margin: lower MCSs and fewer layers, chosen by trial.

Distortion that grows with the signal, or a power that a user does not have, loses slots at any
margin. So lasting loss starts a round of trials, one for each remedy. While a limit is in force,
rounds of looser limits probe back up. The first trial of a round wins if it loses little, and
otherwise the one with the best goodput does.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hal.adapters.memory import recall
from hal.adapters.trials import Limits, Trial
from hal.frames.radio import Outcome
from hal.frames.record import MOST_FRAMES_IN_FLIGHT, FrameRecord
from scheduler.model.schedule import Schedule, UserId
from scheduler.model.schemes import SCHEME_TABLE, Planner
from scheduler.model.settings import DEFAULTS, Settings

MOST_MARGIN_DB = 60.0
_GIVEN_NAMES = ("scheme", "mcs_table", "max_layers")  # a change in one voids what was learnt
# A user's excess is a CUSUM: each frame adds the share of its slots lost, less target and slack.
_SLACK = 0.05
_ALARM_EXCESS, _CALM_EXCESS = 2.5, -2.5
_LEAST_EXCESS = -8.0  # so a user with a good record is forgiven a fade
_TRIED_MARGIN_DB = 3.0
_PATIENCE = 2  # times that more margin may fail, in a cell that has worked before
_CLEAR_LEAD = 1.15  # by which a tighter limit must beat a looser one
_LEAST_WAIT_FRAMES, _MOST_WAIT_FRAMES = 16, 512  # between probes
_BACKOFF = 3  # of that wait, and of a probe's stride
_SPARE_STEP_DB, _MOST_SPARE_DB = 1.0, 12.0


class Verdict(NamedTuple):
    need_margin: Sequence[UserId] = ()
    need_no_margin: Sequence[UserId] = ()  # a new limit serves them, so theirs rose in vain


@dataclass
class _User:
    excess: float = 0.0
    mcs: int = 0  # its highest in the last frame in which it had a slot, or since it began to lose
    earlier_max_mcs: int | None = None  # before a probe last raised it


class Fallback:
    """Acts only under a hybrid scheme, and never loosens a limit of the settings' own."""

    def __init__(self, target_loss: float, *, lowers_mcs: bool) -> None:
        self._tolerated_loss, self._lowers_mcs = target_loss + _SLACK, lowers_mcs
        self._given: dict[str, Any] = {}
        self._own_mcs: Any = None
        self._start_afresh(DEFAULTS)

    def _start_afresh(self, settings: Settings) -> None:
        self._scheme, ladder = SCHEME_TABLE[settings.scheme], settings.mcs_ladder()
        self._rungs = sorted(ladder.mcs) if ladder else []
        self._most_layers = settings.max_layers
        self._limits = Limits()
        self._limits_of: dict[int, Limits] = {}  # the latest frames
        self.spare_db = 0.0  # more margin for one layer, while it costs no rate
        self._users: dict[UserId, _User] = {}
        self._shares_slots = False
        self._trials: list[Trial] = []
        self._suspects: list[UserId] = []  # whose losses started the round; none in a probe
        self._patience = 0
        self._failed_probe: set[UserId] = set()
        self._stride = 1.0
        self._wait_frames = self._frames_to_probe = _LEAST_WAIT_FRAMES

    @property
    def max_layers(self) -> int | None:
        """Of the next frame."""
        return self._next_trial().limits.layers

    def is_losing(self, user: UserId) -> bool:
        return user in self._users and self._users[user].excess > _CALM_EXCESS

    def had_other_limits(self, frame: int) -> bool:
        """Then its outcome says nothing of the margins that the present limits need."""
        return self._limits_of.get(frame, self._limits) != self._limits

    def amend(self, report: dict[str, Any], settings: Settings) -> None:
        given = {name: report.get(name, getattr(settings, name)) for name in _GIVEN_NAMES}
        if given != self._given:
            self._start_afresh(settings.updated({n: report[n] for n in given if n in report}))
            self._given = given
            if settings is DEFAULTS:  # the daemon may have a limit, so a probe only lifts ours
                self._most_layers = self._most_layers or 2
        self._own_mcs = report.get("max_mcs", settings.max_mcs)
        users, trial = report["users"], self._next_trial()
        recall(self._users, users, lambda _: _User())
        if trial.limits.layers is not None:
            report["max_layers"] = trial.limits.layers
        if trial.limits.mcs:
            own = _for_each(self._own_mcs, len(users))
            report["max_mcs"] = list(map(_least, own, map(trial.limits.mcs.get, users)))
        if extra_db := trial.extra_margin_db + self.spare_db * (trial.limits.layers == 1):
            report["margin_db"] = [min(db + extra_db, MOST_MARGIN_DB) for db in report["margin_db"]]

    def note_schedule(self, record: FrameRecord) -> None:
        schedule = record.schedule
        if record.refusal is not None:  # a daemon of an earlier release knows no `max_mcs`
            self._given = {}
        if record.miss is not None or schedule is None:
            return
        trial = self._next_trial()
        has_slots = any(slot.order for slot in schedule.slots)  # a silent slot tries nothing
        trial.note_frame(record.estimate.frame, has_slots=has_slots)
        self._limits_of[record.estimate.frame] = trial.limits
        if len(self._limits_of) > MOST_FRAMES_IN_FLIGHT:
            del self._limits_of[next(iter(self._limits_of))]
        if not has_slots:
            return
        if trial.limits.layers == 1:
            move_db = _SPARE_STEP_DB if self._is_at_ceiling(record, schedule) else -_SPARE_STEP_DB
            self.spare_db = min(max(self.spare_db + move_db, 0.0), _MOST_SPARE_DB)
        if not self._trials:
            self._note_use(schedule)
            self._frames_to_probe -= 1

    def judge(self, outcome: Outcome, sent: Sequence[int], caused: Sequence[int]) -> Verdict:
        """`caused` has the losses for which each user is to blame."""
        if self._scheme.planner is not Planner.HYBRID or outcome.goodput_bps_hz is None:
            return Verdict()
        if not self._trials:
            if not self.had_other_limits(outcome.frame):
                self._watch(outcome.users, sent, caused)
            return Verdict()
        for trial in self._trials:
            trial.add(outcome, sent, caused)
        first = self._trials[0]
        # In a probe each user counts by itself, or the others' successes would hide its losses.
        groups = [self._suspects] if self._suspects else [[user] for user in outcome.users]
        if first.is_judged and all(map(first.cures, groups)):
            if self._suspects and self._limits == Limits():
                self._patience = _PATIENCE
            return self._adopt(first)
        return self._adopt(self._winner()) if self._trials[-1].is_judged else Verdict()

    def _next_trial(self) -> Trial:
        """A round's last trial has the safest limits, which hold until the outcomes have come."""
        meanwhile = Trial(self._trials[-1].limits if self._trials else self._limits)
        return next((trial for trial in self._trials if trial.is_running), meanwhile)

    def _is_at_ceiling(self, record: FrameRecord, schedule: Schedule) -> bool:
        """Whether the beacon is the shortest, and each MCS the highest: then power is to spare."""
        if schedule.harvest_samples != record.report.get("min_harvest_samples", math.nan):
            return False
        each = _for_each(record.report.get("max_mcs", self._own_mcs), len(schedule.users))
        top = max(self._rungs, default=None)
        used = (slot for slot in schedule.slots if slot.order)
        return all(slot.mcs == [_least(top, each[i]) for i in slot.order] for slot in used)

    def _note_use(self, schedule: Schedule) -> None:
        self._shares_slots = any(len(slot.order) > 1 for slot in schedule.slots)
        grants = (zip(slot.mcs or (), slot.order, strict=False) for slot in schedule.slots)
        for mcs, index in sorted(grant for of_slot in grants for grant in of_slot):
            if user := self._users.get(schedule.users[index]):
                user.mcs = max(mcs, user.mcs) if user.excess > 0 else mcs

    def _watch(self, users: Sequence[UserId], sent: Sequence[int], caused: Sequence[int]) -> None:
        excesses = {}
        for user, slots, losses in zip(users, sent, caused, strict=True):
            if slots and (state := self._users.get(user)):
                excess = state.excess + min(losses / slots, 1) - self._tolerated_loss
                excesses[user] = state.excess = max(excess, _LEAST_EXCESS)
        worst = max(excesses.values(), default=0)
        if worst < _CALM_EXCESS:
            self._patience = _PATIENCE
            if self._limits == Limits():
                self._wait_frames = _LEAST_WAIT_FRAMES
        if worst >= _ALARM_EXCESS:
            self._suspects = [user for user, excess in excesses.items() if excess > 0]
            remedies = [] if self._patience else self._tighter_limits()
            self._trials = [Trial(self._limits, _TRIED_MARGIN_DB), *map(Trial, remedies)]
            self._patience = max(self._patience - 1, 0)
        elif self._frames_to_probe <= 0 and (looser := self._looser_limits(users)):
            self._suspects = []
            self._trials = list(map(Trial, [*looser, self._limits]))

    def _tighter_limits(self) -> list[Limits]:
        """The suspects' MCSs as before a probe, or a third of the way down; and one layer."""
        limits, lower = self._limits, {}
        for user in self._suspects:
            state = self._users[user]
            under = [mcs for mcs in self._rungs if mcs < state.mcs]
            if state.earlier_max_mcs in under:
                lower[user] = state.earlier_max_mcs
            elif under:
                lower[user] = under[(2 * len(under) - 1) // 3]
        kept = {user: mcs for user, mcs in limits.mcs.items() if user in self._users}
        may_lower = self._lowers_mcs or self._own_mcs is not None
        tighter = [replace(limits, mcs=kept | lower)] if lower and may_lower else []
        return [*tighter, replace(limits, layers=1)] if self._shares_slots else tighter

    def _looser_limits(self, users: Sequence[UserId]) -> list[Limits]:
        limits, looser = self._limits, []
        if limits.layers is not None:
            layers = range(1, (self._most_layers or len(users)) + 1)
            looser.append(replace(limits, layers=self._raised(limits.layers, layers)))
        if capped := {user: limits.mcs[user] for user in users if user in limits.mcs}:
            # A user that failed the last probe must not hold the others down.
            for user in (capped.keys() - self._failed_probe) or set(capped):
                if (mcs := self._raised(capped.pop(user), self._rungs)) is not None:
                    capped[user] = mcs
            looser.append(replace(limits, mcs=capped))
        return looser

    def _raised(self, limit: int, rungs: Sequence[int]) -> int | None:
        """A probe's stride is a share of the way to the top, where there is no limit."""
        above = [rung for rung in rungs if rung > limit]
        steps = max(math.ceil(self._stride * len(above)), 1)
        return above[steps - 1] if steps < len(above) else None

    def _winner(self) -> Trial:
        trials, goal = self._trials, self._scheme.goal
        if not trials[0].goodput:  # nobody sent, so nothing speaks against it
            return trials[0]
        lowers_mcs = len(trials) > 1 and trials[1].limits.mcs != self._limits.mcs
        if lowers_mcs and trials[0].starves(self._suspects):
            trials = trials[1:]  # even if this MCS fails too, it leads to the next one down
        best = max(trial.score(goal) for trial in trials)
        return next(trial for trial in trials if _CLEAR_LEAD * trial.score(goal) >= best)

    def _adopt(self, winner: Trial) -> Verdict:
        trials, suspects, earlier = self._trials, self._suspects, self._limits
        self._limits, self._trials = winner.limits, []
        if not suspects:
            self._failed_probe = set(+trials[-2].caused)
            self._wait_frames = min(_BACKOFF * self._wait_frames, _MOST_WAIT_FRAMES)
            if winner is trials[-1]:
                self._stride /= _BACKOFF
                self._frames_to_probe = self._wait_frames
            for user, mcs in earlier.mcs.items():
                if user in self._users and winner.limits.mcs.get(user) != mcs:
                    # Three frames may be luck, so the user has no record at its new MCS.
                    self._users[user], self._patience = _User(earlier_max_mcs=mcs), 0
            return Verdict()
        for user in self._users.keys() & suspects:
            self._users[user].excess = 0.0
        if winner is trials[0]:
            return Verdict(need_margin=suspects)
        self._stride, self._frames_to_probe = 1.0, self._wait_frames
        return Verdict(need_no_margin=[user for user, goodput in winner.goodput.items() if goodput])


def _for_each(limit: Any, users: int) -> list[int | None]:
    return list(limit) if isinstance(limit, Iterable) else [limit] * users


def _least(*limits: int | None) -> int | None:
    return min((limit for limit in limits if limit is not None), default=None)
