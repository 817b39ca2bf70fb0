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


class FrameProgramme:
    """Its rows are the time's, the beacon's, each user's energy and, but for a sum, each rate."""

    def __init__(self, cell: Cell, timing: Timing, summed: bool, work: float) -> None:
        self.cell, self.timing, self.summed = cell, timing, summed
        self.slots: list[Slot] = []
        self.columns: list[Column] = []
        count = self.cell.count
        self.energy_row, self.rate_row = 2, 2 + count
        self.simplex = Simplex(self.cell.memory, 2 + (count if summed else 2 * count), work)
        longer_beacon = self.simplex.add_column(0.0, count + 2)
        longer_beacon.put(0, 1.0)
        longer_beacon.put(1, 1.0)
        minimum = self.simplex.add_column(0.0 if summed else 1.0, count)
        for user in range(count):
            longer_beacon.put(self.energy_row + user, -self.cell.harvest[user])
            minimum.put(self.rate_row + user, 0.0 if summed else self.cell.weight[user])

    def add(self, slot: Slot) -> None:
        cell, objective = self.cell, 0.0
        for place in range(slot.size if self.summed else 0):
            objective += cell.weight[slot.order[place]] * slot.load[place]
        column = self.simplex.add_column(objective, 2 * slot.size + 1)
        column.put(0, 1.0)
        for place in range(slot.size):
            user = slot.order[place]
            column.put(self.energy_row + user, slot.snr[place] + cell.circuit[user])
            column.put(self.rate_row + user, 0.0 if self.summed else -slot.load[place])
        self.slots.append(slot)
        self.columns.append(column)

    def set_limits(self, least_time: float) -> bool:
        """Each slot so far gets `least_time`, and its x is what it gets beyond that.

        The beacon starts at the least H that pays for this. False if there is none.
        """
        cell, timing = self.cell, self.timing
        spent, carried = cell.per_user(), cell.per_user()
        for slot in self.slots:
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
        self.simplex.set_limit(0, max(spare_time, 0.0))
        self.simplex.set_limit(1, max(most - least, 0.0))
        for user in range(cell.count):
            spare_energy = max(cell.energy(user, least) - spent[user], 0.0)
            self.simplex.set_limit(self.energy_row + user, spare_energy)
            if not self.summed:
                self.simplex.set_limit(self.rate_row + user, carried[user])
        return spare_time > -1e-12

    def rate_price(self, user: int) -> float:
        if self.summed:
            return self.cell.weight[user]
        return max(self.simplex.price[self.rate_row + user], 0.0)

    def energy_price(self, user: int) -> float:
        return max(self.simplex.price[self.energy_row + user], 0.0)

    def time_price(self) -> float:
        return self.simplex.price[0]
