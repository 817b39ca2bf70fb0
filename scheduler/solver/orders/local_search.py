"""`greedy` under a margin, a residue or an MCS table, where no sorting rule gives the best order.

The programme stays. It starts from the ideal radio's orders, priced under the real model. Each new
order comes from moving one user at a time while that raises the sum of dual price x load.
"""

from scheduler.solver.core import ranking
from scheduler.solver.core.arrays import Floats, Integers
from scheduler.solver.core.plan import Plan
from scheduler.solver.core.ranking import Ranking
from scheduler.solver.orders import mixture as mixtures
from scheduler.solver.orders.mixture import Mixture

_ENTERING_RATE = 1.001  # an order priced lower could raise the minimum by less than 0.1 %
_MOST_STARTS = 6  # orders in use from which a search sets out, in each iteration
_MOST_PASSES = 4
_MOVES_PER_PASS = 160  # in a large cell, users therefore move only a few places
_WORK_PER_LAYER = 16  # a logarithm or a table's search, in multiplications


def plan_slots(ideal: Plan, snr: Floats, leave_out: bool) -> Plan:
    """Improves on the ideal radio's plan. With `leave_out`, a slot may hold only some users."""
    cell = ideal.cell
    mixture = mixtures.at_powers(cell, snr)
    search = _Search(mixture, leave_out)
    fixed = Ranking(cell).strongest_first(snr)
    mixture.add(fixed, cell.count)
    for slot in ideal.slots:
        mixture.add(slot.order, slot.size)
    # Each user's own best order, so that the first programme serves all who can be served.
    for place in range(cell.count):
        search.start_from(fixed, cell.count)
        search.move(place + 1, cell.count)
        search.move(0, cell.count - 1 if leave_out else 0)
        mixture.add(search.order, search.line_up())
    mixture.maximise_minimum()
    best, highest = ideal, 0.0
    for iteration in range(cell.settings.max_iterations, 0, -1):
        proven, plan = mixture.programme.solve(), mixture.plan(ideal.fraction)
        # Unproven shares may be far from their value, so they count for what they reach.
        value = mixture.programme.value if proven else mixture.least_reached()
        if plan.slots and value > 0.0 and (proven or value > highest):
            best, highest = plan, value
        if iteration == 1 or not search.add_better_orders(plan):
            break
    return best


class _Search:
    """Works on a `line` of all users and a marker. Those before the marker are off the air."""

    def __init__(self, mixture: Mixture, leave_out: bool) -> None:
        self.mixture = mixture
        cell = self.mixture.cell
        self.cell, self.marker = cell, cell.count
        self.first_movable = 0 if leave_out else 1
        self.line = cell.memory.integers(cell.count + 1)
        self.order, self.on_air = cell.memory.integers(cell.count), cell.memory.integers(cell.count)
        self.price, self.load, self.weakness = cell.per_user(), cell.per_user(), cell.per_user()
        self.by_price = Ranking(cell).order
        for user in range(cell.count):
            self.weakness[user] = -self.mixture.snr[user]

    def add_better_orders(self, in_use: Plan) -> bool:
        cell, programme = self.cell, self.mixture.programme
        if programme.work_left <= 0.0 or programme.value <= 0.0:
            return False
        for user in range(cell.count):  # scaled so that an order in use has a priced rate of 1
            self.price[user] = programme.price[user] / (cell.weight[user] * programme.value)
        ranking.sort_users(self.by_price, cell.count, self.price, self.weakness)
        added = self._add_improved(self.by_price, cell.count)
        for slot in in_use.slots[:_MOST_STARTS]:
            added |= self._add_improved(slot.order, slot.size)
        return added

    def _add_improved(self, order: Integers, size: int) -> bool:
        count, first = self.cell.count, self.first_movable
        reach = max(1, _MOVES_PER_PASS // (2 * count))
        self.start_from(order, size)
        priced_rate = self._priced_rate()
        for _ in range(_MOST_PASSES):
            before = priced_rate
            for source in range(first, count + 1):
                for target in range(max(first, source - reach), min(count, source + reach) + 1):
                    if target != source and target != source - 1:  # that swap was tried already
                        self.move(source, target)
                        moved = self._priced_rate()
                        if moved > priced_rate:
                            priced_rate = moved
                        else:
                            self.move(target, source)
            if priced_rate <= before or self.mixture.programme.work_left <= 0.0:
                break
        return priced_rate >= _ENTERING_RATE and self.mixture.add(self.order, self.line_up())

    def start_from(self, order: Integers, size: int) -> None:
        left_out = self.cell.count - size
        for user in range(self.cell.count):
            self.on_air[user] = False
        for place in range(size):
            self.line[left_out + 1 + place] = order[place]
            self.on_air[order[place]] = True
        place = 0
        for user in range(self.cell.count):
            if not self.on_air[user]:
                self.line[place] = user
                place += 1
        self.line[left_out] = self.marker

    def move(self, source: int, target: int) -> None:
        moving, step = self.line[source], 1 if target > source else -1
        while source != target:
            self.line[source] = self.line[source + step]
            source += step
        self.line[target] = moving

    def line_up(self) -> int:
        """Copies the users after the marker to `order`, and returns their number."""
        start = 0
        while self.line[start] != self.marker:
            start += 1
        for place in range(self.cell.count - start):
            self.order[place] = self.line[start + 1 + place]
        return self.cell.count - start

    def _priced_rate(self) -> float:
        size = self.line_up()
        self.mixture.receiver.fill_loads(self.mixture.snr, self.order, size, self.load)
        self.mixture.programme.work_left -= self.cell.count + _WORK_PER_LAYER * size
        priced_rate = 0.0
        for place in range(size):
            priced_rate += self.price[self.order[place]] * self.load[place]
        return priced_rate
