"""The whole frame as one linear programme, T included.

x is a slot's part of the frame, H the beacon's, and d a user's SNR plus its circuit in that slot.

    maximise t, or the sum of weight x rate
    for each user:   the sum of x load  >=  weight t
    for each user:   the sum of x d  <=  harvest H + stored
    the sum of x + H  <=  usable,   and H lies within its limits

Time that neither takes is silence. A basic solution has at most 2 N slots.
needs.py adds demands and guarantees.
"""

from scheduler.solver.core import cell as cells
from scheduler.solver.core.plan import Slot
from scheduler.solver.core.simplex import Column, Simplex
from scheduler.solver.hybrid.objective import Objective

_LEAST_ENERGY_PRICE = 5e-4  # of the result, for all users' energy


class FrameProgramme:
    """Its rows are the time's, the beacon's, each user's energy and, but for a sum, each rate."""

    def __init__(self, objective: Objective, work: float, more_rows: int) -> None:
        self.objective = objective
        self.cell, self.timing = self.objective.cell, self.objective.cell.timing
        self.summed = summed = self.objective.summed and not self.cell.has_needs
        self.slots: list[Slot] = []
        self.columns: list[Column] = []
        self.least_sum, count = 0.0, self.cell.count  # what the least times add to the objective
        self.energy_row, self.rate_row = 2, 2 + count
        rows = 2 + (count if summed else 2 * count) + more_rows
        self.simplex = Simplex(self.cell.memory, rows, work)
        self.to_beat = 0.0  # a solve may stop once it is sure to reach no more
        self.served, self.serves_all = self.cell.memory.integers(count), True
        longer_beacon = self.simplex.add_column(0.0, count + 2)
        longer_beacon.put(0, 1.0)
        longer_beacon.put(1, 1.0)
        self.minimum = self.simplex.add_column(0.0 if summed else 1.0, count + 1)
        self.kept_columns = rows + 2  # the slacks, H and t
        for user in range(count):
            self.served[user] = True
            longer_beacon.put(self.energy_row + user, -self.cell.harvest[user])
            self.minimum.put(self.rate_row + user, 0.0 if summed else self.cell.weight[user])

    def add(self, slot: Slot) -> None:
        cell = self.cell
        column = self.simplex.add_column(self._objective(slot), 2 * slot.size + 1)
        column.put(0, 1.0)
        for place in range(slot.size):
            user = slot.order[place]
            column.put(self.energy_row + user, slot.snr[place] + cell.circuit[user])
            load = min(slot.load[place], cell.useful_load(user))
            column.put(self.rate_row + user, 0.0 if self.summed else -load)
        self.slots.append(slot)
        self.columns.append(column)

    def _objective(self, slot: Slot) -> float:
        objective = 0.0
        for place in range(slot.size if self.summed else 0):
            objective += self.cell.weight[slot.order[place]] * slot.load[place]
        return objective

    def charge(self, index: int, fee: float) -> None:
        """Takes `fee` x from the objective for a slot."""
        self.columns[index].cost = self._objective(self.slots[index]) - fee

    def take_out(self, index: int) -> None:
        """Its column stays in the simplex, at a fee that is more than it could ever add."""
        slot, fee = self.slots[index], self.time_price()
        for place in range(slot.size):
            weight = self.cell.weight[slot.order[place]]
            fee += 2.0 * slot.load[place] * (weight if self.summed else 1.0 / weight)
        self.charge(index, fee)
        del self.slots[index], self.columns[index]

    def put_back(self, index: int, slot: Slot, column: Column) -> None:
        self.slots.insert(index, slot)
        self.columns.insert(index, column)
        self.charge(index, 0.0)

    def keep_used(self) -> None:
        """Leaves only the slots in use, the longest first, and free of any fee."""
        slots, columns = self.slots, self.columns
        self.slots, self.columns = [], []
        for index in range(len(slots)):
            column, place = columns[index], len(self.slots)
            while column.amount and place and self.columns[place - 1].amount < column.amount:
                place -= 1
            if column.in_basis:
                self.put_back(place, slots[index], column)
        self.simplex.forget_unused(self.kept_columns)
        while self.slots and self.columns[-1].amount == 0.0:
            self.take_out(len(self.slots) - 1)

    def leave_out_unserved(self) -> None:
        """Before the first solve: t then counts only the users who are in some slot."""
        served = self.served = self.cell.memory.integers(self.cell.count)
        self.minimum.size = 0
        for slot in self.slots:
            for place in range(slot.size):
                served[slot.order[place]] = True
        for user in range(self.cell.count):
            self.serves_all &= served[user] > 0
            self.minimum.put(self.rate_row + user, served[user] * self.cell.weight[user])

    def set_limits(self, least_time: float) -> bool:
        """Each slot so far gets `least_time`, and its x is what it gets beyond that.

        The beacon starts at the least H that pays for this. False if there is none.
        """
        cell, timing = self.cell, self.timing
        spent = self.spent = cell.per_user()
        self.carried, self.least_sum = cell.per_user(), 0.0
        for slot in self.slots:
            self.least_sum += least_time * self._objective(slot)
            for place in range(slot.size):
                user = slot.order[place]
                spent[user] += least_time * (slot.snr[place] + cell.circuit[user])
                self.carried[user] += self._surely_carried(user, slot.load[place], least_time)
        least, most = timing.usable - timing.longest, timing.usable - timing.shortest
        for user in range(cell.count):
            if spent[user] > max(cell.energy(user, least), 0.0):
                if spent[user] > cell.energy(user, most):
                    return False
                least = (spent[user] - cell.stored[user]) / cell.harvest[user]
        self.least_beacon, self.most_beacon = least, most
        self.least_airtime = (
            least_time * len(self.slots) if least_time else self.objective.held_back
        )
        if timing.usable - least - self.least_airtime < -1e-12:
            return False
        self.limit_beacon(least, most, 1.0)
        for user in range(0 if self.summed else cell.count):
            self.simplex.set_limit(self.rate_row + user, self.carried[user])
        return True

    def _surely_carried(self, user: int, load: float, least_time: float) -> float:
        """Rounding takes up to a sample from each slot, and must leave no need short."""
        cell = self.cell
        if load >= cell.useful_load(user):
            return least_time * cell.useful_load(user)
        if least_time and (cell.demand[user] < cells.UNLIMITED or cell.guaranteed[user] > 0.0):
            return max(least_time - 1.0 / self.timing.frame_samples, 0.0) * load
        return least_time * load

    def limit_beacon(self, shortest: float, longest: float, part: float) -> None:
        """H lies from `shortest` to `longest`. Users may spend this `part` of their energy."""
        self.simplex.set_limit(0, max(self.timing.usable - shortest - self.least_airtime, 0.0))
        self.simplex.set_limit(1, max(longest - shortest, 0.0))
        for user in range(self.cell.count):
            spare_energy = part * self.cell.energy(user, shortest) - self.spent[user]
            self.simplex.set_limit(self.energy_row + user, max(spare_energy, 0.0))

    def solve(self) -> bool:
        """True if the solution is proven optimal over the slots so far."""
        return self.simplex.solve()

    def reduced_cost(self, slot: Slot) -> float:
        """The sum of y load - m d"""
        total = 0.0
        for place in range(slot.size):
            user = slot.order[place]
            total += self.rate_price(user) * min(slot.load[place], self.cell.useful_load(user))
            total -= self.energy_price(user) * (slot.snr[place] + self.cell.circuit[user])
        return total

    def result(self) -> float:
        return self.simplex.value + self.least_sum

    def rests(self) -> bool:
        """Whether all demands are met, so that the beacon may be shortened."""
        return False

    def priced_rates(self) -> float:
        """The sum of y rate"""
        return self.simplex.value

    def result_for(self, priced_rates: float) -> float:
        """The highest result that the dual prices allow, if the sum of y rate could be this."""
        return priced_rates

    def stake(self) -> float:
        """By how much the sum of y rate would have to grow to double the result, at this slope."""
        return self.simplex.value

    def time_on_air(self) -> float:
        """The sum of x"""
        total = 0.0
        for column in self.columns:
            total += column.amount
        return total

    def rate_price(self, user: int) -> float:
        if self.summed:
            return self.cell.weight[user]
        return max(self.simplex.price[self.rate_row + user], 0.0)

    def energy_price(self, user: int) -> float:
        return max(self.simplex.price[self.energy_row + user], 0.0)

    def thrifty_price(self, user: int) -> float:
        """A little over the price of its energy, lest free energy be wasted."""
        energy = self.cell.energy(user, self.timing.usable - self.timing.shortest)
        extra = _LEAST_ENERGY_PRICE * self.stake() / (self.cell.count * energy)
        return self.energy_price(user) + extra

    def time_price(self) -> float:
        return self.simplex.price[0]
