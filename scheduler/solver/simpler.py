"""Time-sharing and TDMA as a floor under a hybrid scheme, and the rules for when they cannot win.

They are solutions of the programme too, but its search and its rounding are heuristics.
"""

import math

from scheduler.solver import planners, spare_time
from scheduler.solver.core import admission
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Allocation, Plan
from scheduler.solver.hybrid import residue_bound
from scheduler.solver.hybrid.attempt import Attempt
from scheduler.solver.hybrid.objective import Objective
from scheduler.solver.planners import shared, tdma

PROVEN = 0.996  # of a bound: nothing that it covers can then be better by 0.5 %
_CREDIBLE = 0.97  # of the bound, whose own error is a percent or two
_LITTLE_LOST, _GUARDS_LOST = 0.997, 0.974  # of the programme's optimum, in search and rounding
_NEAR_SHARE = 0.8  # of weight x t: a higher demand frees too little to rule out simpler schemes
_MUCH_LOST = 0.7  # of the programme's optimum: a simpler scheme may then win, whatever the needs
_UNEVEN_BITS = 0.5  # bit/s/Hz
_LUCKY_USERS = 3  # so few may just have the powers that the best slots need
MOST_WORK = 8e7  # multiplications; then no lower limit is tried


def at_least_as_good(
    best: Allocation | None, first: Attempt, objective: Objective, whole: Cell
) -> Allocation | None:
    """`best`, or time-sharing or TDMA if one of them is better."""
    cell, summed = objective.cell, objective.summed
    in_doubt = first.work >= MOST_WORK or objective.of(best) < _MUCH_LOST * first.unrounded
    if (in_doubt and objective.of(best) <= objective.top) or not _needs_decide(best, objective):
        if all_may_share(cell) and _sharing_may_win(first, objective):
            best = better(best, spare_time.allocate(shared, whole, summed), objective)
        settled = cell.rows > 0 and objective.of(best) >= PROVEN * first.highest() > 0.0
        has_tdma = not cell.rows_per_user and (summed or planners.has_slot_for_each(cell))
        if has_tdma and not settled and may_win(1, best, objective):
            best = better(best, _tdma_on_steps(whole, cell, summed), objective)
    return best


def most_layers(cell: Cell) -> int:
    return min(cell.settings.max_layers or cell.count, cell.count)


def all_may_share(cell: Cell) -> bool:
    """Time-sharing knows neither a floor nor `max_mcs`."""
    return most_layers(cell) == cell.count and not (cell.has_floors or cell.rows_per_user)


def _needs_decide(best: Allocation | None, objective: Objective) -> bool:
    """Whether rates are far from those of the simpler schemes, which know of no needs."""
    cell, result = objective.cell, objective.of(best)
    if best is None or not cell.has_needs:
        return False
    for user in range(cell.count):
        if objective.summed:
            decides = best.rate[user] >= cell.demand[user] or cell.guaranteed[user] > 0.0
        else:
            share = cell.weight[user] * result
            decides = cell.demand[user] < _NEAR_SHARE * share or cell.guaranteed[user] > share
        if decides:
            return True
    return best.meets_demands


def _tdma_on_steps(whole: Cell, cell: Cell, summed: bool) -> Allocation | None:
    """TDMA with free powers, each then rounded down. None if one is under its floor."""
    if not cell.has_floors:
        return spare_time.allocate(tdma, whole, summed)
    if cell.rows:
        return None  # its powers just meet their thresholds, so each would lose a row
    free = spare_time.allocate(tdma, admission.without_floors(cell), summed)
    if free is None:
        return None
    plan = _renumbered(free, cell).plan
    for slot in plan.slots:
        for place in range(slot.size):
            slot.snr[place] = cell.snr_at_most(slot.order[place], slot.snr[place])
            slot.load[place] = cell.load_for(slot.order[place], slot.snr[place])
            if slot.load[place] <= 0.0:
                return None
    return Allocation(plan, 0.0)


def _sharing_may_win(first: Attempt, objective: Objective) -> bool:
    """Time-sharing can win only what the search has missed, or rounding has lost.

    It could save a few guards. But where time is short and slots need unequal powers, one power for
    each user costs far more. That rule and the residues' are tested, and not proved.
    """
    cell, value = objective.cell, objective.of(first.best)
    if value >= PROVEN * first.ceiling > 0.0:
        return False
    equal = not (objective.summed or cell.has_needs)
    if equal and value >= PROVEN * residue_bound.most_in_time_sharing(cell):
        return False  # it would have to leave users out of slots, and so come near TDMA
    # With no table the programme has only some loads, where time-sharing has all.
    trusted, proven = first.trusted and cell.rows > 0, first.unrounded >= PROVEN * first.ceiling
    uneven = first.best is not None and _beyond_equal_powers(first.best) > _UNEVEN_BITS
    if first.short_of_time and uneven and cell.count > _LUCKY_USERS and (trusted or proven):
        return value <= _GUARDS_LOST * first.within_gap
    return not trusted or value <= max(_LITTLE_LOST * first.within_gap, _CREDIBLE * first.ceiling)


def _beyond_equal_powers(allocation: Allocation) -> float:
    """At equal powers, all but one of a slot's k users carry under log2(k). The mean excess."""
    excess = 0.0
    for slot in allocation.plan.slots:
        total = highest = 0.0
        for place in range(slot.size):
            total, highest = total + slot.load[place], max(highest, slot.load[place])
        excess += slot.share * (total - highest - math.log2(max(slot.size, 1)))
    return excess


def may_win(layers: int, best: Allocation | None, objective: Objective) -> bool:
    """False if slots of so few `layers` cannot beat `best`, even at the highest loads."""
    cell, timing = objective.cell, objective.cell.timing
    result = min(objective.of(best) / PROVEN, objective.top)
    highest = needed = 0.0  # of weight x load, and the time on air that the result takes
    for user in range(cell.count):
        highest = max(highest, cell.weight[user] * cell.highest_load(user))
        needed += objective.need(user, cell.weight[user], result) / cell.highest_load(user)
    if objective.summed:
        return result < layers * timing.longest * highest
    if timing.frame_samples:
        slots = (cell.count + layers - 1) // layers
        if slots > timing.most_slots():
            return False  # some user would get nothing
        timing = timing.for_slots(slots)
    return needed < layers * timing.longest


def better(
    best: Allocation | None, other: Allocation | None, objective: Objective
) -> Allocation | None:
    return best if other is None else objective.better(best, _renumbered(other, objective.cell))


def _renumbered(allocation: Allocation, cell: Cell) -> Allocation:
    """As an allocation of `cell`, which may have more users than its own."""
    old = allocation.plan
    number = {cell.position[user]: user for user in range(cell.count)}
    plan = Plan(cell, old.fraction, "greedy")
    plan.harvest_samples = old.harvest_samples
    for slot in old.slots:
        new = plan.add_copy(slot, slot.share)
        new.order = cell.memory.integers(slot.size)
        for place in range(slot.size):
            new.order[place] = number[old.cell.position[slot.order[place]]]
    return Allocation(plan, 0.0)
