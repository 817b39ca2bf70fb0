"""Demands and guarantees where time-sharing is optimal, and so no programme is needed.

With the needs as weights, the paper's bound (polymatroid.py) is the largest factor on all needs
that fits at a T. So t, the resting beacon and the least powers are each a root of that factor.
"""

import math

from scheduler.solver.core import admission, one_power
from scheduler.solver.core import cell as cells
from scheduler.solver.core.plan import Allocation
from scheduler.solver.fraction import time_split
from scheduler.solver.fraction.time_split import Bound
from scheduler.solver.hybrid import objective as objectives
from scheduler.solver.hybrid.objective import Objective
from scheduler.solver.orders import direct

_T_PRECISION, _POWER_PRECISION = 1e-5, 1.001
_MOST_STEPS = 200
_NO_NEED = 1e-150  # a weight must be above 0
_EVERY_DEMAND = 1e30  # a t that is past them all


class IdealNeeds:
    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.cell = admission.without_floors(self.objective.cell)  # a copy, for weights and caps
        self.bound, self.fraction = Bound(self.cell), 0.0
        self.bound_bps_hz = self.objective.top

    def allocate(self) -> Allocation | None:
        """None for a sum of rates whose demands do not all fit."""
        objective, cell = self.objective, self.cell
        if objective.summed and not objective.all_may_fit:
            return None
        shortfall = self._shortfall(_EVERY_DEMAND if objective.all_may_fit else objective.top)
        if objective.all_may_fit and shortfall <= 0.0:
            self._rest()
        elif objective.summed:
            return None
        else:
            self._find_t(shortfall)
        self._lower_powers()
        snr = cell.fill_snr(self.fraction, cell.per_user())
        plan = direct.plan_slots(cell, self.fraction, snr)
        plan.snr_limit = snr
        return one_power.allocate(plan)

    def _factor(self, fraction: float) -> float:
        return self.bound.at(fraction)[0] * cells.BITS_PER_NAT / cells.OVER_NEED

    def _shortfall(self, result: float) -> float:
        """Sets the weights and the best T for a result. It fits if 1 / factor - 1 is 0 or less."""
        whole = self.objective.cell
        for user in range(whole.count):
            need = self.objective.need(user, whole.weight[user], result)
            self.cell.weight[user] = max(need, _NO_NEED)
        self.fraction = time_split.for_time_sharing(self.cell)
        return 1.0 / max(self._factor(self.fraction), _NO_NEED) - 1.0

    def _find_t(self, at_high: float) -> None:
        """Regula falsi, halving the value at an end that stays (Dowell and Jarratt, 1971)."""
        low, high, at_low, side = 0.0, self.objective.top, -1.0, 0
        if self.objective.has_guarantees:
            low = objectives.GUARANTEES_MET
            at_low = self._shortfall(low)
        for _ in range(_MOST_STEPS if at_low < 0.0 < at_high else 0):
            if high - low <= _T_PRECISION * high:
                break
            result = low + (high - low) * at_low / (at_low - at_high)
            least_step = 0.4 * _T_PRECISION * result
            result = min(max(result, low + least_step), high - least_step)
            shortfall = self._shortfall(result)
            if shortfall <= 0.0:
                low, at_low, at_high, side = result, shortfall, at_high / (1 + (side < 0)), -1
            else:
                high, at_high, at_low, side = result, shortfall, at_low / (1 + (side > 0)), 1
            if shortfall > cells.OVER_NEED - 1.0:
                self.bound_bps_hz = result
        self._shortfall(low if at_high > 0.0 else high)

    def _rest(self) -> None:
        """Moves T towards the resting beacon's, for as far as the demands fit."""
        timing = self.cell.timing
        wanted = max(timing.usable - self.objective.resting_beacon, timing.shortest)
        if self._factor(wanted) >= 1.0:
            self.fraction = wanted
        for _ in range(_MOST_STEPS):
            middle = 0.5 * (self.fraction + wanted)
            if math.fabs(wanted - middle) <= _T_PRECISION * min(middle, 1.0 - middle):
                break
            if self._factor(middle) >= 1.0:
                self.fraction = middle
            else:
                wanted = middle

    def _lower_powers(self) -> None:
        """Caps the users whose demands are met, at the least SNR per unit of rate that will do."""
        cell, low, high = self.cell, 1.0 / cells.BITS_PER_NAT, 0.0
        fits = self._factor(self.fraction) >= 1.0
        for user in range(cell.count):
            high = max(high, self.bound.snr[user] / cell.weight[user])
        for _ in range(_MOST_STEPS if fits else 0):
            if high <= low * _POWER_PRECISION:
                self._cap(high)
                return
            self._cap(math.sqrt(low * high))
            if self._factor(self.fraction) >= 1.0:
                high = math.sqrt(low * high)
            else:
                low = math.sqrt(low * high)

    def _cap(self, snr_per_rate: float) -> None:
        cell, whole = self.cell, self.objective.cell
        for user in range(cell.count):
            if cell.weight[user] >= cell.demand[user]:
                cell.cap[user] = min(whole.cap[user], snr_per_rate * cell.weight[user])
