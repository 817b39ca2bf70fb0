"""Runs a planner on the frame as it is, and on one that ends in silence where that could help."""

from collections.abc import Callable

from scheduler.solver import silence
from scheduler.solver.core import admission
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Allocation
from scheduler.solver.planners import fixed, shared, tdma

OnePowerPlanner = Callable[[Cell, bool], Allocation | None]

_CLEARLY = 1.0 + 1e-6


def allocate(planner: OnePowerPlanner, cell: Cell, summed: bool) -> Allocation | None:
    """None if nobody can be served."""
    if not silence.could_help(cell):
        return _served(planner, cell, summed)
    rest = admission.after_longest_beacon(cell)
    if rest.timing.most_slots() < (cell.count if planner is tdma and not summed else 1):
        return _served(planner, cell, summed)
    # `sum-shared` has the T of `sum-fixed`, and so it must make the same choice here.
    chooser = fixed if planner is shared and summed else planner
    filled, quiet = _served(chooser, cell, summed), _served(chooser, rest, summed)
    if not _clearly_better(quiet, filled, summed, cell.count):
        return filled if chooser is planner else _served(planner, cell, summed)
    return silence.at_the_end(quiet if chooser is planner else _served(planner, rest, summed), cell)


def _served(planner: OnePowerPlanner, cell: Cell, summed: bool) -> Allocation | None:
    cell = admission.able_to_send(cell)
    allocation = planner(cell, summed) if cell.count else None
    return allocation if allocation is not None and allocation.sum_rate > 0.0 else None


def _clearly_better(
    allocation: Allocation | None, other: Allocation | None, summed: bool, users: int
) -> bool:
    if allocation is None or other is None:
        return allocation is not None
    if summed:
        return allocation.sum_rate > _CLEARLY * other.sum_rate
    return allocation.fairness(users) > [_CLEARLY * rate for rate in other.fairness(users)]
