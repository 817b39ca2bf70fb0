"""The paper's greedy loop on the frame's programme: add the best slots, and solve again.

This is column generation. A slot enters if its reduced cost is over the `entry_cost`: the dual
price of time, and a tolerance. Once no slot does, the programme is optimal over all slots.
"""

import math

from scheduler.solver.core import cell as cells
from scheduler.solver.core import ranking
from scheduler.solver.core.arrays import Integers
from scheduler.solver.core.ranking import Ranking
from scheduler.solver.hybrid import needs, powers, residue_bound
from scheduler.solver.hybrid.choices import Choices
from scheduler.solver.hybrid.objective import Objective
from scheduler.solver.hybrid.slot_search import SlotSearch

_OPTIMALITY_GAP = 1e-3  # of the result: no slot that is left out could add more
# More gap for each time over that a shortest slot for each user would fill the frame.
_CROWDED_GAP, _MOST_GAP = 0.02, 0.05
_NO_GAIN = 1.003  # of one user's reduced cost, by a bound that overrates what sharing gains
_SLOTS_PER_ROUND = 5
_FEW_USERS = 24
_BINS, _COARSE_BINS = 56, 16  # the second where the search is run many times a round
_MOST_STATES = 8192  # bins x users
# What a slot's energy costs, as parts of its revenue: usually, and at either extreme.
_USUAL_COST_SHARE, _OTHER_COST_SHARES = 0.12, (0.01, 0.7)
_SHANNON_LOADS = 12
_MOST_FIRST_LOAD, _SPARE_POWER = 100.0, 2.0
_GOLDEN = 0.6180339887498949  # its multiples, less their whole parts, fill the gaps most evenly
_MOST_ROUNDS = 400
_MOST_WORK = 8e7  # multiplications


