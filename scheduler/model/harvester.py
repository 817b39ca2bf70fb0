"""Harvester curves: the power that a user gathers from the power that reaches it."""

import math
from bisect import bisect_right
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from scheduler.errors import InputError, describe, unknown
from scheduler.model.values import read_number, read_numbers

MAX_POINTS = 1024
_MEASURED_KEYS = ("input_dbm", "output_w")
_LOGISTIC_KEYS = ("max_output_w", "steepness_per_w", "midpoint_w")


def watts(power_dbm: float) -> float:
    return math.pow(10.0, (power_dbm - 30.0) / 10.0)


@dataclass(frozen=True)
class MeasuredCurve:
    """Straight lines between readings; nothing below the first, and no more above the last."""

    input_dbm: tuple[float, ...]
    input_w: tuple[float, ...]
    output_w: tuple[float, ...]

    def harvested_w(self, received_w: float) -> float:
        above = bisect_right(self.input_w, received_w)
        if above == 0:
            return 0.0
        if above == len(self.input_w):
            return self.output_w[-1]
        below = above - 1
        along = (received_w - self.input_w[below]) / (self.input_w[above] - self.input_w[below])
        return self.output_w[below] + along * (self.output_w[above] - self.output_w[below])

    def to_wire(self) -> dict[str, Any]:
        return {"input_dbm": list(self.input_dbm), "output_w": list(self.output_w)}


@dataclass(frozen=True)
class LogisticCurve:
    """The model of Boshkovska, Ng, Zlatanov and Schober: M, a and b, in that order."""

    max_output_w: float
    steepness_per_w: float
    midpoint_w: float

    def harvested_w(self, received_w: float) -> float:
        # The published form subtracts the sigmoid's value at 0, which loses every digit for a
        # small input. This is the same function as a product.
        rise = -math.expm1(-self.steepness_per_w * received_w)
        exponent = min(self.steepness_per_w * (self.midpoint_w - received_w), 700.0)
        return self.max_output_w * rise / (1.0 + math.exp(exponent))

    def to_wire(self) -> dict[str, Any]:
        return asdict(self)


HarvesterCurve = MeasuredCurve | LogisticCurve


def read_curve(name: str, value: object) -> HarvesterCurve:
    if not isinstance(value, Mapping) or "file" in value:
        raise InputError(
            f"{name} must be a map of {' and '.join(_MEASURED_KEYS)}, or of "
            f"{', '.join(_LOGISTIC_KEYS)}, not {describe(value)}; "
            "only a settings file or a flag can name a file"
        )
    if any(key in value for key in _LOGISTIC_KEYS):
        return _read_logistic(name, value)
    return _read_measured(name, value)


def _require_keys(name: str, given: Collection[object], keys: tuple[str, ...]) -> None:
    for key in given:
        if key not in keys:
            raise unknown(f"{name} key", key, keys)
    if len(given) < len(keys):
        raise InputError(f"{name} lacks {', '.join(key for key in keys if key not in given)}")


def _read_measured(name: str, value: Mapping[str, object]) -> MeasuredCurve:
    _require_keys(name, value, _MEASURED_KEYS)
    input_dbm = read_numbers(f"{name}.input_dbm", value["input_dbm"], -200, 100, MAX_POINTS)
    readings_w = read_numbers(f"{name}.output_w", value["output_w"], -1e7, 1e7, MAX_POINTS)
    if len(input_dbm) != len(readings_w) or len(input_dbm) < 2:
        raise InputError(f"{name} needs at least two input_dbm, and one output_w for each")
    input_w = [watts(level_dbm) for level_dbm in input_dbm]
    for index, reading_w in enumerate(readings_w):
        if index and input_w[index] <= input_w[index - 1]:
            raise InputError(f"{name}.input_dbm[{index}] must be above the one before it")
        if reading_w > input_w[index] * (1 + 1e-12):
            raise _perpetual_motion(name, input_w[index], reading_w)
    # A meter's offset makes readings near the threshold slightly negative.
    output_w = tuple(max(reading_w, 0.0) for reading_w in readings_w)
    return MeasuredCurve(tuple(input_dbm), tuple(input_w), output_w)


def _read_logistic(name: str, value: Mapping[str, object]) -> LogisticCurve:
    _require_keys(name, value, _LOGISTIC_KEYS)
    curve = LogisticCurve(
        read_number(f"{name}.max_output_w", value["max_output_w"], 1e-15, 1e3),
        read_number(f"{name}.steepness_per_w", value["steepness_per_w"], 1e-3, 1e15),
        read_number(f"{name}.midpoint_w", value["midpoint_w"], 0, 1e3),
    )
    # Efficiency rises to one peak and then falls, and inputs past `high_w` only saturate.
    low_w, high_w = 1e-9 / curve.steepness_per_w, curve.midpoint_w + 40 / curve.steepness_per_w
    for _ in range(60):
        left_w, right_w = (2 * low_w + high_w) / 3, (low_w + 2 * high_w) / 3
        if curve.harvested_w(left_w) / left_w > curve.harvested_w(right_w) / right_w:
            high_w = right_w
        else:
            low_w = left_w
    if curve.harvested_w(high_w) > high_w:
        raise _perpetual_motion(name, high_w, curve.harvested_w(high_w))
    return curve


def _perpetual_motion(name: str, input_w: float, output_w: float) -> InputError:
    return InputError(
        f"{name} gives out more than it takes in: {output_w:.3g} W from {input_w:.3g} W "
        f"({10 * math.log10(input_w) + 30:.1f} dBm); check its units"
    )
