"""The hybrid schemes: the frame's programme, its bound, and the simpler schemes as a floor.

Time-sharing and TDMA are solutions of the programme too. But its search is a heuristic with bounded
work, and guards favour few slots, so wherever it might have missed them they are solved as well.
"""

from scheduler.solver import planners, spare_time
from scheduler.solver.core import admission
from scheduler.solver.core import cell as cells
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Allocation, Plan
from scheduler.solver.fraction import time_split
from scheduler.solver.fraction.time_split import Bound
from scheduler.solver.hybrid import bound, lengths
from scheduler.solver.hybrid.generation import Generation
from scheduler.solver.planners import shared, tdma

_PROVEN = 0.996  # of the bound: no other scheme can then be better by 0.5 %
_NEARLY_PROVEN = 0.985  # of the bound: a wider search would then find next to nothing
_LITTLE_LOST = 0.998  # of the programme's result, in rounding
_TIE = 1e-5  # of the result; between such allocations the fairer wins
_CREDIBLE = 0.97  # of the bound, whose own error is a percent or two


def allocate(whole: Cell, summed: bool) -> Allocation | None:
    """None if nobody can be served."""
    cell = admission.able_to_send(whole)
    if cell.count == 0:
        return None
    most_layers = min(cell.settings.max_layers or cell.count, cell.count)
    all_may_share = most_layers == cell.count
    ideal = cell.polymatroid and not (cell.has_circuits or cell.timing.frame_samples)
    if ideal and all_may_share and not summed:
        return shared(cell, summed=False)  # the paper's optimum, with its own bound

    generation = Generation(cell, summed, most_layers)
    programme, converged = generation.programme, generation.run(thorough=False)
    ceiling = bound.priced_rates(programme, generation.search)
    slots = len(programme.slots)
    if converged and programme.simplex.value < _NEARLY_PROVEN * ceiling:
        converged = generation.run(thorough=True)
        if len(programme.slots) > slots:
            ceiling = bound.priced_rates(programme, generation.search)
    best = lengths.allocate(programme)
    value = 0.0 if best is None else best.value(summed)
    reliable = converged and not generation.search.met_cap
    reliable = reliable and value >= max(
        _LITTLE_LOST * programme.simplex.value, _CREDIBLE * ceiling
    )
    # With no table the programme has only some loads, where the simpler schemes have all.
    if not (cell.rows and (reliable or value >= _PROVEN * ceiling > 0.0)):
        if all_may_share:
            best = _better(best, spare_time.allocate(shared, whole, summed), cell, summed)
        if summed or (not all_may_share and planners.has_slot_for_each(cell)):
            best = _better(best, spare_time.allocate(tdma, whole, summed), cell, summed)
    if best is None or best.sum_rate <= 0.0:
        return None
    # The sum of y rate is at least the smallest rate / weight times the sum of y weight.
    priced_weight = 0.0
    for user in range(cell.count):
        priced_weight += programme.rate_price(user) * cell.weight[user]
    best.bound_bps_hz = _ideal_bound(cell)
    if ceiling < best.bound_bps_hz * priced_weight:
        best.bound_bps_hz = ceiling / priced_weight
    return best


def _ideal_bound(cell: Cell) -> float:
    """The paper's optimum, with no circuit, margin, residue or table: none of them helps a rate."""
    ideal = admission.without_circuits(cell)
    return Bound(ideal).at(time_split.for_time_sharing(ideal))[0] * cells.BITS_PER_NAT


def _better(
    best: Allocation | None, other: Allocation | None, cell: Cell, summed: bool
) -> Allocation | None:
    if other is None:
        return best
    other = _renumbered(other, cell)
    if best is None:
        return other
    lead = other.value(summed) - best.value(summed)
    if abs(lead) > _TIE * best.value(summed):
        return other if lead > 0.0 else best
    return other if other.fairness(cell.count) > best.fairness(cell.count) else best


def _renumbered(allocation: Allocation, cell: Cell) -> Allocation:
    """As an allocation of `cell`, which may have more users than its own."""
    old = allocation.plan
    number = {cell.position[user]: user for user in range(cell.count)}
    plan = Plan(cell, old.fraction, old.method)
    plan.harvest_samples = old.harvest_samples
    for slot in old.slots:
        new = plan.add_copy(slot, slot.share)
        new.order = cell.memory.integers(slot.size)
        for place in range(slot.size):
            new.order[place] = number[old.cell.position[slot.order[place]]]
    return Allocation(plan, 0.0)
