"""From a cell to its allocation, by the planner that the table of schemes names."""

from scheduler.errors import InputError
from scheduler.model.schemes import SCHEME_TABLE, Goal, Planner
from scheduler.solver import hybrid_planner, spare_time
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Allocation, Plan
from scheduler.solver.planners import fixed, shared, tdma

MAX_EXHAUSTIVE_USERS = 8

_ONE_POWER = {
    Planner.FIXED: fixed,
    Planner.SHARED: shared,
    Planner.TDMA: tdma,
    Planner.HYBRID: None,
}
_BY_NAME = {
    name: (_ONE_POWER[scheme.planner], scheme.goal is Goal.SUM_RATE)
    for name, scheme in SCHEME_TABLE.items()
}


def allocate(cell: Cell) -> Allocation:
    return _planned(cell) or _harvest_only(cell)


def _planned(cell: Cell) -> Allocation | None:
    planner, summed = _BY_NAME[cell.settings.scheme]
    if planner is None:
        return hybrid_planner.allocate(cell, summed)
    if cell.count > MAX_EXHAUSTIVE_USERS and cell.settings.is_exhaustive():
        raise InputError(
            f"method exhaustive takes at most {MAX_EXHAUSTIVE_USERS} users, not {cell.count}; "
            "greedy and direct reach the same optimum",
            "too_large",
        )
    return spare_time.allocate(planner, cell, summed)


def _harvest_only(cell: Cell) -> Allocation:
    """If all users are idle, the beacon is no longer than charging asks for."""
    timing, nobody = cell.timing, Cell(cell.settings, cell.timing, cell.memory, 0)
    nobody.rows = cell.rows
    rests = (
        cell.count == 0 and cell.charge < timing.usable - timing.shortest and timing.most_slots()
    )
    plan = Plan(nobody, timing.usable - cell.resting_beacon() if rests else 0.0, "direct")
    if timing.frame_samples:
        beacon = int(cell.resting_beacon() * timing.frame_samples + 0.5)
        plan.harvest_samples = beacon if rests else timing.most_harvest_samples
    if rests:
        plan.add_silence(1.0).samples = int(plan.fraction * timing.frame_samples + 0.5)
    return Allocation(plan, 0.0)
