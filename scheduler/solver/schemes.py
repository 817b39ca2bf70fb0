"""From a cell to its allocation, by the planner that the table of schemes names."""

from collections.abc import Callable

from scheduler.errors import InputError
from scheduler.model.schemes import SCHEME_TABLE, Goal, Planner
from scheduler.solver import silence
from scheduler.solver.core import admission
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Allocation
from scheduler.solver.planners import fixed, shared, tdma

MAX_EXHAUSTIVE_USERS = 8
_CLEARLY = 1.0 + 1e-6

_PLANNERS: dict[Planner, Callable[[Cell, bool], Allocation | None]] = {
    Planner.FIXED: fixed,
    Planner.SHARED: shared,
    Planner.TDMA: tdma,
}
_BY_NAME = {
    name: (_PLANNERS[scheme.planner], scheme.goal is Goal.SUM_RATE)
    for name, scheme in SCHEME_TABLE.items()
}


def allocate(cell: Cell) -> Allocation | None:
    """None if nobody can be served."""
    settings = cell.settings
    planner, summed = _BY_NAME[settings.scheme]
    if cell.count > MAX_EXHAUSTIVE_USERS and settings.is_exhaustive():
        raise InputError(
            f"method exhaustive takes at most {MAX_EXHAUSTIVE_USERS} users, not {cell.count}; "
            "greedy and direct reach the same optimum",
            "too_large",
        )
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


def _served(
    planner: Callable[[Cell, bool], Allocation | None], cell: Cell, summed: bool
) -> Allocation | None:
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
