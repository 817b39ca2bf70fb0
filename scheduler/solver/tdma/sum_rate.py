"""`sum-tdma`: Ju and Zhang's sum-throughput problem (2014), by its Lagrangian.

At a multiplier m for time, each user takes the slot t that maximises its rate - m t. Bisection
finds the m at which the slots add up to T, and the sum rate's slope by T is then
m - the sum of each user's rate's slope by H.
"""

import math

from scheduler.solver.core import lambert, search
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Plan
from scheduler.solver.core.search import ConcaveRate
from scheduler.solver.tdma import turns

# In nats: below the load of any user that is admitted, and above that of any possible one.
_LEAST_MULTIPLIER, _MOST_MULTIPLIER = 1e-130, 200.0


def plan_slots(cell: Cell) -> Plan | None:
    """None if the users cannot fill the shortest T allowed."""
    if cell.linear and cell.polymatroid:  # NOMA's T, and slots in proportion to the strengths
        return turns.in_turns(cell, search.ideal_sum_fraction(cell), cell.harvest)
    rate = _SumRate(cell)
    fraction = search.concave_peak(rate, cell.timing.shortest, cell.timing.longest)
    unfilled = rate.share_out(fraction)[1]
    return None if unfilled else turns.in_turns(cell, fraction, rate.airtime)


class _SumRate(ConcaveRate):
    """Only its slope is known, in nats, which is all that the search needs of one smooth curve."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.tolerance = 1e-7 if self.cell.rows else 1e-11
        self.airtime = self.cell.per_user()

    def at(self, fraction: float) -> tuple[float, float, int]:
        slope, unfilled = self.share_out(fraction)
        return 0.0, -1.0 if unfilled else slope, 0

    def share_out(self, fraction: float) -> tuple[float, bool]:
        """Fills `airtime`. Returns the slope, and whether some of T is left over."""
        cell, harvest_time = self.cell, self.cell.timing.usable - fraction
        low, high = self._bracket_multiplier(fraction)
        # A slot jumps at a cap or a row, so what is left at `high` goes to those that jump.
        spare, slope = fraction - self._total_airtime(fraction, high), high
        for user in range(cell.count):
            airtime = _best_airtime(cell, user, fraction, high)
            snr = cell.snr_for(user, airtime, harvest_time) if airtime > 0.0 else 0.0
            if airtime > 0.0 and (airtime < fraction or snr < cell.cap[user]):
                # Rate is homogeneous in time and energy, so energy's part is rate - m t (Euler).
                surplus = max(0.0, airtime * (cell.load_for(user, snr) * math.log(2.0) - high))
                slope -= surplus * cell.harvest[user] / cell.energy(user, harvest_time)
            extra = max(0.0, min(spare, _best_airtime(cell, user, fraction, low) - airtime))
            self.airtime[user] = airtime + extra
            spare -= extra
        return slope, spare > 1e-9 * fraction

    def _bracket_multiplier(self, fraction: float) -> tuple[float, float]:
        """Two close values of m: the slots fill T at the first, and not at the second."""
        low, high = _LEAST_MULTIPLIER, _MOST_MULTIPLIER
        if self._total_airtime(fraction, low) < fraction:  # T is past the users' peaks, so m < 0
            low, high = -high, -low
            if self._total_airtime(fraction, high) >= fraction:
                return high, -high
        for _ in range(30 if self.cell.rows else 50):  # halvings of ln m, to 1e-6 or 1e-12
            middle = math.copysign(math.sqrt(low * high), high)
            fills = self._total_airtime(fraction, middle) >= fraction
            low, high = (middle, high) if fills else (low, middle)
        return low, high

    def _total_airtime(self, fraction: float, multiplier: float) -> float:
        total = 0.0
        for user in range(self.cell.count):
            total += _best_airtime(self.cell, user, fraction, multiplier)
        return total


def _best_airtime(cell: Cell, user: int, fraction: float, multiplier: float) -> float:
    """The t, at most T, that maximises a user's rate - m t."""
    harvest_time = cell.timing.usable - fraction
    if cell.rows:
        best_airtime = best_surplus = 0.0
        for row in range(cell.rows - 1, -1, -1):
            surplus_load = cell.row_load[row] - multiplier / math.log(2.0)
            if surplus_load <= 0.0:
                break
            airtime = turns.longest_slot(cell, user, row, harvest_time)
            if airtime * surplus_load > best_surplus:
                best_airtime, best_surplus = airtime, airtime * surplus_load
        return min(fraction, best_airtime)
    margin, circuit = cell.margin[user], cell.circuit[user]
    if multiplier > math.log1p(cell.cap[user] / margin):
        return 0.0
    # With z = (1 + SINR) exp(-m), "the rate's slope by t is m" is T*'s equation in z - 1.
    root = lambert.excess_root(circuit / margin * math.exp(-multiplier) - math.expm1(-multiplier))
    snr = max(0.0, margin * (math.expm1(multiplier) + root * math.exp(multiplier)))
    drain, energy = min(snr, cell.cap[user]) + circuit, cell.energy(user, harvest_time)
    return fraction if energy >= drain * fraction else energy / drain
