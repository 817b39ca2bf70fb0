"""The hybrid schemes: the frame's programme, solved again wherever a heuristic may have lost.

That is under lower limits on layers, with time held back for guards, and for the needs alone.
"""

from scheduler.solver import simpler
from scheduler.solver.core import admission
from scheduler.solver.core import cell as cells
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Allocation
from scheduler.solver.fraction import time_split
from scheduler.solver.fraction.time_split import Bound
from scheduler.solver.hybrid import attempt, padding, pruning
from scheduler.solver.hybrid import objective as objectives
from scheduler.solver.hybrid.attempt import Attempt
from scheduler.solver.hybrid.objective import Objective
from scheduler.solver.ideal_needs import IdealNeeds
from scheduler.solver.planners import shared

_ENOUGH_ON_STEPS = 0.96  # their search is slower, and fewer layers seldom win back a few guards
_CUT = 0.998  # of the factor by which guarantees just fit, so that a second solve meets them
_HELD_BACK = (0.03, 0.1, 0.25)  # of the frame; each lengthens the beacon by about twice as much
_MOST_LOWER_LIMIT = 16  # layers; no receiver cancels more
_MOST_USERS = 128  # more take too long to be solved under several limits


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


def _is_ideal(cell: Cell) -> bool:
    """Whether time-sharing is provably optimal."""
    is_lossless = cell.polymatroid and not (cell.has_circuits or cell.timing.frame_samples)
    return is_lossless and simpler.all_may_share(cell)


def _in_closed_form(objective: Objective) -> Allocation | None:
    ideal = IdealNeeds(objective)
    best = simpler.better(None, ideal.allocate(), objective)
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
    first = _best_within(objective, simpler.most_layers(cell))
    best = first.best
    if (
        cell.timing.frame_samples
        and objective.top < first.unrounded
        and first.work < simpler.MOST_WORK
    ):
        best = _with_time_held_back(best, objective, first.unrounded)
    best = simpler.at_least_as_good(best, first, objective, whole)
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
        again = _best_within(seated, simpler.most_layers(seated.cell)).best
        best = simpler.better(best, again, objective) or best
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
        best = objective.better(
            best, attempt.within(roomy, simpler.most_layers(objective.cell)).best
        )
    return best


def _for_needs_alone(
    best: Allocation | None, objective: Objective, with_demands: bool
) -> Allocation | None:
    """Rounding, or a search that is not trusted, can lose an earlier goal for a later one."""
    cell = admission.with_needs_as_weights(objective.cell, with_demands)
    roomy = simpler.better(None, _best(Objective(cell, summed=False), cell), objective)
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
    last, enough = first, _ENOUGH_ON_STEPS if cell.has_floors else simpler.PROVEN
    for limit in range(min(layers - 1, _MOST_LOWER_LIMIT), 0, -1):
        if objective.of(first.best) >= enough * last.highest() or work > simpler.MOST_WORK:
            break
        if not simpler.may_win(limit, first.best, objective):
            break
        last = attempt.within(objective, limit)
        first.best, work = objective.better(first.best, last.best), work + last.work
    return first


def _layers(allocation: Allocation) -> int:
    most = 0
    for slot in allocation.plan.slots:
        most = max(most, slot.size)
    return most


def _ideal_bound(cell: Cell) -> float:
    """The paper's optimum, with no circuit, residue or table: none of them helps a rate."""
    if cell.has_needs:
        return cells.UNLIMITED
    ideal = admission.idealised(cell)
    return Bound(ideal).at(time_split.for_time_sharing(ideal))[0] * cells.BITS_PER_NAT
