"""From a solved programme to a plan that can be run, in continuous time or in whole samples."""

import math

from scheduler.solver.core import plan as plans
from scheduler.solver.core.arrays import Floats
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Allocation, Plan, Slot
from scheduler.solver.hybrid.programme import FrameProgramme

_SLIVER = 1e-12  # of T: rounding, and no silence
_BRIEF_SILENCE = 1e-4  # of the beacon and of the slots: the beacon takes such a silence
_LESS_ROUNDING = 1.0 - 2e-8  # beside a large store, a small harvest would take long to pay for it
_OVERDRAFT = 1.0 + 1e-10  # rounding


def in_continuous_time(programme: FrameProgramme) -> Allocation | None:
    """None if no slot is in use."""
    programme.keep_used()
    cell, timing, slots = programme.cell, programme.timing, programme.slots
    if not slots:
        return None
    time, on_air = cell.memory.floats(len(slots)), 0.0
    for place in range(len(slots)):
        time[place] = programme.columns[place].amount
        on_air += time[place]
    # The simplex rounds, so the slots are scaled to what time and energy really allow.
    spent = plans.spent_in(cell, slots, time)
    shortest, longest = timing.shortest, _longest_fraction(programme, spent, on_air)
    if programme.rests():
        wanted = max(timing.usable - programme.objective.resting_beacon, on_air)
        longest = max(min(wanted, longest), shortest)
        if 0.0 < longest - on_air < _BRIEF_SILENCE * min(timing.usable - longest, on_air):
            longest = max(on_air, shortest)
        shortest = longest
    harvest_time = timing.usable - max(min(on_air, longest), shortest)
    scale = min(1.0, longest / on_air)
    for user in range(cell.count):
        energy = max(cell.energy(user, harvest_time), 0.0)  # a pilot can leave it just below 0
        if scale * spent[user] > energy:
            scale = energy / spent[user]
    for place in range(len(slots)):
        time[place] *= scale
    fraction = max(scale * on_air, shortest)
    silence = fraction - scale * on_air
    if not programme.rests():
        silence = _lengthen(cell, slots, time, harvest_time, silence, 0.0)
    plan = Plan(cell, fraction, "greedy")
    for place in range(len(slots)):
        plan.add_copy(slots[place], time[place] / fraction)
    if silence > _SLIVER * fraction:
        plan.add_silence(silence / fraction)
    return Allocation(plan, 0.0)


def _longest_fraction(programme: FrameProgramme, spent: Floats, on_air: float) -> float:
    """The T that leaves a beacon to pay for the slots. The shorter of the two keeps its digits."""
    cell, timing, part = programme.cell, programme.timing, 1.0
    for user in range(cell.count):  # an overdraft may cost less as shorter slots than as beacon
        if spent[user] > 0.0:
            drain = spent[user] + cell.harvest[user] * on_air
            part = min(part, cell.energy(user, timing.usable) / drain)
    beacon = _paying_beacon(programme, spent, part * _LESS_ROUNDING)
    fraction = timing.usable - beacon - 1e-15  # the last digit of 1 - T
    if beacon > on_air:
        fraction = max(fraction, on_air)
    return max(min(fraction, timing.longest), timing.shortest)


def _paying_beacon(programme: FrameProgramme, spent: Floats, part: float) -> float:
    """The least H that pays for this part of what is `spent`."""
    cell, beacon = programme.cell, 0.0
    for user in range(cell.count):
        if cell.harvest[user] > 0.0:
            beacon = max(beacon, (part * spent[user] - cell.stored[user]) / cell.harvest[user])
    return beacon


def _silent_samples(programme: FrameProgramme, spent: Floats, on_air: int) -> int:
    """What a last, silent slot could have when all demands are met, after its guard."""
    timing = programme.timing
    least = max(programme.objective.resting_beacon, _paying_beacon(programme, spent, 1.0))
    beacon = int(math.ceil(least * timing.frame_samples * (1.0 - 1e-12)))  # noqa: RUF046
    spare = timing.free_samples - (len(programme.slots) + 1) * timing.guard_samples - on_air
    if timing.pinned_samples:
        return timing.pinned_samples - on_air
    return spare - min(beacon, timing.most_harvest_samples)


def _lengthen(
    cell: Cell, slots: list[Slot], time: Floats, harvest_time: float, spare: float, sample: float
) -> float:
    """Gives time that the beacon may not have to slots whose users can pay. Returns the rest."""
    spent = plans.spent_in(cell, slots, time)
    for index in range(len(slots) if spare > 0.0 else 0):
        slot, extra = slots[index], spare
        for place in range(slot.size):
            user = slot.order[place]
            left = max(cell.energy(user, harvest_time) - spent[user], 0.0)
            extra = min(extra, left / (slot.snr[place] + cell.circuit[user]))
        if sample and extra < spare:
            extra = sample * math.floor(extra / sample)
        for place in range(slot.size):
            spent[slot.order[place]] += extra * (slot.snr[place] + cell.circuit[slot.order[place]])
        time[index] += extra
        spare -= extra
    return spare


def in_whole_samples(programme: FrameProgramme) -> Allocation | None:
    """Every slot has its least length and its x. None if their users cannot fill the frame."""
    cell, timing, slots = programme.cell, programme.timing, programme.slots
    frame, time, on_air = float(timing.frame_samples), cell.memory.floats(len(slots) + 1), 0
    for index in range(len(slots)):
        samples = timing.min_slot_samples + int(programme.columns[index].amount * frame)
        time[index] = samples / frame
        on_air += samples
    spent = plans.spent_in(cell, slots, time)
    if programme.rests():
        silent = _silent_samples(programme, spent, on_air)
        if programme.slots[-1].size == 0:  # it has one, which needs no other guard
            silent = max(silent + (0 if timing.pinned_samples else timing.guard_samples), 0)
        elif silent >= timing.min_slot_samples:
            slots = [*slots, Plan(cell, 0.0, "greedy").add_silence(0.0)]
        else:
            silent = 0
        time[len(slots) - 1] += silent / frame
        on_air += silent
    room = timing.free_samples - len(slots) * timing.guard_samples
    total = timing.pinned_samples or max(on_air, room - timing.most_harvest_samples)
    harvest_time = (room - total) / frame
    for user in range(cell.count):
        if spent[user] > max(cell.energy(user, harvest_time) * _OVERDRAFT, 0.0):
            return None
    unfilled = _lengthen(cell, slots, time, harvest_time, (total - on_air) / frame, 1.0 / frame)
    if abs(unfilled) * frame > 0.5 or room - total < timing.least_harvest_samples or total < on_air:
        return None
    plan = Plan(cell, total / frame, "greedy")
    plan.harvest_samples = room - total
    for index in range(len(slots)):
        samples = int(time[index] * frame + 0.5)
        plan.add_copy(slots[index], float(samples) / total).samples = samples
    return Allocation(plan, 0.0)
