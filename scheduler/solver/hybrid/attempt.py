"""One solve of the frame's programme under one limit on layers: slots, bound and whole samples."""

from scheduler.solver.core import cell as cells
from scheduler.solver.core.arrays import Floats
from scheduler.solver.core.plan import Allocation
from scheduler.solver.hybrid import bound, lengths, pruning
from scheduler.solver.hybrid import objective as objectives
from scheduler.solver.hybrid.generation import Generation
from scheduler.solver.hybrid.objective import Objective
from scheduler.solver.hybrid.programme import FrameProgramme
from scheduler.solver.hybrid.seating import Seating
from scheduler.solver.hybrid.stepped import SteppedGeneration

_NEARLY_PROVEN = 0.985  # of the bound: a wider search would then find next to nothing
_CROWDED = 0.96  # of the unrounded result: pruning that keeps less has lost slots that it needed
_MOSTLY_TIME = 0.95  # of the result, which is the price of all time and energy used
_LEAST_PART = 0.1  # of an even share of the rates' prices


class Attempt:
    """Made by `within`. objective.py says what a result is."""

    best: Allocation | None
    unrounded: float  # the programme's own result
    within_gap: float  # the same, with all that a `trusted` search may have left
    ceiling: float  # what no result can beat
    trusted: bool  # it converged, and met no power cap, which would break its rule for the order
    short_of_time: bool  # all users must be served, and compete for time rather than energy
    bound_bps_hz: float
    work: float

    def highest(self) -> float:
        """The most that slots within its limit could give."""
        return self.within_gap if self.trusted else self.ceiling


def within(objective: Objective, most_layers: int) -> Attempt:
    attempt, generation, cell = Attempt(), Generation(objective, most_layers), objective.cell
    programme, converged = generation.programme, generation.run(thorough=False)
    priced, slots = _most_priced_rates(generation), len(programme.slots)
    is_short = programme.result() < (_NEARLY_PROVEN - generation.gap) * programme.result_for(priced)
    if converged and (is_short or programme.rests()) and not cell.has_floors:
        converged = generation.run(thorough=True)
        if len(programme.slots) > slots:
            priced = _most_priced_rates(generation)
    attempt.ceiling = max(programme.result_for(priced), programme.result())
    attempt.trusted, attempt.work = converged and not generation.met_cap(), generation.work_done()
    # The sum of y rate is at least that of y need, at the schedule's own t.
    price = cell.per_user()
    for user in range(cell.count):
        price[user] = programme.rate_price(user)
    equal = Objective(cell, summed=False) if objective.summed else objective
    attempt.bound_bps_hz = equal.highest_t(price, priced)
    if cell.has_floors:  # the bound for free powers still holds
        is_exact = attempt.trusted and cell.rows > 0 and not is_short
        enough = programme.result() if is_exact else attempt.ceiling
        stepped = SteppedGeneration(generation, most_layers)
        programme, attempt.trusted = stepped.programme, stepped.run(enough)
        attempt.work += stepped.work_done()
    attempt.unrounded = programme.result()
    attempt.within_gap = attempt.unrounded * (1.0 + generation.gap)
    attempt.short_of_time = _is_short_of_time(programme)
    attempt.best = _runnable(programme, most_layers, attempt)
    return attempt


def _most_priced_rates(generation: Generation) -> float:
    """With all demands met there is no t to bound."""
    return cells.UNLIMITED if generation.programme.rests() else bound.priced_rates(generation)


def _is_short_of_time(programme: FrameProgramme) -> bool:
    cell = programme.cell
    if programme.summed or cell.has_needs:
        return False
    for user in range(cell.count):
        if programme.rate_price(user) * cell.weight[user] * cell.count < _LEAST_PART:
            return False
    return programme.time_price() * programme.time_on_air() > _MOSTLY_TIME * programme.result()


def _runnable(programme: FrameProgramme, most_layers: int, attempt: Attempt) -> Allocation | None:
    if not programme.timing.frame_samples:
        return lengths.in_continuous_time(programme)
    if programme.summed:
        return pruning.allocate(programme)
    objective, unrounded, weight = programme.objective, programme.result(), _seat_weights(programme)
    best = pruning.allocate(programme)
    if objective.of(best) >= _CROWDED * unrounded:
        return best
    for _ in range(2):  # for all users, and if that fails a guarantee, for those who have one
        seating = Seating(objective, most_layers)
        best = objective.better(best, seating.allocate(weight, objective.of(best), unrounded))
        attempt.work += seating.work
        if objective.cuts_guarantees(unrounded) or not objective.cuts_guarantees(
            objective.of(best)
        ):
            break
        unrounded = objectives.GUARANTEES_MET
    return best


def _seat_weights(programme: FrameProgramme) -> Floats:
    """Each user's rate over the result. For a sum, seats keep the programme's proportions."""
    cell, result = programme.cell, min(programme.result(), programme.objective.top)
    if not programme.objective.summed or result <= 0.0:
        return cell.weight
    weight = cell.per_user()
    for index in range(len(programme.slots)):
        slot = programme.slots[index]
        for place in range(slot.size):
            weight[slot.order[place]] += programme.columns[index].amount * slot.load[place] / result
    return weight
