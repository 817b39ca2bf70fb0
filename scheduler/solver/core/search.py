"""Rates as functions of T, and the peak of a concave one."""

import math

from scheduler.solver.core import lambert
from scheduler.solver.core.cell import Cell


class Objective:
    """A rate as a function of T, in any unit. `evaluate` sets `value`.

    A concave one sets `slope` too, and `piece`: which of its smooth curves is the lowest there.
    One that adds up the users' loads is `summed`, and any other takes the least load / weight.
    """

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.value = self.slope = 0.0
        self.piece = 0
        self.summed = False
        self.tolerance = 1e-13  # on T, relative to the shorter of T and H

    def evaluate(self, fraction: float) -> None:
        raise NotImplementedError

    def parts(self) -> list[float]:
        """What each user brought to the last `value`, over T; empty if it has no such parts."""
        return []


def sum_rate_guess(cell: Cell) -> float:
    """The best T for the sum rate on the paper's radio, and a place to start on any other."""
    strength = 0.0
    for user in range(cell.count):
        strength += cell.energy(user, 1.0)
    fraction = cell.usable * lambert.sum_rate_fraction(strength)
    return max(cell.shortest, min(fraction, cell.longest))


def concave_peak(objective: Objective, low: float, high: float) -> float:
    """The last T in the range at which a concave objective still rises.

    It closes in by secants on one smooth piece, and by crossing tangents between two.
    """
    if low >= high:
        return low
    usable = objective.cell.usable
    fraction = max(low, min(sum_rate_guess(objective.cell), high))
    low_value = low_slope = high_value = high_slope = 0.0  # a slope of 0: that end is unseen
    low_piece = high_piece = streak = 0
    stride = 2.0
    for _ in range(300):
        objective.evaluate(fraction)
        if objective.slope == 0.0:
            return fraction
        if objective.slope > 0.0:
            low, low_value, low_slope = fraction, objective.value, objective.slope
            low_piece, streak = objective.piece, max(streak, 0) + 1
        else:
            high, high_value, high_slope = fraction, objective.value, objective.slope
            high_piece, streak = objective.piece, min(streak, 0) - 1
        step = max(objective.tolerance * min(low, usable - high), 4e-16 * high)
        if high - low <= 2.0 * step:
            break
        if low_slope == 0.0 or high_slope == 0.0:
            odds = fraction / (usable - fraction) * (stride if streak > 0 else 1.0 / stride)
            fraction = max(low, min(usable * odds / (1.0 + odds), high))
            stride = min(stride * stride, 1e16)
            continue
        low_odds, high_odds = low / (usable - low), high / (usable - high)
        if high_odds > 4.0 * low_odds or abs(streak) > 4:
            odds = math.sqrt(low_odds) * math.sqrt(high_odds)
            fraction = usable * odds / (1.0 + odds)
        elif low_piece != high_piece:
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
