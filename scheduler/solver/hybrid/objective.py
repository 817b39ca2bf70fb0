"""What a hybrid scheme maximises, as one number: the *result*.

With no demands or guarantees it is t, or the sum of weight x rate. With them, goals come in turn,
and each has a range of results above the last one's:

    up to GUARANTEES_MET   GUARANTEES_MET x the factor by which the guarantees are cut
    up to `top`            t, at which a user needs max(guaranteed, min(demand, weight t)),
                           or the sum of weight x min(rate, demand)
    above `top`            all demands are met: see `at_rest`

Within a range, results are in proportion to that goal, so the search's tolerances hold for each.
"""

import math

from scheduler.solver.core import cell as cells
from scheduler.solver.core import plan as plans
from scheduler.solver.core.arrays import Floats
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Allocation

GUARANTEES_MET = 1e-100  # far below any t
_THRIFT = 0.01  # of the result, for spending none of the energy rather than all
_TIE = 1e-5  # of the result; between such allocations the fairer wins


class Objective:
    def __init__(self, cell: Cell, summed: bool) -> None:
        self.cell, self.summed = cell, summed
        self.all_may_fit, self.has_guarantees = True, False
        self.top = self.guaranteed_sum = 0.0
        lowest_unmet = cells.UNLIMITED
        for user in range(self.cell.count):
            weight, demand = self.cell.weight[user], self.cell.demand[user]
            most = self.cell.timing.longest * self.cell.highest_load(user) * cells.OVER_NEED
            self.has_guarantees |= self.cell.guaranteed[user] > 0.0
            self.guaranteed_sum += weight * min(self.cell.guaranteed[user], demand)
            if demand > most:
                self.all_may_fit, lowest_unmet = False, min(lowest_unmet, most / weight)
            if self.summed:
                self.top += weight * min(demand, most)
            else:
                self.top = max(self.top, demand / weight) if self.all_may_fit else lowest_unmet
        self.held_back = 0.0  # of the frame: the search for slots leaves this to rounding
        self.resting_beacon = self.cell.resting_beacon()

    def of(self, allocation: Allocation | None) -> float:
        if allocation is None:
            return 0.0
        cell, factor, total = self.cell, 1.0, 0.0
        if not cell.has_needs:
            return allocation.weighted_sum if self.summed else allocation.min_rate
        for user in range(cell.count):
            total += cell.weight[user] * min(allocation.rate[user], cell.demand[user])
            if allocation.rate[user] < cells.MET * cell.guaranteed[user]:
                factor = min(factor, allocation.rate[user] / cell.guaranteed[user])
        if factor < 1.0:
            return GUARANTEES_MET * factor
        if allocation.meets_demands:
            return self.at_rest(allocation.plan.beacon(), self._part_spent(allocation))
        result = total if self.summed else allocation.min_rate
        return max(result, GUARANTEES_MET) if self.has_guarantees else result

    def at_rest(self, beacon: float, part_spent: float) -> float:
        """First a beacon as long as charging asks for, then no longer, then the least energy.

        `part_spent` is the largest part of its energy that any user spends.
        """
        if beacon < cells.MET * self.resting_beacon - 1e-15:
            return self.top * (1.0 + beacon / self.resting_beacon)
        return 2.0 * self.top / beacon * (1.0 + _THRIFT * (1.0 - part_spent))

    def _part_spent(self, allocation: Allocation) -> float:
        cell, plan, most = self.cell, allocation.plan, 0.0
        time = cell.memory.floats(len(plan.slots))
        for index in range(len(plan.slots)):
            time[index] = plan.fraction * plan.slots[index].share
        spent = plans.spent_in(cell, plan.slots, time)
        for user in range(cell.count):
            most = max(most, spent[user] / max(cell.energy(user, plan.beacon()), spent[user]))
        return most

    def cuts_guarantees(self, result: float) -> bool:
        return self.has_guarantees and result < GUARANTEES_MET

    def need(self, user: int, weight: float, result: float) -> float:
        """The rate that a user needs for a result, if that is t."""
        guaranteed = self.cell.guaranteed[user]
        if self.has_guarantees and result <= GUARANTEES_MET:
            return guaranteed * (result / GUARANTEES_MET)
        return max(guaranteed, min(self.cell.demand[user], weight * result))

    def highest_t(self, price: Floats, supply: float) -> float:
        """The highest result at which the sum of price x need is within `supply`.

        That sum is linear between the points where some user's need changes its term.
        """
        cell, low, high = self.cell, 0.0, self.top
        if self._priced_needs(price, high) <= supply:
            return high
        if self.has_guarantees:
            if self._priced_needs(price, GUARANTEES_MET) > supply:
                return GUARANTEES_MET * (supply / self._priced_needs(price, GUARANTEES_MET))
            low = GUARANTEES_MET
        for point in range(2 * cell.count if cell.has_needs else 0):
            rate = cell.demand[point // 2] if point % 2 else cell.guaranteed[point // 2]
            result = rate / cell.weight[point // 2]
            if low < result < high:
                if self._priced_needs(price, result) <= supply:
                    low = result
                else:
                    high = result
        at_low, at_high = self._priced_needs(price, low), self._priced_needs(price, high)
        return low + (high - low) * ((supply - at_low) / (at_high - at_low))

    def _priced_needs(self, price: Floats, result: float) -> float:
        total = 0.0
        for user in range(self.cell.count):
            total += price[user] * self.need(user, self.cell.weight[user], result)
        return total

    def better(self, best: Allocation | None, other: Allocation | None) -> Allocation | None:
        """Of two allocations of this cell."""
        if best is None or other is None:
            return best or other
        lead, users = self.of(other) - self.of(best), self.cell.count
        if math.fabs(lead) > _TIE * self.of(best) or best.meets_demands:
            return other if lead > 0.0 else best
        return other if other.fairness(users) > best.fairness(users) else best
