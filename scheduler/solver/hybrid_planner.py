"""The hybrid schemes: the frame's programme, with lower limits and simpler schemes as a floor.

Slots of fewer layers, time-sharing and TDMA are solutions of the programme too. But its search and
its rounding are heuristics, so wherever those might have missed them they are solved as well.
"""

import math

from scheduler.solver import planners, spare_time
from scheduler.solver.core import admission
from scheduler.solver.core import cell as cells
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Allocation, Plan
from scheduler.solver.fraction import time_split
from scheduler.solver.fraction.time_split import Bound
from scheduler.solver.hybrid import attempt, padding, pruning, residue_bound
from scheduler.solver.hybrid import objective as objectives
from scheduler.solver.hybrid.attempt import Attempt
from scheduler.solver.hybrid.objective import Objective
from scheduler.solver.ideal_needs import IdealNeeds
from scheduler.solver.planners import shared, tdma

_PROVEN = 0.996  # of a bound: nothing that it covers can then be better by 0.5 %
_ENOUGH_ON_STEPS = 0.96  # their search is slower, and fewer layers seldom win back a few guards
_CREDIBLE = 0.97  # of the bound, whose own error is a percent or two
_LITTLE_LOST, _GUARDS_LOST = 0.997, 0.974  # of the programme's optimum, in search and rounding
_CUT = 0.998  # of the factor by which guarantees just fit, so that a second solve meets them
_NEAR_SHARE = 0.8  # of weight x t: a higher demand frees too little to rule out simpler schemes
_MUCH_LOST = 0.7  # of the programme's optimum: a simpler scheme may then win, whatever the needs
_HELD_BACK = (0.03, 0.1, 0.25)  # of the frame; each lengthens the beacon by about twice as much
_UNEVEN_BITS = 0.5  # bit/s/Hz
_LUCKY_USERS = 3  # so few may just have the powers that the best slots need
_MOST_LOWER_LIMIT = 16  # layers; no receiver cancels more
_MOST_USERS = 128  # more take too long to be solved under several limits
_MOST_WORK = 8e7  # multiplications; then no lower limit is tried


def allocate(whole: Cell, summed: bool) -> Allocation | None:
    """None if nobody can be served."""
    cell = admission.able_to_send(whole)
    if cell.count == 0:
        return None
    if _is_ideal(cell) and not (summed or cell.has_needs):
        return shared(cell, summed=False)  # the paper's optimum, with its own bound
    objective = Objective(cell, summed)
    best = _best(objective, whole)
    if best is None or not cell.has_needs:
        return best
    if objective.cuts_guarantees(objective.of(best)):
        best = _with_guarantees_cut(best, objective, whole)
    return padding.without_padding(best, cell)


def _with_guarantees_cut(best: Allocation, objective: Objective, whole: Cell) -> Allocation:
    """`best` has found their factor. The scheme's goal now gets what they leave."""
    factor = objective.of(best) / objectives.GUARANTEES_MET
    if factor > 0.0:
        cut = Objective(
            admission.with_guarantees_cut(objective.cell, _CUT * factor), objective.summed
        )
        again = _best(cut, whole)
        if again is not None and not cut.cuts_guarantees(cut.of(again)):
            return again
    best.bound_bps_hz = Objective(objective.cell, summed=False).top  # the other was for whole ones
    return best


def _most_layers(cell: Cell) -> int:
    return min(cell.settings.max_layers or cell.count, cell.count)


def _all_may_share(cell: Cell) -> bool:
    """Time-sharing knows neither a floor nor `max_mcs`."""
    return _most_layers(cell) == cell.count and not (cell.has_floors or cell.rows_per_user)


def _is_ideal(cell: Cell) -> bool:
    """Whether time-sharing is provably optimal."""
    is_lossless = cell.polymatroid and not (cell.has_circuits or cell.timing.frame_samples)
    return is_lossless and _all_may_share(cell)


def _in_closed_form(objective: Objective) -> Allocation | None:
    ideal = IdealNeeds(objective)
    best = _better(None, ideal.allocate(), objective)
    if best is not None:
        best.bound_bps_hz = ideal.bound_bps_hz
    return best


def _best(objective: Objective, whole: Cell) -> Allocation | None:
    cell, summed = objective.cell, objective.summed
    if cell.has_needs and _is_ideal(cell) and (best := _in_closed_form(objective)):
        return best
    if summed and objective.all_may_fit and _fits_in_turns(cell):
        equal = Objective(cell, summed=False)  # the same goal then, in a smaller programme
        if equal.of(best := _best(equal, whole)) > equal.top:
            return best
    first = _best_within(objective, _most_layers(cell))
    best = first.best
    if cell.timing.frame_samples and objective.top < first.unrounded and first.work < _MOST_WORK:
        best = _with_time_held_back(best, objective, first.unrounded)
    in_doubt = first.work >= _MOST_WORK or objective.of(best) < _MUCH_LOST * first.unrounded
    if (in_doubt and objective.of(best) <= objective.top) or not _needs_decide(best, objective):
        if _all_may_share(cell) and _sharing_may_win(first, objective):
            best = _better(best, spare_time.allocate(shared, whole, summed), objective)
        settled = cell.rows > 0 and objective.of(best) >= _PROVEN * first.highest() > 0.0
        has_tdma = not cell.rows_per_user and (summed or planners.has_slot_for_each(cell))
        if has_tdma and not settled and _may_win(1, best, objective):
            best = _better(best, _tdma_on_steps(whole, cell, summed), objective)
    if cell.has_needs and (cell.timing.frame_samples or not first.trusted):
        may_fit = first.unrounded > objective.top or (objective.all_may_fit and not first.trusted)
        if may_fit and objective.of(best) <= objective.top:
            best = _for_needs_alone(best, objective, with_demands=True)
        if objective.cuts_guarantees(objective.of(best)):
            best = _for_needs_alone(best, objective, with_demands=False)
    if best is None or best.sum_rate <= 0.0:
        return None
    if cell.has_floors and not summed and objective.of(best) <= 0.0:  # seats had token loads
        seated = Objective(admission.served_at(cell, best.rate), summed=False)
        again = _best_within(seated, _most_layers(seated.cell)).best
        best = _better(best, again, objective) or best
    best.bound_bps_hz = min(first.bound_bps_hz, _ideal_bound(cell))
    return best


