"""Time-sharing by linear programme where the rates form a polymatroid: Algorithm 1, or all N!."""

from itertools import permutations

from scheduler.solver.core import decoding, polymatroid, programme
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Plan

_REACHED = 1.0 - 1e-8  # of the bound

# An order that was tried, and each user's rate / weight after it, as a fraction of the bound.
Step = tuple[list[int], list[float]]


def plan_slots(
    cell: Cell, fraction: float, max_iterations: int, by_price: bool, steps: list[Step] | None
) -> Plan | None:
    """The paper's Algorithm 1; None if it ends below the bound. Appends its progress to `steps`.

    `by_price` settles ties by dual prices. Without it they fall to rounding, as in the paper.
    """
    bound = polymatroid.bound(cell)
    order = decoding.fixed_order(cell)
    reached = decoding.column(cell, order, bound)
    orders, columns, shares = [order], [reached], [1.0]
    if steps is not None:
        steps.append((order, reached))
    if min(reached) >= _REACHED:
        return Plan(fraction, shares, orders, "greedy")
    model = programme.borrow_programme(cell.count)
    model.add(reached)
    # With one column the programme needs no solving, and only the worst-off user has a price.
    prices = [0.0] * cell.count
    for _ in range(max_iterations):
        order = next_order(cell, reached, prices)
        if order in orders:
            break
        orders.append(order)
        columns.append(decoding.column(cell, order, bound))
        model.add(columns[-1])
        if not model.solve():
            break
        shares = model.shares
        if by_price:
            prices = model.prices
        reached = mix(cell, columns, shares)
        if steps is not None:
            steps.append((order, reached))
        if min(reached) >= _REACHED:
            break
    programme.return_programme(model)
    return used_slots(fraction, shares, orders, "greedy") if min(reached) >= _REACHED else None


def plan_from_all_orders(cell: Cell, fraction: float) -> Plan | None:
    """The paper's full-space search; None if HiGHS ends below the bound."""
    bound = polymatroid.bound(cell)
    orders = [list(order) for order in permutations(range(cell.count))]
    columns = [decoding.column(cell, order, bound) for order in orders]
    model = programme.borrow_programme(cell.count)
    for column in columns:
        model.add(column)
    solved, shares = model.solve(), model.shares
    programme.return_programme(model)
    if not solved or min(mix(cell, columns, shares)) < _REACHED:
        return None
    return used_slots(fraction, shares, orders, "exhaustive")


def next_order(cell: Cell, reached: list[float], prices: list[float]) -> list[int]:
    """Edmonds' rule: the dearer a user's rate, the later it is decoded; then the fastest first."""
    keys = []
    for user in range(cell.count):
        price = max(float(prices[user]), 0.0) / cell.weight[user]
        keys.append((price, -float(reached[user]), user))
    keys.sort()
    return [key[2] for key in keys]


def mix(cell: Cell, columns: list[list[float]], shares: list[float]) -> list[float]:
    for user in range(cell.count):
        cell.scratch[user] = 0.0
    for index in range(len(shares)):
        share, column = float(shares[index]), columns[index]
        if share > 0.0:
            for user in range(cell.count):
                cell.scratch[user] += share * float(column[user])
    return [cell.scratch[user] for user in range(cell.count)]


def used_slots(fraction: float, shares: list[float], orders: list[list[int]], method: str) -> Plan:
    used = [index for index in range(len(shares)) if shares[index] > 0.0]
    return Plan(fraction, [shares[i] for i in used], [orders[i] for i in used], method)
