"""One solve of the frame's programme under one limit on layers: slots, bound and whole samples."""

from scheduler.solver.core import cell as cells
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Allocation
from scheduler.solver.hybrid import bound, lengths, pruning
from scheduler.solver.hybrid.generation import Generation
from scheduler.solver.hybrid.programme import FrameProgramme
from scheduler.solver.hybrid.seating import Seating
from scheduler.solver.hybrid.stepped import SteppedGeneration

_NEARLY_PROVEN = 0.985  # of the bound: a wider search would then find next to nothing
_CROWDED = 0.96  # of the unrounded result: pruning that keeps less has lost slots that it needed
_MOSTLY_TIME = 0.95  # of the result, which is the price of all time and energy used
_LEAST_PART = 0.1  # of an even share of the rates' prices
_TIE = 1e-5  # of the result; between such allocations the fairer wins


class Attempt:
    """Made by `within`. Results are t, or the sum of weight x rate."""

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


def within(cell: Cell, summed: bool, most_layers: int) -> Attempt:
    attempt, generation = Attempt(), Generation(cell, summed, most_layers)
    programme, converged = generation.programme, generation.run(thorough=False)
    ceiling, slots = bound.priced_rates(generation), len(programme.slots)
    is_short = programme.simplex.value < (_NEARLY_PROVEN - generation.gap) * ceiling
    if converged and is_short and not cell.has_floors:
        converged = generation.run(thorough=True)
        if len(programme.slots) > slots:
            ceiling = bound.priced_rates(generation)
    attempt.ceiling, attempt.work = ceiling, generation.work_done()
    attempt.trusted = converged and not generation.met_cap()
    # The sum of y rate is at least the smallest rate / weight times the sum of y weight.
    priced_weight = 0.0
    for user in range(cell.count):
        priced_weight += programme.rate_price(user) * cell.weight[user]
    attempt.bound_bps_hz = ceiling / priced_weight if priced_weight > 0.0 else cells.UNLIMITED
    if cell.has_floors:  # the bound for free powers still holds
        is_exact = attempt.trusted and cell.rows > 0 and not is_short
        enough = programme.simplex.value if is_exact else ceiling
        stepped = SteppedGeneration(generation, most_layers)
        programme, attempt.trusted = stepped.programme, stepped.run(enough)
        attempt.work += stepped.work_done()
    attempt.unrounded = programme.simplex.value
    attempt.within_gap = attempt.unrounded * (1.0 + generation.gap)
    attempt.short_of_time = _is_short_of_time(programme)
    attempt.best = _runnable(programme, most_layers, attempt)
    return attempt


def _is_short_of_time(programme: FrameProgramme) -> bool:
    cell = programme.cell
    if programme.summed:
        return False
    for user in range(cell.count):
        if programme.rate_price(user) * cell.weight[user] * cell.count < _LEAST_PART:
            return False
    return programme.time_price() * programme.time_on_air() > _MOSTLY_TIME * programme.result()


def _runnable(programme: FrameProgramme, most_layers: int, attempt: Attempt) -> Allocation | None:
    if not programme.timing.frame_samples:
        return lengths.in_continuous_time(programme)
    unrounded = programme.result()
    best = pruning.allocate(programme)
    reached = 0.0 if best is None else best.min_rate
    if programme.summed or reached >= _CROWDED * unrounded:
        return best
    seating = Seating(programme.cell, most_layers)
    seated = seating.allocate(reached, unrounded)
    attempt.work += seating.work
    return better(best, seated, summed=False)


def better(best: Allocation | None, other: Allocation | None, summed: bool) -> Allocation | None:
    """Of two allocations of one cell."""
    if best is None or other is None:
        return best or other
    lead, users = other.value(summed) - best.value(summed), best.plan.cell.count
    if abs(lead) > _TIE * best.value(summed):
        return other if lead > 0.0 else best
    return other if other.fairness(users) > best.fairness(users) else best
