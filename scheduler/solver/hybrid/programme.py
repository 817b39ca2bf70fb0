"""The whole frame as one linear programme, T included.

x is a slot's part of the frame, H the beacon's, and d a user's SNR plus its circuit in that slot.

    maximise t, or the sum of weight x rate
    for each user:   the sum of x load  >=  weight t
    for each user:   the sum of x d  <=  harvest H + stored
    the sum of x + H  <=  usable,   and H lies within its limits

Time that neither takes is silence. A basic solution has at most 2 N slots.
"""

from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Slot
from scheduler.solver.core.simplex import Column, Simplex
from scheduler.solver.core.timing import Timing

_LEAST_ENERGY_PRICE = 5e-4  # of the result, for all users' energy


class FrameProgramme:
    """Its rows are the time's, the beacon's, each user's energy and, but for a sum, each rate."""

    def __init__(self, cell: Cell, timing: Timing, summed: bool, work: float) -> None:
        self.cell, self.timing, self.summed = cell, timing, summed
        self.slots: list[Slot] = []
        self.columns: list[Column] = []
        self.least_sum, count = 0.0, self.cell.count  # what the least times add to the objective
        self.energy_row, self.rate_row = 2, 2 + count
        self.simplex = Simplex(self.cell.memory, 2 + (count if summed else 2 * count), work)
        longer_beacon = self.simplex.add_column(0.0, count + 2)
        longer_beacon.put(0, 1.0)
        longer_beacon.put(1, 1.0)
        self.minimum = self.simplex.add_column(0.0 if summed else 1.0, count)
        for user in range(count):
            longer_beacon.put(self.energy_row + user, -self.cell.harvest[user])
            self.minimum.put(self.rate_row + user, 0.0 if summed else self.cell.weight[user])

    def add(self, slot: Slot) -> None:
        cell = self.cell
        column = self.simplex.add_column(self._objective(slot), 2 * slot.size + 1)
        column.put(0, 1.0)
        for place in range(slot.size):
            user = slot.order[place]
            column.put(self.energy_row + user, slot.snr[place] + cell.circuit[user])
            column.put(self.rate_row + user, 0.0 if self.summed else -slot.load[place])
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
        self.simplex.forget_unused(self.simplex.rows + 2)  # the slacks, H and t
        while self.slots and self.columns[-1].amount == 0.0:
            self.take_out(len(self.slots) - 1)

    def leave_out_unserved(self) -> None:
        """Before the first solve: t then counts only the users who are in some slot."""
        served, self.minimum.size = self.cell.memory.integers(self.cell.count), 0
        for slot in self.slots:
            for place in range(slot.size):
                served[slot.order[place]] = True
        for user in range(self.cell.count):
            self.minimum.put(self.rate_row + user, served[user] * self.cell.weight[user])

    def set_limits(self, least_time: float) -> bool:
        """Each slot so far gets `least_time`, and its x is what it gets beyond that.

        The beacon starts at the least H that pays for this. False if there is none.
        """
        cell, timing = self.cell, self.timing
        spent, carried = cell.per_user(), cell.per_user()
        self.least_sum = 0.0
        for slot in self.slots:
            self.least_sum += least_time * self._objective(slot)
            for place in range(slot.size):
                user = slot.order[place]
                spent[user] += least_time * (slot.snr[place] + cell.circuit[user])
                carried[user] += least_time * slot.load[place]
        least, most = timing.usable - timing.longest, timing.usable - timing.shortest
        for user in range(cell.count):
            if spent[user] > max(cell.energy(user, least), 0.0):
                if spent[user] > cell.energy(user, most):
                    return False
                least = (spent[user] - cell.stored[user]) / cell.harvest[user]
        spare_time = timing.usable - least - least_time * len(self.slots)
        if spare_time < -1e-12:
            return False
        self.simplex.set_limit(0, max(spare_time, 0.0))
        self.simplex.set_limit(1, max(most - least, 0.0))
        for user in range(cell.count):
            spare_energy = max(cell.energy(user, least) - spent[user], 0.0)
            self.simplex.set_limit(self.energy_row + user, spare_energy)
            if not self.summed:
                self.simplex.set_limit(self.rate_row + user, carried[user])
        return True

    def reduced_cost(self, slot: Slot) -> float:
        """The sum of y load - m d"""
        total = 0.0
        for place in range(slot.size):
            user = slot.order[place]
            total += self.rate_price(user) * slot.load[place]
            total -= self.energy_price(user) * (slot.snr[place] + self.cell.circuit[user])
        return total

    def result(self) -> float:
        return self.simplex.value + self.least_sum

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
        extra = _LEAST_ENERGY_PRICE * self.simplex.value / (self.cell.count * energy)
        return self.energy_price(user) + extra

    def time_price(self) -> float:
        return self.simplex.price[0]
