"""A frame as the solver plans it: first who sends when, then at what powers and loads."""

from scheduler.solver.core import cell as cells
from scheduler.solver.core.arrays import Floats, Integers
from scheduler.solver.core.cell import Cell


class Slot:
    """`order` holds `size` users, the first decoded first; `snr` and `load` are aligned with it."""

    share: float  # of T
    samples: int  # 0 in continuous time
    size: int
    order: Integers
    snr: Floats
    load: Floats


class Plan:
    """T and its slots. Their powers and loads are chosen last, in whole samples if need be."""

    def __init__(self, cell: Cell, fraction: float, method: str) -> None:
        self.cell, self.fraction, self.method = cell, fraction, method
        self.slots: list[Slot] = []
        self.harvest_time = self.cell.timing.usable - fraction
        self.harvest_samples = 0
        self.snr_limit = self.cell.cap  # lower, where the slots were chosen for those very SNRs
        self.roomiest = -1  # the slot that can best take spare samples, if that matters

    def beacon(self) -> float:
        """H, as a part of the frame."""
        frame = self.cell.timing.frame_samples
        return float(self.harvest_samples) / frame if frame else self.harvest_time

    def add(self, share: float, order: Integers, size: int) -> Slot:
        slot = Slot.__new__(Slot)
        slot.share, slot.samples, slot.order, slot.size = share, 0, order, size
        self.slots.append(slot)
        return slot

    def add_silence(self, share: float) -> Slot:
        slot = self.add(share, self.cell.memory.integers(0), 0)
        slot.snr = slot.load = self.cell.memory.floats(0)
        return slot

    def add_copy(self, slot: Slot, share: float) -> Slot:
        """With the same users, powers, loads and samples."""
        copy = self.add(share, slot.order, slot.size)
        copy.samples, copy.snr, copy.load = slot.samples, slot.snr, slot.load
        return copy


class Allocation:
    """A plan whose slots have their powers and loads, and what each user gets from it.

    `min_rate` is the smallest rate / weight of the users whose demand is not met, if there are any.
    """

    def __init__(self, plan: Plan, bound_bps_hz: float) -> None:
        self.plan, self.bound_bps_hz = plan, bound_bps_hz
        cell = self.plan.cell
        self.rate = cell.per_user()
        for slot in self.plan.slots:
            for place in range(slot.size):
                self.rate[slot.order[place]] += self.plan.fraction * slot.share * slot.load[place]
        self.sum_rate = self.weighted_sum = 0.0
        self.meets_demands = True
        for user in range(cell.count):
            self.sum_rate += self.rate[user]
            self.weighted_sum += cell.weight[user] * self.rate[user]
            self.meets_demands &= self.rate[user] >= cells.MET * cell.demand[user]
        self.min_rate = cells.UNLIMITED if cell.count else 0.0
        for user in range(cell.count):
            if self.meets_demands or self.rate[user] < cells.MET * cell.demand[user]:
                self.min_rate = min(self.min_rate, self.rate[user] / cell.weight[user])

    def fairness(self, users: int) -> list[float]:
        """Each rate / weight, ascending, with a 0 for each of `users` that is not in the cell."""
        cell = self.plan.cell
        rates = [self.rate[user] / cell.weight[user] for user in range(cell.count)]
        return [0.0] * (users - cell.count) + sorted(rates)


def spent_in(cell: Cell, slots: list[Slot], time: Floats) -> Floats:
    spent = cell.per_user()
    for index in range(len(slots)):
        slot = slots[index]
        for place in range(slot.size):
            user = slot.order[place]
            spent[user] += time[index] * (slot.snr[place] + cell.circuit[user])
    return spent
