"""A simulated user's electronics: harvester, store and amplifier.

Nothing here is shared with the solver or with `verify`, so their mistakes show as overdrafts.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul
from typing import Any

import numpy as np

from scheduler.model.harvester import HarvesterCurve, LogisticCurve
from scheduler.model.per_user import for_each_user
from scheduler.model.settings import Settings

# Two honest sums of the same physics differ by rounding; a spoiled schedule differs by more.
ROUNDING = 1e-9
TRACKING_STREAM = 7  # of a seed's random streams


def dbm_to_w(power_dbm: float) -> float:
    return math.pow(10, power_dbm / 10) / 1000


@dataclass(slots=True)
class Device:
    harvest_efficiency: float
    amplifier_efficiency: float
    sensitivity_dbm: float | None
    harvester_curve: HarvesterCurve | None
    harvested_power_w: float | None
    circuit_power_w: float
    min_tx_power_dbm: float | None
    tx_power_step_db: float | None
    max_tx_power_dbm: float | None
    stored_energy_j: float | None
    pilot_energy_j: float
    # None: nothing is kept, and each frame starts with the same `stored_energy_j`.
    storage_j: float | None
    put_by_j: float = 0.0  # for the next pilot, apart from the store
    overdrawn_frames: int = 0
    overdrawn_energy_j: float = 0.0

    def harvest_w(self, received_w: float) -> float:
        if self.harvested_power_w is not None:
            return self.harvested_power_w
        if self.sensitivity_dbm is not None and _below(received_w, self.sensitivity_dbm):
            return 0.0
        if self.harvester_curve is None:
            return self.harvest_efficiency * received_w
        return _curve_w(self.harvester_curve, received_w)

    def send_pilot(self) -> bool:
        """Whether enough had been put by for one."""
        if self.put_by_j * (1 + ROUNDING) < self.pilot_energy_j:
            return False
        self.put_by_j = 0.0
        return True

    def transmit(
        self,
        harvested_j: float,
        ordered_w: Sequence[float],
        slots_s: Sequence[float],
        tracking: float | None = None,
    ) -> list[float]:
        """Settles a frame's energy, and returns the power really radiated in each of its slots.

        The next pilot comes first. A user that is ordered to spend more than the rest is overdrawn,
        and lowers all its powers alike. One that tracks the beacon multiplies them by `tracking`,
        and stays silent if it cannot afford that: too weak to be decoded, it would bury others.
        So does one with a least power, which cannot lower its powers at will.
        """
        held_j = harvested_j + (self.stored_energy_j or 0.0)
        put_by_j = min(max(self.pilot_energy_j - self.put_by_j, 0.0), held_j)
        self.put_by_j += put_by_j
        available_j, rounding_j = held_j - put_by_j, ROUNDING * held_j
        circuit_j = self.circuit_power_w * sum(slots_s)
        powers_w, amplifier_j = self._amplify(ordered_w, slots_s, 1.0)
        shortfall_j = amplifier_j + circuit_j - available_j
        if tracking is not None:
            powers_w, amplifier_j = self._amplify(ordered_w, slots_s, tracking)
        if amplifier_j + circuit_j > available_j + rounding_j:
            if shortfall_j > rounding_j:
                self.overdrawn_frames += 1
                self.overdrawn_energy_j += shortfall_j
            if tracking is None and self.min_tx_power_dbm is None:
                share = max(available_j - circuit_j, 0.0) / amplifier_j if amplifier_j else 0.0
            else:
                share = amplifier_j = circuit_j = 0.0
            powers_w = [share * power_w for power_w in powers_w]
        if self.storage_j is not None:
            left_j = available_j - amplifier_j - circuit_j
            self.stored_energy_j = min(max(left_j, 0.0), self.storage_j)
        return powers_w

    def _amplify(
        self, ordered_w: Sequence[float], slots_s: Sequence[float], factor: float
    ) -> tuple[list[float], float]:
        """The powers that leave the amplifier, and the energy that it draws for them."""
        powers_w = [self._nearest_w(factor * power_w) for power_w in ordered_w]
        return powers_w, sum(map(mul, powers_w, slots_s)) / self.amplifier_efficiency

    def _nearest_w(self, wanted_w: float) -> float:
        """Of the powers that the transmitter has, the nearest in dB. No power is silence."""
        if wanted_w <= 0:
            return 0.0
        least_dbm, step_db = self.min_tx_power_dbm, self.tx_power_step_db
        most_dbm = math.inf if self.max_tx_power_dbm is None else self.max_tx_power_dbm
        power_w = min(wanted_w, dbm_to_w(most_dbm))
        if least_dbm is None:
            return power_w
        power_w = max(power_w, dbm_to_w(least_dbm))
        if step_db is None:
            return power_w
        power_dbm = least_dbm + step_db * round(
            (10 * math.log10(power_w) + 30 - least_dbm) / step_db
        )
        return dbm_to_w(power_dbm - step_db if power_dbm > most_dbm + ROUNDING else power_dbm)


def build_devices(hardware: Settings, users: int, storage_j: float | None) -> list[Device]:
    devices = [Device(**values, storage_j=storage_j) for values in _described(hardware, users)]
    if storage_j is not None:
        for device in devices:
            device.stored_energy_j = min(device.stored_energy_j or 0.0, storage_j)
    return devices


def refit_devices(devices: Sequence[Device], hardware: Settings) -> None:
    """Gives them other electronics. Their charge and their meters stay."""
    for device, values in zip(devices, _described(hardware, len(devices)), strict=True):
        for name, value in values.items():
            if name != "stored_energy_j" or device.storage_j is None:
                setattr(device, name, value)


def _described(hardware: Settings, users: int) -> list[dict[str, Any]]:
    names = [name for name in Device.__slots__ if hasattr(hardware, name)]
    columns = [for_each_user(hardware, name, users) for name in names]
    return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]


def tracking_factors(
    then: Sequence[float], now: Sequence[float], error_db: float, rng: np.random.Generator
) -> list[float]:
    """Each user's reading of the beacon's level at its pilot over its level now."""
    errors = (10 ** (rng.normal(0, error_db, len(now)) / 10)).tolist()
    levels = zip(then, now, errors, strict=True)
    return [error * before / level if level else 0.0 for before, level, error in levels]


def _below(received_w: float, threshold_dbm: float) -> bool:
    return received_w * (1 + ROUNDING) < dbm_to_w(threshold_dbm)


def _curve_w(curve: HarvesterCurve, received_w: float) -> float:
    if isinstance(curve, LogisticCurve):
        # (s(x) - s(0)) / (1 - s(0)) for the sigmoid s is s(x) (1 - exp(-a x)), which keeps digits.
        steepness = curve.steepness_per_w
        sigmoid = math.exp(-np.logaddexp(0, steepness * (curve.midpoint_w - received_w)))
        return curve.max_output_w * sigmoid * -math.expm1(-steepness * received_w)
    if _below(received_w, curve.input_dbm[0]):
        return 0.0
    return float(np.interp(received_w, curve.input_w, curve.output_w))
