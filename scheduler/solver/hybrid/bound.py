"""What no schedule can beat, at any T, by weak duality.

At any dual prices y and m, if no slot has a reduced cost over V, then every schedule has

    the sum of y rate  <=  V T + the sum of m (harvest H + stored)

V must not be underestimated, so it comes from a relaxed search (powers.py has the symbols),
which leaves the caps to cap_bound.py. Each bin holds the highest R and the least surrogate cost of
any slot in it. That gives L(a), which no slot of revenue R can undercut in a C + E. A slot whose
energy costs P has C / P + E = 1, so L(1 / P) <= 1. L is concave, and lies above its chords: where
those reach 1 is a least P.
"""

from scheduler.solver.core import cell as cells
from scheduler.solver.core.arrays import Floats
from scheduler.solver.hybrid import cap_bound, residue_bound
from scheduler.solver.hybrid.choices import Choices
from scheduler.solver.hybrid.generation import Generation
from scheduler.solver.hybrid.programme import FrameProgramme
from scheduler.solver.hybrid.slot_search import Knapsack

_BINS_PER_USER, _MOST_BINS = 32, 1024  # each layer errs by up to a bin
_SHANNON_LOADS = 96
_MOST_STEPS = 2e6  # of one search; a larger cell gets fewer bins
_MOST_STEPS_TO_REFINE = 1e6  # of all searches so far
_WORK_PER_STEP = 4  # in multiplications
_CAPPED_SPAN = 1.3  # of the R of the slots found so far; beyond it, caps hardly bind
_ROUNDING = 1.0 + 1e-9
_CLOSE_ENOUGH = 1.02  # of the result
# The P at which L is computed, as parts of a slot's R: at first, and where that is not enough.
_COST_SHARES: tuple[tuple[float, ...], ...] = ((0.12,), (0.7, 0.35, 0.17, 0.07, 0.02))
# Where T is short, V's error outweighs the result. Dearer energy lowers V by more than it costs.
_ENERGY_MARKUPS = (1.01, 1.04, 1.15)


def priced_rates(generation: Generation) -> float:
    """The most that the sum of y rate can be, at the programme's own y."""
    programme, exact = generation.programme, generation.search
    cell, enough = programme.cell, _CLOSE_ENOUGH * programme.priced_rates()
    most_layers = exact.most_layers
    choices = Choices(cell, _SHANNON_LOADS)
    affordable = int(_MOST_STEPS / (cell.count * choices.width))
    search = _RelaxedSearch(
        choices, most_layers, min(_BINS_PER_USER * cell.count, _MOST_BINS, affordable)
    )
    search.reach, search.most_revenue = exact.reach, cells.UNLIMITED
    if generation.met_cap() and cell.rows and cell.count <= cap_bound.MOST_USERS:
        for user in range(cell.count):
            choices.set_prices(user, programme.rate_price(user), programme.energy_price(user), 0.0)
        search.most_revenue = cap_bound.most_revenue(
            choices, most_layers, _CAPPED_SPAN * _highest_revenue(programme)
        )
    shares = _COST_SHARES[0]
    best = _at_markup(programme, search, 1.0, shares)
    if best > enough and cell.rows and search.work < _MOST_STEPS_TO_REFINE:
        shares = _COST_SHARES[1]
        best = min(best, _at_markup(programme, search, 1.0, shares))
    on_air = programme.time_on_air()
    for markup in _ENERGY_MARKUPS:
        if (
            best <= enough
            or search.work > _MOST_STEPS_TO_REFINE
            or on_air > 0.75 * cell.timing.longest
        ):
            break
        best = min(best, _at_markup(programme, search, markup, shares))
    exact.work += _WORK_PER_STEP * search.work
    return best


def _highest_revenue(programme: FrameProgramme) -> float:
    """The highest sum of y load of the programme's slots."""
    most = 0.0
    for slot in programme.slots:
        revenue = 0.0
        for place in range(slot.size):
            revenue += programme.rate_price(slot.order[place]) * slot.load[place]
        most = max(most, revenue)
    return most


def _at_markup(
    programme: FrameProgramme, search: "_RelaxedSearch", markup: float, shares: tuple[float, ...]
) -> float:
    cell, timing, choices = programme.cell, programme.timing, search.choices
    stored = harvest = reduced_cost = 0.0
    for user in range(cell.count):
        price = markup * programme.energy_price(user)
        choices.set_prices(user, programme.rate_price(user), price, 0.0)
        stored += price * cell.stored[user]
        harvest += price * cell.harvest[user]
        reduced_cost = max(reduced_cost, choices.reduced_cost_alone[user])
    if search.most_layers > 1 and reduced_cost > 0.0:
        shared = residue_bound.most_reduced_cost(choices)
        if shared > _CLOSE_ENOUGH * reduced_cost:
            revenue = choices.usual_revenue(programme.time_price())
            shared = min(shared, search.most_reduced_cost(revenue, shares))
        reduced_cost = max(reduced_cost, shared)
    fraction = timing.longest if reduced_cost > harvest else timing.shortest
    return (reduced_cost * fraction + harvest * (timing.usable - fraction) + stored) * _ROUNDING


