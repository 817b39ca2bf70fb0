"""The paper's Algorithm 1: add the best decoding order, and solve for the shares again."""

from scheduler.solver.core import polymatroid, ranking
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Plan
from scheduler.solver.core.ranking import Ranking
from scheduler.solver.orders import mixture as mixtures

AT_THE_BOUND = 1.0 - 1e-8


def plan_slots(cell: Cell, fraction: float) -> Plan | None:
    """None if `max_iterations`, or the programme's work, ends it below the bound."""
    greedy = Greedy(cell, fraction, by_price=True)
    for _ in range(cell.settings.max_iterations):
        if not greedy.iterate():
            break
    return greedy.mixture.plan(fraction) if greedy.is_optimal() else None


class Greedy:
    """`order` is the one last added, and `reached` each user's load / weight since then.

    The paper decodes the fastest users first, and leaves ties to rounding. `by_price` settles them
    by Edmonds' rule: a user with a higher dual price is decoded later. On a polymatroid that is
    the best of all orders, so meeting it again proves the optimum.
    """

    def __init__(self, cell: Cell, fraction: float, by_price: bool) -> None:
        self.cell, self.by_price = cell, by_price
        self.reached = self.cell.per_user()
        self.price = self.cell.per_user()
        self.slowness = self.cell.per_user()
        snr = self.cell.fill_snr(fraction, self.cell.per_user())
        self.mixture = mixtures.at_powers(cell, snr)
        self.bound = polymatroid.bound(cell, snr)
        self.order = Ranking(cell).strongest_first(snr)
        self.mixture.add(self.order, self.cell.count)
        self.mixture.maximise_minimum()
        self.mixture.programme.descend()
        self.mixture.fill_reached(self.reached)

    def is_optimal(self) -> bool:
        for user in range(self.cell.count):
            if self.reached[user] < AT_THE_BOUND * self.bound:
                return False
        return True

    def iterate(self) -> bool:
        """False if the algorithm has ended."""
        cell, programme = self.cell, self.mixture.programme
        if self.is_optimal() or programme.work_left <= 0.0:
            return False
        for user in range(cell.count):
            self.price[user] = programme.price[user] / cell.weight[user] if self.by_price else 0.0
            self.slowness[user] = -self.reached[user]
        ranking.sort_users(self.order, cell.count, self.price, self.slowness)
        if not self.mixture.add(self.order, cell.count):
            return False
        programme.descend()  # the bound is the proof
        self.mixture.fill_reached(self.reached)
        return True
