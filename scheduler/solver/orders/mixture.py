"""The paper's linear programme: the shares x of some decoding orders, at fixed powers.

maximise t   with   the sum of x load / weight >= t for each user,   the sum of x <= 1
"""

from scheduler.solver.core import cell as cells
from scheduler.solver.core.arrays import Floats, Integers
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.decoding import Receiver
from scheduler.solver.core.plan import Plan
from scheduler.solver.core.simplex import Column, Simplex

_MOST_WORK = 4e7  # multiplications; a cell of 16 users needs a thousandth of that


class Offer:
    order: Integers
    size: int
    column: Column


class Mixture:
    """Made by `at_powers`. Row n of the programme is user n's, and the last is the time's."""

    snr: Floats

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.receiver, self.load = Receiver(cell), self.cell.per_user()
        self.offers: list[Offer] = []
        self.programme = Simplex(self.cell.memory, self.cell.count + 1, _MOST_WORK)
        self.programme.set_limit(self.cell.count, 1.0)

    def add(self, order: Integers, size: int) -> bool:
        """Offers a copy of an order; False if it is on offer already."""
        self.programme.work_left -= len(self.offers) + size
        for offer in self.offers:
            if offer.size == size and _same(offer.order, order, size):
                return False
        offer = Offer.__new__(Offer)
        offer.order, offer.size = self.cell.memory.integers(size), size
        offer.column = self.programme.add_column(0.0, size + 1)
        self.receiver.fill_loads(self.snr, order, size, self.load)
        for place in range(size):
            offer.order[place] = order[place]
            offer.column.put(order[place], -self.load[place] / self.cell.weight[order[place]])
        offer.column.put(self.cell.count, 1.0)
        self.offers.append(offer)
        return True

    def maximise_minimum(self) -> None:
        """Adds t, for the users whom some order on offer serves: one who is buried zeroes it."""
        served = self.cell.memory.integers(self.cell.count + 1)
        for offer in self.offers:
            for index in range(offer.column.size):
                served[offer.column.row[index]] = True
        self.minimum = self.programme.add_column(1.0, self.cell.count)
        for user in range(self.cell.count):
            self.minimum.put(user, served[user])

    def fill_reached(self, reached: Floats) -> Floats:
        """Each user's load / weight under the present shares."""
        for user in range(self.cell.count):
            reached[user] = 0.0
        total = self._total_share()
        for offer in self.offers:
            column = offer.column
            for index in range(column.size - 1 if column.amount > 0.0 else 0):
                reached[column.row[index]] -= column.entry[index] * (column.amount / total)
        return reached

    def least_reached(self) -> float:
        """The smallest load / weight of the users whom t counts."""
        reached, least = self.fill_reached(self.cell.per_user()), cells.UNLIMITED
        for index in range(self.minimum.size):
            least = min(least, reached[self.minimum.row[index]])
        return least

    def plan(self, fraction: float) -> Plan:
        plan, total = Plan(self.cell, fraction, "greedy"), self._total_share()
        for offer in self.offers:
            if offer.column.amount > 0.0:
                plan.add(offer.column.amount / total, offer.order, offer.size)
        return plan

    def _total_share(self) -> float:
        total = 0.0
        for offer in self.offers:
            total += offer.column.amount
        return total


def at_powers(cell: Cell, snr: Floats) -> Mixture:
    mixture = Mixture(cell)
    mixture.snr = snr
    return mixture


def _same(order: Integers, other: Integers, size: int) -> bool:
    place = 0
    while place < size and order[place] == other[place]:
        place += 1
    return place == size