class _RelaxedSearch(Knapsack):
    most_revenue: float  # the highest R that the caps allow

    def most_reduced_cost(self, usual_revenue: float, shares: tuple[float, ...]) -> float:
        cell, points = self.choices.cell, len(shares)
        # L at a = 0, at each share's a, and its slope beyond the last, which is the least C.
        per_cost, least = (
            cell.memory.floats(points + 2),
            cell.memory.floats((points + 2) * self.bins),
        )
        for point in range(points):
            per_cost[point + 1] = 1.0 / (float(shares[point]) * usual_revenue)
        per_cost[points + 1] = 1.0
        while not self._fill(per_cost[1], 1.0) and self.widen():  # this finds the span of R
            continue
        self._keep_least(least, self.bins)
        for point in range(points + 2):
            if point != 1:
                self._fill(per_cost[point], 1.0 if point <= points else 0.0)
                self._keep_least(least, point * self.bins)
        most = 0.0
        for each in range(self.bins):
            if (
                least[self.bins + each] < cells.UNLIMITED
                and each <= self.most_revenue * self.bins_per_revenue
            ):
                cost = self._least_cost(per_cost, least, points, each)
                most = max(most, min((each + 1) / self.bins_per_revenue, self.most_revenue) - cost)
        return most

    def _least_cost(self, per_cost: Floats, least: Floats, points: int, each: int) -> float:
        """1 / the a at which the chords of L reach 1."""
        before = least[each]
        if before >= _ROUNDING:
            return cells.UNLIMITED
        before = min(before, 1.0 - 1e-15)
        for point in range(1, points + 1):
            after = least[point * self.bins + each]
            if after >= cells.UNLIMITED:
                return cells.UNLIMITED
            if after >= 1.0:
                stride = per_cost[point] - per_cost[point - 1]
                return 1.0 / (per_cost[point - 1] + stride * (1.0 - before) / (after - before))
            before = after
        slope = least[(points + 1) * self.bins + each]
        return (
            slope / (per_cost[points] * slope + 1.0 - before) if slope < cells.UNLIMITED else slope
        )

    def _keep_least(self, least: Floats, start: int) -> None:
        """For each bin, the least surrogate cost of a slot with as much revenue or more."""
        lowest = cells.UNLIMITED
        for each in range(self.bins - 1, -1, -1):
            for group in range(self.groups):
                lowest = min(lowest, self.surrogate[group * self.bins + each])
            least[start + each] = lowest / _ROUNDING if lowest < cells.UNLIMITED else lowest

    def _fill(self, per_cost: float, per_residue: float) -> bool:
        """False if a slot's revenue is more than the bins span. It is then in the last one."""
        choices, cell, within = self.choices, self.choices.cell, True
        order = self.best_order(per_cost, per_residue)
        self.clear()
        self.work += cell.count * self.groups * self.bins
        for place in range(cell.count):
            user = order[place]
            price = per_cost * choices.energy_price[user] + per_residue * cell.residual[user]
            for group in range(max(self.groups - 2, 0) if choices.count[user] else -1, -1, -1):
                within &= self._add_user(user, group, price, per_cost, per_residue)
        return within

    def _add_user(
        self, user: int, group: int, price: float, per_cost: float, per_residue: float
    ) -> bool:
        """Decodes `user` after each partial slot of a group: downwards, so it joins none twice."""
        choices, cell, within = self.choices, self.choices.cell, True
        surrogates, revenues = self.surrogate, self.revenue
        net_sinrs, gains = choices.net_sinr, choices.revenue
        bins, bins_per_revenue = self.bins, self.bins_per_revenue
        passed, least = 1.0 - cell.residual[user], cells.UNLIMITED
        start, end = user * choices.width, user * choices.width + choices.count[user]
        # With no table, a choice stands for all loads from the last one.
        lag = 0 if cell.rows else 1
        first_state = (group + 1) * bins if self.groups > 1 else 0
        for state in range((group + 1) * bins - 1, group * bins - 1, -1):
            if surrogates[state] >= least:
                continue
            least, revenue_before = surrogates[state], revenues[state]
            self.work += end - start
            for index in range(start, end):
                net_sinr = net_sinrs[index - lag] if index - lag >= start else 0.0
                surrogate = price * net_sinr + (1.0 + passed * net_sinr) * least
                revenue = revenue_before + gains[index]
                ceiling = (per_cost * revenue + per_residue) * _ROUNDING
                if gains[index] <= 0.0 or surrogate > ceiling:
                    continue  # E is past 1, or these users lower the reduced cost
                target = int(revenue * bins_per_revenue)
                within &= target < bins
                target = first_state + min(target, bins - 1)
                surrogates[target] = min(surrogate, surrogates[target])
                revenues[target] = max(revenue, revenues[target])
        return within