def _with_time_held_back(
    best: Allocation | None, objective: Objective, unrounded: float
) -> Allocation | None:
    """The slots of the shortest beacon are slow, and can leave their guards no room."""
    roomy = Objective(objective.cell, objective.summed)
    for part in _HELD_BACK:
        if objective.of(best) >= (1.0 - part) ** 2 * unrounded:
            break
        roomy.held_back = part * objective.cell.timing.longest
        best = objective.better(best, attempt.within(roomy, _most_layers(objective.cell)).best)
    return best


def _for_needs_alone(
    best: Allocation | None, objective: Objective, with_demands: bool
) -> Allocation | None:
    """Rounding, or a search that is not trusted, can lose an earlier goal for a later one."""
    cell = admission.with_needs_as_weights(objective.cell, with_demands)
    roomy = _better(None, _best(Objective(cell, summed=False), cell), objective)
    if roomy is None:
        return best
    best = objective.better(best, pruning.with_slots(objective, roomy.plan.slots))
    return objective.better(best, roomy)


def _fits_in_turns(cell: Cell) -> bool:
    """Roughly: with T halfway in its range, and each user at the power of an equal turn."""
    fraction, needed = 0.5 * (cell.timing.shortest + cell.timing.longest), 0.0
    for user in range(cell.count):
        snr = cell.snr_for(user, fraction / cell.count, cell.timing.usable - fraction)
        needed += cell.full_need(user) / max(cell.load_for(user, snr), 1.0 / cells.UNLIMITED)
    return needed <= cell.timing.longest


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


def _best_within(objective: Objective, most_layers: int) -> Attempt:
    """The first attempt that keeps the limit, with the best allocation of those under it too.

    Whatever a lower limit would try, this tries or rules out. So lifting a limit never costs.
    """
    cell = objective.cell
    if cell.count > _MOST_USERS:
        return attempt.within(objective, most_layers)
    first = attempt.within(objective, cell.count)
    layers, work = cell.count if first.best is None else _layers(first.best), first.work
    if layers > most_layers:
        first, layers = attempt.within(objective, most_layers), most_layers
    last, enough = first, _ENOUGH_ON_STEPS if cell.has_floors else _PROVEN
    for limit in range(min(layers - 1, _MOST_LOWER_LIMIT), 0, -1):
        if objective.of(first.best) >= enough * last.highest() or work > _MOST_WORK:
            break
        if not _may_win(limit, first.best, objective):
            break
        last = attempt.within(objective, limit)
        first.best, work = objective.better(first.best, last.best), work + last.work
    return first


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


def _layers(allocation: Allocation) -> int:
    most = 0
    for slot in allocation.plan.slots:
        most = max(most, slot.size)
    return most


def _sharing_may_win(first: Attempt, objective: Objective) -> bool:
    """Time-sharing can win only what the search has missed, or rounding has lost.

    It could save a few guards. But where time is short and slots need unequal powers, one power for
    each user costs far more. That rule and the residues' are tested, and not proved.
    """
    cell, value = objective.cell, objective.of(first.best)
    if value >= _PROVEN * first.ceiling > 0.0:
        return False
    equal = not (objective.summed or cell.has_needs)
    if equal and value >= _PROVEN * residue_bound.most_in_time_sharing(cell):
        return False  # it would have to leave users out of slots, and so come near TDMA
    # With no table the programme has only some loads, where time-sharing has all.
    trusted, proven = first.trusted and cell.rows > 0, first.unrounded >= _PROVEN * first.ceiling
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


def _may_win(layers: int, best: Allocation | None, objective: Objective) -> bool:
    """False if slots of so few `layers` cannot beat `best`, even at the highest loads."""
    cell, timing = objective.cell, objective.cell.timing
    result = min(objective.of(best) / _PROVEN, objective.top)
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


def _ideal_bound(cell: Cell) -> float:
    """The paper's optimum, with no circuit, residue or table: none of them helps a rate."""
    if cell.has_needs:
        return cells.UNLIMITED
    ideal = admission.idealised(cell)
    return Bound(ideal).at(time_split.for_time_sharing(ideal))[0] * cells.BITS_PER_NAT


def _better(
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
