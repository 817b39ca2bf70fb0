"""Which of its radio's powers a node takes for a grant. docs/air-interface-2.md has the rule."""

import math
from typing import NamedTuple

from scheduler.errors import InputError
from scheduler.model.power_steps import PowerSteps, power_steps
from scheduler.model.settings import DEFAULTS


class PowerRange(NamedTuple):
    power_w: float
    least_power_w: float  # to which the node may back off when it is short of energy


def radio_powers(most_w: float, **settings: float | None) -> PowerSteps:
    """The powers that these settings describe, up to `most_w`."""
    checked = DEFAULTS.updated({**settings, "scheme": "equal-hybrid"})
    checked.check_together()
    (powers,) = power_steps(checked, 1)
    if powers.least_w and powers.least_w > most_w * (1 + 1e-9):
        raise InputError(
            f"min_tx_power_dbm = {settings['min_tx_power_dbm']:g} is above the {most_w:.3g} W "
            "that the node can radiate"
        )
    return powers._replace(most_w=min(powers.most_w, most_w))


def choose_power(powers: PowerSteps, wanted_w: float, most_backoff_db: float) -> PowerRange | None:
    """The power nearest in dB, or None if that is too weak to be decoded."""
    power_w = powers.nearest(wanted_w)
    least_w = wanted_w * 10 ** (-max(most_backoff_db, powers.step_db / 2) / 10)
    if power_w < least_w and not math.isclose(power_w, least_w):
        return None
    return PowerRange(power_w, power_w if powers.step_db else max(least_w, powers.least_w))
