"""T and the users' powers for `equal-shared` when cancellation or the rates are not ideal.

A strong user gains little from power whose residue buries the weak, so received powers are cut to
a common level. T then maximises an estimate of what time-sharing will make of those powers.
"""

from scheduler.solver.core.arrays import Floats
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.decoding import Receiver
from scheduler.solver.core.ranking import Ranking
from scheduler.solver.fraction.peaks import RuggedRate

_MOST_LAYERS = 8  # in the estimate's slots; more seldom carry more under a residue


def fill_levelled_snr(cell: Cell, fraction: float, residue: float, snr: Floats) -> Floats:
    """No user's residue exceeds `residue` times the noise, unless the weakest user's SNR does."""
    cell.fill_snr(fraction, snr)
    weakest = snr[0]
    for user in range(1, cell.count):
        weakest = min(weakest, snr[user])
    for user in range(cell.count):
        if cell.residual[user] * snr[user] > residue:
            snr[user] = min(snr[user], max(weakest, residue / cell.residual[user]))
    return snr


class LevelledRate(RuggedRate):
    """The ideal bound, the least S_k / W_k, with a real sum of loads S_k for log2(1 + P_k).

    S_k is the most that one slot carries with users from among the first k.
    """

    def __init__(self, cell: Cell, residue: float) -> None:
        self.cell = cell
        size = min(self.cell.count, _MOST_LAYERS)
        RuggedRate.__init__(
            self, cell, summed=False, parts=0, layers=self.cell.count * size * size / 2.0
        )
        self.residue = residue
        self.snr, self.load = self.cell.per_user(), self.cell.per_user()
        self.slot = self.cell.memory.integers(size)
        self.ranking, self.receiver = Ranking(cell), Receiver(cell)

    def load_at(self, fraction: float, parts: Floats) -> float:
        cell = self.cell
        order = self.ranking.per_weight(fill_levelled_snr(cell, fraction, self.residue, self.snr))
        weight = best_sum = least = 0.0
        for last in range(cell.count):
            weight += cell.weight[order[last]]
            for size in range(1, min(last + 1, _MOST_LAYERS) + 1):
                self.slot[size - 1] = order[last + 1 - size]
                self.receiver.fill_loads(self.snr, self.slot, size, self.load)
                total = 0.0
                for place in range(size):
                    total += self.load[place]
                best_sum = max(best_sum, total)
            least = best_sum / weight if last == 0 else min(least, best_sum / weight)
        return least
