"""`equal-tdma` at Shannon's rates: Ju and Zhang's common-throughput problem (2014).

    maximise r   with   t ln(1 + SNR(t, H) / margin) / weight >= r for each user's slot t,
                        and slots that add up to T

A rate is concave in t. Circuit power gives it a peak, beyond which a longer slot carries less.
"""

import math

from scheduler.solver.core import lambert, search
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Plan
from scheduler.solver.core.search import ConcaveRate
from scheduler.solver.tdma import turns

_MOST_STEPS = 100  # of Newton's method, which seldom takes ten
_HALVINGS = 50


def plan_slots(cell: Cell) -> Plan | None:
    """None if the users cannot fill the shortest T allowed."""
    common = CommonRate(cell)
    fraction = search.concave_peak(common, cell.timing.shortest, cell.timing.longest)
    rate = common.at(fraction)[0]
    airtime, peak_airtime = common.airtime, common.peak_airtime
    # For a user that lives on its store alone, all longer T are as good, but cannot be filled.
    fillable = 0.0
    for user in range(cell.count):
        fillable += peak_airtime[user]
    if max(fillable, cell.timing.shortest) < fraction:
        fraction = max(fillable, cell.timing.shortest)
        rate = common.at(fraction)[0]
    spare, room = fraction, 0.0
    for user in range(cell.count):
        spare -= airtime[user]
        room += peak_airtime[user] - airtime[user]
    if spare > room + 1e-9 * fraction:
        return common.past_the_peaks(fraction, rate)
    if spare > 0.0 and room > 0.0:
        for user in range(cell.count):
            airtime[user] += (peak_airtime[user] - airtime[user]) * spare / room
    return turns.in_turns(cell, fraction, airtime)


