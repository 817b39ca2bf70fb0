"""The pricing problem: the slots of highest reduced cost, as a knapsack by dynamic programming.

A slot's reduced cost is R - C / (1 - E); powers.py has the symbols. A user that joins at the end
multiplies the others' C and E by its own 1 + (1 - e) g'. The search therefore takes users from the
first decoded on, and in each bin of the revenue R keeps the partial slot of least `surrogate` cost,
a C + b E. Swapping two neighbours shows that this cost is least if the user with the highest
(a m + b e) / (1 - e) is decoded last (Tse and Hanly, 1998).
"""

from scheduler.solver.core import cell as cells
from scheduler.solver.core import ranking
from scheduler.solver.core.arrays import Integers
from scheduler.solver.core.plan import Slot
from scheduler.solver.core.ranking import Ranking
from scheduler.solver.hybrid import powers
from scheduler.solver.hybrid.choices import Choices

_MOST_COUNTED_LAYERS = 8  # up to here each number of layers has bins of its own
_NEAR_CAP = 0.1  # of its cap: such a user may be shut out by those decoded after it
_MAY_RISE = 0.9  # of the entry cost: raising its loads may yet let such a slot in
_REACH_GROWTH = 1.3
_WORK_PER_STEP = 6  # in multiplications


class Knapsack:
    """What the exact search and the bound's relaxed one share: bins, prices and the order."""

    def __init__(self, choices: Choices, most_layers: int, most_bins: int) -> None:
        self.choices, self.most_layers, self.bins = choices, most_layers, most_bins
        cell = self.choices.cell
        counted = self.most_layers < cell.count and self.most_layers <= _MOST_COUNTED_LAYERS
        self.groups = self.most_layers + 1 if counted else 1  # of bins, by number of layers
        self.revenue = cell.memory.floats(self.groups * self.bins + cell.count)  # R
        self.surrogate = cell.memory.floats(self.groups * self.bins + cell.count)
        self.order, self.key = Ranking(cell).order, cell.per_user()
        self.reach = _REACH_GROWTH  # the highest R, over that of any one user; it grows as needed
        self.bins_per_revenue = self.work = 0.0

    def best_order(self, per_cost: float, per_residue: float) -> Integers:
        choices, cell = self.choices, self.choices.cell
        for user in range(cell.count):
            price = per_cost * choices.energy_price[user] + per_residue * cell.residual[user]
            self.key[user] = price / max(1.0 - cell.residual[user], powers.LEAST_ROOM)
        return ranking.sort_users(self.order, cell.count, self.key, self.key)

    def widen(self) -> bool:
        """False if the bins already span the revenue of all users together."""
        self.reach *= _REACH_GROWTH
        return self.reach < _REACH_GROWTH * self.choices.cell.count

    def clear(self) -> None:
        """Leaves only the empty slot, in bins that span all R within `reach`."""
        choices, total, most = self.choices, 0.0, 0.0
        for user in range(choices.cell.count):
            if choices.count[user]:
                total += choices.revenue[choices.top(user)]
                most = max(most, choices.revenue[choices.top(user)])
        span = min(total, self.reach * most)
        self.bins_per_revenue = (self.bins - 1.5) / span if span > 0.0 else 0.0
        for state in range(self.groups * self.bins):
            self.surrogate[state], self.revenue[state] = cells.UNLIMITED, 0.0
        self.surrogate[0] = 0.0


