"""`equal-tdma` at Shannon's rates: the largest common rate whose slots fit into T.

A user's rate is concave in its slot's length. Circuit power gives it a peak, and beyond that a
longer slot carries less.
"""

import math

from scheduler.solver.core import lambert, search
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.search import Objective


def allocate(cell: Cell) -> float:
    """Returns T and sets `cell.airtime`; T is 0 if the users cannot fill the shortest T allowed."""
    common = CommonRate(cell)
    fraction = search.concave_peak(common, cell.shortest, cell.longest)
    common.evaluate(fraction)
    # For a user that lives on its store alone, all longer T are as good, but cannot be filled.
    fillable = 0.0
    for user in range(cell.count):
        fillable += cell.best_airtime[user]
    if max(fillable, cell.shortest) < fraction:
        fraction = max(fillable, cell.shortest)
        common.evaluate(fraction)
    spare = fraction
    room = 0.0
    for user in range(cell.count):
        spare -= cell.airtime[user]
        room += cell.best_airtime[user] - cell.airtime[user]
    if spare > room + 1e-9 * fraction:
        return fraction if common.overstretch(fraction) else 0.0
    if spare > 0.0 and room > 0.0:
        for user in range(cell.count):
            cell.airtime[user] += (cell.best_airtime[user] - cell.airtime[user]) * spare / room
    return fraction


class CommonRate(Objective):
    """The common rate / weight, in nats. Leaves each user's shortest slot in `cell.airtime`."""

    def __init__(self, cell: Cell) -> None:
        Objective.__init__(self, cell)
        self.tolerance = 1e-7 if cell.linear else 1e-11  # a smooth peak forgives more than a kink
        self.harvest_time = 0.0
        # Set by `rate_of`: the rate's derivatives by the slot's length and by the harvest time.
        self.by_airtime = self.by_harvest = 0.0
        for user in range(self.cell.count):
            self.cell.airtime[user] = 1.0

    def rate_of(self, user: int, airtime: float) -> float:
        cell = self.cell
        snr = cell.snr_for(user, airtime, self.harvest_time)
        margin, weight = cell.margin[user], cell.weight[user]
        sinr = snr / margin
        load = math.log1p(sinr)
        if snr >= cell.cap[user]:
            self.by_airtime, self.by_harvest = load / weight, 0.0
        else:
            scale = (1.0 + sinr) * weight
            self.by_airtime = (lambert.excess(sinr) - cell.circuit[user] / margin) / scale
            self.by_harvest = cell.harvest[user] / (margin * scale)
        return airtime * load / weight

    def evaluate(self, fraction: float) -> None:
        cell = self.cell
        self.harvest_time = cell.usable - fraction
        worst = self._find_peaks(fraction)
        # The worst user's slot sets the rate. Total time is nearly linear in that slot.
        low, high = 0.0, self.cell.best_airtime[worst]
        airtime = high if cell.drained else min(cell.airtime[worst], high)
        for _ in range(100):
            self.value = self.rate_of(worst, airtime)
            worst_slope = self.by_airtime
            total, growth, harvest_worth = airtime, 1.0, self.by_harvest
            for user in range(cell.count):
                if user != worst:
                    cell.airtime[user] = self._slot_for(user, self.value, cell.airtime[user])
                    total += cell.airtime[user]
                    if self.by_airtime > 0.0 and worst_slope > 0.0:
                        growth += worst_slope / self.by_airtime
                        harvest_worth += self.by_harvest * (worst_slope / self.by_airtime)
            cell.airtime[worst] = airtime
            if total > fraction:
                high = airtime
            else:
                low = airtime
            if abs(total - fraction) <= 1e-12 * fraction or high - low <= 1e-14 * high:
                break
            airtime += (fraction - total) / growth
            if not low < airtime < high:
                airtime = high if low == 0.0 and total < fraction else 0.5 * (low + high)
        if cell.drained and low == self.cell.best_airtime[worst] < fraction:
            self._slope_at_peak(worst)
        else:
            self.slope = (worst_slope - harvest_worth) / growth

    def _find_peaks(self, fraction: float) -> int:
        """Sets `best_airtime`, and returns the user whose best rate is the lowest."""
        cell = self.cell
        worst, lowest = 0, 0.0
        for user in range(cell.count):
            airtime = fraction
            if cell.circuit[user] > 0.0:
                margin = cell.margin[user]
                snr = margin * lambert.excess_root(cell.circuit[user] / margin)
                drain = min(snr, cell.cap[user]) + cell.circuit[user]
                airtime = min(fraction, cell.energy(user, self.harvest_time) / drain)
            self.cell.best_airtime[user] = airtime
            cell.airtime[user] = min(cell.airtime[user], airtime)
            rate = self.rate_of(user, airtime)
            if user == 0 or rate < lowest:
                worst, lowest = user, rate
        return worst

    def _slope_at_peak(self, worst: int) -> None:
        """Time is left over, so the rate is proportional to the worst user's energy."""
        cell = self.cell
        self.slope = -self.value * cell.harvest[worst] / cell.energy(worst, self.harvest_time)

    def _slot_for(self, user: int, rate: float, airtime: float) -> float:
        """The shortest slot that carries `rate`, by Newton's method from `airtime`."""
        longest = self.cell.best_airtime[user]
        for _ in range(100):
            reached = self.rate_of(user, airtime)
            if abs(reached - rate) <= 1e-13 * rate or (reached < rate and airtime >= longest):
                break
            if (reached - rate) >= airtime * self.by_airtime or self.by_airtime <= 0.0:
                airtime *= 0.5 * min(1.0, rate / reached)  # Newton's step would pass 0
            else:
                airtime = min(airtime + (rate - reached) / self.by_airtime, longest)
        return airtime

    def overstretch(self, fraction: float) -> bool:
        """Fills a T that is longer than all the best slots together; False if nothing can."""
        low, high = 0.0, self.value
        for _ in range(50):
            middle = 0.5 * (low + high)
            if self._longest_slots(middle) >= fraction:
                low = middle
            else:
                high = middle
        total = self._longest_slots(low)
        spare = total
        for user in range(self.cell.count):
            spare -= self.cell.best_airtime[user]
        for user in range(self.cell.count):
            extra = self.cell.airtime[user] - self.cell.best_airtime[user]
            self.cell.airtime[user] -= extra * max(total - fraction, 0.0) / spare
        return low > 0.0

    def _longest_slots(self, rate: float) -> float:
        """Sets `cell.airtime` to the longest slots that carry `rate`, and returns their sum."""
        cell = self.cell
        total = 0.0
        for user in range(cell.count):
            airtime = cell.energy(user, self.harvest_time) / cell.circuit[user]
            for _ in range(60):
                lacking = rate - self.rate_of(user, airtime)
                if lacking <= 1e-12 * rate or self.by_airtime >= 0.0:
                    break
                airtime = max(airtime + lacking / self.by_airtime, self.cell.best_airtime[user])
            cell.airtime[user] = airtime
            total += airtime
        return total
