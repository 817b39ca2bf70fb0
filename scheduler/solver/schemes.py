"""The plans of the six schemes. Where no method is known to be best, a scheme offers several."""

from scheduler.errors import InputError
from scheduler.solver.core import decoding
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Plan
from scheduler.solver.core.rounding import most_slots, round_to_samples
from scheduler.solver.fraction import levelling, time_split
from scheduler.solver.orders import direct, greedy, lossy
from scheduler.solver.tdma import equal_rate as tdma_equal
from scheduler.solver.tdma import equal_rate_mcs as tdma_mcs
from scheduler.solver.tdma import sum_rate as tdma_sum

# How far above the noise a user's residue may reach in `equal-shared`; each level is tried.
_RESIDUE_LEVELS = (0.3, 30.0)


def candidates(cell: Cell, scheme: str) -> list[Plan]:
    """The scheme's plans; none if nobody can be served. Idle users are removed from the cell."""
    if not cell.plain:
        briefest = 1e-120
        if cell.frame_samples:
            briefest = float(cell.settings.min_slot_samples) / cell.frame_samples
        cell.keep_audible(briefest, cell.usable - cell.shortest)
    if cell.count == 0:
        return []
    if scheme == "sum-shared" or scheme == "sum-fixed":
        return _sum_rate_plans(cell, scheme == "sum-shared")
    if scheme == "equal-shared":
        return _equal_shared_plans(cell)
    if scheme == "equal-fixed":
        return [_fixed_plan(cell, time_split.for_fixed_order(cell))]
    if scheme == "equal-tdma" and not _slot_for_each(cell):
        raise InputError(
            f"equal-tdma needs a slot for each of {cell.count} users, but frame_samples, "
            "pilot_samples, guard_samples, min_slot_samples and transmit_fraction leave room for "
            f"{most_slots(cell.settings)}"
        )
    return _tdma_plans(cell, scheme == "equal-tdma")


def _sum_rate_plans(cell: Cell, shared: bool) -> list[Plan]:
    fraction = time_split.for_sum_rate(cell)
    if not cell.plain:
        cell.keep_audible(fraction, cell.usable - fraction)
        if cell.count == 0:
            return []
    plans = _shared_plans(cell, fraction, False) if shared else []
    if not (shared and cell.shannon and cell.frame_samples == 0):
        plans.append(_fixed_plan(cell, fraction))
    return plans


def _equal_shared_plans(cell: Cell) -> list[Plan]:
    plans = []
    if cell.shannon:
        plans += _shared_plans(cell, time_split.for_time_sharing(cell), False)
        if not cell.drained and cell.frame_samples == 0:
            return plans  # provably no worse than the two below
    else:
        tried: list[list[float]] = []
        for residue in _RESIDUE_LEVELS:
            fraction = levelling.choose_fraction(cell, residue)
            powers = [cell.snr[user] for user in range(cell.count)]
            if powers not in tried:
                tried.append(powers)
                plans += _shared_plans(cell, fraction, True)
    plans.append(_fixed_plan(cell, time_split.for_fixed_order(cell)))
    if _slot_for_each(cell):
        plans += _tdma_plans(cell, True)
    return plans


def _fixed_plan(cell: Cell, fraction: float) -> Plan:
    cell.transmit_for(fraction)
    plan = Plan(fraction, [1.0], [decoding.fixed_order(cell)], "direct")
    if cell.rungs:
        plan.limit = [cell.snr[user] for user in range(cell.count)]
    return _in_samples(cell, plan, True)


def _shared_plans(cell: Cell, fraction: float, levelled: bool) -> list[Plan]:
    """Time-shared orders at this T; with `levelled`, at the powers already in `cell.snr`."""
    if not levelled:
        cell.transmit_for(fraction)
    for user in range(cell.count):
        if cell.snr[user] <= 0.0:
            return []
    plan = None
    if cell.shannon:
        method = cell.settings.method
        if method == "greedy":
            plan = greedy.plan_slots(cell, fraction, cell.settings.max_iterations, True, None)
        elif method == "exhaustive":
            plan = greedy.plan_from_all_orders(cell, fraction)
    else:
        plan = lossy.plan_slots(cell, fraction, levelled)
    if plan is None:
        plan = direct.plan_slots(cell, fraction)
    if levelled or cell.rungs:
        plan.limit = [cell.snr[user] for user in range(cell.count)]
    return [_in_samples(cell, plan, True)]


def _slot_for_each(cell: Cell) -> bool:
    return cell.frame_samples == 0 or most_slots(cell.settings) >= cell.count


def _tdma_plans(cell: Cell, equal: bool) -> list[Plan]:
    if cell.frame_samples:
        cell.reserve_guards(min(cell.count, most_slots(cell.settings) if equal else _half(cell)))
    if not equal:
        fraction = tdma_sum.allocate(cell)
    else:
        fraction = tdma_mcs.allocate(cell) if cell.rungs else tdma_equal.allocate(cell)
    if fraction == 0.0:
        return []
    total, roomiest = 0.0, 0
    for user in range(cell.count):
        total += cell.airtime[user]
        if cell.scratch[user] > cell.scratch[roomiest]:
            roomiest = user
    users = [user for user in range(cell.count) if cell.airtime[user] > 0.0]
    shares = [cell.airtime[user] / total for user in users]
    plan = Plan(fraction, shares, [[user] for user in users], "direct")
    if equal and cell.rungs:
        plan.roomiest = roomiest
    return [_in_samples(cell, plan, equal)]


def _half(cell: Cell) -> int:
    """Guards to plan for where not every user needs a slot: they never crowd out the harvest."""
    return (most_slots(cell.settings) + 1) // 2


def _in_samples(cell: Cell, plan: Plan, serve_all: bool) -> Plan:
    if cell.frame_samples:
        round_to_samples(plan, cell.settings, cell.usable, serve_all)
    return plan
