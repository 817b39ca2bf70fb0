"""T for the four NOMA schemes: each function maximises one rate, whose class gives its formula.

With p = a (1 - T) / T, the slope of T ln(1 + p) is (excess(p) + d(T p) / dT) / (1 + p).
"""

import math

from scheduler.solver.core import cell as cells
from scheduler.solver.core import lambert, search
from scheduler.solver.core.arrays import Floats
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.decoding import Receiver
from scheduler.solver.core.ranking import Ranking
from scheduler.solver.core.search import ConcaveRate
from scheduler.solver.fraction import peaks
from scheduler.solver.fraction.peaks import RuggedRate

_PRECISION = 1e-13
_BELOW_ANY_RATE = 1e-250


def for_sum_rate(cell: Cell) -> float:
    """Maximises the sum rate; where that depends on the order, the fixed order's."""
    if not cell.polymatroid:
        return peaks.highest_point(FixedOrderRate(cell, summed=True))
    if cell.linear:
        return search.ideal_sum_fraction(cell)
    # Circuit power makes users drop out as T grows. The sum is concave between two drop-outs.
    rate = SumRate(cell, _PRECISION)
    best_fraction = low = cell.timing.shortest
    best_value = 0.0
    while low < cell.timing.longest:
        high = _next_dropout(cell, low)
        fraction = search.concave_peak(rate, low, max(low, high * (1.0 - _PRECISION)))
        value = rate.at(fraction)[0]
        if value > best_value:
            best_fraction, best_value = fraction, value
        low = high * (1.0 + _PRECISION)
    return best_fraction


def for_fixed_order(cell: Cell) -> float:
    """Maximises the smallest rate / weight of the fixed order: the paper's scheme (c)."""
    if not (cell.polymatroid and cell.linear):
        return peaks.highest_point(FixedOrderRate(cell, summed=False))
    return search.concave_peak(IdealFixedMinimum(cell), cell.timing.shortest, cell.timing.longest)


def for_time_sharing(cell: Cell) -> float:
    """Maximises the bound: the paper's scheme (d)."""
    return search.concave_peak(Bound(cell), cell.timing.shortest, cell.timing.longest)


def _next_dropout(cell: Cell, after: float) -> float:
    soonest = cell.timing.longest
    for user in range(cell.count):
        if cell.circuit[user] > 0.0 and after < cell.fraction_at(user, 0.0) < soonest:
            soonest = cell.fraction_at(user, 0.0)
    return soonest


def _energy_slope(cell: Cell, user: int, snr: float) -> float:
    """d(T p) / dT"""
    return snr if snr >= cell.cap[user] else -(cell.harvest[user] + cell.circuit[user])


class SumRate(ConcaveRate):
    """T ln(1 + the sum of all SNRs)"""

    def at(self, fraction: float) -> tuple[float, float, int]:
        cell = self.cell
        power = energy_slope = 0.0
        for user in range(cell.count):
            snr = cell.snr_for(user, fraction, cell.timing.usable - fraction)
            if snr > 0.0:
                power += snr
                energy_slope += _energy_slope(cell, user, snr)
        slope = (lambert.excess(power) + energy_slope) / (1.0 + power)
        return fraction * math.log1p(power), slope, 0


class Bound(ConcaveRate):
    """The least T ln(1 + P_k) / W_k, as in polymatroid.py. Its curve is the k-th user."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self.tolerance = cell, _PRECISION
        self.snr, self.ranking = self.cell.per_user(), Ranking(cell)

    def at(self, fraction: float) -> tuple[float, float, int]:
        cell = self.cell
        order = self.ranking.per_weight(cell.fill_snr(fraction, self.snr))
        power = weight = energy_slope = least = slope = 0.0
        curve = 0
        for place in range(cell.count):
            user = order[place]
            power += self.snr[user]
            weight += cell.weight[user]
            energy_slope += _energy_slope(cell, user, self.snr[user])
            value = fraction * math.log1p(power) / weight
            if place == 0 or value < least:
                least, curve = value, user
                slope = (lambert.excess(power) + energy_slope) / ((1.0 + power) * weight)
        return least, slope, curve


class IdealFixedMinimum(ConcaveRate):
    """The least T ln(1 + p / (1 + the later users' p)) / weight, on the paper's radio."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self.tolerance = cell, _PRECISION
        self.order = Ranking(cell).strongest_first(self.cell.harvest)

    def at(self, fraction: float) -> tuple[float, float, int]:
        cell = self.cell
        odds = fraction / (cell.timing.usable - fraction)
        later = least = slope = 0.0
        worst = -1
        for place in range(cell.count - 1, -1, -1):
            user = self.order[place]
            sinr = cell.harvest[user] / odds / (1.0 + later)
            value = fraction * math.log1p(sinr) / cell.weight[user]
            if worst < 0 or value < least:
                least, worst = value, user
                slope = lambert.excess(sinr) + sinr * (later - odds) / (1.0 + later)
                slope /= (1.0 + sinr) * cell.weight[user]
            later += cell.harvest[user] / odds
        return least, slope, worst


class FixedOrderRate(RuggedRate):
    """The fixed order's sum of loads, or its least load / weight, on any radio."""

    def __init__(self, cell: Cell, summed: bool) -> None:
        self.cell = cell
        RuggedRate.__init__(self, cell, summed, parts=self.cell.count, layers=self.cell.count)
        self.snr, self.load = self.cell.per_user(), self.cell.per_user()
        self.ranking, self.receiver = Ranking(cell), Receiver(cell)

    def load_at(self, fraction: float, parts: Floats) -> float:
        cell = self.cell
        order = self.ranking.strongest_first(cell.fill_snr(fraction, self.snr))
        self.receiver.fill_loads(self.snr, order, cell.count, self.load)
        total, least, served = 0.0, cells.UNLIMITED, 0
        for place in range(cell.count):
            user = order[place]
            parts[user] = self.load[place] / (1.0 if self.summed else cell.weight[user])
            total += parts[user]
            least = min(least, parts[user])
            served += parts[user] > 0.0
        if self.summed or least > 0.0:
            return total if self.summed else least
        # Where someone gets nothing at every T, the T that serves most users wins.
        return _BELOW_ANY_RATE * math.pow(1e20, served / float(cell.count)) * served
