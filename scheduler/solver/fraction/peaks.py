"""The best T for a rate with several peaks, of the form T x a load.

It visits the landmarks, between which each SINR is monotonic. Smooth peaks are then climbed by
golden sections; with an MCS table each lies at the edge of a step, found by branch and bound.
"""

from scheduler.solver.core import cell as cells
from scheduler.solver.core.arrays import Floats
from scheduler.solver.core.cell import Cell
from scheduler.solver.fraction import landmarks

_GOLDEN = 0.6180339887498949
_GOLDEN_STEPS = 40  # 4e-9 of the range; at a smooth peak the rate errs by the square of that
_LEAST_TO_CLIMB = 0.75  # of the best so far; between two landmarks a rate rises by less
_MOST_HALVINGS = 30
_LEAST_TO_HALVE = 1.0 + 1e-7
_MOST_LAYERS = 2e6  # decoded in one search, after which it only visits the landmarks


class RuggedRate:
    """A rate that adds up its users' `parts` if it is `summed`, and else takes their least."""

    def __init__(self, cell: Cell, summed: bool, parts: int, layers: float) -> None:
        """`layers` is the work of one `load_at`."""
        self.cell, self.summed, self.parts = cell, summed, parts
        self.visits_left = _MOST_LAYERS / layers
        self.best_fraction, self.best_value = 0.0, -1.0

    def load_at(self, fraction: float, parts: Floats) -> float:
        """The rate over T. Fills `parts`."""
        raise NotImplementedError

    def visit(self, fraction: float, parts: Floats) -> float:
        """The same, and remembers the best T."""
        self.visits_left -= 1.0
        load = self.load_at(fraction, parts)
        if fraction * load > self.best_value:
            self.best_fraction, self.best_value = fraction, fraction * load
        return load


class _Point:
    fraction: float
    load: float
    parts: Floats


def _visited(rate: RuggedRate, fraction: float) -> _Point:
    point = _Point.__new__(_Point)
    point.fraction, point.parts = fraction, rate.cell.memory.floats(rate.parts)
    point.load = rate.visit(fraction, point.parts)
    return point


def highest_point(rate: RuggedRate) -> float:
    cell = rate.cell
    if cell.timing.shortest >= cell.timing.longest:
        return cell.timing.shortest
    grid = landmarks.landmarks(cell, rate.summed)
    if cell.rows:
        points = [_visited(rate, fraction) for fraction in grid]
        for index in range(1, len(points)):
            _find_edges(rate, points[index - 1], points[index], _MOST_HALVINGS)
        return rate.best_fraction
    parts = cell.memory.floats(rate.parts)
    values = [fraction * rate.visit(fraction, parts) for fraction in grid]
    for index in range(len(grid)):
        before, after = max(index - 1, 0), min(index + 1, len(grid) - 1)
        if values[index] >= max(values[before], values[after], _LEAST_TO_CLIMB * rate.best_value):
            # A corner can be a dip between two peaks, so each side is climbed by itself.
            _climb(rate, grid[before], grid[index], parts)
            _climb(rate, grid[index], grid[after], parts)
    return rate.best_fraction


def _find_edges(rate: RuggedRate, low: _Point, high: _Point, halvings: int) -> None:
    """Bisects wherever the highest load between the two, kept up until `high`, would be best."""
    promise = high.fraction * _ceiling(rate, low, high)
    if halvings > 0 and rate.visits_left > 0.0 and promise > rate.best_value * _LEAST_TO_HALVE:
        middle = _visited(rate, 0.5 * (low.fraction + high.fraction))
        _find_edges(rate, middle, high, halvings - 1)
        _find_edges(rate, low, middle, halvings - 1)


def _ceiling(rate: RuggedRate, low: _Point, high: _Point) -> float:
    """The load if each user had the better of its two ends."""
    total = least = 0.0
    for user in range(rate.parts):
        falls_silent = (low.parts[user] == 0.0) != (high.parts[user] == 0.0)
        if falls_silent and rate.summed and rate.parts <= landmarks.FEW_USERS:
            return cells.UNLIMITED  # the others' loads jump there, and may fall back before the end
        better = max(low.parts[user], high.parts[user])
        total += better
        least = better if user == 0 else min(least, better)
    return max(total if rate.summed else least, low.load, high.load)


def _climb(rate: RuggedRate, low: float, high: float, parts: Floats) -> None:
    """Golden-section search for the one peak between two points (Kiefer, 1953)."""
    if rate.visits_left <= 0.0:
        return
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    left_value, right_value = left * rate.visit(left, parts), right * rate.visit(right, parts)
    for _ in range(_GOLDEN_STEPS):
        if left_value >= right_value:
            high, right, right_value = right, left, left_value
            left = high - _GOLDEN * (high - low)
            left_value = left * rate.visit(left, parts)
        else:
            low, left, left_value = left, right, right_value
            right = low + _GOLDEN * (high - low)
            right_value = right * rate.visit(right, parts)
