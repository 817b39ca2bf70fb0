"""Finds the T at which a rate is highest."""

import math

from scheduler.solver import lambert
from scheduler.solver.cell import Cell

_GRID_STEP = 0.25  # in ln(T / H)


class Objective:
    """A rate as a function of T, in any unit. `evaluate` sets `value`.

    A concave one sets `slope` too, and `piece`: which of its smooth curves is the lowest there.
    """

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.value = self.slope = 0.0
        self.piece = 0
        self.tolerance = 1e-13  # on T, relative to the shorter of T and H

    def evaluate(self, fraction: float) -> None:
        raise NotImplementedError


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


def highest_point(objective: Objective) -> float:
    """The best T for an objective with several peaks, of the form T x a load that falls with T.

    A grid finds the peaks. With an MCS table each lies at the edge of a step, and is bisected for.
    """
    cell = objective.cell
    if cell.shortest >= cell.longest:
        return cell.shortest
    grid = _grid(cell)
    values = [_value_at(objective, fraction) for fraction in grid]
    best = _Best(grid[values.index(max(values))], max(values))
    last = len(grid) - 1
    for index in range(last + 1):
        before, after = max(index - 1, 0), min(index + 1, last)
        if cell.rungs:
            _find_edges(objective, best, grid[index], values[index], grid[after], values[after], 30)
        elif values[index] >= max(values[before], values[after], 0.75 * best.value):
            _climb(objective, best, grid[before], grid[after])
    return best.fraction


class _Best:
    def __init__(self, fraction: float, value: float) -> None:
        self.fraction, self.value = fraction, value

    def offer(self, fraction: float, value: float) -> None:
        if value > self.value:
            self.fraction, self.value = fraction, value


def _value_at(objective: Objective, fraction: float) -> float:
    objective.evaluate(fraction)
    return objective.value


def _grid(cell: Cell) -> list[float]:
    """From where even the weakest user has power to spare, to where the strongest has none."""
    first, strongest = 0.02 * cell.usable, 1.0
    for user in range(cell.count):
        ample = 100.0 * cell.margin[user] * (1.0 + (cell.threshold[0] if cell.rungs else 0.0))
        first = min(first, cell.energy(user, cell.usable) / (ample + cell.circuit[user]))
        strongest = max(strongest, cell.harvest[user])
    fraction = max(first, cell.shortest)
    odds, growth = fraction / (cell.usable - fraction), math.exp(_GRID_STEP)
    grid = []
    while fraction < cell.longest and odds < 1e3 * strongest:
        grid.append(fraction)
        # Far out, T itself hardly changes any more, and long strides lose nothing.
        odds *= growth if odds < 100.0 else 4.0
        fraction = cell.usable * odds / (1.0 + odds)
    grid.append(cell.longest)
    if cell.drained:
        _add_fade_out(cell, grid)
    return grid


def _add_fade_out(cell: Cell, grid: list[float]) -> None:
    """Just before its circuit takes everything, a user's SNR falls by decades between two points.

    So the first user to drop out gets a point for each 3 dB. Beyond it the minimum rate is 0.
    """
    user, dropout = -1, 0.0
    for other in range(cell.count):
        if cell.circuit[other] > 0.0 and (user < 0 or cell.fraction_at(other, 0.0) < dropout):
            user, dropout = other, cell.fraction_at(other, 0.0)
    if user < 0:
        return
    snr = min(2.0 * cell.circuit[user], cell.cap[user])
    faintest = 0.5 * cell.threshold[0] if cell.rungs else min(0.03, 0.03 * snr)
    while snr > faintest * cell.margin[user]:
        if cell.shortest < cell.fraction_at(user, snr) < cell.longest:
            grid.append(cell.fraction_at(user, snr))
        snr *= 0.5
    grid.sort()


def _find_edges(
    objective: Objective,
    best: _Best,
    low: float,
    low_value: float,
    high: float,
    high_value: float,
    depth: int,
) -> None:
    """Bisects wherever the load at `low`, kept up until `high`, would beat the best so far."""
    if depth == 0 or high * max(low_value / low, high_value / high) <= best.value * (1.0 + 1e-7):
        return
    middle = 0.5 * (low + high)
    value = _value_at(objective, middle)
    best.offer(middle, value)
    _find_edges(objective, best, middle, value, high, high_value, depth - 1)
    _find_edges(objective, best, low, low_value, middle, value, depth - 1)


def _climb(objective: Objective, best: _Best, low: float, high: float) -> None:
    """Golden-section search for the one peak between two points."""
    golden = 0.5 * (math.sqrt(5.0) - 1.0)
    left, right = high - golden * (high - low), low + golden * (high - low)
    left_value, right_value = _value_at(objective, left), _value_at(objective, right)
    for _ in range(50):
        if left_value >= right_value:
            high, right, right_value = right, left, left_value
            left = high - golden * (high - low)
            left_value = _value_at(objective, left)
        else:
            low, left, left_value = left, right, right_value
            right = low + golden * (high - low)
            right_value = _value_at(objective, right)
    best.offer(left, left_value)
    best.offer(right, right_value)
