"""A few frames under some limits on MCSs and layers, and what they delivered."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from hal.frames.radio import Outcome
from scheduler.model.schedule import UserId
from scheduler.model.schemes import Goal

_TRIAL_FRAMES = 3
_LONGEST_TRIAL_FRAMES = 32  # with those that have no slots, as more margin may silence everybody
_CURED_LOSS = 0.15
_TIE_WEIGHT = 0.2


@dataclass(frozen=True)
class Limits:
    layers: int | None = None
    mcs: Mapping[UserId, int] = field(default_factory=dict)


@dataclass(eq=False)
class Trial:
    """Outcomes may come many frames late, so they are matched by the frame's number."""

    limits: Limits
    extra_margin_db: float = 0.0
    frames: list[int] = field(default_factory=list)
    is_judged: bool = False
    goodput: dict[UserId, float] = field(default_factory=dict)  # summed, of each user that sent
    caused: Counter[UserId] = field(default_factory=Counter)  # losses of user-slots
    _sent: Counter[UserId] = field(default_factory=Counter)
    _outcomes: int = 0
    _elapsed_frames: int = 0

    @property
    def is_running(self) -> bool:
        return len(self.frames) < _TRIAL_FRAMES and self._elapsed_frames < _LONGEST_TRIAL_FRAMES

    def note_frame(self, frame: int, *, has_slots: bool) -> None:
        self._elapsed_frames += 1
        if has_slots:
            self.frames.append(frame)

    def add(self, outcome: Outcome, sent: Sequence[int], caused: Sequence[int]) -> None:
        self.is_judged = not self.is_running and outcome.frame >= max(self.frames, default=0)
        if outcome.frame not in self.frames or outcome.goodput_bps_hz is None:
            return
        self._outcomes += 1
        results = zip(outcome.users, sent, caused, outcome.goodput_bps_hz, strict=True)
        for user, slots, losses, goodput in results:
            if slots and math.isfinite(goodput):
                self.goodput[user] = self.goodput.get(user, 0.0) + goodput
                self._sent[user] += slots
                self.caused[user] += losses

    def starves(self, users: Collection[UserId]) -> bool:
        """Whether one of them lost all that it sent."""
        return any(self.goodput.get(user) == 0 for user in users)

    def cures(self, users: Collection[UserId]) -> bool:
        caused, sent = (sum(counts[user] for user in users) for counts in (self.caused, self._sent))
        return bool(self.goodput) and not self.starves(users) and caused <= _CURED_LOSS * sent

    def score(self, goal: Goal) -> float:
        """The goodput of a frame: the sum, or the worst user's with the mean to break a tie."""
        total = sum(self.goodput.values())
        if goal is Goal.MIN_RATE and self.goodput:
            total = min(self.goodput.values()) + _TIE_WEIGHT * total / len(self.goodput)
        return total / max(self._outcomes, 1)
