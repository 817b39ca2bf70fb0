"""The planners that the table of schemes names: T, then slots, whole samples and powers.

Each takes a cell, and whether to maximise the sum rate, and gives None if it can serve nobody.
Where no method is known to be best, a planner tries several and keeps the fairest.
"""

from scheduler.errors import InputError
from scheduler.solver.core import admission, one_power, rounding
from scheduler.solver.core.arrays import Floats
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Allocation, Plan
from scheduler.solver.core.ranking import Ranking
from scheduler.solver.fraction import levelling, peaks, time_split
from scheduler.solver.fraction.levelling import LevelledRate
from scheduler.solver.orders import direct, exhaustive, greedy, local_search
from scheduler.solver.tdma import equal_rate, equal_rate_mcs, sum_rate

# How far above the noise a user's residue may reach in `equal-shared`; each level is tried.
_RESIDUE_LEVELS = (0.3, 30.0)


def fixed(cell: Cell, summed: bool) -> Allocation | None:
    if not summed:
        return _fixed_at(cell, time_split.for_fixed_order(cell))
    fraction = time_split.for_sum_rate(cell)
    return _fixed_at(admission.able_to_fill(cell, fraction), fraction)


def shared(cell: Cell, summed: bool) -> Allocation | None:
    # On a polymatroid in continuous time, time-sharing is provably no worse than the others.
    provable = cell.polymatroid and not cell.timing.frame_samples
    if summed:
        fraction = time_split.for_sum_rate(cell)
        cell = admission.able_to_fill(cell, fraction)
        best = _shared_at(cell, fraction, cell.fill_snr(fraction, cell.per_user()), levelled=False)
        return best if provable else _fairer(best, _fixed_at(cell, fraction))
    if cell.polymatroid:
        fraction = time_split.for_time_sharing(cell)
        best = _shared_at(cell, fraction, cell.fill_snr(fraction, cell.per_user()), levelled=False)
    else:
        best = _levelled(cell)
    if provable and not cell.has_circuits:  # short bursts save the circuit's power
        return best
    best = _fairer(best, fixed(cell, summed=False))
    return _fairer(best, tdma(cell, summed=False)) if has_slot_for_each(cell) else best


def tdma(cell: Cell, summed: bool) -> Allocation | None:
    most_slots = cell.timing.most_slots()
    if summed:  # not every user needs a slot, so their guards never crowd out the harvest
        guarded = admission.with_guards_for(cell, min(cell.count, (most_slots + 1) // 2))
        return _finish(sum_rate.plan_slots(guarded), serve_all=False)
    if not has_slot_for_each(cell):
        raise InputError(
            f"equal-tdma needs a slot for each of {cell.count} users, but frame_samples, "
            "pilot_samples, guard_samples, min_slot_samples and transmit_fraction leave room for "
            f"{most_slots}"
        )
    guarded = admission.with_guards_for(cell, cell.count)
    plan = equal_rate_mcs.plan_slots(guarded) if cell.rows else equal_rate.plan_slots(guarded)
    return _finish(plan, serve_all=True)


def has_slot_for_each(cell: Cell) -> bool:
    return cell.timing.most_slots() >= cell.count


def _fixed_at(cell: Cell, fraction: float) -> Allocation | None:
    if cell.count == 0:
        return None
    plan, snr = Plan(cell, fraction, "direct"), cell.fill_snr(fraction, cell.per_user())
    plan.add(1.0, Ranking(cell).strongest_first(snr), cell.count)
    if cell.rows:  # more power would push another user under its threshold
        plan.snr_limit = snr
    return _finish(plan, serve_all=True)


def _levelled(cell: Cell) -> Allocation | None:
    best, tried = None, []
    for residue in _RESIDUE_LEVELS:
        fraction = peaks.highest_point(LevelledRate(cell, residue))
        snr = levelling.fill_levelled_snr(cell, fraction, residue, cell.per_user())
        powers = [snr[user] for user in range(cell.count)]
        if powers not in tried:
            tried.append(powers)
            best = _fairer(best, _shared_at(cell, fraction, snr, levelled=True))
    return best


def _shared_at(cell: Cell, fraction: float, snr: Floats, levelled: bool) -> Allocation | None:
    """Time-shared orders at these SNRs. If they are `levelled`, a slot may leave users out."""
    for user in range(cell.count):
        if snr[user] <= 0.0:
            return None
    if cell.count == 0:
        return None
    method, plan = cell.settings.method, None
    if method == "exhaustive" and not cell.settings.is_exhaustive():
        method = "greedy"  # for a hybrid scheme, which has no limit on its users
    if method == "exhaustive":
        plan = exhaustive.plan_slots(cell, fraction, snr, levelled)
    elif method == "greedy" and cell.polymatroid:
        plan = greedy.plan_slots(cell, fraction)
    if plan is None:
        plan = direct.plan_slots(cell, fraction, snr)
        if method == "greedy" and not cell.polymatroid:
            plan = local_search.plan_slots(plan, snr, levelled)
    if levelled or cell.rows:
        plan.snr_limit = snr
    return _finish(plan, serve_all=True)


def _finish(plan: Plan | None, serve_all: bool) -> Allocation | None:
    return None if plan is None else one_power.allocate(rounding.in_whole_samples(plan, serve_all))


def _fairer(best: Allocation | None, other: Allocation | None) -> Allocation | None:
    """By the smallest rate / weight, then by the next smallest, and so on."""
    if best is None or other is None:
        return best or other
    users = best.plan.cell.count
    return other if other.fairness(users) > best.fairness(users) else best
