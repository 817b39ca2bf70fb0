"""A simulated user's electronics: harvester, store and amplifier.

Nothing here is shared with the solver or with `verify`, so their mistakes show as overdrafts.
"""

import math
from dataclasses import dataclass

import numpy as np

from scheduler.model.harvester import HarvesterCurve, LogisticCurve
from scheduler.model.per_user import for_each_user
from scheduler.model.settings import Settings

# Two honest sums of the same physics differ by rounding; a spoiled schedule differs by more.
ROUNDING = 1e-9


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
    max_tx_power_dbm: float | None
    stored_energy_j: float | None
    # None: nothing is kept, and each frame starts with the same `stored_energy_j`.
    storage_j: float | None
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

    def transmit(self, harvested_j: float, ordered_power_w: float, airtime_s: float) -> float:
        """Settles a frame's energy, and returns the power really radiated.

        A user that is ordered to spend more than it has spreads what it has over its slots.
        """
        available_j = harvested_j + (self.stored_energy_j or 0.0)
        power_w = max(ordered_power_w, 0.0) if airtime_s > 0 else 0.0
        if self.max_tx_power_dbm is not None:
            power_w = min(power_w, dbm_to_w(self.max_tx_power_dbm))
        needed_j = airtime_s * (power_w / self.amplifier_efficiency + self.circuit_power_w)
        if needed_j > available_j * (1 + ROUNDING):
            self.overdrawn_frames += 1
            self.overdrawn_energy_j += needed_j - available_j
            spare_w = available_j / airtime_s - self.circuit_power_w
            power_w = max(spare_w, 0.0) * self.amplifier_efficiency
        if self.storage_j is not None:
            self.stored_energy_j = min(max(available_j - needed_j, 0.0), self.storage_j)
        return power_w


def build_devices(hardware: Settings, users: int, storage_j: float | None) -> list[Device]:
    names = [name for name in Device.__slots__ if hasattr(hardware, name)]
    columns = [for_each_user(hardware, name, users) for name in names]
    devices = [
        Device(**dict(zip(names, values, strict=True)), storage_j=storage_j)
        for values in zip(*columns, strict=True)
    ]
    if storage_j is not None:
        for device in devices:
            device.stored_energy_j = min(device.stored_energy_j or 0.0, storage_j)
    return devices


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