class CommonRate(ConcaveRate):
    """r in nats. `airtime` has the slots at the last T, from which the next search starts."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        # A smooth peak forgives more than a kink.
        self.tolerance = 1e-7 if self.cell.linear else 1e-11
        self.harvest_time = 0.0
        self.airtime = self.cell.per_user()
        self.peak_airtime = self.cell.per_user()  # the slot at which a user's rate peaks, or T
        for user in range(self.cell.count):
            self.airtime[user] = 1.0

    def rate_of(self, user: int, airtime: float) -> tuple[float, float, float]:
        """A user's rate / weight, and its derivatives by t and by H."""
        cell = self.cell
        snr = cell.snr_for(user, airtime, self.harvest_time)
        margin, weight = cell.margin[user], cell.weight[user]
        load = math.log1p(snr / margin)
        if snr >= cell.cap[user]:
            return airtime * load / weight, load / weight, 0.0
        scale = (1.0 + snr / margin) * weight
        by_airtime = (lambert.excess(snr / margin) - cell.circuit[user] / margin) / scale
        return airtime * load / weight, by_airtime, cell.harvest[user] / (margin * scale)

    def at(self, fraction: float) -> tuple[float, float, int]:
        """Newton's method on the worst user's slot, which sets r, until the slots add up to T.

        From the sum of dt = dT:   dr / dT = (1 - the sum of r_H / r_t) / the sum of 1 / r_t
        """
        cell = self.cell
        self.harvest_time = cell.timing.usable - fraction
        worst = self._find_peaks(fraction)
        low, high = 0.0, self.peak_airtime[worst]
        airtime = high if cell.has_circuits else min(self.airtime[worst], high)
        rate = worst_slope = harvest_slope = growth = 0.0
        for _ in range(_MOST_STEPS):
            rate, worst_slope, harvest_slope = self.rate_of(worst, airtime)
            total, growth = airtime, 1.0  # of the total, as the worst user's slot grows
            for user in range(cell.count):
                if user != worst:
                    self.airtime[user], by_airtime, by_harvest = self._shortest_slot(user, rate)
                    total += self.airtime[user]
                    if by_airtime > 0.0 and worst_slope > 0.0:
                        growth += worst_slope / by_airtime
                        harvest_slope += by_harvest * (worst_slope / by_airtime)
            self.airtime[worst] = airtime
            low, high = (low, airtime) if total > fraction else (airtime, high)
            if abs(total - fraction) <= 1e-12 * fraction or high - low <= 1e-14 * high:
                break
            airtime += (fraction - total) / growth
            if not low < airtime < high:
                airtime = high if low == 0.0 and total < fraction else 0.5 * (low + high)
        if cell.has_circuits and low == self.peak_airtime[worst] < fraction:
            # Time is left over, so r is proportional to the worst user's energy.
            return rate, -rate * cell.harvest[worst] / cell.energy(worst, self.harvest_time), 0
        return rate, (worst_slope - harvest_slope) / growth, 0

    def _find_peaks(self, fraction: float) -> int:
        """Returns the user whose peak is lowest. At a peak, excess(SINR) = circuit / margin."""
        cell = self.cell
        worst, lowest = 0, 0.0
        for user in range(cell.count):
            airtime = fraction
            if cell.circuit[user] > 0.0:
                snr = cell.margin[user] * lambert.excess_root(
                    cell.circuit[user] / cell.margin[user]
                )
                drain = min(snr, cell.cap[user]) + cell.circuit[user]
                airtime = min(fraction, cell.energy(user, self.harvest_time) / drain)
            self.peak_airtime[user], self.airtime[user] = airtime, min(self.airtime[user], airtime)
            rate = self.rate_of(user, airtime)[0]
            if user == 0 or rate < lowest:
                worst, lowest = user, rate
        return worst

    def _shortest_slot(self, user: int, rate: float) -> tuple[float, float, float]:
        """The t that carries `rate`, by Newton's method, and the derivatives there."""
        airtime, longest = self.airtime[user], self.peak_airtime[user]
        by_airtime = by_harvest = 0.0
        for _ in range(_MOST_STEPS):
            reached, by_airtime, by_harvest = self.rate_of(user, airtime)
            if abs(reached - rate) <= 1e-13 * rate or (reached < rate and airtime >= longest):
                break
            if (reached - rate) >= airtime * by_airtime or by_airtime <= 0.0:
                airtime *= 0.5 * min(1.0, rate / reached)  # Newton's step would pass 0
            else:
                airtime = min(airtime + (rate - reached) / by_airtime, longest)
        return airtime, by_airtime, by_harvest

    def past_the_peaks(self, fraction: float, peak_rate: float) -> Plan | None:
        """Fills a T that is longer than all the best slots together, by bisection on r."""
        low, high = 0.0, peak_rate
        for _ in range(_HALVINGS):
            middle = 0.5 * (low + high)
            low, high = (middle, high) if self._stretch(middle) >= fraction else (low, middle)
        if low == 0.0:
            return None
        total = beyond_peaks = self._stretch(low)
        for user in range(self.cell.count):
            beyond_peaks -= self.peak_airtime[user]
        for user in range(self.cell.count):
            extra = self.airtime[user] - self.peak_airtime[user]
            self.airtime[user] -= extra * max(total - fraction, 0.0) / beyond_peaks
        return turns.in_turns(self.cell, fraction, self.airtime)

    def _stretch(self, rate: float) -> float:
        """Makes each slot the longest that carries `rate`, and returns their sum."""
        total = 0.0
        for user in range(self.cell.count):
            airtime = self.cell.energy(user, self.harvest_time) / self.cell.circuit[user]
            for _ in range(_MOST_STEPS):
                reached, by_airtime, _by_harvest = self.rate_of(user, airtime)
                if rate - reached <= 1e-12 * rate or by_airtime >= 0.0:
                    break
                airtime = max(airtime + (rate - reached) / by_airtime, self.peak_airtime[user])
            self.airtime[user] = airtime
            total += airtime
        return total
