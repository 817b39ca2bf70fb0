"""The time split T for the four NOMA schemes."""

import math

from scheduler.solver.core import decoding, lambert, search
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.search import Objective
from scheduler.solver.fraction import peaks


def for_sum_rate(cell: Cell) -> float:
    """Maximises the sum rate; where that depends on the order, the fixed order's."""
    if not cell.shannon:
        return peaks.highest_point(FixedOrderSum(cell))
    if cell.linear:
        return search.sum_rate_guess(cell)
    # Circuit power makes users drop out as T grows. The sum is concave between two drop-outs.
    objective = SumRate(cell)
    best_fraction, best_value = cell.shortest, 0.0
    low = cell.shortest
    while low < cell.longest:
        high = _next_dropout(cell, low)
        fraction = search.concave_peak(objective, low, max(low, high * (1.0 - 1e-13)))
        objective.evaluate(fraction)
        if objective.value > best_value:
            best_fraction, best_value = fraction, objective.value
        low = high * (1.0 + 1e-13)
    return best_fraction


def for_fixed_order(cell: Cell) -> float:
    """Maximises the smallest rate / weight of the fixed order."""
    if cell.shannon and cell.linear:
        return search.concave_peak(FixedOrderMinimum(cell), cell.shortest, cell.longest)
    return peaks.highest_point(FixedOrderMinimum(cell))


def for_time_sharing(cell: Cell) -> float:
    """Maximises the bound: the paper's Problem 1."""
    return search.concave_peak(Bound(cell), cell.shortest, cell.longest)


def silence_could_help(cell: Cell) -> bool:
    """Whether the least T that the duty cap leaves may already be too long for some user.

    It takes no account of the scheme, so that all schemes get the same choice.
    """
    for user in range(cell.count):
        snr = cell.snr_for(user, cell.shortest, cell.usable - cell.shortest)
        ample = cell.threshold[cell.rungs - 1] if cell.rungs else 0.0
        if cell.circuit[user] > 0.0:  # its rate peaks at this SNR
            ample = max(ample, lambert.excess_root(cell.circuit[user] / cell.margin[user]))
        if snr < min(2.0 * ample * cell.margin[user], cell.cap[user]):
            return True
    return False


def _next_dropout(cell: Cell, after: float) -> float:
    soonest = cell.longest
    for user in range(cell.count):
        if cell.circuit[user] > 0.0:
            dropout = cell.fraction_at(user, 0.0)
            if after < dropout < soonest:
                soonest = dropout
    return soonest


def _energy_slope(cell: Cell, user: int) -> float:
    """d(T x SNR) / dT for a user at `cell.snr`."""
    if cell.snr[user] >= cell.cap[user]:
        return cell.cap[user]
    return -(cell.harvest[user] + cell.circuit[user])


class SumRate(Objective):
    """T ln(1 + the sum of all SNRs)."""

    def evaluate(self, fraction: float) -> None:
        cell = self.cell
        cell.transmit_for(fraction)
        power = energy_slope = 0.0
        for user in range(cell.count):
            if cell.snr[user] > 0.0:
                power += cell.snr[user]
                energy_slope += _energy_slope(cell, user)
        self.value = fraction * math.log1p(power)
        self.slope = (lambert.excess(power) + energy_slope) / (1.0 + power)


class Bound(Objective):
    """The least T ln(1 + P_k) / W_k over the k neediest users; `piece` is k - 1."""

    def evaluate(self, fraction: float) -> None:
        cell = self.cell
        cell.transmit_for(fraction)
        cell.rank_by_need()
        power = weight = energy_slope = 0.0
        for place in range(cell.count):
            user = cell.by_need[place]
            power += cell.snr[user]
            weight += cell.weight[user]
            energy_slope += _energy_slope(cell, user)
            value = fraction * math.log1p(power) / weight
            if place == 0 or value < self.value:
                self.value, self.piece = value, place
                self.slope = (lambert.excess(power) + energy_slope) / ((1.0 + power) * weight)


class FixedOrderMinimum(Objective):
    """The fixed order's smallest rate / weight in bit/s/Hz; `piece` is that user.

    `slope` holds only for the paper's radio, where the objective is concave.
    """

    def evaluate(self, fraction: float) -> None:
        cell = self.cell
        cell.transmit_for(fraction)
        cell.rank_by_strength()
        decoding.decode(cell, cell.by_strength, cell.count)
        later = interference = 0.0
        for place in range(cell.count - 1, -1, -1):
            user = cell.by_strength[place]
            value = fraction * cell.load[user] / cell.weight[user]
            if place == cell.count - 1 or value < self.value:
                self.value, self.piece, interference = value, user, later
            later += cell.snr[user]
        if cell.shannon and cell.linear:
            sinr = cell.snr[self.piece] / (1.0 + interference)
            odds = fraction / (cell.usable - fraction)
            nats = lambert.excess(sinr) + sinr * (interference - odds) / (1.0 + interference)
            self.slope = nats / ((1.0 + sinr) * cell.weight[self.piece] * math.log(2.0))
        elif self.value == 0.0:
            self.value = fraction * _consolation(cell)

    def parts(self) -> list[float]:
        return [self.cell.load[user] / self.cell.weight[user] for user in range(self.cell.count)]


def _consolation(cell: Cell) -> float:
    """Ranks the T at which someone gets nothing by how many are served, below every other T."""
    served = 0
    for user in range(cell.count):
        if cell.load[user] > 0.0:
            served += 1
    return 1e-250 * math.pow(1e20, served / float(cell.count)) * served


class FixedOrderSum(Objective):
    def __init__(self, cell: Cell) -> None:
        Objective.__init__(self, cell)
        self.summed = True

    def parts(self) -> list[float]:
        return [self.cell.load[user] for user in range(self.cell.count)]

    def evaluate(self, fraction: float) -> None:
        cell = self.cell
        cell.transmit_for(fraction)
        cell.rank_by_strength()
        decoding.decode(cell, cell.by_strength, cell.count)
        total = 0.0
        for user in range(cell.count):
            total += cell.load[user]
        self.value = fraction * total
