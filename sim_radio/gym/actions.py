"""What an agent may choose, and the schedule that follows from its choice.

`places` says which of the cell's users the report names. Only they can be scheduled.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

import scheduler
from hal.adapters.traffic import scale_weights
from scheduler.errors import InputError, describe
from scheduler.model.schedule import Schedule
from scheduler.model.settings import Settings
from sim_radio.experiment.schedule_reader import read_schedule

Floats = NDArray[np.float64]

_WEIGHT_DECADES = 3  # on either side of 1
_POWERS_DBM = (-120.0, 30.0)
_MOST_LOAD = 32.0  # bit/s/Hz, which takes an SINR of 96 dB


def box(low: float, high: float, *shape: int) -> spaces.Box:
    """In double precision, since a float32 can round an MCS's load up beyond that MCS."""
    return spaces.Box(low, high, shape, np.float64)


class Weights:
    """A user's entry a multiplies its weight by 1000^a, so zeros leave our own policy."""

    def __init__(self, users: int) -> None:
        self.space = box(-1, 1, users)

    def schedule(self, action: Any, report: dict[str, Any], places: list[int]) -> Schedule:
        exponents = _WEIGHT_DECADES * _clipped("the action", action, self.space)[places]
        scale_weights(report, (10**exponents).tolist())
        return scheduler.solve(**report)


class WholeSchedule:
    """Times, powers, loads and decoding orders. The radio alone judges what they deliver."""

    def __init__(self, users: int, slots: int, hardware: Settings) -> None:
        if hardware.transmit_fraction is not None:
            raise InputError("the agent chooses the beacon's time; leave out transmit_fraction")
        ladder = hardware.mcs_ladder()
        most_load = _MOST_LOAD if ladder is None else ladder.spectral_efficiency[-1]
        self._boxes = {
            "time": box(0, 1, 1 + slots),  # the beacon's, and then each slot's
            "spectral_efficiency": box(0, most_load, slots, users),
            "tx_power_dbm": box(*_POWERS_DBM, slots, users),
            "priority": box(0, 1, slots, users),
        }
        self.space = spaces.Dict(list(self._boxes.items()))

    def schedule(self, action: Any, report: dict[str, Any], places: list[int]) -> Schedule:
        if not isinstance(action, Mapping) or action.keys() != self._boxes.keys():
            raise InputError(f"the action must be a dict of {', '.join(self._boxes)}")
        times, *tables = (_clipped(key, action[key], each) for key, each in self._boxes.items())
        times /= max(times.sum(), 1.0)  # what they leave of the frame is silence
        fraction = max(1 - times[0], times[1:].sum())
        slots = []
        rows = zip(times[1:], *(table[:, places] for table in tables), strict=True)
        for time, loads, powers_dbm, priorities in rows:
            order = np.argsort(-priorities, kind="stable")
            order = order[loads[order] > 0]
            if time > 0 and order.size:
                slot = {"share": time / fraction, "order": order}
                powers_w = 10 ** (powers_dbm[order] / 10) / 1000
                slots.append(slot | {"spectral_efficiency": loads[order], "tx_power_w": powers_w})
        return read_schedule({"transmit_fraction": min(fraction, 1.0), "slots": slots}, report)


def _clipped(name: str, value: Any, space: spaces.Box) -> Floats:
    """A Gaussian policy strays beyond any bounds, but a NaN is a fault to be told of."""
    try:
        array = np.asarray(value, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers, not {describe(value)}") from None
    if array.shape != space.shape:
        raise InputError(f"{name} must have shape {space.shape}, not {array.shape}")
    if np.isnan(array).any():
        raise InputError(f"{name} holds a NaN")
    return np.minimum(np.maximum(array, space.low), space.high)
