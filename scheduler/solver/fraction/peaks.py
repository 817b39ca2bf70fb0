"""The best T for a rate with several peaks, of the form T x a load.

A user's SINR is monotonic in T between the points at which someone leaves its cap, runs out of
power, falls silent or changes place in the order. So a grid holds those points. Smooth peaks are
then climbed; with an MCS table each lies at the edge of a step, and is bisected for.
"""

import math

from scheduler.solver.core.cell import Cell
from scheduler.solver.core.search import Objective

_GRID_STEP = 0.25  # in ln(T / H)
_ASIDE = 1e-10  # relative: just to one side of a jump
_MOST_FOR_EVERY_JUMP = 16  # users; there can be N^2 jumps


def highest_point(objective: Objective) -> float:
    cell = objective.cell
    if cell.shortest >= cell.longest:
        return cell.shortest
    grid = sorted(set(_grid(cell) + _corners(cell, objective.summed)))
    best = _Best()
    if cell.rungs:
        points = [_visit(objective, best, fraction) for fraction in grid]
        for index in range(1, len(points)):
            _find_edges(objective, best, points[index - 1], points[index], 30)
        return best.fraction
    values = [_value_at(objective, fraction) for fraction in grid]
    best.offer(grid[values.index(max(values))], max(values))
    last = len(grid) - 1
    for index in range(last + 1):
        before, after = max(index - 1, 0), min(index + 1, last)
        if values[index] >= max(values[before], values[after], 0.75 * best.value):
            # A corner can be a dip between two peaks, so each side is climbed by itself.
            _climb(objective, best, grid[before], grid[index])
            _climb(objective, best, grid[index], grid[after])
    return best.fraction


class _Best:
    def __init__(self) -> None:
        self.fraction, self.value = 0.0, -1.0

    def offer(self, fraction: float, value: float) -> None:
        if value > self.value:
            self.fraction, self.value = fraction, value


class _Point:
    def __init__(self, fraction: float, load: float, parts: list[float]) -> None:
        self.fraction, self.load, self.parts = fraction, load, parts


def _visit(objective: Objective, best: _Best, fraction: float) -> _Point:
    value = _value_at(objective, fraction)
    best.offer(fraction, value)
    return _Point(fraction, value / fraction, objective.parts())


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
    return grid


def _corners(cell: Cell, summed: bool) -> list[float]:
    """The T at which a user leaves its cap, fades out, or overtakes another."""
    corners: list[float] = []
    if cell.linear:
        return corners
    few = cell.count <= _MOST_FOR_EVERY_JUMP
    first_out = 0
    for user in range(cell.count):
        corners.append(cell.fraction_at(user, cell.cap[user]))
        corners.append(cell.fraction_at(user, 1e-100))
        if cell.fraction_at(user, 1e-100) < cell.fraction_at(first_out, 1e-100):
            first_out = user
        for other in range(cell.count if few else 0):
            if other != user:
                _add_overtaking(cell, user, other, corners)
    for user in range(0 if cell.rungs else cell.count):
        # Once the first user is out, the minimum is 0.
        if cell.circuit[user] > 0.0 and (user == first_out or (summed and few)):
            _add_fade_out(cell, user, corners)
    return [fraction for fraction in corners if cell.shortest < fraction < cell.longest]


def _add_overtaking(cell: Cell, user: int, other: int, corners: list[float]) -> None:
    """Where `user` falls below `other`. Short of its cap, an SNR is energy / T less a constant."""
    if cell.cap[other] < cell.cap[user]:
        fraction = cell.fraction_at(user, cell.cap[other])
        if fraction < cell.fraction_at(other, cell.cap[other]):
            corners += [fraction * (1.0 - _ASIDE), fraction * (1.0 + _ASIDE)]
    lead = cell.energy(user, cell.usable) - cell.energy(other, cell.usable)
    drain = cell.harvest[user] + cell.circuit[user] - cell.harvest[other] - cell.circuit[other]
    if 0.0 < lead < drain and lead / drain < cell.fraction_at(user, 1e-100):
        corners += [lead / drain * (1.0 - _ASIDE), lead / drain * (1.0 + _ASIDE)]


def _add_fade_out(cell: Cell, user: int, corners: list[float]) -> None:
    """A point for each 3 dB, as an SNR falls by decades just before the circuit takes all."""
    snr = min(2.0 * cell.circuit[user], cell.cap[user])
    faintest = min(0.03, 0.03 * snr) * cell.margin[user]
    while snr > faintest:
        corners.append(cell.fraction_at(user, snr))
        snr *= 0.5


def _find_edges(objective: Objective, best: _Best, low: _Point, high: _Point, depth: int) -> None:
    """Bisects wherever the highest load between the two, kept up until `high`, would be best."""
    if depth == 0 or high.fraction * _ceiling(objective, low, high) <= best.value * (1.0 + 1e-7):
        return
    middle = _visit(objective, best, 0.5 * (low.fraction + high.fraction))
    _find_edges(objective, best, middle, high, depth - 1)
    _find_edges(objective, best, low, middle, depth - 1)


def _ceiling(objective: Objective, low: _Point, high: _Point) -> float:
    """The load if each user had the better of its two ends."""
    total = least = 0.0
    for user in range(len(low.parts)):
        before, after = float(low.parts[user]), float(high.parts[user])
        falls_silent = (before == 0.0) != (after == 0.0)
        if falls_silent and objective.summed and len(low.parts) <= _MOST_FOR_EVERY_JUMP:
            return 1e100  # the others' loads jump there, and may fall back before the end
        total += max(before, after)
        if user == 0 or max(before, after) < least:
            least = max(before, after)
    return max(total if objective.summed else least, low.load, high.load)


def _climb(objective: Objective, best: _Best, low: float, high: float) -> None:
    """Golden-section search for the one peak between two points."""
    golden = 0.5 * (math.sqrt(5.0) - 1.0)
    left, right = high - golden * (high - low), low + golden * (high - low)
    left_value, right_value = _value_at(objective, left), _value_at(objective, right)
    for _ in range(40):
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
