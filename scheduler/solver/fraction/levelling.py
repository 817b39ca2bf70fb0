"""T and the users' powers for `equal-shared` when cancellation or the rates are not ideal.

A strong user gains little from power whose residue buries the weak, so received powers are cut to
a common level. T then maximises an estimate of what time-sharing will make of those powers.
"""

from scheduler.solver.core import decoding
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.search import Objective
from scheduler.solver.fraction import peaks

_LARGEST_GROUP = 8


def choose_fraction(cell: Cell, residue: float) -> float:
    """Chooses T, and sets `cell.snr`. A user's residue may reach `residue` times the noise."""
    estimate = _Estimate(cell)
    estimate.residue = residue
    fraction = peaks.highest_point(estimate)
    _level(cell, fraction, residue)
    return fraction


def _level(cell: Cell, fraction: float, residue: float) -> None:
    cell.transmit_for(fraction)
    weakest = cell.snr[0]
    for user in range(1, cell.count):
        weakest = min(weakest, cell.snr[user])
    for user in range(cell.count):
        if cell.residual[user] * cell.snr[user] > residue:
            cell.snr[user] = min(cell.snr[user], max(weakest, residue / cell.residual[user]))


class _Estimate(Objective):
    """The ideal bound's form, with each group's real sum rate in place of log2(1 + P_k)."""

    residue: float

    def evaluate(self, fraction: float) -> None:
        cell = self.cell
        _level(cell, fraction, self.residue)
        cell.rank_by_need()
        weight = best_sum = 0.0
        for neediest in range(1, cell.count + 1):
            weight += cell.weight[cell.by_need[neediest - 1]]
            for size in range(1, min(neediest, _LARGEST_GROUP) + 1):
                best_sum = max(best_sum, self._sum_rate(neediest, size))
            if neediest == 1 or fraction * best_sum / weight < self.value:
                self.value = fraction * best_sum / weight

    def _sum_rate(self, neediest: int, size: int) -> float:
        """The sum of loads when the `size` strongest of the `neediest` users share a slot."""
        cell = self.cell
        for place in range(size):
            cell.order[place] = cell.by_need[neediest - 1 - place]
        decoding.decode(cell, cell.order, size)
        total = 0.0
        for place in range(size):
            total += cell.load[cell.order[place]]
        return total