class Generation:
    def __init__(self, objective: Objective, most_layers: int) -> None:
        self.programme = needs.programme_for(objective, _MOST_WORK)
        cell = self.cell = self.programme.cell
        self.choices = Choices(cell, _SHANNON_LOADS)
        self.bins = min(_BINS, _MOST_STATES // self.cell.count)
        self.search = SlotSearch(self.choices, most_layers, self.bins)
        self.other = Ranking(cell).order
        self.has_residue = self.has_caps = False
        for user in range(self.cell.count):
            self.has_residue |= self.cell.residual[user] > 0.0
            self.has_caps |= self.cell.cap[user] < cells.UNLIMITED
        self.rounds, self.thorough = 0, False
        crowding = self.cell.count * self.cell.timing.briefest / self.cell.timing.longest
        self.gap = min(_OPTIMALITY_GAP + _CROWDED_GAP * max(crowding - 1.0, 0.0), _MOST_GAP)
        self._add_first_slots()
        self.programme.set_limits(0.0)

    def run(self, thorough: bool) -> bool:
        """True if it converged. `thorough` tries other orders before it gives up."""
        programme, self.thorough = self.programme, thorough
        while self.rounds < _MOST_ROUNDS:
            self.rounds += 1
            proven = programme.solve()
            programme.simplex.work_left -= self.search.work
            self.search.work = 0.0
            if programme.simplex.work_left <= 0.0:
                return False
            if not self._add_better_slots(self.rounds * _GOLDEN % 1.0):
                return proven  # doubtful prices prove nothing by finding no slot
        programme.solve()
        return False

    def met_cap(self) -> bool:
        return self.has_caps and self.search.met_cap

    def work_done(self) -> float:
        return _MOST_WORK - self.programme.simplex.work_left + self.search.work

    def _add_first_slots(self) -> None:
        """Each user alone, at about the power of equal turns, so that every rate starts above 0."""
        cell, choices = self.cell, self.choices
        for user in range(cell.count):
            snr = max(
                cell.count * cell.energy(user, cell.timing.usable), math.sqrt(cell.circuit[user])
            )
            if cell.demand[user] < cells.UNLIMITED:  # or at what its demand takes in such a turn
                nats = min(cell.count * cell.full_need(user), _MOST_FIRST_LOAD) / cells.BITS_PER_NAT
                enough = _SPARE_POWER * cell.margin[user] * math.expm1(nats)
                snr = min(snr, max(enough, math.sqrt(cell.circuit[user])))
            snr = min(snr, choices.most_snr[user])
            row = cell.first_row(user) + max(cell.row_for(user, snr), 0)
            if cell.rows:
                self._add_alone(user, cell.row_load[row], cell.row_sinr[row] * cell.margin[user])
            else:
                self._add_alone(user, cell.load_for(user, snr), snr)

    def _add_alone(self, user: int, load: float, snr: float) -> None:
        self.programme.add(powers.alone(self.choices, user, load, snr))

    def _add_better_slots(self, shift: float) -> bool:
        cell, programme, choices = self.cell, self.programme, self.choices
        entry_cost = programme.time_price() + self.gap * programme.stake() / cell.timing.longest
        added, best_alone = False, 0.0
        for user in range(cell.count):
            choices.set_prices(
                user, programme.rate_price(user), programme.thrifty_price(user), shift
            )
            best_alone = max(best_alone, choices.reduced_cost_alone[user])
            if choices.reduced_cost_alone[user] > entry_cost:  # exact, so TDMA is never better
                top = choices.top(user)
                self._add_alone(user, choices.load[top], choices.sinr[top])
                added = True
        if self.search.most_layers == 1 or (
            not cell.rows and residue_bound.most_reduced_cost(choices) < _NO_GAIN * best_alone
        ):
            return added
        self.search.met_cap &= self.has_caps  # a limit of energy is met only at some prices
        revenue = choices.usual_revenue(programme.time_price())
        per_residue = _USUAL_COST_SHARE * revenue
        order = self.search.best_order(1.0, per_residue)
        added |= self._add_from(order, per_residue, self.bins, entry_cost)
        if added and cell.count > _FEW_USERS:
            self._add_for_the_others(order, per_residue, entry_cost)
        if added or not self.thorough:
            return added
        if self.search.met_cap:
            added = self._try_other_orders(order, per_residue, entry_cost)
        for share in _OTHER_COST_SHARES if self.has_residue and not added else ():
            order = self.search.best_order(1.0, share * revenue)
            added |= self._add_from(order, share * revenue, self.bins, entry_cost)
        return added

    def _add_for_the_others(self, order: Integers, per_residue: float, entry_cost: float) -> None:
        """A large cell needs many slots, so each round goes on among the users not yet in one."""
        while self.search.work < self.programme.simplex.work_left:
            newest = self.programme.slots[-1]
            for place in range(newest.size):
                self.choices.count[newest.order[place]] = 0
            self.search.run(order, per_residue, _COARSE_BINS, entry_cost)
            slot = self.search.take_best()
            if slot is None:
                return
            self.programme.add(slot)

    def _try_other_orders(self, order: Integers, per_residue: float, entry_cost: float) -> bool:
        """Caps break the rule for the order. Tries the lowest cap last, then single moves."""
        count, search = self.cell.count, self.search
        for user in range(count):
            search.key[user] = -self.choices.most_snr[user]
        ranking.sort_users(self.other, count, search.key, self.choices.energy_price)
        if self._add_from(self.other, per_residue, self.bins, entry_cost):
            return True
        for source in range(count):
            for target in range(count if self.choices.count[order[source]] else 0):
                if target == source or target == source + 1:  # its neighbour's move is the same
                    continue
                for place in range(count):
                    before = place - (target < place <= source) + (source <= place < target)
                    self.other[place] = order[source if place == target else before]
                if self._add_from(self.other, per_residue, 2 * _COARSE_BINS, entry_cost):
                    return True
                if search.work > self.programme.simplex.work_left:
                    return False
        return False

    def _add_from(self, order: Integers, per_residue: float, bins: int, entry_cost: float) -> bool:
        self.search.run(order, per_residue, bins, entry_cost)
        for taken in range(_SLOTS_PER_ROUND):
            slot = self.search.take_best()
            if slot is None:
                return taken > 0
            self.programme.add(slot)
        return True
