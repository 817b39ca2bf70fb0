"""Time-sharing under a margin, a residue or an MCS table, where no sorting rule is optimal.

The linear programme stays. It starts from the ideal radio's orders, priced under the real model,
and each new order comes from a local search on the dual prices.
"""

from itertools import permutations

from scheduler.model.values import MAX_USERS
from scheduler.solver.core import decoding, polymatroid, programme
from scheduler.solver.core.arrays import floats, integers
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Plan
from scheduler.solver.orders import direct, greedy

_WORTH_ADDING = 1.001  # an order worth less could raise the minimum by less than 0.1 %
_MOST_STARTS = 6
_MOVES_PER_PASS = 160  # bounds the local search in a large cell


def plan_slots(cell: Cell, fraction: float, leave_out: bool) -> Plan | None:
    """Slots for the powers in `cell.snr`. With `leave_out`, a slot may hold only some users."""
    ideal = direct.plan_slots(cell, fraction)
    method = cell.settings.method
    if method == "direct":
        return ideal
    market = _Market(cell, leave_out)
    if method == "exhaustive":
        sizes = range(1 if leave_out else cell.count, cell.count + 1)
        market.open([list(o) for size in sizes for o in permutations(range(cell.count), size)])
    else:
        fixed = decoding.fixed_order(cell)
        # Each user's best order, so that the first programme serves everyone who can be served.
        favours = [[u] if leave_out else [v for v in fixed if v != u] + [u] for u in fixed]
        market.open([fixed, *ideal.orders, *favours])
    plan = None
    for _ in range(max(1, cell.settings.max_iterations)):
        if not market.model.solve():
            break
        plan = greedy.used_slots(fraction, market.model.shares, market.orders, method)
        if method == "exhaustive" or not market.add_better_orders(plan.orders):
            break
    programme.return_programme(market.model)
    return plan


class _Market:
    """The orders on offer to the programme, and the search for better ones."""

    def __init__(self, cell: Cell, leave_out: bool) -> None:
        self.cell = cell
        self.leave_out = leave_out
        self.unit = polymatroid.bound(cell)
        self.orders: list[list[int]] = []
        self.seen: set[tuple[int, ...]] = set()
        self.price = floats(MAX_USERS)
        # Everyone before the marker, which is numbered `cell.count`, is off the air.
        self.line = integers(MAX_USERS + 1)

    def open(self, orders: list[list[int]]) -> None:
        """Starts the programme, with no row for a user whom every one of these orders buries."""
        columns = [decoding.column(self.cell, order, self.unit) for order in orders]
        best = [max(loads) for loads in zip(*columns, strict=True)]
        self.rows = [user for user in range(self.cell.count) if best[user] > 0.0]
        # Real loads can lie decades below the bound, and HiGHS drops small coefficients.
        scale = min([1.0] + [best[user] for user in self.rows])
        self.unit *= scale
        self.model = programme.borrow_programme(len(self.rows))
        for index in range(len(orders)):
            self._offer(orders[index], [load / scale for load in columns[index]])

    def _offer(self, order: list[int], column: list[float]) -> bool:
        if tuple(order) in self.seen:
            return False
        self.seen.add(tuple(order))
        self.orders.append(order)
        self.model.add([column[user] for user in self.rows])
        return True

    def add_better_orders(self, in_use: list[list[int]]) -> bool:
        cell = self.cell
        prices = [0.0] * cell.count
        for row in range(len(self.rows)):
            prices[self.rows[row]] = self.model.prices[row]
        for user in range(cell.count):
            self.price[user] = float(prices[user]) / (cell.weight[user] * self.unit)
        by_price = greedy.next_order(cell, [cell.snr[u] for u in range(cell.count)], prices)
        added = False
        for start in [by_price, *in_use[:_MOST_STARTS]]:
            order = self._improved(start)
            if order is not None and self._offer(order, decoding.column(cell, order, self.unit)):
                added = True
        return added

    def _improved(self, order: list[int]) -> list[int] | None:
        """Moves one user at a time while that pays; None if the result is not worth adding."""
        count = self.cell.count
        line = [user for user in range(count) if user not in order] + [count] + order
        for place in range(count + 1):
            self.line[place] = line[place]
        first = 0 if self.leave_out else 1
        reach = max(1, _MOVES_PER_PASS // (2 * count))
        worth = self._worth()
        for _ in range(4):
            before = worth
            for source in range(first, count + 1):
                for target in range(max(first, source - reach), min(count, source + reach) + 1):
                    if target != source and target != source - 1:  # that swap was tried already
                        self._move(source, target)
                        moved = self._worth()
                        if moved > worth:
                            worth = moved
                        else:
                            self._move(target, source)
            if worth <= before:
                break
        if worth < _WORTH_ADDING:
            return None
        return [self.cell.order[place] for place in range(self._line_up())]

    def _move(self, source: int, target: int) -> None:
        moving, step = self.line[source], 1 if target > source else -1
        while source != target:
            self.line[source] = self.line[source + step]
            source += step
        self.line[target] = moving

    def _line_up(self) -> int:
        """Copies the users after the marker to `cell.order`, and returns their number."""
        size = -1
        for place in range(self.cell.count + 1):
            if size >= 0:
                self.cell.order[size] = self.line[place]
                size += 1
            elif self.line[place] == self.cell.count:
                size = 0
        return size

    def _worth(self) -> float:
        cell = self.cell
        size = self._line_up()
        decoding.decode(cell, cell.order, size)
        worth = 0.0
        for place in range(size):
            worth += self.price[cell.order[place]] * cell.load[cell.order[place]]
        return worth
