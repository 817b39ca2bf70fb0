"""`sum-tdma`: each user buys time at one price, and the price is set so that they buy T."""

import math

from scheduler.solver.core import lambert, search
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.search import Objective
from scheduler.solver.tdma import equal_rate_mcs as tdma_mcs


def allocate(cell: Cell) -> float:
    """Returns T and sets `cell.airtime`; T is 0 if the users cannot fill the shortest T allowed."""
    if cell.linear and cell.shannon:
        # Ju and Zhang: NOMA's T, and slots in proportion to the strengths.
        fraction, strength = search.sum_rate_guess(cell), 0.0
        for user in range(cell.count):
            strength += cell.harvest[user]
        for user in range(cell.count):
            cell.airtime[user] = fraction * (cell.harvest[user] / strength)
        return fraction
    auction = _Auction(cell)
    fraction = search.concave_peak(auction, cell.shortest, cell.longest)
    auction.evaluate(fraction)
    return fraction if auction.filled else 0.0


class _Auction(Objective):
    """Sets `slope` alone, in nats, and leaves the slots in `cell.airtime`."""

    def __init__(self, cell: Cell) -> None:
        Objective.__init__(self, cell)
        self.tolerance = 1e-7 if cell.rungs else 1e-11
        self.fraction = 0.0
        self.filled = False

    def evaluate(self, fraction: float) -> None:
        cell = self.cell
        self.fraction = fraction
        cheap, dear = self._bracket_price()
        # Demand jumps at a cap or a rung, so what is left at the dear price goes to the jumpers.
        spare = fraction - self._demand(dear)
        harvest_time = cell.usable - fraction
        self.slope = dear
        for user in range(cell.count):
            airtime = self._wanted(user, dear)
            if airtime > 0.0:
                load = cell.carried(user, cell.snr_for(user, airtime, harvest_time)) * math.log(2.0)
                # Rate is homogeneous in time and energy, so energy is worth the surplus.
                surplus = max(0.0, airtime * (load - dear))
                if airtime < fraction or cell.snr_for(user, airtime, harvest_time) < cell.cap[user]:
                    self.slope -= surplus * cell.harvest[user] / cell.energy(user, harvest_time)
            extra = max(0.0, min(spare, self._wanted(user, cheap) - airtime))
            cell.airtime[user] = airtime + extra
            spare -= extra
        self.filled = spare <= 1e-9 * fraction
        if not self.filled:
            self.slope = -1.0

    def _bracket_price(self) -> tuple[float, float]:
        """Two close prices: users want all of T at the first, and less at the second."""
        cheap, dear = 1e-130, 200.0
        if self._demand(cheap) < self.fraction:
            cheap, dear = -200.0, -1e-130  # T is too long for them, and they must be paid
            if self._demand(dear) >= self.fraction:
                return dear, 1e-130
        for _ in range(30 if self.cell.rungs else 50):
            middle = math.copysign(math.sqrt(cheap * dear), dear)
            if self._demand(middle) >= self.fraction:
                cheap = middle
            else:
                dear = middle
        return cheap, dear

    def _demand(self, price: float) -> float:
        total = 0.0
        for user in range(self.cell.count):
            total += self._wanted(user, price)
        return total

    def _wanted(self, user: int, price: float) -> float:
        """The slot that maximises a user's rate less `price` x its length; at most T."""
        cell = self.cell
        harvest_time = cell.usable - self.fraction
        if cell.rungs:
            return min(self.fraction, _best_rung_slot(cell, user, price, harvest_time))
        margin, circuit = cell.margin[user], cell.circuit[user]
        if price > math.log1p(cell.cap[user] / margin):
            return 0.0
        # With y = (1 + SINR) exp(-price), "marginal rate = price" is T*'s equation in y - 1.
        root = lambert.excess_root(circuit / margin * math.exp(-price) - math.expm1(-price))
        snr = max(0.0, margin * (math.expm1(price) + root * math.exp(price)))
        drain = min(snr, cell.cap[user]) + circuit
        energy = cell.energy(user, harvest_time)
        return self.fraction if energy >= drain * self.fraction else energy / drain


def _best_rung_slot(cell: Cell, user: int, price: float, harvest_time: float) -> float:
    best_airtime = best_surplus = 0.0
    price_bits = price / math.log(2.0)
    for rung in range(cell.rungs - 1, -1, -1):
        if cell.efficiency[rung] <= price_bits:
            break
        airtime = tdma_mcs.longest_slot(cell, user, rung, harvest_time)
        surplus = airtime * (cell.efficiency[rung] - price_bits)
        if surplus > best_surplus:
            best_airtime, best_surplus = airtime, surplus
    return best_airtime
