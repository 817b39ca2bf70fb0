"""The powers that a transmitter has: its least, and whole steps above that up to its highest."""

import math
from typing import NamedTuple

from scheduler.model.per_user import for_each_user
from scheduler.model.settings import Settings

_ROUNDING = 1e-7  # of a step: a power that is on a step stays there


class PowerSteps(NamedTuple):
    """With a `step_db` of 0 it has every power from `least_w` to `most_w`."""

    least_w: float = 0.0
    step_db: float = 0.0
    most_w: float = math.inf

    @classmethod
    def from_dbm(
        cls, least_dbm: float | None, step_db: float | None, most_dbm: float | None
    ) -> "PowerSteps":
        """None is off, as in the settings. A step needs a least power."""
        least_w = 0.0 if least_dbm is None else 10 ** (least_dbm / 10 - 3)
        most_w = math.inf if most_dbm is None else 10 ** (most_dbm / 10 - 3)
        return cls(least_w, step_db or 0.0, most_w)

    @property
    def has_one_power(self) -> bool:
        return self.most_w < math.inf and self.nearest(self.most_w) <= self.least_w

    def at_least(self, power_w: float) -> float:
        """The next power that the transmitter has, or else its highest."""
        return self._rounded(power_w, up_from=_ROUNDING)

    def nearest(self, power_w: float) -> float:
        """The transmitter's power that is nearest in dB."""
        return self._rounded(power_w, up_from=0.5)

    def _rounded(self, power_w: float, up_from: float) -> float:
        power_w = max(min(power_w, self.most_w), self.least_w)
        if not (self.step_db and self.least_w):
            return power_w
        steps = math.ceil(min(self._steps(power_w) - up_from, self._steps(self.most_w)))
        steps -= steps > self._steps(self.most_w) + _ROUNDING
        return float(self.least_w * 10 ** (steps * self.step_db / 10))

    def _steps(self, power_w: float) -> float:
        return 10 * math.log10(power_w / self.least_w) / self.step_db


def power_steps(settings: Settings, users: int) -> list[PowerSteps]:
    """One for each user."""
    names = ("min_tx_power_dbm", "tx_power_step_db", "max_tx_power_dbm")
    return list(map(PowerSteps.from_dbm, *(for_each_user(settings, name, users) for name in names)))
