"""`scheduler.solve_batch`: T and the rates of many frames at once."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scheduler.errors import InputError
from scheduler.model.array_record import ArrayRecord
from scheduler.model.keywords import shows_keywords
from scheduler.model.report import (
    MAX_GUARANTEED_BPS_HZ,
    MAX_WEIGHT,
    MIN_GAIN,
    MIN_GAIN_DB,
    MIN_WEIGHT,
    read_gain,
    read_report,
)
from scheduler.model.settings import DEFAULTS
from scheduler.model.values import read_number
from scheduler.solver.rows import solve_rows

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Batch(ArrayRecord):
    """One entry for each frame; `rate_bps_hz` has one row for each."""

    transmit_fraction: Floats
    harvest_fraction: Floats  # 1 - T, less any pilots and guards
    rate_bps_hz: Floats
    min_rate_bps_hz: Floats  # the smallest rate / weight, as in a schedule


@shows_keywords(report=False, method="direct")
def solve_batch(
    gain_db: ArrayLike | None = None,
    *,
    gain: ArrayLike | None = None,
    uplink_gain_db: ArrayLike | None = None,
    uplink_gain: ArrayLike | None = None,
    weight: ArrayLike | None = None,
    demand_bps_hz: ArrayLike | None = None,
    guaranteed_bps_hz: ArrayLike | None = None,
    charge_fraction: float = 0.0,
    **settings: Any,
) -> Batch:
    """Solves each row of a frames x users array as `solve` would, but with `direct` by default.

    NaN, or under -300 dB, is no estimate. Weights, demands and guarantees are one row for all
    frames, or one for each. None, or a masked entry, is a demand without end, or no guarantee.

    >>> import scheduler
    >>> batch = scheduler.solve_batch([[-56.18578, -56.66351], [-50, None]])
    >>> batch.rate_bps_hz[0].round(4).tolist(), batch.rate_bps_hz.shape
    ([2.7891, 2.7891], (2, 2))
    """
    down = _read_gains("gain", gain_db, gain)
    if down is None:
        raise InputError("a batch needs gain_db or gain: an array of frames x users")
    up = _read_gains("uplink_gain", uplink_gain_db, uplink_gain)
    if up is not None and up.shape != down.shape:
        raise InputError(f"the uplink gains have shape {up.shape}, but the gains {down.shape}")
    up = down if up is None else up
    frames, users = shape = down.shape
    weight = np.ones(users) if weight is None else weight
    weights = _read_rows("weight", weight, shape, MIN_WEIGHT, MAX_WEIGHT, math.nan)
    needs = [
        None if value is None else _read_rows(name, value, shape, 0, most, for_none).data
        for name, value, most, for_none in (
            ("demand_bps_hz", demand_bps_hz, math.inf, math.inf),
            ("guaranteed_bps_hz", guaranteed_bps_hz, MAX_GUARANTEED_BPS_HZ, 0.0),
        )
    ]
    keys = {"method": "direct", **settings, "charge_fraction": charge_fraction}
    report = read_report(keys | {"gain": [0.0] * users}, DEFAULTS)
    chosen = report.settings

    figures, rates = np.zeros((frames, 3)), np.zeros(down.shape)
    arguments: list[Any] = [array.data for array in (down, up, weights, figures, rates)]
    arguments += [*needs, report.charge_fraction]
    solve_rows(chosen, *arguments)
    fraction, harvest_samples, min_rate = figures.T.copy()
    if chosen.frame_samples is not None:
        return Batch(fraction, harvest_samples / chosen.frame_samples, rates, min_rate)
    return Batch(fraction, np.minimum(1 - fraction, chosen.max_beacon_duty or 1), rates, min_rate)


def _read_array(name: str, value: ArrayLike, for_none: float = math.nan) -> Floats:
    try:
        array = np.asanyarray(value)
        if array.dtype.kind == "O":
            is_none = np.equal(array, np.array(None))
            array = np.ma.where(is_none, for_none, array).astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold real numbers, in rows of one length") from None
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold real numbers, not {array.dtype.name}")
    return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), for_none))


def _read_gains(name: str, in_db: ArrayLike | None, linear: ArrayLike | None) -> Floats | None:
    """Linear gains, with 0 for no estimate."""
    if in_db is not None and linear is not None:
        raise InputError(f"give {name}_db or {name}, not both")
    key, value = (name, linear) if in_db is None else (f"{name}_db", in_db)
    if value is None:
        return None
    array = _read_array(key, value)
    if array.ndim != 2:
        raise InputError(f"{key} must be an array of frames x users, not of shape {array.shape}")
    for row, user in np.argwhere((array < 0) | (array > 1) if in_db is None else array > 0)[:1]:
        read_gain(key, f"{row}, {user}", array[row, user], in_db is not None)  # raises
    if in_db is None:
        return np.where(array >= MIN_GAIN, array, 0.0)
    return np.where(array >= MIN_GAIN_DB, 10 ** (array / 10), 0.0)


def _read_rows(
    name: str, value: ArrayLike, shape: tuple[int, ...], low: float, high: float, for_none: float
) -> Floats:
    array = _read_array(name, value, for_none)
    if array.shape not in (shape, shape[1:]):
        raise InputError(f"{name} must have shape {shape[1:]} or {shape}, not {array.shape}")
    for index in np.argwhere(~((array >= low) & (array <= high)))[:1]:
        read_number(f"{name}{index.tolist()}", array[tuple(index)], low, high)  # raises
    return np.broadcast_to(array, shape)