class SlotSearch(Knapsack):
    def __init__(self, choices: Choices, most_layers: int, most_bins: int) -> None:
        Knapsack.__init__(self, choices, most_layers, most_bins)
        # After the bins comes a state for each place in the order: the best slot that ends there.
        memory, states = self.choices.cell.memory, self.groups * self.bins + self.choices.cell.count
        self.met_cap = False
        self.cost, self.residue = memory.floats(states), memory.floats(states)  # C, E
        self.least_room = memory.floats(states)  # of 1 - E, if every SNR is to stay within its cap
        self.layers = memory.integers(states)
        self.newest = memory.integers(states)  # its last-decoded layer, in the two arrays below
        self.picked = memory.integers(self.choices.cell.count)  # the choices of one slot
        # Per layer, at [place in the order x states + state]: its choice, and the layer before it.
        self.choice = memory.integers(self.choices.cell.count * states)
        self.earlier = memory.integers(self.choices.cell.count * states)

    def run(self, order: Integers, per_residue: float, bins: int, entry_cost: float) -> None:
        """The surrogate, C + `per_residue` E, suits slots whose energy costs about as much."""
        self.bins, self.entry_cost, self.taken_reduced_cost = bins, entry_cost, cells.UNLIMITED
        while not self._fill(order, per_residue) and self.widen():
            continue

    def _fill(self, order: Integers, per_residue: float) -> bool:
        """False if a slot's revenue is more than the bins span."""
        self.clear()
        self.cost[0], self.residue[0], self.least_room[0], self.layers[0] = 0.0, 0.0, 0.0, 0
        # No user adds more than it would alone, so a partial slot below this can never enter.
        self.least_revenue = self.entry_cost * _MAY_RISE
        for user in range(self.choices.cell.count):
            self.least_revenue -= self._most_added(user)
        for place in range(self.choices.cell.count):
            self.best_reduced_cost = self.entry_cost * _MAY_RISE
            self.surrogate[self.groups * self.bins + place] = cells.UNLIMITED
            if self.choices.count[order[place]]:
                growth_left = self._most_growth(order, place + 1)
                # Downwards, as a slot only moves up: so no user joins it twice.
                for group in range(max(self.groups - 2, 0), -1, -1):
                    if not self._add_user(order[place], place, group, per_residue, growth_left):
                        return False
            self.least_revenue += self._most_added(order[place])
        return True

    def _most_added(self, user: int) -> float:
        return self.choices.reduced_cost_alone[user] if self.choices.count[user] else 0.0

    def _most_growth(self, order: Integers, start: int) -> float:
        """By how much the users from this place on could multiply a surrogate cost."""
        choices, growth = self.choices, 1.0
        for place in range(start, min(start + _MOST_COUNTED_LAYERS, choices.cell.count)):
            if choices.count[order[place]]:
                growth *= 1.0 + choices.net_sinr[choices.top(order[place])]
        return growth

    def _add_user(
        self, user: int, place: int, group: int, per_residue: float, growth_left: float
    ) -> bool:
        """Tries each load of `user`, decoded after each partial slot of a group."""
        choices, bins, bins_per_revenue = self.choices, self.bins, self.bins_per_revenue
        revenues, surrogates = self.revenue, self.surrogate
        net_sinrs, gains = choices.net_sinr, choices.revenue
        price, residual = choices.energy_price[user], choices.cell.residual[user]
        per_most_snr, met_cap = 1.0 / choices.most_snr[user], self.met_cap
        start, end = user * choices.width, user * choices.width + choices.count[user]
        while gains[start] <= 0.0:  # such a load does not pay for its circuit
            start += 1
        first_state = (group + 1) * bins if self.groups > 1 else 0
        least, steps, after_bins = cells.UNLIMITED, 0, self.groups * bins
        lowest = int(min(max(self.least_revenue * bins_per_revenue, 0.0), bins))
        for state in range((group + 1) * bins - 1, group * bins + lowest - 1, -1):
            # Less revenue at a higher cost is useless, unless caps come into it.
            if surrogates[state] >= (cells.UNLIMITED if met_cap else least):
                continue
            least, steps = min(least, surrogates[state]), steps + end - start
            revenue, cost, residue = revenues[state], self.cost[state], self.residue[state]
            least_room = self.least_room[state]
            layers, earlier = self.layers[state], self.newest[state]
            for index in range(start, end if layers < self.most_layers else start):
                net_sinr = net_sinrs[index]
                growth = 1.0 + (1.0 - residual) * net_sinr
                new_cost = price * net_sinr + growth * cost
                new_residue = residual * net_sinr + growth * residue
                new_least = max(net_sinr * per_most_snr, growth * least_room)
                room = 1.0 - new_residue
                if room < powers.LEAST_ROOM:
                    break
                new_revenue = revenue + gains[index]
                if new_revenue * room <= new_cost:
                    continue  # any slot has a higher reduced cost without these users
                if new_least > _NEAR_CAP * room:
                    met_cap = True
                    if room < new_least and layers:
                        break
                target = int(new_revenue * bins_per_revenue + 1.0)  # the empty slot keeps bin 0
                if target >= bins:
                    return False
                target += first_state
                surrogate = new_cost + per_residue * (new_residue + new_least)
                # More revenue makes up for more cost, unless later users will multiply that. No
                # slot that enters ends up with a surrogate cost over twice `per_residue`.
                grown = min(growth_left * surrogate, max(2.0 * per_residue, surrogate))
                displaces = (new_revenue - revenues[target]) * surrogate > grown * (
                    surrogate - surrogates[target]
                )
                is_best = (new_revenue - self.best_reduced_cost) * room > new_cost and layers > 0
                if is_best:
                    self.best_reduced_cost = new_revenue - new_cost / room
                for copy in range(0 if displaces else 1, 2 if is_best else 1):
                    target = after_bins + place if copy else target
                    surrogates[target], revenues[target] = surrogate, new_revenue
                    self.cost[target], self.residue[target] = new_cost, new_residue
                    self.least_room[target], self.layers[target] = new_least, layers + 1
                    layer = self.newest[target] = place * (after_bins + choices.cell.count) + target
                    self.choice[layer], self.earlier[layer] = index, earlier
        self.met_cap, self.work = met_cap, self.work + bins + _WORK_PER_STEP * steps
        return True

    def take_best(self) -> Slot | None:
        """The last run's best slot of several users not yet taken, if it beats the entry cost."""
        best, highest, after_bins = 0, 0.0, self.groups * self.bins
        for state in range(after_bins, after_bins + self.choices.cell.count):
            if self.surrogate[state] < cells.UNLIMITED:
                reduced_cost = self.revenue[state] - self.cost[state] / (1.0 - self.residue[state])
                if highest < reduced_cost < self.taken_reduced_cost:
                    best, highest = state, reduced_cost
        is_first, self.taken_reduced_cost = self.taken_reduced_cost == cells.UNLIMITED, highest
        if best == 0:
            return None
        size, layer = self.layers[best], self.newest[best]
        for place in range(size - 1, -1, -1):
            self.picked[place], layer = self.choice[layer], self.earlier[layer]
        if is_first:
            highest = powers.raise_loads(self.choices, self.picked, size)
        if highest > self.entry_cost:
            return powers.slot_of(self.choices, self.picked, size)
        return None
