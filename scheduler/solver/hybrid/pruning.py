"""Which of the programme's slots are worth a guard and a least length.

A guard costs the same for any slot, which no linear programme can say. So each slot first pays its
guard as a fee on its time, the higher the shorter it was (Kim and Pardalos, 1999). Then short slots
are dropped one by one, and a few others tried, while that is needed or does better. Every solve
goes on from the last one's basis.
"""

from scheduler.solver.core.plan import Allocation, Plan, Slot
from scheduler.solver.hybrid import lengths, needs
from scheduler.solver.hybrid.objective import Objective
from scheduler.solver.hybrid.programme import FrameProgramme

_MOST_WORK = 4e7  # multiplications
_FEE_ROUNDS, _MOST_ADDITIONS = 3, 6
_FEE_PART = 0.6  # of a guard's cost, since a slot that leaves often lets another in
_SHORT_ENOUGH = 0.99  # the unrounded beacon over the rounded one
_UNUSED_LENGTH = 0.1  # of the shortest slot: what the fee takes an unused slot's length for
_SHORT_IN_SHORTEST_SLOTS, _SHORT_IN_GUARDS = 1.5, 12  # a longer slot is always worth its place


def allocate(programme: FrameProgramme) -> Allocation | None:
    """From a programme solved for one guard. None if no slot can be paid for."""
    timing, found, unrounded = programme.timing, programme.slots, programme.result()
    rests = programme.rests()
    guard = timing.guard_samples / float(timing.frame_samples)
    programme.simplex.work_left = _MOST_WORK
    _charge_for_guards(programme, guard)
    programme.keep_used()
    while len(programme.slots) > timing.most_slots():
        programme.take_out(len(programme.slots) - 1)
    short_time = max(_SHORT_IN_SHORTEST_SLOTS * timing.briefest, _SHORT_IN_GUARDS * guard)
    best = _with_fewer(programme, short_time)
    if best is None or (rests and programme.objective.of(best) >= _SHORT_ENOUGH * unrounded):
        return best
    return _with_more(programme, best, found, guard)


def _with_fewer(programme: FrameProgramme, short_time: float) -> Allocation | None:
    long_ones = 0
    for column in programme.columns:
        long_ones += column.amount > short_time
    best = fitted(programme, None)
    for index in range(len(programme.slots) - 1, -1, -1):
        if len(programme.slots) == 1 or programme.simplex.work_left <= 0.0:
            break
        if index < long_ones and best is not None:
            break
        slot, column = programme.slots[index], programme.columns[index]
        programme.take_out(index)
        trial = fitted(programme, best)
        if trial is None and best is not None:
            programme.put_back(index, slot, column)
        else:
            best = trial
    return best


def _with_more(
    programme: FrameProgramme, best: Allocation, found: list[Slot], guard: float
) -> Allocation:
    """Tries those of the slots `found` that would pay for a guard at the mean length."""
    most_slots = min(programme.timing.most_slots(), 2 * programme.cell.count)
    for _ in range(_MOST_ADDITIONS):
        if len(programme.slots) >= most_slots or not _is_solved(programme, 0.0):
            break
        highest, dearest = programme.time_price() * (1.0 + guard * len(programme.slots)), -1
        for index in range(len(found)):
            reduced_cost = programme.reduced_cost(found[index])
            if reduced_cost > highest:
                highest, dearest = reduced_cost, index
        if dearest < 0:
            break
        programme.add(found.pop(dearest))
        trial = fitted(programme, best)
        if trial is None:
            programme.take_out(len(programme.slots) - 1)
        else:
            best = trial
    return best


def _charge_for_guards(programme: FrameProgramme, guard: float) -> None:
    unused = _UNUSED_LENGTH * programme.timing.briefest
    for _ in range(_FEE_ROUNDS if guard else 0):
        guard_cost, pivots = _FEE_PART * guard * programme.time_price(), programme.simplex.pivots
        for index in range(len(programme.slots)):
            programme.charge(index, guard_cost / (programme.columns[index].amount + unused))
        programme.simplex.solve()
        if programme.simplex.pivots == pivots:
            return


def with_slots(objective: Objective, slots: list[Slot]) -> Allocation | None:
    """The best lengths for all of these slots, for the users who are in them."""
    programme = needs.programme_for(objective, _MOST_WORK)
    for slot in slots:
        programme.add(slot)
    programme.leave_out_unserved()
    if programme.timing.frame_samples:
        return fitted(programme, None)
    is_solved = programme.set_limits(0.0) and programme.solve()
    return lengths.in_continuous_time(programme) if is_solved else None


def fitted(programme: FrameProgramme, rival: Allocation | None) -> Allocation | None:
    """The programme's slots in whole samples. None if they do not fit, or do not beat `rival`."""
    objective = programme.objective
    to_beat = -1.0 if rival is None else objective.of(rival)
    if not _is_solved(programme, to_beat) or programme.result() <= to_beat:
        return None
    allocation = lengths.in_whole_samples(programme)
    if allocation is None:  # time that nobody can pay for is a silent slot
        programme.add(Plan(programme.cell, 0.0, "greedy").add_silence(0.0))
        allocation = lengths.in_whole_samples(programme) if _is_solved(programme, 0.0) else None
        programme.take_out(len(programme.slots) - 1)
    return allocation if allocation is not None and objective.of(allocation) > to_beat else None


def _is_solved(programme: FrameProgramme, to_beat: float) -> bool:
    """Gives each slot its guard and its least length. False if they do not fit."""
    timing = programme.cell.timing
    if not 0 < len(programme.slots) <= timing.most_slots():
        return False
    programme.timing, programme.to_beat = timing.for_slots(len(programme.slots)), max(to_beat, 0.0)
    return programme.set_limits(timing.briefest) and programme.solve()
