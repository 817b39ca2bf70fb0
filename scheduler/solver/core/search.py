"""The peak of a rate that is concave in T."""

import math

from scheduler.solver.core import lambert
from scheduler.solver.core.cell import Cell

_MOST_STEPS = 300  # a few dozen are usual
_MOST_ON_ONE_SIDE = 4  # steps in a row that moved the same end, before the range is halved instead


class ConcaveRate:
    """The lowest of some smooth, concave curves in T, in any unit."""

    def __init__(self, cell: Cell, tolerance: float) -> None:
        self.cell = cell
        self.tolerance = tolerance  # on T, relative to the shorter of T and H

    def at(self, fraction: float) -> tuple[float, float, int]:
        """The rate, its slope by T, and which curve is the lowest there."""
        raise NotImplementedError


def ideal_sum_fraction(cell: Cell) -> float:
    """The best T for the sum rate on the paper's radio, and a place to start on any other."""
    strength = 0.0
    for user in range(cell.count):
        strength += cell.energy(user, 1.0)
    fraction = cell.timing.usable * lambert.sum_rate_fraction(strength)
    return max(cell.timing.shortest, min(fraction, cell.timing.longest))


def concave_peak(rate: ConcaveRate, low: float, high: float) -> float:
    """The last T in the range at which the rate still rises.

    T can lie within 1e-12 of either end of the frame, so the peak is first bracketed in the odds
    T / H. On one curve, regula falsi then finds the slope's zero; between two, their tangents
    cross near the kink.
    """
    if low >= high:
        return low
    usable = rate.cell.timing.usable
    fraction = max(low, min(ideal_sum_fraction(rate.cell), high))
    low_value = low_slope = high_value = high_slope = 0.0  # a slope of 0: that end is unseen
    low_curve = high_curve = streak = 0  # `streak` counts moves of `low` up, and of `high` down
    stride = 2.0
    for _ in range(_MOST_STEPS):
        value, slope, curve = rate.at(fraction)
        if slope == 0.0:
            return fraction
        if slope > 0.0:
            low, low_value, low_slope, low_curve = fraction, value, slope, curve
            streak = max(streak, 0) + 1
        else:
            high, high_value, high_slope, high_curve = fraction, value, slope, curve
            streak = min(streak, 0) - 1
        step = max(rate.tolerance * min(low, usable - high), 4e-16 * high)  # two ulps at least
        if high - low <= 2.0 * step:
            break
        if low_slope == 0.0 or high_slope == 0.0:
            odds = fraction / (usable - fraction) * (stride if streak > 0 else 1.0 / stride)
            fraction = max(low, min(usable * odds / (1.0 + odds), high))
            stride = min(stride * stride, 1e16)
            continue
        low_odds, high_odds = low / (usable - low), high / (usable - high)
        if high_odds > 4.0 * low_odds or abs(streak) > _MOST_ON_ONE_SIDE:
            odds = math.sqrt(low_odds) * math.sqrt(high_odds)
            fraction = usable * odds / (1.0 + odds)
        elif low_curve != high_curve:
            rise = high_value - low_value - high_slope * (high - low)
            fraction = low + rise / (low_slope - high_slope)
        else:
            # The Illinois rule: an end that stays put counts for less, so both ends close in.
            if streak > 1:
                high_slope *= 0.5
            elif streak < -1:
                low_slope *= 0.5
            fraction = low + (high - low) * (low_slope / (low_slope - high_slope))
        fraction = max(low + step, min(fraction, high - step))
    return low
